package pricefile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Why a quote is left out of a [Selection].
const (
	OtherRoot = "other_root"
	OtherDate = "other_date"
	NoAsk     = "no_ask"
	Crossed   = "crossed"
	Repeated  = "repeated"
)

// Selection is one root's quotes on one date, one for each option, by expiry and strike.
type Selection struct {
	Root    string
	Others  []string  // the file's other roots
	Date    time.Time // zero if the file does not say
	Spot    float64   // likewise
	Quotes  []Quote
	Dropped map[string]int
}

// ErrRoot and ErrDate mark a file that holds several roots or dates, of which none was chosen.
var (
	ErrRoot = errors.New("choose one of its roots")
	ErrDate = errors.New("choose one of its dates")
)

// Select keeps the sound quotes of a root. By default that is the one whose name starts all
// the others, as SPX does SPXW. The date matters only in a file of several.
func (c *Chain) Select(root string, date time.Time) (*Selection, error) {
	var roots, dates []string
	for _, q := range c.Quotes {
		roots, dates = append(roots, q.Root), append(dates, day(q.Date))
	}
	slices.Sort(roots)
	slices.Sort(dates)
	roots, dates = slices.Compact(roots), slices.Compact(dates)
	s := &Selection{Root: cmp.Or(strings.ToUpper(root), roots[0]), Dropped: map[string]int{}}
	s.Others = filter(roots, func(r string) bool { return r != s.Root })
	switch {
	case len(s.Others) == len(roots) && roots[len(roots)-1] != "",
		root == "" && len(roots) > 1 && (s.Root == "" || !strings.HasPrefix(roots[len(roots)-1], s.Root)):
		return nil, fmt.Errorf("holds options on %s; %w", list(roots), ErrRoot)
	case len(dates) > 1 && !slices.Contains(dates, day(date)):
		return nil, fmt.Errorf("holds quotes of %s; %w", list(dates), ErrDate)
	case len(s.Others) == len(roots): // the file has no symbols
		s.Root, s.Others = "", nil
	}
	quotes := slices.Clone(c.Quotes)
	slices.SortStableFunc(quotes, compareOptions)
	for _, q := range quotes {
		last := len(s.Quotes) - 1
		switch {
		case q.Root != s.Root:
			s.Dropped[OtherRoot]++
		case len(dates) > 1 && !q.Date.Equal(date):
			s.Dropped[OtherDate]++
		case q.Ask == 0:
			s.Dropped[NoAsk]++
		case q.Bid > q.Ask:
			s.Dropped[Crossed]++
		case last < 0 || compareOptions(s.Quotes[last], q) != 0:
			s.Quotes, s.Date, s.Spot = append(s.Quotes, q), q.Date, cmp.Or(s.Spot, q.Spot)
		case s.Quotes[last].Bid == q.Bid && s.Quotes[last].Ask == q.Ask:
			s.Dropped[Repeated]++
		default:
			return nil, errorAt(q.Line, "quotes the same option as line %d, at another price; keep one, or tell them apart by a column named root or date", s.Quotes[last].Line)
		}
	}
	if len(s.Quotes) == 0 {
		return nil, errors.New("has no quote with an ask above zero and no lower than its bid; download it while the market is open")
	}
	return s, nil
}

// compareOptions orders by expiry and strike, and puts a put before its call.
func compareOptions(a, b Quote) int {
	rank := func(q Quote) int {
		if q.Call {
			return 1
		}
		return 0
	}
	return cmp.Or(a.Expiry.Compare(b.Expiry), cmp.Compare(a.Strike, b.Strike), rank(a)-rank(b))
}

// American reports whether a root's options can be exercised early. Of those listed in the United States,
// all can but the options on indices, save OEX. Any others are taken to be European.
func (c *Chain) American(root string) bool {
	const indices = " SPX SPXW SPXQ SPXPM XSP NDX NDXP XND NQX RUT RUTW MRUT RUI DJX DJXW XEO MXEA MXEF VIX VIXW "
	index := among(indices, root) || strings.HasPrefix(c.Title, "^") || strings.HasSuffix(strings.ToLower(c.Title), " index")
	return c.Listed && (root == "OEX" || !index)
}
