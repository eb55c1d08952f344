package claim

// Builtin returns a constructor for each built-in claim, under its name in a
// configuration. Optional terms start at their defaults.
func Builtin() map[string]func() Claim {
	all := map[string]func() Claim{
		"portfolio":    func() Claim { return &Portfolio{} },
		"recorded":     func() Claim { return &Recorded{Shares: 1} },
		"forward":      func() Claim { return &Forward{} },
		"autocallable": func() Claim { return &Autocallable{Principal: 100, CallLevel: 1, PutLevel: 1} },
	}
	for kind, call := range map[string]bool{"put": false, "call": true} {
		all[kind] = func() Claim { return &European{Call: call} }
		all["asian_"+kind] = func() Claim { return &Asian{Call: call} }
		all["geometric_asian_"+kind] = func() Claim { return &GeometricAsian{Call: call} }
		all["lookback_"+kind] = func() Claim { return &Lookback{Call: call} }
		all["floating_lookback_"+kind] = func() Claim { return &FloatingLookback{Call: call} }
		all["digital_"+kind] = func() Claim { return &Digital{Call: call, Payout: 1} }
		all["barrier_"+kind] = func() Claim { return &Barrier{Call: call} }
		all["basket_"+kind] = func() Claim { return &Basket{Call: call} }
		all["spread_"+kind] = func() Claim { return &Spread{Call: call} }
		all["worst_of_"+kind] = func() Claim { return &WorstOf{Call: call} }
		all["best_of_"+kind] = func() Claim { return &BestOf{Call: call} }
		all["double_barrier_"+kind] = func() Claim { return &DoubleBarrier{Call: call} }
		for prefix, on := range map[string]Underlying{"": OneAsset, "basket_": OnBasket, "worst_of_": OnWorst, "best_of_": OnBest} {
			all["american_"+prefix+kind] = func() Claim { return &American{Call: call, On: on, ExerciseEvery: 1, Exercise: Free} }
		}
	}
	return all
}
