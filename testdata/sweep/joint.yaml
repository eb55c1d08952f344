extends: bsm_put
joint: true
market: {rate: 0.1}
claim: {type: american_put, days: 4}
network: {hidden: [4]}
train: {steps: 12, warmup: 2, batch: 100, optimizer: adam}
test: {paths: 1000}
grid:
  claim.strike: [98, 102]
