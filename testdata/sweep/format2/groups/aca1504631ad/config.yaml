format: 3
name: claim.strike=102
seed: 1
market:
  model: black_scholes
  params:
    mu: 0.0892
    sigma: 0.1952
  spot: 100
  dividend: 0
  rate: 0.1
  days_per_year: 260
claim:
  type: american_put
  strike: 102
  exercise_every: 1
  exercise: free
  days: 4
hedge:
  limit: auto
  cost: 0
  quadratic_cost: 0
  every: 1
risk:
  measure: cvar
  alpha: 0.95
network:
  policy: direct
  hidden: [4]
  activation: relu
  output_gain: 0.1
train:
  steps: 12
  batch: 100
  paths: 0
  learning_rate: 0.01
  schedule: cosine
  warmup: 2
  optimizer: adam
  detach_value: true
  revive: true
  beta2: 0.99
  clip: 3
  estimator: threshold
  scale_inputs: true
  rich_inputs: true
  engine: fused
  precision: float32
  critic: true
  indifference: false
test:
  paths: 1000
calibration:
  first_date: "1986-12-31"
  last_date: "2010-04-01"
