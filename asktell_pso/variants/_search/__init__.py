"""The search behind `auto`, and behind any variant that is screened or meets a harder problem.

Results go into one `table`. A `goal` ranks its rows, the `surrogate` and the `local` model are
fitted to them, and the `scheduler` shares the evaluations among the `proposers`.
"""
