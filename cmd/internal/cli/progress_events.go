package cli

import (
	"encoding/json"
	"errors"
	"flag"
	"strings"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/report"
)

// Under -progress json, each line of stderr is one of these three objects.
type (
	progressEvent struct {
		Event       string  `json:"event"` // "progress"
		Fraction    float64 `json:"fraction"`
		Detail      string  `json:"detail"`
		SecondsLeft float64 `json:"seconds_left,omitempty"`
	}
	messageEvent struct {
		Event    string `json:"event"` // "note", "warning" or "error"
		Message  string `json:"message"`
		ExitCode int    `json:"exit_code,omitempty"`
	}
	// summaryEvent is what a person would be shown of a result that was printed as JSON.
	summaryEvent struct {
		Event   string            `json:"event"` // "summary"
		Text    string            `json:"text"`
		HTML    string            `json:"html"`
		Dir     string            `json:"dir,omitempty"`     // of a run or a sweep
		Figures map[string]string `json:"figures,omitempty"` // SVG by name, if no folder has them
	}
)

// defineProgressFlag declares -progress. It acts as soon as it is parsed, so that
// a mistake in a later flag is reported as an event too.
func defineProgressFlag(flags *flag.FlagSet, c *console) {
	width := c.width
	flags.Func("progress", "write progress, warnings and errors to stderr in this `FORMAT`: text, or json for an event on each line (default text)", func(format string) error {
		switch strings.ToLower(format) {
		case "text":
			c.events, c.width = false, width
		case "json": // a program is watching, so updates come as often as on a terminal
			c.events, c.width = true, func() int { return 0 }
		default:
			return errors.New("give text or json")
		}
		return nil
	})
}

// emit writes an event in one call, so that those of several goroutines do not mix.
func (c *console) emit(event any) {
	encoder := json.NewEncoder(c.stderr)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(event)
}

func (c *console) emitLine(line string) {
	event := "note"
	if warning, ok := strings.CutPrefix(line, "warning: "); ok {
		event, line = "warning", warning
	}
	c.emit(messageEvent{Event: event, Message: line})
}

// emitSummary describes a result, if it is of a kind that can display itself.
func (c *console) emitSummary(result any) {
	shown, ok := result.(interface {
		String() string
		HTML() string
	})
	if !ok {
		return
	}
	event := summaryEvent{Event: "summary", Text: shown.String(), HTML: shown.HTML(), Figures: map[string]string{}}
	var figures []report.Figure
	switch r := result.(type) {
	case *deephedge.Result:
		if event.Dir = r.Dir; r.Dir == "" {
			var err error
			if figures, err = r.Figures(); err != nil {
				c.logf("the figures were not drawn: %v", err)
			}
		}
	case *deephedge.SweepResult:
		event.Dir, figures = r.Dir, r.Figures()
	case interface{ Figures() []report.Figure }:
		figures = r.Figures()
	}
	for _, figure := range figures {
		event.Figures[figure.Name] = figure.SVG()
	}
	c.emit(event)
}
