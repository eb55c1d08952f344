// Package warning holds the one table of warnings: their codes, meanings and remedies.
//
// Results keep a warning as the string "code: text", which is also its JSON.
// [Code.Say] writes that string and [Parse] reads it. Nothing else looks inside.
package warning

import (
	"fmt"
	"strings"
)

// Code names a kind of warning. Programs match on it, so it never changes.
type Code string

// Say returns the warning with this finding, followed by the code's usual remedy if it has one.
// The finding brings its own closing punctuation.
func (c Code) Say(format string, args ...any) string {
	return c.SayWith(c.Remedy(), format, args...)
}

// SayWith is like Say, for a case that needs a remedy of its own.
func (c Code) SayWith(remedy, format string, args ...any) string {
	return Warning{c, strings.TrimSpace(fmt.Sprintf(format, args...) + " " + remedy)}.String()
}

// Meaning says in a few words what the code stands for. It is empty for an unknown code.
func (c Code) Meaning() string { return table[c].meaning }

// Remedy is the code's usual remedy. It is empty if there is none, or it depends on the case.
func (c Code) Remedy() string { return table[c].remedy }

// AboutHedge reports whether the code states a fact about following the hedge.
// Any other, known or not, casts doubt on the figures.
func (c Code) AboutHedge() bool { return table[c].aboutHedge }

// Warning is a stored warning, taken apart.
type Warning struct {
	Code Code // empty if the string has none
	Text string
}

// Parse reads a stored warning. Its code need not be in the table, since a later version may have written it.
func Parse(stored string) Warning {
	code, text, found := strings.Cut(stored, ": ")
	if !found || strings.Trim(code, "abcdefghijklmnopqrstuvwxyz_") != "" {
		return Warning{Text: stored}
	}
	return Warning{Code(code), text}
}

// String returns the warning as results keep it.
func (w Warning) String() string {
	if w.Code == "" {
		return w.Text
	}
	return string(w.Code) + ": " + w.Text
}

// Split parts stored warnings into doubts about the figures and facts about the hedge.
// One that repeats a run's warning counts as that one does.
func Split(stored []string) (doubts []string, facts []Warning) {
	for _, s := range stored {
		w := Parse(s)
		if w.Code == Run {
			w = Parse(w.Text)
		}
		if w.Code.AboutHedge() {
			facts = append(facts, w)
		} else {
			doubts = append(doubts, s)
		}
	}
	return doubts, facts
}

// Doubts returns the stored warnings that cast doubt on the figures.
func Doubts(stored []string) []string {
	doubts, _ := Split(stored)
	return doubts
}
