package pathfile

import (
	"errors"
	"fmt"
	"math"
)

// The checks here catch valid numbers that mean something other than paths of
// prices. Averages are taken over the first so many paths and dates.
const corner = 400

// orient turns a set, read with its first axis as the paths, the right way round.
func orient(s *Set, layout Layout) (*Set, error) {
	if layout == Columns {
		s = s.transposed()
	}
	if layout == Unstated && !s.level(0) {
		// Prices change less from day to day than from path to path or asset to asset.
		daily := s.roughness(0, 1, 0)
		if s.startsInFirstRow() || s.roughness(1, 0, 0) < daily/2 {
			return nil, fmt.Errorf("looks transposed, with %d paths in its columns and %d dates in its rows; set layout to columns if so, or to rows if each row is a path", s.Dates, s.Paths)
		}
		if s.Assets > 1 && s.roughness(0, 0, 1) < daily/2 {
			return nil, errors.New("looks transposed, with time on its last axis; move the axes to paths × (days+1) × assets, or set layout to rows if they are so already")
		}
	}
	return s, s.checkContent()
}

func (s *Set) transposed() *Set {
	t := &Set{Paths: s.Dates, Dates: s.Paths, Assets: s.Assets, Prices: make([]float64, 0, len(s.Prices))}
	for date := range s.Dates {
		for path := range s.Paths {
			t.Prices = append(t.Prices, s.Prices[(path*s.Dates+date)*s.Assets:][:s.Assets]...)
		}
	}
	return t
}

// level reports whether all paths have the same prices on a date.
func (s *Set) level(date int) bool {
	for path := range s.Paths {
		for asset := range s.Assets {
			if s.at(path, date, asset) != s.at(0, date, asset) {
				return false
			}
		}
	}
	return true
}

func (s *Set) startsInFirstRow() bool {
	for i, x := range s.Prices[:s.Dates*s.Assets] {
		if x != s.Prices[i%s.Assets] {
			return false
		}
	}
	return true
}

// roughness is the mean absolute change of the log-price over one step along an axis.
func (s *Set) roughness(byPath, byDate, byAsset int) float64 {
	sum, n := 0.0, 0.0
	for path := range min(s.Paths-byPath, corner) {
		for date := range min(s.Dates-byDate, corner) {
			for asset := range s.Assets - byAsset {
				sum += math.Abs(math.Log(s.at(path+byPath, date+byDate, asset+byAsset) / s.at(path, date, asset)))
				n++
			}
		}
	}
	return sum / n
}

func (s *Set) logReturn(path, date, asset int) float64 {
	return math.Log(s.at(path, date+1, asset)) - math.Log(s.at(path, date, asset))
}

// checkContent refuses paths that run backwards, jump about wildly, or are gross returns.
func (s *Set) checkContent() error {
	var n, wild, sum, squares, products float64
	for path := range min(s.Paths, corner) {
		for asset := range s.Assets {
			before := 0.0
			for date := range min(s.Dates-1, corner) {
				y := s.logReturn(path, date, asset)
				if math.Abs(y) > math.Log(3) {
					wild++
				}
				n, sum, squares, products = n+1, sum+s.at(path, date, asset), squares+y*y, products+y*before
				before = y
			}
		}
	}
	sameStart := s.level(0)
	switch {
	case wild > n/4:
		return fmt.Errorf("does not hold price paths: %.0f%% of its daily moves are by a factor above 3; check the decimal mark, and remove any columns that are not prices", 100*wild/n)
	case !sameStart && s.Paths > 3 && s.level(s.Dates-1):
		return errors.New("seems to run backwards in time, since its paths end at one price and start at many; put day 0 first")
	case !sameStart && n > 100 && math.Abs(sum/n-1) < 0.05 && products < -squares/3:
		// Differences of independent numbers have an autocorrelation of −½.
		return errors.New("seems to hold gross returns, not prices; take their cumulative product, with a 1 in front")
	}
	return nil
}

// checkEdges refuses a table whose first or last date is far from its neighbour,
// as when it holds an identifier or a payoff.
func (s *Set) checkEdges(layout Layout) error {
	if s.Dates < 3 {
		return nil
	}
	move := func(date int) (sum float64) {
		for path := range min(s.Paths, corner) {
			sum += math.Abs(s.logReturn(path, date, 0))
		}
		return sum / float64(min(s.Paths, corner))
	}
	kind := "column"
	if layout == Columns {
		kind = "row"
	}
	first, middle, last := move(0), move((s.Dates-1)/2), move(s.Dates-2)
	usual, edge := min(first, last), "first"
	if s.Dates > 3 {
		usual = middle
	}
	if last > first {
		edge = "last"
	}
	if odd := max(first, last); odd > 0.1 && odd > 10*usual {
		return fmt.Errorf("the %s %s of numbers does not look like prices: it differs from its neighbour by %.2g in logarithms, against %.2g on other days; remove it, or if it is right save the prices with numpy.save", edge, kind, odd, usual)
	}
	return nil
}
