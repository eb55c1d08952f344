package report

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// lineWidth is where prose breaks on a terminal.
const lineWidth = 96

// wrap breaks s into lines, the first after first and the others after rest.
func wrap(s, first, rest string) string {
	words := strings.Fields(oneLine(s))
	if len(words) == 0 {
		return ""
	}
	var b strings.Builder
	line := first + words[0]
	for _, word := range words[1:] {
		if displayWidth(line)+1+displayWidth(word) > lineWidth {
			b.WriteString(line + "\n")
			line = rest + word
		} else {
			line += " " + word
		}
	}
	return b.String() + line + "\n"
}

// displayWidth counts the columns that s takes on a terminal.
func displayWidth(s string) int {
	n := 0
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
