package scratch

// Matrix returns n new rows of zeros that lie one after another in memory. They are the caller's to keep.
func Matrix(n, length int) [][]float64 {
	rows, flat := make([][]float64, n), make([]float64, n*length)
	for i := range rows {
		rows[i], flat = flat[:length:length], flat[length:]
	}
	return rows
}
