# A first look, in seconds
train: {steps: 1300, batch: 500}
test: {paths: 100000}
