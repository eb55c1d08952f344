# The paper's 60-day put with daily exercise, under three switching regimes
extends: rs_put
claim: {type: american_put, strike: 100, days: 60, exercise_every: 1}
