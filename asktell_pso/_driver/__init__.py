"""Runs an objective for an optimizer: in this process, on local workers or on an executor."""
