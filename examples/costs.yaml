# The Black-Scholes put under costs of 0.1% and 1%, with a direct and a band policy
extends: bsm_put_costs
grid:
  hedge.cost: [0.001, 0.01]
  network.policy: [direct, band]
