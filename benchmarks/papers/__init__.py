"""Reruns the papers' tables: `python -m benchmarks.papers`."""
