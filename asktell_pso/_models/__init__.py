"""Statistical models: arrays in, arrays out. They know nothing of swarms, ids or spaces."""
