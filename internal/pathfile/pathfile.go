// Package pathfile reads simulated or historical price paths from CSV and NumPy files.
package pathfile

import "errors"

// Set is a set of price paths.
type Set struct {
	Paths, Dates, Assets int
	Prices               []float64 // [path][date][asset]
}

// Layout says how a file holds its paths.
type Layout string

// Read reads a file, and returns its paths and its SHA-256 in hexadecimal.
func Read(name string, layout Layout) (*Set, string, error) { return nil, "", errors.New("not yet") }

// FromSlices copies and checks prices, indexed [asset][path][date].
func FromSlices(prices [][][]float64) (*Set, error) { return nil, errors.New("not yet") }
