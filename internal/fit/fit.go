// Package fit moves weights down a noisy gradient, by Adam or SOAP.
package fit

import (
	"encoding/json"
	"errors"
)

// Method updates, in place, the weights that it was made for. Its JSON is all
// that it remembers between steps, so a checkpoint need not know what that is.
type Method interface {
	Step(rate float64, gradient []float64) error
	json.Marshaler
	json.Unmarshaler
}

var errState = errors.New("the saved state is that of another optimiser or network")
