// Package report turns results into text for a terminal, HTML for a browser or
// a notebook, SVG figures for a paper, and CSV.
//
// A [Run] is one priced experiment. Its figures and its CSV replay the run's
// own test paths from the seed, so nothing but the networks need be stored, and
// the same run always gives the same bytes. Pages run no script and fetch
// nothing. Names and other text from users stay text in every format.
package report

import (
	"github.com/deephedge-go/deephedge/bound"
	"github.com/deephedge-go/deephedge/train"
)

// Run is a finished run, with what it takes to replay its test paths.
// Its methods are safe for concurrent use.
type Run struct {
	Name        string
	Description string // of the claim and the market, in one line; how it is hedged is added
	Config      string // the resolved configuration, shown as it is
	Seed        uint64
	Problem     train.Problem
	Outcome     train.Outcome
	Note        string        // how to read the figures, shown before them; optional
	Bound       *bound.Result // the certified ranges; optional
}

// HTML returns the summary as a fragment for a notebook. Its styles apply only inside it.
func (r Run) HTML() string { return r.overview().fragment() }

// Figures draws the training curves, the hedging errors, the learned positions
// and some hedged paths, from a sample of the run's test paths. A figure that
// would be empty, such as that of a market's state where there is none, is left out.
func (r Run) Figures() ([]Figure, error) {
	s, err := r.sample()
	if err != nil {
		return nil, err
	}
	figures := []Figure{s.errorsFigure()}
	figures = append(figures, s.positionFigures()...)
	figures = append(figures, s.responseFigures()...)
	figures = append(figures, s.pathsFigure())
	figures = append(figures, s.endingFigures()...)
	figures = append(figures, r.trainingFigures()...)
	if s.err != nil {
		return nil, s.err
	}
	return figures, nil
}

// Page returns a self-contained HTML page: the summary, the given figures,
// usually those of [Run.Figures], and the configuration.
func (r Run) Page(figures []Figure) string {
	d := r.overview()
	for _, f := range figures {
		if last := &d.Sections[len(d.Sections)-1]; f.topic != "" && f.topic == last.Heading {
			last.Figures = append(last.Figures, f)
		} else {
			d.Sections = append(d.Sections, section{Heading: f.topic, Figures: []Figure{f}})
		}
	}
	if r.Config != "" {
		d.Sections = append(d.Sections, section{Heading: "Configuration", Code: r.Config})
	}
	return d.page()
}
