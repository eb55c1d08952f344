package pricefile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// findAssetColumns sets l.assets to the columns that say which asset a row is of:
// the one that -ticker-column names, else those with a known name, else the one that holds -ticker.
func (l *layout) findAssetColumns(o Options) error {
	others := filter(l.allColumns(), func(j int) bool { return j != l.date })
	if o.TickerColumn != "" {
		if l.assets = l.named(others, o.TickerColumn); len(l.assets) != 1 {
			return fmt.Errorf("has no single column %q; give -ticker-column one of %s", o.TickerColumn, l.labels(others))
		}
		return nil
	}
	for name := range strings.FieldsSeq(assetNames) {
		if j := l.find(name); j >= 0 && j != l.date {
			l.assets = append(l.assets, j)
		}
	}
	rowsWith := func(j int) int {
		count := 0
		for _, r := range l.body {
			if strings.EqualFold(r.cell(j), o.Ticker) {
				count++
			}
		}
		return count
	}
	if o.Ticker == "" || slices.ContainsFunc(l.assets, func(j int) bool { return rowsWith(j) > 0 }) ||
		len(l.assets) == 0 && len(l.matching(l.numberColumns(), o.Ticker)) > 0 {
		return nil
	}
	// A ticker such as 7203 may also turn up among the prices or volumes, but not as often.
	most := 1
	for _, j := range others {
		if count := rowsWith(j); count > most && l.mayNameAssets(j) {
			l.assets, most = []int{j}, count
		}
	}
	return nil
}

// mayNameAssets reports whether a column is not known as something else, and repeats its values as tickers do.
func (l *layout) mayNameAssets(j int) bool {
	role := roleOf(l.name(j))
	return (role == unknown || role == level && !isNumber(l.body[0].cell(j))) && 2*len(l.distinct(j)) <= len(l.body)
}

// distinct returns the values of a column in the dated rows, in order of appearance.
func (l *layout) distinct(j int) []string {
	var values []string
	seen := map[string]bool{"": true}
	for _, r := range l.body {
		if cell := r.cell(j); !seen[cell] && l.style.isDate(r.cell(l.date)) {
			seen[cell], values = true, append(values, cell)
		}
	}
	return values
}

// oneAsset keeps the rows of one asset, and returns its name if -ticker chose it.
// Assets are told apart by the identifier that changes least, since tickers change.
func (l *layout) oneAsset(ticker string) (string, error) {
	if len(l.assets) == 0 {
		return "", nil
	}
	key := l.assets[0]
	identify := strings.ToUpper
	if l.caseMatters(key) {
		identify = func(id string) string { return id }
	}
	var assets []string
	seen := map[string]bool{"": true, identify(l.name(key)): true}
	for _, r := range l.body {
		id := identify(r.cell(key))
		wanted := ticker == "" || slices.ContainsFunc(l.assets, func(j int) bool { return identify(r.cell(j)) == identify(ticker) })
		if wanted && !seen[id] && l.style.isDate(r.cell(l.date)) {
			seen[id], assets = true, append(assets, r.cell(key))
		}
	}
	name := l.name(key)
	if name == "" {
		name = "column " + strconv.Itoa(key+1)
	}
	switch {
	case len(assets) > 1:
		return "", fmt.Errorf("holds several assets; give -ticker one %s of %s", name, list(assets))
	case ticker == "":
		return "", nil
	case len(assets) == 0:
		return "", fmt.Errorf("has no rows for -ticker %s; give one %s of %s", quote(ticker), name, list(l.distinct(key)))
	}
	l.body = slices.DeleteFunc(l.body, func(r row) bool { return identify(r.cell(key)) != identify(assets[0]) })
	return name + " " + assets[0], nil
}

// caseMatters reports whether two tickers that differ only in case share a date, as
// a common and a preferred share may (ABPC and ABpC). Otherwise they are one asset.
func (l *layout) caseMatters(column int) bool {
	spelling := map[[2]string]string{}
	for _, r := range l.body {
		key := [2]string{strings.ToUpper(r.cell(column)), r.cell(l.date)}
		if earlier, ok := spelling[key]; ok && earlier != r.cell(column) {
			return true
		}
		spelling[key] = r.cell(column)
	}
	return false
}

// guessAssetColumn returns a column that tells apart all the ticks of the same time, and its values; or -1.
// The ticks are in order of time.
func (x *extraction) guessAssetColumn(ticks []tick) (int, []string) {
	for _, j := range x.allColumns() {
		seen := map[string]bool{}
		shared, apart := false, j != x.price && j != x.date
		for i := 0; i < len(ticks) && apart; i++ {
			if i > 0 && ticks[i].at.Equal(ticks[i-1].at) {
				shared = true
			} else {
				clear(seen)
			}
			apart, seen[ticks[i].cell(j)] = !seen[ticks[i].cell(j)], true
		}
		if shared && apart && x.mayNameAssets(j) {
			return j, x.distinct(j)
		}
	}
	return -1, nil
}

// noTicker is the refusal of a -ticker that is in neither the header nor the rows.
func (l *layout) noTicker(ticker string, columns []int) error {
	for _, j := range l.allColumns() {
		if j != l.date && l.mayNameAssets(j) {
			if values := l.distinct(j); len(values) > 1 || len(values) == 1 && !isNumber(values[0]) {
				return fmt.Errorf("has no ticker %q; column %q holds %s, and the columns of numbers are %s", ticker, l.label(j), list(values), l.labels(columns))
			}
		}
	}
	return fmt.Errorf("has no ticker %q; its columns are %s", ticker, l.labels(columns))
}
