"""The ways in which `auto` moves its swarm, one at a time."""
