package market

// Random is a seeded source of random numbers.
type Random struct{}
