# The paper's 24 cases and its five tables, beside the published values
cells:
  - {name: rs_put_cvar90, extends: rs_put, risk.alpha: 0.90}
  - {name: rs_put, extends: rs_put, risk.alpha: 0.95}
  - {name: rs_put_cvar99, extends: rs_put, risk.alpha: 0.99}
  - {name: rs_asian, extends: rs_asian, risk.alpha: 0.95}
  - {name: rs_lookback, extends: rs_lookback, risk.alpha: 0.95}
  - {name: garch_put, extends: garch_put, risk.alpha: 0.95}
  - {name: mjd_put, extends: mjd_put, risk.alpha: 0.95}
  - {name: bsm_put, extends: bsm_put, risk.alpha: 0.95}
grid:
  claim.strike: [90, 100, 110]
