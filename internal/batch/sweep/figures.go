package sweep

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/deephedge-go/deephedge/internal/batch/store"
	"github.com/deephedge-go/deephedge/report"
)

// figureFile matches the files of [report.Sweep.Figures].
var figureFile = regexp.MustCompile(`^(smile|(price|epsilon)_by_\w*)\.svg$`)

// WriteFigures writes these figures into dir's folder for them. In a
// sweep's folder it removes the sweep's other figures, which are stale.
func WriteFigures(dir string, figures []report.Figure) error {
	folder := filepath.Join(dir, store.FiguresDir)
	if store.Exists(filepath.Join(dir, manifestFile)) {
		entries, _ := os.ReadDir(folder) // there may be none yet
		for _, e := range entries {
			if figureFile.MatchString(e.Name()) && !slices.ContainsFunc(figures, func(f report.Figure) bool { return f.Name+".svg" == e.Name() }) {
				if err := os.Remove(filepath.Join(folder, e.Name())); err != nil && !os.IsNotExist(err) {
					return err
				}
			}
		}
	}
	for _, f := range figures {
		if err := os.MkdirAll(folder, 0o777); err != nil {
			return err
		}
		if err := store.WriteFile(filepath.Join(folder, f.Name+".svg"), []byte(f.SVG())); err != nil {
			return err
		}
	}
	return nil
}
