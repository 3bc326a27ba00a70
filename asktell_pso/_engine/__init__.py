"""A study in memory: ids, pending points, failures, the best, the budget and when to stop."""
