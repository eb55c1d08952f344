package simulate

import (
	"fmt"
	"slices"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/engine/vec"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/instrument"
)

// Screen is the market's quote for a claim on day 0.
type Screen struct{ Bid, Ask float64 }

// ListedNames names the listed options, such as "listed_put_3700_67d".
func (w *World) ListedNames() (names []string) {
	for _, option := range w.Listed {
		names = append(names, option.Terms(w.instrumentSetting()).Name)
	}
	return names
}

// listedState names the last features of the hedge's group.
func (w *World) listedState() (names []string) {
	for _, option := range w.Listed {
		names = append(names, option.Terms(w.instrumentSetting()).State...)
	}
	return names
}

// ListedVol is the Black-Scholes volatility of a listed option's mid quote, or zero if it has none.
func (w *World) ListedVol(option instrument.Listed) float64 {
	own := *w
	own.Claim, own.Days, own.Listed = claim.European{Call: option.Call, Strike: option.Strike, Asset: option.Asset}, option.Days, nil
	vol, _, _ := own.BlackScholesVol((*option.Bid+*option.Ask)/2, 0)
	return vol
}

func (w *World) checkListed() error {
	for i, in := range w.Instruments {
		if _, listed := unwrap.As[instrument.Listed](in); listed {
			return input.Errorf(fmt.Sprintf("hedge.instruments[%d]", i), "is held, not traded; put it in World.Listed")
		}
	}
	names := w.ListedNames()
	for i, option := range w.Listed {
		if err := option.Validate(w.instrumentSetting()); err != nil {
			return input.Under("hedge.instruments: "+names[i], err)
		}
		if slices.Index(names, names[i]) < i {
			return input.Errorf("hedge.instruments", "repeats %s; list each instrument once", names[i])
		}
	}
	switch {
	case len(names) > maxInstruments:
		return input.Errorf("hedge.instruments", "has %d listed options; give at most %d", len(names), maxInstruments)
	case names != nil && w.AnyTime():
		return input.Errorf("hedge.instruments", "has listed options, which are held to expiry, so they have no value to set against an exercise on any day; "+
			"set claim.exercise: risk_neutral, or hedge with the rolled options put and call")
	}
	return nil
}

// expireListed records what the listed options pay on a day, and shows the hedge what has been paid so far.
func (s *Simulator) expireListed(day int, spot, state [][]float64) {
	w := &s.world
	row := s.layout.listed
	for k, option := range w.Listed {
		paid := s.paths.Listed[k]
		switch day {
		case 0:
			clear(paid)
		case option.Days:
			interest := 1 / w.Timeline().Bank(0, day) / s.discount[w.Dates()]
			for p, x := range spot[option.Asset] {
				paid[p] = interest * option.Payoff(x)
			}
			s.check(paid)
		}
		if option.Days < w.Days {
			vec.Linear(state[row], paid, 1/option.Strike, 0)
			row++
		}
	}
}
