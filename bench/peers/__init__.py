"""The benchmark's work in PyTorch, pfhedge and JAX. `python -m peers` is one contender's process."""
