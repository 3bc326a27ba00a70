"""A file for each paper, and the baselines that the papers compare themselves with."""
