package input

// Between returns an error unless low ≤ x ≤ high, which NaN never is. Meaning says what x is.
func Between(key string, x, low, high float64, meaning string) error {
	if x >= low && x <= high {
		return nil
	}
	return Errorf(key, "must be between %g and %g, not %g; it is %s", low, high, x, meaning)
}
