"""The local model of the search: its trust region, its columns and the steps that it suggests."""
