package report

import "slices"

// The figures in this file are those of Carbonneau and Godin, "Equal Risk Pricing
// of Derivatives with Deep Hedging", section "Numerical results", as printed.

var (
	paperStrikes   = [3]string{"90", "100", "110"}
	paperMoneyness = [3]string{"OTM", "ATM", "ITM"}
)

// publishedTable is one of the paper's five. Those with three blocks give the
// price, ε* and ε* per dollar: in the first row as they are, and below it as
// percentage increases on that row. Those with two give the risk-neutral price,
// and the equal risk price as a percentage increase on it.
type publishedTable struct {
	title string
	rows  []publishedRow
}

type publishedRow struct {
	label  string
	name   string       // of its cells in the built-in sweep
	blocks [][3]float64 // by moneyness
}

func (t publishedTable) againstRiskNeutral() bool { return len(t.rows[0].blocks) == 2 }

var publishedTables = []publishedTable{
	{"Confidence levels, under regime switching", []publishedRow{
		{"CVaR 0.90", "rs_put_cvar90", [][3]float64{{1.40, 4.19, 11.14}, {1.36, 2.61, 1.68}, {0.97, 0.62, 0.15}}},
		{"CVaR 0.95", "rs_put", [][3]float64{{32, 4, 2}, {35, 11, 14}, {2, 7, 12}}},
		{"CVaR 0.99", "rs_put_cvar99", [][3]float64{{91, 42, 14}, {99, 79, 98}, {4, 26, 74}}},
	}},
	{"Dynamics, at CVaR 0.95", []publishedRow{
		{"BSM", "bsm_put", [][3]float64{{0.58, 3.53, 10.39}, {0.35, 0.74, 0.59}, {0.60, 0.21, 0.06}}},
		{"MJD", "mjd_put", [][3]float64{{5, -2, 0}, {50, 62, 41}, {42, 65, 41}}},
		{"GJR-GARCH", "garch_put", [][3]float64{{68, -4, -1}, {165, 115, 28}, {57, 124, 30}}},
		{"Regimes", "rs_put", [][3]float64{{217, 23, 9}, {428, 291, 223}, {67, 218, 196}}},
	}},
	{"Equal risk against risk-neutral prices", []publishedRow{
		{"BSM", "bsm_put", [][3]float64{{0.53, 3.51, 10.36}, {10, 1, 0}}},
		{"MJD", "mjd_put", [][3]float64{{0.46, 3.32, 10.24}, {34, 4, 2}}},
		{"GJR-GARCH", "garch_put", [][3]float64{{0.57, 2.98, 9.84}, {71, 14, 4}}},
		{"Regimes", "rs_put", [][3]float64{{0.56, 3.10, 10.33}, {231, 40, 10}}},
	}},
	{"Exotic puts, under regime switching", []publishedRow{
		{"Put", "rs_put", [][3]float64{{1.84, 4.34, 11.33}, {1.84, 2.90, 1.91}, {1.00, 0.67, 0.17}}},
		{"Asian", "rs_asian", [][3]float64{{-66, -36, -7}, {-65, -32, -55}, {1, 6, -52}}},
		{"Lookback", "rs_lookback", [][3]float64{{64, 80, 64}, {64, 70, 205}, {0, -5, 86}}},
	}},
	{"Exotic puts against risk-neutral prices", []publishedRow{
		{"Put", "rs_put", [][3]float64{{0.56, 3.10, 10.33}, {231, 40, 10}}},
		{"Asian", "rs_asian", [][3]float64{{0.11, 1.77, 9.91}, {465, 56, 6}}},
		{"Lookback", "rs_lookback", [][3]float64{{0.94, 5.61, 15.57}, {220, 39, 19}}},
	}},
}

// publishedValue is a figure of the paper, and the range that would round to what it prints.
type publishedValue struct{ value, low, high float64 }

// printedValue is a figure given to two decimals.
func printedValue(x float64) publishedValue { return publishedValue{x, x - 0.005, x + 0.005} }

// raised applies an increase given as a whole percentage.
func (v publishedValue) raised(percent float64) publishedValue {
	factor := 1 + percent/100
	return publishedValue{v.value * factor, v.low * (factor - 0.005), v.high * (factor + 0.005)}
}

// absolute returns the price, ε* or ε* per dollar of a row, in a table of three blocks.
func (t publishedTable) absolute(row int, q sweepQuantity, strike int) publishedValue {
	base := printedValue(t.rows[0].blocks[q][strike])
	if row == 0 {
		return base
	}
	return base.raised(t.rows[row].blocks[q][strike])
}

// published returns a case's figure: as printed if the paper has it so anywhere,
// and otherwise from the one table that has it as an increase.
func published(name string, q sweepQuantity, strike int) (v publishedValue, found bool) {
	for _, t := range publishedTables {
		row := slices.IndexFunc(t.rows, func(r publishedRow) bool { return r.name == name })
		if !t.againstRiskNeutral() && (row == 0 || row > 0 && !found) {
			v, found = t.absolute(row, q, strike), true
		}
	}
	return v, found
}
