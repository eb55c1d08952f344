# Longer training and a larger test set, for figures to publish
train: {steps: 44000, batch: 750, learning_rate: 0.004, clip: 6}
test: {paths: 2500000}
