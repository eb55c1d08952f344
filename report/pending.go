package report

import (
	"context"
	"errors"
	"io"
)

// Figures draws the run, from a sample of its test paths.
func (r Run) Figures() ([]Figure, error) { return nil, nil }

// WriteCSV streams both sides' positions and errors on the first paths of the
// test set, or on all of it if paths is zero.
func (r Run) WriteCSV(ctx context.Context, w io.Writer, paths int) error {
	return errors.New("report: pending")
}
