package market

import (
	"encoding/binary"
	"math/rand/v2"
)

// Random is a seeded source of random numbers.
type Random struct{ scalar *rand.Rand }

// NewRandom returns the source for one block of one stream.
func NewRandom(seed, stream, index uint64) *Random {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[0:], seed)
	binary.LittleEndian.PutUint64(key[8:], stream)
	binary.LittleEndian.PutUint64(key[16:], index)
	return &Random{rand.New(rand.NewChaCha8(key))}
}

// Normal fills dst with standard normal draws.
func (r *Random) Normal(dst []float64) {
	for i := range dst {
		dst[i] = r.scalar.NormFloat64()
	}
}

// Uniform fills dst with draws from the open interval (0, 1).
func (r *Random) Uniform(dst []float64) {
	for i := range dst {
		dst[i] = (float64(r.Uint64()>>12) + 0.5) / (1 << 52)
	}
}

// Uint64 returns 64 random bits.
func (r *Random) Uint64() uint64 { return r.scalar.Uint64() }
