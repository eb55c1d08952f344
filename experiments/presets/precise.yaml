# Longer training and a larger test set, for figures to publish
train: {steps: 50000}
test: {paths: 4000000}
