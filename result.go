package deephedge

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"

	"github.com/deephedge-go/deephedge/experiments"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/models/policy"
	"github.com/deephedge-go/deephedge/report"
	"github.com/deephedge-go/deephedge/train"
)

// Result is a finished run: its figures, such as Price and Epsilon, and the
// hedges behind them. It prints as a summary, displays itself in a notebook and
// encodes to JSON as result.json does. Its methods are safe for concurrent use.
type Result struct {
	train.Result

	Name     string
	Dir      string          // the run folder, or "" for a run in memory
	Config   json.RawMessage // with every default written out
	Problem  train.Problem   // with automatic limits as they were sized
	Settings train.Settings
	Networks train.Networks
	Curves   map[Side][]train.CurvePoint

	resolved experiments.Resolved
	// These two are set by Evaluate.
	trainedFor *train.Problem
	note       string
}

func newResult(r *experiments.Resolved, o *train.Outcome, dir string) *Result {
	problem := r.Problem
	problem.World.Exercise = o.Exercise
	problem.Limits = slices.Clone(problem.Limits)
	for d, limit := range o.Result.Limits {
		if limit.Auto && d < len(problem.Limits) && limit.Lower != nil && limit.Upper != nil {
			problem.Limits[d] = policy.Limit{Lower: *limit.Lower, Upper: *limit.Upper}
		}
	}
	return &Result{
		Result: train.WithImpliedVols(o.Result, problem), Networks: o.Networks, Curves: o.Curves, Dir: dir,
		Name: r.Name, Config: r.JSON, Problem: problem, Settings: r.Settings, resolved: *r,
	}
}

// Open reads the finished run in a folder.
func Open(dir string) (*Result, error) { return Loader{}.Open(dir) }

// Open is like the function [Open], for a run that may name models of the Registry.
func (l Loader) Open(dir string) (*Result, error) {
	outcome, text, err := store.Read(dir)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, store.ResultFile)
	config, err := experiments.Loader{Registry: l.Registry}.Parse(path, text)
	if err != nil {
		return nil, err
	}
	resolved, err := config.Resolve()
	if err != nil {
		return nil, input.Errorf(path, "%v", err)
	}
	r := newResult(resolved, outcome, dir)
	r.Config = text // as it was stored, without keys that later versions add
	return r, nil
}

// MarshalJSON returns the object that result.json holds.
func (r Result) MarshalJSON() ([]byte, error) { return store.EncodeResult(r.Result, r.Config) }

// Report returns the run as package report takes it, for pages, figures and CSV.
func (r Result) Report() report.Run {
	ranges, _ := r.readBound() // one that cannot be used is left out, and Bound says why
	return report.Run{
		Bound: ranges, Note: r.note,
		Name: r.Name, Description: r.resolved.Description, Config: string(r.resolved.YAML), Seed: r.Settings.Seed, Problem: r.Problem,
		Outcome: train.Outcome{Result: r.Result, Networks: r.Networks, Curves: r.Curves, Exercise: r.Problem.World.Exercise},
	}
}

// String returns the summary that the command line prints.
func (r Result) String() string { return r.Report().Summary() }

// HTML returns the summary for a notebook.
func (r Result) HTML() string { return r.Report().HTML() }

// Figures draws the training curves, the hedging errors and the learned hedge.
// Each figure has an SVG method.
func (r Result) Figures() ([]report.Figure, error) { return r.Report().Figures() }

// WriteReport writes report.html and figures/*.svg into dir, replacing earlier ones.
func (r Result) WriteReport(dir string) error {
	if dir == "" {
		return input.Errorf("", "the report needs a folder to go in")
	}
	run := r.Report()
	figures, err := run.Figures()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(dir, store.FiguresDir), 0o777); err != nil {
		return err
	}
	for _, f := range figures {
		if err := store.WriteFile(filepath.Join(dir, store.FiguresDir, f.Name+".svg"), []byte(f.SVG())); err != nil {
			return err
		}
	}
	return store.WriteFile(filepath.Join(dir, store.ReportFile), []byte(run.Page(figures)))
}
