"""`noisy=True`, for every variant.

`search` shares the evaluations between the variant and the points that `planning` chooses.
"""
