# A put at the money, under regime_switching fitted to 1297 returns (log-likelihood 3957.87)
# Prices: column "Close" of "examples/prices.csv"
format: 1
market:
  model: regime_switching
  params:
    mu: [0.19031444695020258, 0.027641310381297596]
    sigma: [0.15842741980650518, 0.28844749136235787]
    transition:
      - [0.984532229467013, 0.015467770532987013]
      - [0.060102909585264624, 0.9398970904147355]
    initial: [0.9433497317672214, 0.05665026823277881] # the state after 2023-12-29; without it, the stationary one
  spot: 109.73 # on 2023-12-29
  rate: 0.02 # not fitted: set your own
  days_per_year: 260
claim: {type: put, strike: 109.73, days: 60}
risk: {measure: cvar, alpha: 0.95}
calibration: {first_date: 2019-01-02, last_date: 2023-12-29}
