package pricefile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	cboeHeader = "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest,Strike,Puts,Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest\n"
	cboeRow    = "%s,%[2]s260501C01500000,9,0,21.5,22,1,0.2,0.5,0,7,%s,%[2]s260501P01500000,9,0,0,0.05,1,0.2,-0.5,0,7\n"
	plainChain = "expiry,strike,type,bid,ask\n2026-05-01,1500,call,21.5,22\n2026-05-01,1500,put,0,0.05\n"
	twoQuotes  = "2026-05-01 1500 put 0 0.05; 2026-05-01 1500 call 21.5 22"
)

func readChain(t *testing.T, text, root string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "chain.csv")
	must(t, os.WriteFile(path, []byte(text), 0o666))
	c, err := OpenChain(path, Options{})
	if err != nil {
		return "", err
	}
	s, err := c.Select(root, time.Time{})
	if err != nil {
		return "", err
	}
	var quotes []string
	for _, q := range s.Quotes {
		quotes = append(quotes, fmt.Sprint(day(q.Expiry), " ", q.Strike, map[bool]string{true: " call ", false: " put "}[q.Call], q.Bid, q.Ask))
	}
	return fmt.Sprintf("%s|%s|%g|%t|%v|%s", s.Root, day(s.Date), s.Spot, c.American(s.Root), s.Dropped, strings.Join(quotes, "; ")), nil
}

func TestChainLayouts(t *testing.T) {
	const plain = "|0001-01-01|0|false|map[]|"
	rows := fmt.Sprintf(cboeRow, "Fri May 01 2026", "ABCW", "1500.00") + fmt.Sprintf(cboeRow, "Fri May 01 2026", "ABC", "1500.00")
	for name, c := range map[string]struct{ text, root, want string }{
		"Cboe": {"\nAbc Index,Last: 1510.25,Change:  -1.5\n\"Date: March 14, 2026, 8:47 PM EDT\",Bid: 1,Ask: 2\n" + cboeHeader + rows,
			"", "ABC|2026-03-14|1510.25|false|map[other_root:2]|"},
		"a fund, downloaded in Asia": {"Abc Trust,Last: 1510,Change: 1\n\"Date: March 17, 2026 at 6:05 AM GMT+8\",Bid: 1\n" + cboeHeader + rows,
			"abcw", "ABCW|2026-03-16|1510|true|map[other_root:2]|"},
		"a fund, with other symbols": {"Abc Trust,Last: 1510,Change: 1\n" + cboeHeader + strings.ReplaceAll(fmt.Sprintf(cboeRow, "Fri May 01 2026", "ABC", "1500.00"), "01500000", "1500"),
			"", "ABC|0001-01-01|1510|true|map[]|"},
		"older Cboe": {"^ABC (Abc),1510.4,0.0001\nMar 16 2026 @ 04:47 ET,Bid,1509.41,Ask,1511.86,Size,1x1,Vol,\n" + cboeHeader + fmt.Sprintf(cboeRow, "05/01/2026", "ABC", "1500.000"),
			"", "ABC|2026-03-16|1510.4|false|map[]|"},
		"yfinance": {",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask\n0,ABC260501C01500000,2026-03-02 16:20:02+00:00,1500.0,3,21.5,22\n0,ABC260501P01500000,2026-03-02 16:20:02+00:00,1500.0,3,,0.05\n",
			"", "ABC|0001-01-01|0|true|map[]|"},
		"plain":       {plainChain, "", plain},
		"spreadsheet": {"My quotes\n\nAsk;Bid;Type;Strike;Expiry\n22;21,5;C;1.500,0;1. Mai 2026\n0,05;-;P;1.500,0;1. Mai 2026\nSource: me\n", "", plain},
		"unsound": {plainChain + "2026-05-01,1500,call,21.5,22\n2026-05-01,1600,call,0,0\n2026-05-01,1400,put,2,1\n",
			"", "|0001-01-01|0|false|map[crossed:1 no_ask:1 repeated:1]|"},
	} {
		if got, err := readChain(t, c.text, c.root); err != nil || got != c.want+twoQuotes {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want+twoQuotes)
		}
	}
}

func TestChainRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"Date,Close\n2026-01-02,5\n":                                                                      "no header of an option chain",
		"expiry,strike,type,last\n2026-05-01,1,c,2\n":                                                     "lacks the strike, the bid or the ask",
		"strike,bid,ask\n100,1,2\n":                                                                       "need the columns expiry and type",
		"contractSymbol,strike,bid,ask\nABC260501C01500000,1500,1,2\nTotal,1500,1,2\n":                    "line 3: has no contract's symbol",
		"expiry,strike,type,bid,ask\n":                                                                    "no quotes",
		plainChain + "2026-05-01,1500,put,1,2\n":                                                          "line 4: quotes the same option as line 3",
		plainChain + "2026-05-01,1,500,put,1,2\n":                                                         "line 4: has 6 fields",
		plainChain + "2026-05-01,1400,future,1,2\n":                                                       `line 4: the type "future"`,
		plainChain + "soon,1400,put,1,2\n":                                                                `line 4: the expiry "soon"`,
		plainChain + "2026-05-01,1400,put,-1,2\n":                                                         `line 4: the bid "-1"`,
		plainChain + "2026-05-01,1400,put,1":                                                              "line 4: the file ends in the middle",
		plainChain + "strike,expiry,type,ask,bid\n":                                                       "line 4: starts another table",
		strings.ReplaceAll(plainChain, "2026-05-01", "05/01/2026"):                                        "-date-format",
		"root,expiry,strike,type,bid,ask\nA,2026-05-01,1,c,1,2\nB,2026-05-01,1,c,1,2\n":                   `"A", "B"; choose one of its roots`,
		"date,expiry,strike,type,bid,ask\n2026-03-16,2026-05-01,1,c,1,2\n2026-03-17,2026-05-01,1,c,1,2\n": "choose one of its dates",
	} {
		if _, err := readChain(t, text, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
