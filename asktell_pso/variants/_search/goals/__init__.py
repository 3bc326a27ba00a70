"""What a study wants of its results: one optimum or a Pareto front, each under limits."""
