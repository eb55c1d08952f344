package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/train"
)

// resultRecord is result.json. It holds no time, host or folder name, so the
// same run gives the same bytes however often it was interrupted.
type resultRecord struct {
	train.Result
	Config json.RawMessage `json:"config"`
	Format int             `json:"format"`
}

// exerciseFile holds the holder's rule, in a run of an American option. Its format is that of a claim.ExerciseRule.
const exerciseFile, exerciseFormat = "exercise.json", 2

// EncodeResult returns the content of result.json.
func EncodeResult(r train.Result, config json.RawMessage) ([]byte, error) {
	if r.Warnings == nil {
		r.Warnings = []string{}
	}
	return indented(resultRecord{Result: r, Config: config, Format: Format})
}

// Finish stores what the run produced. The result comes last, as it marks a
// finished run, and only then do the checkpoints go.
func (f *Folder) Finish(o *train.Outcome) error {
	result, err := EncodeResult(o.Result, f.identity.Config)
	if err != nil {
		return fmt.Errorf("encoding the result: %w", err)
	}
	for _, side := range trainedSides(o.Result) {
		data, err := encodeNetwork(o, side)
		if err != nil {
			return fmt.Errorf("encoding the %s network: %w", side, err)
		}
		if err := WriteFile(f.path(networkFile(side)), data); err != nil {
			return err
		}
	}
	if o.Exercise != nil {
		data, err := json.Marshal(o.Exercise)
		if err != nil {
			return fmt.Errorf("encoding the exercise rule: %w", err)
		}
		if err := WriteFile(f.path(exerciseFile), append(data, '\n')); err != nil {
			return err
		}
	}
	if err := Write(f.path(curveFile), func(w io.Writer) error { return writeCurves(w, o.Curves) }); err != nil {
		return err
	}
	if err := WriteFile(f.path(ResultFile), result); err != nil {
		return err
	}
	Tidy(f.dir)
	return nil
}

// Tidy removes the checkpoints and temporary files of a run that is finished.
// It needs no lock, as only [Write] can be at work there, and that starts again.
func Tidy(dir string) {
	_ = os.Remove(filepath.Join(dir, previousFile))
	_ = os.Remove(filepath.Join(dir, checkpointFile))
	removeTemps(dir, "")
	removeTemps(filepath.Join(dir, FiguresDir), "")
}

func trainedSides(r train.Result) []train.Side {
	if r.Indifference != nil {
		return sides
	}
	return []train.Side{train.Long, train.Short}
}

// Read returns the finished run in dir, and its resolved configuration.
func Read(dir string) (*train.Outcome, json.RawMessage, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, nil, input.Errorf(dir, "is not a folder; give the folder of a finished run")
	}
	path := filepath.Join(dir, ResultFile)
	var record resultRecord
	err := readJSON(path, Format, &record)
	switch {
	case errors.Is(err, fs.ErrNotExist) && Exists(filepath.Join(dir, identityFile)):
		return nil, nil, input.Errorf(dir, "holds a run that has not finished; train again with this folder to resume it")
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil, input.Errorf(dir, "is not a run folder: it has no %s", ResultFile)
	case err != nil:
		return nil, nil, unreadable(path, err)
	case record.Config == nil || record.TestPaths == 0:
		return nil, nil, unreadable(path, errors.New("it lacks the configuration or the figures"))
	}
	o := &train.Outcome{Result: record.Result}
	if err := readNetworks(dir, o); err != nil {
		return nil, nil, err
	}
	path = filepath.Join(dir, exerciseFile)
	if err := readJSON(path, exerciseFormat, &o.Exercise); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, unreadable(path, err)
	}
	path = filepath.Join(dir, curveFile)
	if o.Curves, err = readCurves(path); err != nil {
		return nil, nil, unreadable(path, err)
	}
	return o, record.Config, nil
}

func unreadable(path string, err error) error {
	if input.Is(err) {
		return err
	}
	if !errors.Is(err, errDamaged) {
		err = fmt.Errorf("cannot be read (%w)", cause(err))
	}
	return input.Errorf(path, "%v; restore it, or delete %s and train again", err, ResultFile)
}
