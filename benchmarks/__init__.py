"""Benchmarks of asktell-pso. Run each from the top of the checkout with `python -m`."""
