# A first look, in seconds
train: {steps: 2300, batch: 500}
test: {paths: 260000}
