# A first look, in seconds
train: {steps: 600}
test: {paths: 100000}
