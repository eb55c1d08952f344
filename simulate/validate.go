package simulate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/unwrap"
	"github.com/deephedge-go/deephedge/internal/warning"
	"github.com/deephedge-go/deephedge/models/claim"
	"github.com/deephedge-go/deephedge/models/market"
)

const (
	maxDays        = 10_000
	maxDaysPerYear = 1_000_000 // leaves room for a "day" of one minute
	maxInstruments = 128
	minSpot        = 1e-12
	maxSpot        = 1e12
	maxUnits       = 1e15
	// maxCompounding bounds a rate or a yield times the years to maturity, so
	// that growth factors stay well within float32.
	maxCompounding = 20
	maxBlockBytes  = 1 << 30
)

// Validate reports, by configuration key, the first reason why w cannot be simulated.
func (w *World) Validate() error {
	for _, check := range []func() error{w.checkCalendar, w.checkMarket, w.checkSchedule, w.checkFeaturesGiven, w.checkFilter, w.checkMemory, w.checkClaim, w.checkInstruments, w.checkListed, w.checkInitial, w.checkExercise, w.checkRecordedPayoff, w.checkFeatureNames, w.checkSize} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// Warnings lists the reasons to doubt any figure that is simulated in a valid world.
func (w *World) Warnings() (all []string) {
	// Under rough Bergomi with fewer steps than this, a call out of the money can be over 5% too dear.
	const fewSteps = 300
	days := w.Days
	if portfolio, ok := unwrap.As[claim.Portfolio](w.Claim); ok {
		for _, leg := range portfolio.Legs {
			days = min(days, cmp.Or(leg.Days, days))
		}
	}
	for asset, part := range parts(w.Central()) {
		m, ok := unwrap.As[market.RoughBergomi](part)
		if steps := days * m.StepsPerDay(w.marketSetting()); ok && m.Eta > 0 && steps < fewSteps {
			key := "market.params.substeps"
			if len(w.Spot) > 1 {
				key = fmt.Sprintf("market.params.assets[%d].params.substeps", asset)
			}
			m.Substeps = 0
			all = append(all, warning.FewSteps.SayWith(fmt.Sprintf("Set %s to %d.", key, m.StepsPerDay(market.Setting{Dt: w.dt(), Days: days})),
				"rough Bergomi takes only %d step(s) to the payoff on day %d, which misprices options out of the money: at 25 steps a call can be 20%% too dear, or more.", steps, days))
		}
	}
	return all
}

func (w *World) checkCalendar() error {
	switch {
	case w.Days < 1 || w.Days > maxDays:
		return input.Errorf("claim.days", "must be from 1 to %d, not %d", maxDays, w.Days)
	case w.DaysPerYear < 1 || w.DaysPerYear > maxDaysPerYear:
		return input.Errorf("market.days_per_year", "must be from 1 to %d, not %d; 252 and 260 are usual", maxDaysPerYear, w.DaysPerYear)
	case w.Every < 1 || w.Every > maxDays:
		return input.Errorf("hedge.every", "must be from 1 to %d days, not %d; 1 trades daily", maxDays, w.Every)
	}
	return nil
}

func (w *World) checkMarket() error {
	if w.Market == nil {
		return input.Errorf("market.model", "is required: name a market, such as black_scholes")
	}
	if err := w.Market.Validate(); err != nil {
		return input.Under("market.params", err)
	}
	assets := w.Market.Assets()
	switch {
	case assets < 1:
		return input.Errorf("market.model", "has %d assets; a market needs at least one", assets)
	case len(w.Spot) != assets:
		return input.Errorf("market.spot", "needs one price for each of the market's assets, which is %d, but has %d", assets, len(w.Spot))
	case len(w.Dividend) != 0 && len(w.Dividend) != assets:
		return input.Errorf("market.dividend", "needs one yield for each of the market's assets, which is %d, but has %d", assets, len(w.Dividend))
	}
	element := func(key string, i int) string {
		if assets == 1 {
			return key
		}
		return fmt.Sprintf("%s[%d]", key, i)
	}
	for i, spot := range w.Spot {
		if !(spot >= minSpot && spot <= maxSpot) {
			return input.Errorf(element("market.spot", i), "must be a positive price, from %g to %g, not %g", minSpot, maxSpot, spot)
		}
	}
	if len(w.today()) != assets || !(slices.Min(w.today()) > 0) {
		return input.Errorf("market.spot", "World.Today must be nil, or have a positive price for each asset")
	}
	for i, yield := range w.Dividend {
		if err := w.checkRate(element("market.dividend", i), yield); err != nil {
			return err
		}
	}
	if recorded, ok := w.Market.(market.Recorded); ok {
		if _, _, days := recorded.Size(); days < w.Days {
			return input.Errorf("claim.days", "is %d but the recorded paths have only %d days after the first price; shorten the claim or give longer paths", w.Days, days)
		}
	}
	return w.checkRate("market.rate", w.Rate)
}

func (w *World) checkRate(key string, rate float64) error {
	if !(math.Abs(rate) < 1) {
		return input.Errorf(key, "must lie between -1 and 1, not %g; it is yearly, so write 2%% as 0.02", rate)
	}
	if years := float64(w.Days) * w.dt(); math.Abs(rate)*years > maxCompounding {
		return input.Errorf(key, "%g over %g years compounds past e^%d; check claim.days and market.days_per_year", rate, years, maxCompounding)
	}
	return nil
}

func (w *World) checkClaim() error {
	if w.Claim == nil {
		return input.Errorf("claim.type", "is required: name a claim, such as put")
	}
	if err := w.Claim.Validate(w.Setting()); err != nil {
		return input.Under("claim", err)
	}
	if size := claim.Notional(w.Claim, w.Setting()); !(size > 0) || math.IsInf(size, 0) {
		return input.Errorf("claim", "has a notional of %g shares; it must be positive and finite", size)
	}
	return nil
}

func (w *World) checkInstruments() error {
	all, s := w.instruments(), w.instrumentSetting()
	if len(all) < 1 || len(all) > maxInstruments {
		return input.Errorf("hedge.instruments", "needs 1 to %d instruments, but has %d; leave it out to trade the market's assets", maxInstruments, len(all))
	}
	if w.ImpliedVol != nil {
		if err := w.ImpliedVol.Validate(s); err != nil {
			return input.Under("market.implied_vol", err)
		}
	}
	_, recorded := w.Market.(market.Recorded)
	seen := map[string]int{}
	for i, in := range all {
		key := fmt.Sprintf("hedge.instruments[%d]", i)
		if in == nil {
			return input.Errorf(key+".type", "is required: name an instrument, such as stock")
		}
		if err := in.Validate(s); err != nil {
			return input.Under(key, err)
		}
		t := in.Terms(s)
		first, repeated := seen[t.Name]
		switch {
		case repeated:
			return input.Errorf(key, "repeats hedge.instruments[%d], %s; list each instrument once", first, t.Name)
		case t.Tenor < 0 || t.Tenor < w.Days && t.Tenor%w.Every != 0:
			return input.Errorf(key, "expires every %d days, which is no positive multiple of hedge.every, %d", t.Tenor, w.Every)
		case t.ImpliedVol && w.ImpliedVol == nil:
			return input.Errorf("market.implied_vol", "is required to price %s; for a constant 15%% give {long_run: 0.15}", key)
		case t.ImpliedVol && recorded && w.ImpliedVol.Rho != 0:
			return input.Errorf("market.implied_vol.rho", "must be 0 with recorded paths, which have no normal shocks to correlate with")
		}
		seen[t.Name] = i
	}
	return nil
}

func (w *World) checkInitial() error {
	if names := w.InstrumentNames(); len(w.Initial) != 0 && len(w.Initial) != len(names) {
		return input.Errorf("hedge.initial", "has %d values; give the units that the seller's hedge holds of each of %s", len(w.Initial), strings.Join(names, ", "))
	}
	for i, units := range w.Initial {
		if !(math.Abs(units) <= maxUnits) {
			return input.Errorf(fmt.Sprintf("hedge.initial[%d]", i), "must be between %g and %g units, not %g", -maxUnits, maxUnits, units)
		}
	}
	return nil
}

func (w *World) checkSize() error {
	rows := len(w.Spot) + len(w.Features()) + 2*len(w.instruments())
	if bytes := 8 * BlockSize * int64(rows) * int64(w.Dates()+1); bytes > maxBlockBytes {
		return input.Errorf("hedge.every", "%d trading dates of %d series need %d MiB for each block of paths, past the limit of %d; trade less often or shorten claim.days", w.Dates(), rows, bytes>>20, maxBlockBytes>>20)
	}
	return nil
}
