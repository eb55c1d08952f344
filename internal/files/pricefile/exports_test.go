package pricefile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/htmlindex"
	"gonum.org/v1/gonum/stat"
)

func logReturnsOf(s *Series) []float64 {
	returns := make([]float64, len(s.Prices)-1)
	for i := range returns {
		returns[i] = math.Log(s.Prices[i+1] / s.Prices[i])
	}
	return returns
}

func TestAwkwardExports(t *testing.T) {
	table, err := os.ReadFile("testdata/expected_more.tsv")
	must(t, err)
	flags := map[string]Options{"-date-format YYMMDD": {DateFormat: "YYMMDD"}, "-ticker AAA": {Ticker: "AAA"}}
	warnings := map[string]string{"tradingview_fx_evening.csv": "trading_day", "netease_gbk_suspended.csv": "zero_prices", "nasdaq_live_row.csv": "live_quote"}
	for _, line := range strings.Split(strings.Trim(string(table), "\n"), "\n")[1:] {
		want := strings.Split(line, "\t")
		file, err := os.ReadFile(filepath.Join("testdata", want[0]))
		must(t, err)
		if word, refuse := strings.CutPrefix(want[2], "refuse: "); refuse {
			example{want[0], string(file), Options{}, word}.check(t, true)
			continue
		}
		s, err := Open(filepath.Join("testdata", want[0]), flags[want[1]])
		must(t, err)
		n := len(s.Prices) - 1
		got := []string{strconv.Itoa(n), day(s.Dates[n]), fmt.Sprint(s.Prices[n]), fmt.Sprintf("%.10f", stat.PopStdDev(logReturnsOf(s), nil)*math.Sqrt(260))}
		if !slices.Equal(got, want[3:]) || codes(s) != warnings[want[0]] {
			t.Errorf("got %v and %q; want %v", got, s.Warnings, want)
		}
	}
}

// twoDays fills two rows in under a header. In the pattern, D is the date and P the price.
func twoDays(header, pattern string) string {
	return header + "\n" + strings.NewReplacer("D", "2019-01-31", "P", "1234.5").Replace(pattern) + "\n" +
		strings.NewReplacer("D", "2019-02-01", "P", "1240.25").Replace(pattern) + "\n"
}

func TestPreviousCloseIsNeverTaken(t *testing.T) {
	for _, name := range []string{"Prev Close", "PREV. CLOSE", "Previous.Close", "pre_close", "Close (previous day)", "prevAdjClose", "Prior Settle",
		"PX_YEST_CLOSE", "close_lag1", "PrvsClsgPric", "Vortag", "Cierre anterior", "Clôture veille", "前收盘", "昨收", "前日終値", "전일종가", "Пред. закрытие"} {
		expect(t, name, twoDays("Date,"+name+",Last", "D,7,P"), Options{}, usual, "")
		example{name, twoDays("Date,"+name, "D,P"), Options{}, "only the previous close"}.check(t, true)
		example{name, twoDays("Date,"+name+",Turnover", "D,P,7"), Options{}, `-column one of "Turnover"`}.check(t, true)
		expect(t, name, twoDays("Date,"+name, "D,P"), Options{Column: "2"}, usual, "previous_close")
	}
	for _, name := range []string{"Premium", "Prevas", "Preço", "Preis", "LAGR.Close", "前复权收盘价", "Flagship price"} {
		expect(t, name, twoDays("Date,"+name, "D,P"), Options{}, usual, "")
	}
	for _, last := range []string{"Last", "Last Price", "LTP", "PX_LAST"} {
		expect(t, last, twoDays("Date,"+last+",Close,Price", "D,7,P,8"), Options{}, usual, "")
	}
	want := history(date(2019, 1, 7), 12, time.Saturday, time.Sunday)
	rows := ""
	for i, before := range append([]float64{99}, want.Prices[:11]...) {
		rows += fmt.Sprintf("%s,%v,%v\n", day(want.Dates[i]), before, want.Prices[i])
	}
	example{"a close that is yesterday's", "Date,Close,Last\n" + rows, Options{}, `give -column "Last"`}.check(t, true)
	expect(t, "an open at the last close", "Date,Open,Close\n"+rows, Options{}, render(want), "")
}

func TestCodePages(t *testing.T) {
	for _, c := range []struct{ encoding, header, row, column string }{
		{"Shift_JIS", "日付,始値,終値,出来高", "D,7,P,8", "終値"},
		{"Shift_JIS", "Date,Open,終値", "D,7,P", "終値"},
		{"EUC-JP", "日付|始値|終値", "D|7|P", "終値"},
		{"GBK", "日期,名称,收盘价,前收盘", "D,示例银行,P,7", "收盘价"},
		{"GBK", "日期 开盘 收盘", "D 7 P", "收盘"},
		{"Big5", "日期,成交股數,開盤價,收盤價", "D,8,7,P", "收盤價"},
		{"EUC-KR", "일자,종가,대비,시가", "D,P,1,7", "종가"},
		{"Windows-1251", "Дата;Откр.;Цена закрытия", "D;7;P", "Цена закрытия"},
		{"KOI8-R", "Дата;Объем;Цена", "D;7;P", "Цена"},
		{"Windows-1250", "Data;Najwyższy;Zamknięcie", "D;7;P", "Zamknięcie"},
		{"Windows-1252", "Date;Société", "D;P", "Société"},
		{"Windows-1252", "Date;€", "D;P\u00a0€", "€"},
		// No name here is known, so the characters' frequencies decide.
		{"Shift_JIS", "とりひきのひ,ファンドのねだん", "D,P", "ファンドのねだん"},
		{"GBK", "统计时间,单位净值", "D,P", "单位净值"},
		{"Big5", "資料時間,基金的單位淨值", "D,P", "基金的單位淨值"},
		{"EUC-KR", "기준일,펀드의 기준가", "D,P", "펀드의 기준가"},
		{"Windows-1251", "День торгов;Стоимость пая", "D;P", "Стоимость пая"},
	} {
		e, err := htmlindex.Get(c.encoding)
		must(t, err)
		text, err := e.NewEncoder().String(twoDays(c.header, c.row))
		must(t, err)
		for _, o := range []Options{{}, {Encoding: c.encoding}} {
			s, err := Read(strings.NewReader(text), c.header, o)
			if err != nil || render(s) != usual || s.Source.Column != c.column || !strings.Contains(s.Source.Format, strings.ReplaceAll(c.encoding, "_", "-")) {
				t.Errorf("%s in %s: got %+v, %v", c.header, c.encoding, s, err)
			}
		}
	}
	greek := twoDays("Date,\xd4\xe9\xec\xde,\xbc\xe3\xea\xef\xf2", "D,P,7")
	example{"Greek", greek, Options{}, "give -encoding"}.check(t, true)
	expect(t, "Greek", greek, Options{Encoding: "windows-1253", Column: "Τιμή"}, usual, "")
	example{"Greek", greek, Options{Encoding: "utf8"}, "line 1 is not UTF-8 text; give another -encoding"}.check(t, true)
}

func TestReturns(t *testing.T) {
	want := history(date(2019, 1, 4), 30, time.Saturday, time.Sunday)
	for _, c := range []struct {
		header, kind, start string
		spell               func(growth float64) string
	}{
		{"Date,x", "simple", "", func(g float64) string { return fmt.Sprint(g - 1) }},
		{"Date,Volume,Return", "simple", "2019-01-04,5,NaN\n", func(g float64) string { return fmt.Sprint("5,", g-1) }},
		{"Date,log_return", "log", "", func(g float64) string { return fmt.Sprint(math.Log(g)) }},
		{",Mkt-RF,RF", "percent", "", func(g float64) string { return fmt.Sprint(100*g-100, ",0.01") }},
		{"Date,Change %", "percent", "", func(g float64) string { return strings.Replace(fmt.Sprintf(`"%v%%"`, 100*g-100), ".", ",", 1) }},
		{"date,PERMNO,RET,RETX", "simple", "2019-01-04,1,C,C\n", func(g float64) string { return fmt.Sprint("1,", g-1, ",", g-1.001) }},
	} {
		text := c.header + "\n" + c.start
		for i, y := range logReturnsOf(want) {
			text += day(want.Dates[i+1]) + "," + c.spell(math.Exp(y)) + "\n"
		}
		example{c.header, text, Options{}, "returns, not prices"}.check(t, true)
		example{c.header, text, Options{}, "-returns " + c.kind}.check(t, true)
		for _, from := range []int{0, 1, 9} {
			s, err := Read(strings.NewReader(text), c.header, Options{Returns: c.kind, From: want.Dates[from]})
			must(t, err)
			if !slices.Equal(s.Dates, want.Dates[from:]) || len(s.Warnings) > 0 || !strings.Contains(s.Source.Values, "100 on "+day(s.Dates[0])) {
				t.Fatalf("%s: got %+v", c.header, s)
			}
			for i, price := range s.Prices {
				if right := 100 * want.Prices[from+i] / want.Prices[from]; math.Abs(price-right) > 1e-10 {
					t.Fatalf("%s: price %d is %v, want %v", c.header, i, price, right)
				}
			}
		}
		if c.kind == "percent" {
			example{c.header, text, Options{Returns: "log"}, "give -returns percent"}.check(t, true)
		}
	}
	s, err := Read(strings.NewReader("Date,r\n2019-01-31 10:00,0.01\n2019-01-31 11:00,0.01\n2019-02-01 10:00,-0.03\n2019-02-01 11:00,0.02\n"), "bars",
		Options{Returns: "log", Resample: "daily"})
	must(t, err)
	if y := logReturnsOf(s); len(y) != 2 || math.Abs(y[0]-0.02) > 1e-12 || math.Abs(y[1]+0.01) > 1e-12 {
		t.Errorf("intraday returns add up to %v", y)
	}
}

func TestGrossReturns(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	gross, parity, rate := "", "", 1.0
	for _, d := range history(date(2019, 1, 7), 200, time.Saturday, time.Sunday).Dates {
		growth := 1 + 0.001*rng.NormFloat64()
		rate *= growth
		gross, parity = gross+fmt.Sprintf("%s,%v\n", day(d), growth), parity+fmt.Sprintf("%s,%v\n", day(d), rate)
	}
	example{"named", "Date,Return\n" + gross, Options{}, "holds gross returns"}.check(t, true)
	for rows, want := range map[string]string{gross: "gross_returns", parity: ""} {
		if s, err := Read(strings.NewReader("Date,X\n"+rows), "file", Options{}); err != nil || codes(s) != want {
			t.Errorf("got %+v, %v; want the warning %q", s, err, want)
		}
	}
}

func TestSkippedRowsAreReported(t *testing.T) {
	for _, c := range []struct{ text, warning string }{
		{"date,close\n16:00,1250\n2019/02/01,1240.25\n2019/01/31,1234.5\n", `live_quote: line 2 has "16:00"`},
		{"date,close\n2019/01/31,1234.5\n2019/02/01,1240.25\n3:59 PM ET,1250\n", "live_quote: line 4"},
		{"11:34,1250\n2019/02/01,1240.25\n2019/01/31,1234.5\n", "live_quote: line 1"},
		{"Date,Close,Volume\n2019-01-30,0.00,0\n2019-01-31,1234.5,1\n2019-02-01,1240.25,1\n", "were skipped; the first is 2019-01-30 (line 2)"},
	} {
		s, err := Read(strings.NewReader(c.text), "file", Options{})
		must(t, err)
		if render(s) != usual || s.Source.Skipped != 1 || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], c.warning) {
			t.Errorf("got %+v, want %s", s, c.warning)
		}
	}
}

const longTable = "date,code,close,Name\n2019-01-31,7203,1234.5,AAA\n2019-01-31,6758,7203,BBB\n2019-02-01,7203,1240.25,AAA\n2019-02-01,6758,7203,BBB\n"

func readableExports() []example {
	return []example{
		{"a ticker by its values", longTable, Options{Ticker: "aaa"}, usual},
		{"a ticker that is a number", longTable, Options{Ticker: "7203"}, usual},
		{"a ticker column by number", longTable, Options{Ticker: "AAA", TickerColumn: "4"}, usual},
		{"a ticker with no header", "AAA,2019-01-31,1234.5\nAAA,2019-02-01,1240.25\nB,2019-01-31,1\nB,2019-02-01,2\n", Options{Ticker: "AAA"}, usual},
		{"a series beside one symbol", "Date,Symbol,Series,Close\n2019-01-31,A,EQ,1234.5\n2019-01-31,A,BL,1\n2019-02-01,A,EQ,1240.25\n2019-02-01,A,BL,2\n", Options{Ticker: "EQ"}, usual},
		{"a ticker typed two ways", "Date,Symbol,Close\n2019-01-31,abc,1234.5\n2019-02-01,ABC,1240.25\n", Options{}, usual},
		{"tickers that differ in case", "Date,Symbol,Close\n2019-01-31,ApC,1234.5\n2019-01-31,APC,1\n2019-02-01,ApC,1240.25\n", Options{Ticker: "ApC"}, usual},
		{"UTF-8 with a stray byte", twoDays("日期,名称,开盘,收盘", "D,\xe9,7,P"), Options{}, usual},
		{"GBK with half a character", twoDays("Date,Name,Open,\xca\xd5\xc5\xcc", "D,\xca\xd5\xc5,7,P"), Options{}, usual},
		{"a time in words", "Date;Close\n31 August 2018 at 4:00 PM;1\nSeptember 4, 2018, 16:00;2\n", Options{}, "2018-08-31=1 2018-09-04=2"},
		{"YYMMDD", "Date;Close\n190131;1234,5\n190201;1240,25\n", Options{DateFormat: "YYMMDD"}, usual},
		{"DDMMYY without its zeros", "Close,Date\n1234.5,310119\n1240.25,10219\n", Options{DateFormat: "%d%m%y"}, usual},
		{"YYMMDD that looks like serials", "Date,Close\n50106,1\n50107,2\n", Options{DateFormat: "yymmdd"}, "2005-01-06=1 2005-01-07=2"},
		{"six digits by their order", "013119\t1234.5\n020119\t1240.25\n", Options{DateFormat: "mdy"}, usual},
		{"Taiwan's year 100", "日期,收盤價\n99/12/31,1\n100/01/03,2\n", Options{}, "2010-12-31=1 2011-01-03=2"},
		{"Taiwan's years given", "Date,Close\n108/01/31,1234.5\n108/02/01,1240.25\n", Options{DateFormat: "roc"}, usual},
		{"Russian months", "Дата;Цена\n31 янв. 2019 г.;1234,5\n1 февраля 2019;1240,25\n", Options{}, usual},
		{"R, dates as labels", twoDays(`"Open","Close","Volume"`, `"D",7,P,8`), Options{}, usual},
		{"R, the close first", twoDays("Close\tOpen", "D\tP\t7"), Options{}, usual},
		{"R, tickers", twoDays(`"AAA" "BBB"`, `"D" 7 P`), Options{Ticker: "BBB"}, usual},
		{"R, numbered rows", "\"Date\" \"Close\" \"Volume\"\n\"8\" 2019-01-31 1234.5 7\n\"9\" 2019-02-01 1240.25 8\n", Options{}, usual},
		{"R, numbered rows and other names", "\"when\";\"SPX\"\n\"1\";2019-01-31;1234,5\n\"2\";2019-02-01;1240,25\n", Options{}, usual},
		{"a price beside its change", twoDays("Date,SPX,Move", "D,P,-1%"), Options{}, usual},
	}
}

func refusedExports() []example {
	prices := func(list ...string) string {
		text := "Date,Close\n"
		for i, price := range list {
			text += fmt.Sprintf("2019-01-%d,%s\n", 14+i, price)
		}
		return text
	}
	return []example{
		{"assets under an unknown name", longTable, Options{}, `-ticker-column "code" and -ticker one of "7203", "6758"`},
		{"no such ticker", longTable, Options{Ticker: "CCC"}, `has no ticker "CCC"`},
		{"no such ticker in the column", longTable, Options{Ticker: "CCC", TickerColumn: "name"}, `give one Name of "AAA", "BBB"`},
		{"no such ticker column", longTable, Options{TickerColumn: "id"}, `-ticker-column one of "code"`},
		{"six digits", "Date;Close\n190131;1\n190201;2\n", Options{}, "-date-format YYMMDD"},
		{"months", "Date,Close\n201001,1\n201002,2\n", Options{}, "a year and a month"},
		{"unnamed Unix time", "c,t\n1,1548945000\n2,1549031400\n", Options{}, "-date-column 2"},
		{"a three-digit year", "Date,Close\n108/01/31,1\n108/02/01,2\n", Options{}, "-date-format roc"},
		{"1999 or 2010", "日期,收盤價\n99/12/30,1\n99/12/31,2\n", Options{}, "-date-format roc"},
		{"thousands unquoted in every row", "when,Close\n2019-01-31,1,234.5\n2019-02-01,1,240.25\n", Options{}, "has 3 fields"},
		{"one row in pence", prices("12.1", "12.2", "1230", "12.4"), Options{}, "line 4: the price jumps hundredfold, from 12.2 to 1230 on 2019-01-16, and 1 more time(s) up to line 5"},
		{"pounds from then on", prices("1210", "1220", "12.9", "12.4"), Options{}, "-to 2019-01-15 or -from 2019-01-16"},
		{"the first row in pence", prices("1210", "12.2", "12.3"), Options{}, "line 2: the price jumps"},
		{"thousandfold", prices("1.21", "1.22", "1230"), Options{}, "line 4: the price jumps thousandfold"},
		{"returns named as a close", prices("0.01", "-0.02", "0", "0.004"), Options{}, "-returns simple"},
		{"prices as returns", prices("12.1", "12.2"), Options{Returns: "percent"}, "leave out -returns"},
		{"a total loss", prices("0.01", "-0.02", "-1"), Options{Returns: "simple"}, "line 4"},
		{"JSON", "[\n  {\"date\": \"2019-01-31\", \"close\": 1},", Options{}, "is JSON"},
		{"JSON arrays", "[[1548945000000,1234.5],[1549031400000,1240.25]]", Options{}, "is JSON"},
		{"JSON lines", "[\"2019-01-31\",1]\n[\"2019-02-01\",2]\n", Options{}, "is JSON"},
		{"Feather", "ARROW1\x00\x00", Options{}, "Feather"},
		{"a bad zone", "", Options{Timezone: "Tokyo"}, "-timezone"},
		{"the machine's zone", "", Options{Timezone: "Local"}, "-timezone"},
		{"a bad encoding", "", Options{Encoding: "klingon"}, "-encoding"},
		{"a bad kind of return", "", Options{Returns: "gross"}, "-returns"},
		{"a bad period", "", Options{Resample: "weekly"}, "-resample"},
	}
}

func TestNamesInTwoLanguages(t *testing.T) {
	for _, header := range []string{"日期Date,开盘Open,收盘Close", "Date 日付,Open 始値,Close 終値", "일자(Date),시가(Open),종가(Close)",
		"Datum / Date,Eröffnung / Open,Schluss / Close", "日期Date,收盘Close,复权收盘Adj Close", "日期Date,昨收Close,收盘价(元)Close(CNY)", "日期Date,市值Value,当日Close"} {
		expect(t, header, twoDays(header, "D,7,P"), Options{}, usual, "")
	}
	for _, header := range []string{"Date,市值Value,净值", "Date,Open/Close,x", "Date,收盘Close,复权收盘Close"} {
		example{header, twoDays(header, "D,7,P"), Options{}, "-column one of"}.check(t, true)
	}
}

func TestPricesAreNeverDates(t *testing.T) {
	for _, month := range []string{"2018/0%d", "2018-%d", "2018.0%d", "20180%d", "2018M0%d", "2018年%d月", "0%d/2018", "Jan-1%d", "March 201%d", "2018Q%d"} {
		for _, row := range []string{"M,111.9%d", "M,11011%d", "4011%d,M"} {
			text := strings.Replace(strings.Replace(row, "M", "Month", 1), strings.Trim(row, "M,"), "Close", 1)
			for i := 1; i <= 4; i++ {
				text += "\n" + fmt.Sprintf(strings.Replace(row, "M", month, 1), i, i)
			}
			example{text, text, Options{}, "a year and a month, with no day"}.check(t, true)
		}
	}
	example{"an index in the range of serial dates", "Close,Open\n4100.5,4090\n4102.25,4101\n4107.5,4103\n", Options{}, "no column of dates"}.check(t, true)
	example{"six characters", "x,y\na,111.98\nb,112.15\nc,111.12\n", Options{}, "no column of dates"}.check(t, true)
	expect(t, "beside six digits", "x,y\n190131,111.5\n190201,112.25\n", Options{DateFormat: "YYMMDD"}, "2019-01-31=111.5 2019-02-01=112.25", "")
}
