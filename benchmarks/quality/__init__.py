"""The quality reached within a budget, by our optimizers and their peers on the same tasks."""
