"""The sources of new points. A result's phase is the name of the one that proposed it."""
