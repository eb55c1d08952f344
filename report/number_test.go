package report

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestPlusMinus(t *testing.T) {
	for _, c := range []struct {
		value, se float64
		want      string
	}{
		{4.63987, 0.01234, "4.640 ± 0.012"},
		{-1.46321, 0.0996, "-1.46 ± 0.10"},
		{0.0463987, 0.000123, "0.04640 ± 0.00012"},
		{23199.4, 617.2, "23199 ± 617"},
		{-0.00004, 0.02, "0.000 ± 0.020"},
		{3.50522, 0, "3.5052"},
		{3.50522, 1e-17, "3.5052200 ± 0.0000000"},
		{-6.61e14, 4.8e12, "-6.610e14 ± 0.048e14"},
		{2.5e-9, 1e-10, "2.50e-9 ± 0.10e-9"},
		{0, 0, "0"},
		{math.NaN(), 1, "n/a"},
	} {
		if got := plusMinus(c.value, c.se); got != c.want {
			t.Errorf("plusMinus(%g, %g) = %q, want %q", c.value, c.se, got, c.want)
		}
	}
}

func TestRoundingLosesLittleOfAStandardErrorAtAnyScale(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		value := rng.NormFloat64() * math.Pow10(rng.IntN(80)-40)
		se := math.Abs(value) * math.Pow(10, 2-7*rng.Float64())
		text := plusMinus(value, se)
		left, right, _ := strings.Cut(text, " ± ")
		v, errV := strconv.ParseFloat(left, 64)
		s, errS := strconv.ParseFloat(right, 64)
		if errV != nil || errS != nil || math.Abs(v-value) > 0.051*se || math.Abs(s-se) > 0.051*se || len(text) > 32 {
			t.Fatalf("%g ± %g was written %q", value, se, text)
		}
	}
}

func TestPlainNumbers(t *testing.T) {
	for _, c := range [][2]string{
		{grouped(1_000_000), "1,000,000"}, {grouped(-100), "-100"}, {grouped(-1234), "-1,234"},
		{brief(0.95, 6), "0.95"}, {brief(5000, 2), "5000"}, {brief(1e-7, 3), "1e-7"}, {brief(0.1+0.2, 10), "0.3"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
