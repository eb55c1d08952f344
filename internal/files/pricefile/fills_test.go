package pricefile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// fillsText reads fills up to 20 March 2024, and writes them or the error as text.
func fillsText(path string) string {
	fills, err := OpenFills(path, Options{To: time.Date(2024, 3, 20, 0, 0, 0, 0, time.UTC)})
	if err != nil {
		return err.Error()
	}
	var b strings.Builder
	for _, f := range fills {
		fmt.Fprintf(&b, "%s %g %g %g; ", day(f.Date), f.Quantity, f.Price, f.Fee)
	}
	return b.String() + "end"
}

const twoFills = "2024-03-04 -1500 95.5 1.25; 2024-03-15 20 96 0; end"

func TestFillsAsPeopleSaveThem(t *testing.T) {
	for text, want := range map[string]string{
		"date,quantity,price,fee\n2024-03-04,-1500,95.5,1.25\n2024-03-15,20,96,\n2024-03-21,oops,,\n":                                   twoFills,
		"\ufeffMy fills\r\n\r\nDatum;Seite;Menge;Kurs;Gebühr\r\n04.03.2024;Verkauf;1500;95,5;1,25\r\n15.03.2024;Kauf;20;96;0\r\n":       twoFills,
		"Trade Date,B/S,Qty,Price,Commission,Tax\n3/4/2024,SLD,\"1,500\",$95.50,1,0.25\n3/15/2024,BOT,20,$96.00,0,0\nTotal,,1520,,1,\n": twoFills,
		"date,type,shares,price,fee\n2024-03-04 15:59:01,Sell,-1500,95.5,1.25\n2024-03-15 09:30:00,Buy,20,96,0\n":                       twoFills,
		"date,side,quantity,price,fee\n2024-03-04,,-1500,95.5,1.25\n2024-03-15,,20,96,0\n":                                              twoFills,
		"date,quantity,price\n2024-03-04,5,95\n2024-03-04,5,95\n":                                                                       "2024-03-04 5 95 0; 2024-03-04 5 95 0; end",
		"date,quantity,price\n": "end",
		"":                      "is empty; export it again",
		"date,side,quantity,price\n2024-03-04,,5,95\n":                           `line 2: "" in column "side" is no side`,
		"date,side,quantity,price\n2024-03-04,buy,-5,95\n":                       "line 2: is a purchase of a negative quantity",
		"date,quantity,price\n2024-03-04,5,95\n2024-03-05,five,95\n":             `line 3: "five"`,
		"date,quantity,price\n2024-03-04,5,95\nlater,5,95\n":                     `line 3: "later" is not a date`,
		"date,quantity,price\n2024-03-04,5,-95\n":                                "line 2: the price, -95",
		"date,quantity,price,fee\n2024-03-04,5,95,-1\n":                          "line 2: the fee is -1",
		"date,quantity\n2024-03-04,5\n":                                          "0 columns for the price",
		"date,quantity,price\n03/04/2024,5,95\n":                                 "fills.date_format",
		"date,ticker,quantity,price\n2024-03-04,SPY,5,95\n2024-03-05,QQQ,5,95\n": `line 3: is a fill in "QQQ"`,
	} {
		path := filepath.Join(t.TempDir(), "fills.csv")
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		if got := fillsText(path); got != want && (strings.HasSuffix(want, "end") || !strings.Contains(got, want)) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestFillsInAWorkbook(t *testing.T) {
	f, path := excelize.NewFile(), filepath.Join(t.TempDir(), "fills.xlsx")
	for i, cells := range [][]any{
		{"Date", "Side", "Quantity", "Price", "Fee"},
		{time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC), "Sell", 1500, 95.5, 1.25},
		{time.Date(2024, 3, 15, 15, 30, 0, 0, time.UTC), "Buy", 20, 96},
	} {
		if err := f.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &cells); err != nil {
			t.Fatal(err)
		}
	}
	if err := f.SaveAs(path); err != nil {
		t.Fatal(err)
	}
	if got := fillsText(path); got != twoFills {
		t.Errorf("got %s, want %s", got, twoFills)
	}
}
