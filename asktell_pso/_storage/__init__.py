"""The study file: one SQLite database of plain data."""
