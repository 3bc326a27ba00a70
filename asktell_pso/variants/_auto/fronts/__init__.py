"""`auto` for several objectives: `moves` from the front, which at first pass a `screen`."""
