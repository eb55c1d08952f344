package pathfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
)

// An .npz file is a zip archive of .npy files. One array holds the prices, one may hold
// each path's payoff, and every other is a feature.
const (
	zipMagic    = "PK\x03\x04"
	pricesName  = "paths"
	unnamed     = "arr_0" // what numpy.savez calls its first array, if that has no name
	payoffName  = "payoff"
	maxFeatures = 64
	maxFeature  = 1e30 // leaves room for scaling in float32
	maxPayoff   = 1e15

	saveAdvice = "save it with numpy.savez(file, paths=prices)"
)

var featureName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,63}$`)

// Feature is a named, finite number for each path and date.
type Feature struct {
	Name string
	// A network reads float32, which halves the memory. Taking off the first value
	// keeps the digits of a feature that varies little beside its size.
	first  float64
	values []float32
}

// At returns the value at the index path·Dates + date.
func (f Feature) At(index int) float64 { return f.first + float64(f.values[index]) }

// CommonStart returns each asset's price on day 0, or nil if the paths differ in it beyond rounding.
func (s *Set) CommonStart() []float64 {
	start := slices.Clone(s.Prices[:s.Assets])
	for path := range s.Paths {
		for asset, x := range start {
			if math.Abs(s.at(path, 0, asset)-x) > 1e-6*x {
				return nil
			}
		}
	}
	return start
}

func readNPZ(r io.ReaderAt, size int64, layout Layout) (*Set, error) {
	arrays, err := listArrays(r, size)
	if err != nil {
		return nil, err
	}
	names := slices.Sorted(maps.Keys(arrays))
	prices := pricesName
	if len(names) == 1 {
		prices = names[0]
	} else if arrays[pricesName] == nil {
		prices = unnamed
	}
	if arrays[prices] == nil {
		return nil, fmt.Errorf("has no array named %s, only %.200q; %s", pricesName, names, saveAdvice)
	}
	var s *Set
	err = readArray(arrays[prices], func(r io.Reader, size int64) (err error) {
		if s, err = readNPY(r, size); err == nil {
			s, err = orient(s, layout)
		}
		return err
	})
	for _, name := range names {
		if err != nil || name == prices {
			continue
		}
		err = readArray(arrays[name], func(r io.Reader, size int64) error {
			h, err := readNPYHeader(r)
			if err != nil {
				return err
			} else if name == payoffName {
				return s.readPayoff(h, r, size)
			}
			return s.readFeature(name, h, r, size, layout)
		})
	}
	return s, err
}

func listArrays(r io.ReaderAt, size int64) (map[string]*zip.File, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, errors.New("is a damaged .npz or zip archive, perhaps cut short; " + saveAdvice)
	}
	arrays, total := map[string]*zip.File{}, 0.0
	for _, file := range archive.File {
		name, isArray := strings.CutSuffix(file.Name, ".npy")
		switch total += float64(file.UncompressedSize64); {
		case !isArray:
			return nil, fmt.Errorf("is a zip archive (such as .xlsx or a PyTorch file) but no .npz, as it holds %.60q; save the prices as UTF-8 CSV, or with numpy.savez", file.Name)
		case arrays[name] != nil:
			return nil, fmt.Errorf("has two arrays named %.60q; keep one", name)
		case total > maxBytes:
			return nil, fmt.Errorf("unpacks to more than the limit of %d GiB; use fewer paths or features, or float32", maxBytes>>30)
		}
		arrays[name] = file
	}
	return arrays, nil
}

// readArray opens a member of the archive for read, and puts its name on any error.
func readArray(file *zip.File, read func(r io.Reader, size int64) error) error {
	member, err := file.Open()
	if err == nil {
		defer member.Close()
		r := bufio.NewReader(member)
		if head, _ := r.Peek(len(npyMagic)); !bytes.Equal(head, []byte(npyMagic)) {
			err = errNPYHeader
		} else if err = read(r, int64(file.UncompressedSize64)); err == nil {
			_, err = io.Copy(io.Discard, r) // the checksum is compared at the end
		}
	}
	if err != nil {
		return fmt.Errorf("array %.70q: %w", strings.TrimSuffix(file.Name, ".npy"), err)
	}
	return nil
}

func (s *Set) readPayoff(h *npyHeader, r io.Reader, size int64) error {
	if !slices.Equal(h.shape, []int{s.Paths}) && !slices.Equal(h.shape, []int{s.Paths, 1}) {
		return fmt.Errorf("has the shape %s; give one number for each of the %d paths", shapeText(h.shape), s.Paths)
	}
	s.Payoff = make([]float64, s.Paths)
	return h.eachWithin(r, size, maxPayoff, func(i int, x float64) { s.Payoff[i] = x })
}

func (s *Set) readFeature(name string, h *npyHeader, r io.Reader, size int64, layout Layout) error {
	shape := []int{s.Paths, s.Dates}
	if layout == Columns {
		slices.Reverse(shape)
	}
	switch {
	case !slices.Equal(h.shape, shape):
		return fmt.Errorf("has the shape %s; every array but %s and %s is a feature, and needs the shape %s: a value for each path and day, from day 0 on",
			shapeText(h.shape), pricesName, payoffName, shapeText(shape))
	case !featureName.MatchString(name) || strings.HasPrefix(name, "arr_"):
		return errors.New("a feature needs a name of its own, of up to 64 letters, digits and underscores, that starts with a letter, as in numpy.savez(file, paths=prices, vol=v)")
	case len(s.Features) == maxFeatures:
		return fmt.Errorf("is one more than the limit of %d features", maxFeatures)
	}
	f := Feature{Name: name, values: make([]float32, s.Paths*s.Dates)}
	err := h.eachWithin(r, size, maxFeature, func(i int, x float64) {
		if i == 0 {
			f.first = x
		} else if layout == Columns {
			i = i%s.Paths*s.Dates + i/s.Paths
		}
		f.values[i] = float32(x - f.first)
	})
	s.Features = append(s.Features, f)
	return err
}

// eachWithin is each, for an array of one or two axes whose numbers must lie within ±most.
func (h *npyHeader) eachWithin(r io.Reader, size int64, most float64, visit func(i int, x float64)) error {
	if err := h.checkSize(size); err != nil {
		return err
	}
	var bad error
	_, columns, _ := h.axes()
	err := h.each(r, func(i int, x float64) {
		if visit(i, x); !(math.Abs(x) <= most) && bad == nil {
			bad = fmt.Errorf("element %v is %g; give a finite number within ±%g", []int{i / columns, i % columns}[:len(h.shape)], x, most)
		}
	})
	return errors.Join(err, bad)
}
