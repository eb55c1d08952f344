// Package instrument holds what a hedger may trade.
package instrument

// Instrument is a hedging instrument.
type Instrument interface{}

// ImpliedVol is the implied volatility process.
type ImpliedVol struct{}
