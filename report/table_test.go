package report

import (
	"encoding/csv"
	"reflect"
	"strings"
	"testing"
)

func awkwardTable() table {
	t := table{Title: "50% & more", Header: []string{"name", "ε*", "n"}}
	t.add(textCell("<script>"), estimateCell(-1.5, 0.25), intCell(1200))
	t.add(textCell("=1+1"), estimateCell(10.125, 0.001))
	t.add(textCell("[a|b]\n\\x_{$}"), cell{}, intCell(3))
	t.add(textCell("日本\x1b[2J"), estimateCell(2, 0))
	return t
}

func TestTableAsText(t *testing.T) {
	want := `50% & more
  name                         ε*       n
  <script>         -1.50 ± 0.25     1,200
  =1+1           10.1250 ± 0.0010
  [a|b] \x_{$}                          3
  日本 [2J        2.0000
`
	if got := awkwardTable().text(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTableAsCSVKeepsTextAsTextAndNumbersInFull(t *testing.T) {
	got, err := csv.NewReader(strings.NewReader(awkwardTable().csv())).ReadAll()
	want := [][]string{
		{"name", "ε*", "ε*_se", "n"},
		{"<script>", "-1.5", "0.25", "1200"},
		{"'=1+1", "10.125", "0.001", ""},
		{`[a|b] \x_{$}`, "", "", "3"},
		{"日本 [2J", "2", "0", ""},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	for _, formula := range []string{"+1", "-1", "@A1", " =1", "\t=1", "\r=1"} {
		if got := csvText(formula); got[0] != '\'' {
			t.Errorf("%q became %q", formula, got)
		}
	}
}

func TestTableEscapesMarkup(t *testing.T) {
	tab := awkwardTable()
	for text, wants := range map[string][]string{
		tab.markdown(): {"|:--|--:|--:|\n", "| &lt;script&gt; | -1.50 ± 0.25 | 1,200 |\n", `| \[a\|b\] \\x\_{\$} |  | 3 |`},
		tab.latex(): {
			`\caption{50\% \& more}`, `{lrr}`, `name & $\varepsilon^*$ & n \\`, `{[}a\textbar{}b{]} \textbackslash{}x\_\{\$\} &  & 3 \\`,
			`\textless{}script\textgreater{} & $-$1.50 $\pm$ 0.25 & 1,200 \\`,
		},
		document{Sections: []section{{Tables: []table{tab}}}}.fragment(): {"<td>&lt;script&gt;</td>", "50% &amp; more"},
	} {
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("no %q in\n%s", want, text)
			}
		}
	}
}

func TestStylesApplyOnlyInsideTheFragment(t *testing.T) {
	for rule := range strings.SplitSeq(strings.TrimSpace(documentStyle), "}") {
		selectors, _, _ := strings.Cut(rule, "{")
		for selector := range strings.SplitSeq(selectors, ",") {
			if words := strings.Fields(selector); len(words) > 0 && words[0] != ".deephedge" {
				t.Errorf("%q would style the notebook", selector)
			}
		}
	}
	if html := (document{}).fragment(); strings.Count(html, "<style") != 1 || strings.Contains(html, "<body") {
		t.Errorf("the fragment holds more than its own styles:\n%s", html)
	}
}
