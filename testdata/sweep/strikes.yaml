extends: bsm_put
claim: {days: 4}
network: {hidden: [8]}
train: {steps: 12, warmup: 2, batch: 100}
test: {paths: 1000}
grid:
  claim.strike: [90, 100]
