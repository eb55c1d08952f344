# Longer training and a larger test set, for figures to publish
train: {steps: 30000, batch: 2000, learning_rate: 0.005}
test: {paths: 4000000}
