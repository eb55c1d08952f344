package market

// Exponent is log E[X^(½ + iu)] under Q, where X is the price after so many years over its forward.
// It lets the options of one expiry share the work of [Heston.Price].
func (m Heston) Exponent(u, years float64) complex128 {
	m.Xi = max(m.Xi, minXi)
	return m.exponent(u, years)
}

// Exponent is as for [Heston.Exponent].
func (m Bates) Exponent(u, years float64) complex128 {
	return m.heston().Exponent(u, years) + m.jumps().over(years).exponent(u)
}
