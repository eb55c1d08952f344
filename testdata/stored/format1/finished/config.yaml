format: 1
name: rs_put
seed: 1
market:
  model: regime_switching
  params:
    mu: [0.204, 0.0337, -0.6168]
    sigma: [0.0971, 0.1865, 0.507]
    transition:
      - [0.987, 0.0127, 0.0003]
      - [0.0139, 0.9807, 0.0053]
      - [0, 0.038, 0.962]
    initial: [0.4755, 0.4561, 0.0684]
  spot: 100
  dividend: 0
  rate: 0.02
  days_per_year: 260
claim:
  type: put
  strike: 100
  days: 6
hedge:
  limit: 2
  cost: 0.001
  quadratic_cost: 0
  every: 1
risk:
  measure: cvar
  alpha: 0.95
network:
  policy: direct
  hidden: [8]
  activation: relu
  output_gain: 0.1
train:
  steps: 24
  batch: 200
  paths: 0
  learning_rate: 0.01
  schedule: cosine
  warmup: 2
  beta2: 0.99
  clip: 3
  estimator: threshold
  scale_inputs: true
  engine: fused
  precision: float32
  indifference: false
test:
  paths: 1000
calibration:
  first_date: "1986-12-31"
  last_date: "2010-04-01"
