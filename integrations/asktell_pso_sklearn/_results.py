"""Collects results batch by batch, and keeps the rows that scikit-learn would drop."""

from __future__ import annotations

import re
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning

from asktell_pso_sklearn._space import Params

Table = dict[str, Any]

_ALL_FAILED = re.compile(r"\s*All the (\d+) fits failed\.")


class CVResults:
    """scikit-learn raises if every fit of one call fails. Here that is one bad batch of many."""

    def __init__(self, evaluate_candidates: Callable[..., Table], error_score: Any) -> None:
        self._evaluate_candidates, self._error_score = evaluate_candidates, error_score
        self._table: Table = {}
        self._candidates: list[Params] = []
        self._failed_rows: dict[int, float] = {}  # with the mean time of their fits
        self._failed_fits = 0
        self._last_failure = ""

    @property
    def metrics(self) -> list[str]:
        """The names of the scores; none before the first successful fit."""
        prefix = "mean_test_"
        return [key.removeprefix(prefix) for key in self._table if key.startswith(prefix)]

    def evaluate(self, candidates: list[Params], **options: Any) -> bool:
        """Fit the candidates, and return whether any fit succeeded."""
        first, started = len(self._candidates), time.perf_counter()
        self._candidates += candidates
        try:
            self._table = self._evaluate_candidates(candidates, **options)
        except ValueError as error:
            match = _ALL_FAILED.match(str(error))
            if match is None or self._error_score == "raise":
                raise
            seconds = (time.perf_counter() - started) / int(match[1])
            self._failed_rows |= dict.fromkeys(range(first, len(self._candidates)), seconds)
            self._failed_fits += int(match[1])
            self._last_failure = str(error)[match.end() :]
            return False
        return True

    def latest_scores(self, metric: str, count: int) -> np.ndarray:
        """The mean scores of the last rows. A failure is NaN, whatever `error_score` is."""
        folds = self._fold_scores("test", metric)[-count:]
        failed = (
            np.all(folds == self._error_score, axis=1) if self._error_score != "raise" else False
        )
        return np.where(failed, np.nan, folds.mean(axis=1))

    def finish(self, format_results: Callable[..., Table]) -> Table:
        """The table that becomes `cv_results_`, with the failed batches' rows put in."""
        if not self._table:
            raise ValueError(f"\nAll the {self._failed_fits} fits failed.{self._last_failure}")
        rows = len(self._candidates)
        kept = [row for row in range(rows) if row not in self._failed_rows]
        folds = self._fold_scores("test", self.metrics[0]).shape[1]
        fits: list[Table] = [{"fit_time": 0.0, "score_time": 0.0} for _ in range(rows * folds)]
        for part in ("test", "train"):
            for metric in self.metrics:
                if f"mean_{part}_{metric}" in self._table:
                    scores = np.full((rows, folds), self._error_score if self._failed_rows else 0.0)
                    scores = scores.astype(float)
                    scores[kept] = self._fold_scores(part, metric)
                    for fit, score in zip(fits, scores.flat, strict=True):
                        fit.setdefault(f"{part}_scores", {})[metric] = score
        table = format_results(self._candidates, folds, fits)
        for column in ("mean_fit_time", "std_fit_time", "mean_score_time", "std_score_time"):
            table[column][kept] = self._table[column]
        table["mean_fit_time"][list(self._failed_rows)] = list(self._failed_rows.values())
        self._table.clear()
        self._table.update(table)
        if self._failed_rows:
            details = self._last_failure.partition("failures:")[2]
            warnings.warn(
                f"Every fit failed for {len(self._failed_rows)} of the {rows} candidates, so their "
                f"scores are {self._error_score}. Set error_score='raise' to debug them. The last "
                f"failures:{details}",
                FitFailedWarning,
                stacklevel=2,
            )
        return self._table

    def _fold_scores(self, part: str, metric: str) -> np.ndarray:
        column = re.compile(rf"split\d+_{part}_{re.escape(metric)}")
        return np.column_stack([v for key, v in self._table.items() if column.fullmatch(key)])
