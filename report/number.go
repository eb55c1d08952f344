package report

import (
	"math"
	"strconv"
	"strings"
)

// z95 is the half-width of a 95% confidence interval, in standard errors.
const z95 = 1.959963984540054

// absent stands where there is no figure to give.
const absent = "n/a"

// plusMinus writes "value ± se", or the value alone if it is exact.
func plusMinus(value, se float64) string {
	if se == 0 || !finite(se) || !finite(value) {
		return significant(value, 5)
	}
	return roundLike(value, value, se) + " ± " + roundLike(se, value, se)
}

// roundLike writes x as precisely as the estimate value ± se deserves: to the
// second digit of se, but to no more than eight digits of the value.
func roundLike(x, value, se float64) string {
	if se == 0 || !finite(se) || !finite(value) || !finite(x) {
		return significant(x, 5)
	}
	lead := exponent(max(math.Abs(value), se), 8)
	last := max(exponent(se, 2)-1, lead-7)
	if lead >= 9 || lead < -5 {
		return fixed(x/math.Pow10(lead), lead-last) + "e" + strconv.Itoa(lead)
	}
	return fixed(x, -last)
}

// significant writes x to so many digits, with an exponent only at extreme scales.
func significant(x float64, digits int) string {
	switch {
	case !finite(x):
		return absent
	case x == 0:
		return "0"
	}
	lead := exponent(x, digits)
	if lead >= 9 || lead < -5 {
		return fixed(x/math.Pow10(lead), digits-1) + "e" + strconv.Itoa(lead)
	}
	return fixed(x, digits-1-lead)
}

// brief is significant without the trailing zeros, for labels.
func brief(x float64, digits int) string {
	mantissa, power, scientific := strings.Cut(significant(x, digits), "e")
	if strings.Contains(mantissa, ".") {
		mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
	}
	if scientific {
		return mantissa + "e" + power
	}
	return mantissa
}

// fixed writes x with so many decimals, and never a signed zero.
func fixed(x float64, decimals int) string {
	s := strconv.FormatFloat(x, 'f', max(decimals, 0), 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

// exact writes x so that it reads back as the same float64.
func exact(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// grouped writes n with commas between the thousands.
func grouped(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// exponent returns the power of ten of x's first digit, once x is rounded to so many digits.
func exponent(x float64, digits int) int {
	_, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', digits-1, 64), "e")
	e, _ := strconv.Atoi(power) // a finite number always has one
	return e
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
