package pathfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A .npy file is the magic, a version, the length of a header, the header as a
// Python dictionary, and the array's bytes (numpy.lib.format).
const npyMagic = "\x93NUMPY"

var (
	npyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([^'"]*)['"]`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)

	npyKinds = []string{"f4", "f8", "b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}

	errNPYHeader = errors.New("has a damaged .npy header; save it again with numpy.save")
)

type npyHeader struct {
	order   binary.ByteOrder
	kind    string // NumPy's, such as "f8"
	width   int    // bytes in a number
	fortran bool
	shape   []int
	end     int64 // where the array begins
}

func readNPYHeader(r io.Reader) (*npyHeader, error) {
	var lead [12]byte
	if _, err := io.ReadFull(r, lead[:8]); err != nil {
		return nil, errNPYHeader
	}
	end := 12
	switch version := lead[6]; version {
	case 1:
		end = 10
	case 2, 3:
	default:
		return nil, fmt.Errorf("is in version %d of the .npy format, and only 1 to 3 are known; save it with numpy.lib.format.write_array and version=(1, 0)", version)
	}
	_, err := io.ReadFull(r, lead[8:end])
	length := binary.LittleEndian.Uint32(lead[8:])
	if err != nil || length > 1<<16 {
		return nil, errNPYHeader
	}
	dictionary := make([]byte, length)
	if _, err := io.ReadFull(r, dictionary); err != nil {
		return nil, errNPYHeader
	}
	return parseNPYHeader(string(dictionary), int64(end)+int64(length))
}

func parseNPYHeader(dictionary string, end int64) (*npyHeader, error) {
	order, shape := npyOrder.FindStringSubmatch(dictionary), npyShape.FindStringSubmatch(dictionary)
	if order == nil || shape == nil {
		return nil, errNPYHeader
	}
	kind := "records"
	if m := npyType.FindStringSubmatch(dictionary); m != nil {
		kind = m[1]
	}
	h := &npyHeader{order: binary.LittleEndian, fortran: order[1] == "True", end: end}
	if h.kind = strings.TrimLeft(kind, "<>|"); !slices.Contains(npyKinds, h.kind) {
		return nil, fmt.Errorf("holds %q, not float32 or float64; save it with .astype(float)", kind)
	}
	h.width = int(h.kind[1] - '0')
	if kind[0] == '>' {
		h.order = binary.BigEndian
	}
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 marked long integers
		if err != nil || n < 0 {
			return nil, errNPYHeader
		}
		h.shape = append(h.shape, n)
	}
	return h, nil
}

// shapeText writes a shape as NumPy does.
func shapeText(shape []int) string {
	if len(shape) == 1 {
		return fmt.Sprintf("(%d,)", shape[0])
	}
	return "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ") + ")"
}

// readNPY reads prices from a file of size bytes, with its first axis as the paths.
func readNPY(r io.Reader, size int64) (*Set, error) {
	h, err := readNPYHeader(r)
	switch {
	case err != nil:
		return nil, err
	case h.kind[0] != 'f':
		return nil, fmt.Errorf("holds %q, not float32 or float64; save prices.astype(float)", h.kind)
	case len(h.shape) != 2 && len(h.shape) != 3:
		return nil, fmt.Errorf("has the shape %s; it must be paths × (days+1), or paths × (days+1) × assets", shapeText(h.shape))
	}
	paths, dates, assets := h.shape[0], h.shape[1], 1
	if len(h.shape) == 3 {
		assets = h.shape[2]
	}
	if err := checkShape(paths, dates, assets); err != nil {
		return nil, err
	}
	if err := h.checkSize(size); err != nil {
		return nil, err
	}
	s := &Set{Paths: paths, Dates: dates, Assets: assets, Prices: make([]float64, paths*dates*assets)}
	if err := h.each(r, func(i int, x float64) { s.Prices[i] = x }); err != nil {
		return nil, err
	}
	for i, x := range s.Prices {
		if !isPrice(x) {
			index := []int{i / assets / dates, i / assets % dates, i % assets}
			return nil, fmt.Errorf("element %v: %w", index[:len(h.shape)], notPrice(x))
		}
	}
	return s, nil
}

// axes returns the shape, filled to three axes with ones.
func (h *npyHeader) axes() (a, b, c int) {
	shape := slices.Concat(h.shape, []int{1, 1, 1})
	return shape[0], shape[1], shape[2]
}

func (h *npyHeader) checkSize(size int64) error {
	a, b, c := h.axes()
	if want := int64(a*b*c) * int64(h.width); size-h.end != want {
		return fmt.Errorf("has %d bytes of data where its shape %v needs %d, so it is cut short or holds several arrays; save it again with one call of numpy.save", size-h.end, h.shape, want)
	}
	return nil
}

// each reads the array that follows the header, and gives visit each number with its index in row-major order.
func (h *npyHeader) each(r io.Reader, visit func(i int, x float64)) error {
	a, b, c := h.axes()
	chunk := make([]byte, 1<<16)
	for i, n := 0, a*b*c; i < n; {
		data := chunk[:min(len(chunk), (n-i)*h.width)]
		if _, err := io.ReadFull(r, data); err != nil {
			return err
		}
		for ; len(data) > 0; data, i = data[h.width:], i+1 {
			to := i
			if h.fortran {
				to = (i%a*b+i/a%b)*c + i/a/b
			}
			visit(to, h.number(data))
		}
	}
	return nil
}

func (h *npyHeader) number(data []byte) float64 {
	bits := uint64(data[0])
	switch h.width {
	case 2:
		bits = uint64(h.order.Uint16(data))
	case 4:
		bits = uint64(h.order.Uint32(data))
	case 8:
		bits = h.order.Uint64(data)
	}
	switch unused := 64 - 8*h.width; {
	case h.kind[0] == 'i':
		return float64(int64(bits<<unused) >> unused)
	case h.kind[0] != 'f':
		return float64(bits)
	case h.width == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}
