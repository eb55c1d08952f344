# The smile of the paper's put: seven strikes, three maturities and three risk levels
extends: rs_put
joint: true
grid:
  claim.strike: [85, 90, 95, 100, 105, 110, 115]
  claim.days: [20, 40, 60]
  risk.alpha: [0.90, 0.95, 0.99]
