package textfile

import (
	"strings"
	"testing"
)

func TestSeparator(t *testing.T) {
	for text, want := range map[string]rune{
		"1,5;2,5\n1,5;3": ';', "Paths; café\n1,2\n1,3": ',', "Paths, daily\n1 2\n1  3": ' ', "Paths, daily\n1,5;2": ';',
		"\"a;b\",1\n\"c;d\",2": ',', "1, 2\t\n1, 3\t": ',', "1,5\t2,5": '\t', "a b|1": '|', "1\n2": ',',
	} {
		if got := Separator(strings.Lines(text), func([]string, rune) bool { return true }); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestDecimalMark(t *testing.T) {
	for number, want := range map[string]string{
		"1234": "\x00?", "1.5": ".", "1,25": ",", "1.234": ".?", "999,000": ",?", "0,123": ",", ".123": ".", "1234,567": ",",
		"1,234.567": ".", "1.234,5": ",", "1,234,567": ".", "1.234.567": ",", "1 234,567": ",", "1.5e3": ".", "1.234e5": ".",
	} {
		if mark, sure := DecimalMark(number); mark != want[0] || sure != (len(want) == 1) {
			t.Errorf("%s: got %q and %v", number, mark, sure)
		}
	}
}
