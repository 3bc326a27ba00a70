"""The search estimator."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable, Collection
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

import asktell_pso as pso
from asktell_pso_sklearn._batches import SameFolds, batch_size
from asktell_pso_sklearn._results import Results
from asktell_pso_sklearn._space import SearchSpace
from asktell_pso_sklearn._unseen import Unseen


class PSOSearchCV(BaseSearchCV):
    """`RandomizedSearchCV`, with each candidate chosen from the scores of the earlier ones.

    The arguments not listed here, and all the fitted attributes, are those of `RandomizedSearchCV`.

    Args:
        param_distributions: A dict, or a list of dicts, of lists, tuples (which are choices too),
            SciPy distributions, and `asktell_pso`'s `Float`, `Int` and `Categorical`.
        n_iter: How many candidates to fit; no more than a finite space holds.
        variant: A name from `asktell_pso.variants.names()`, or a configuration.
        metric: Which of several scores to optimize; by default the one that `refit` names.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseSearchCV._parameter_constraints,
        "param_distributions": [dict, list],
        "n_iter": [Interval(numbers.Integral, 1, None, closed="left")],
        "variant": [str, pso.variants.Variant],
        "metric": [str, list, tuple, None],  # several get an error of their own
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        estimator: Any,
        param_distributions: dict[str, Any] | list[dict[str, Any]],
        *,
        n_iter: int = 50,
        variant: str | pso.variants.Variant = "auto",
        metric: str | None = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[..., int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: int | np.random.RandomState | None = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        self.param_distributions = param_distributions
        self.n_iter = n_iter
        self.variant = variant
        self.metric = metric
        self.random_state = random_state
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        if not isinstance(self.metric, str | None):
            raise ValueError("metric must be one name. Several objectives are not supported.")
        if not callable(self.scoring):  # a function's scores have names only once it has run
            single = isinstance(self.scoring, str | None)
            self._steering_metric(["score"] if single else self.scoring)
        results = Results(evaluate_candidates, self.error_score)
        with warnings.catch_warnings():
            # It would come again after every batch; `finish` gives it once.
            warnings.filterwarnings("ignore", r"One or more of the \w+ scores are non-finite")
            self._fit_batches(results, callback_ctx)
        results.finish(self._format_results)

    def _fit_batches(self, results: Results, callback_ctx: Any) -> None:
        rng = check_random_state(self.random_state)
        space = SearchSpace(self.param_distributions, self.n_iter, rng)
        pso.Optimizer(space.parameters, "pso")  # checks the conditions, which Unseen relies on
        unseen = Unseen(space, rng)
        n_iter = unseen.count(self.n_iter)
        if n_iter < self.n_iter:
            warnings.warn(
                f"The total space of parameters {n_iter} is smaller than n_iter={self.n_iter}. "
                f"Running {n_iter} iterations. For exhaustive searches, use GridSearchCV. "
                "A tuple is a list of choices: for a range, write asktell_pso.Float(low, high).",
                stacklevel=2,
            )
        size = batch_size(n_iter, self.n_jobs, self.cv)
        optimizer = pso.Optimizer(
            space.parameters,
            self.variant,
            budget=n_iter,
            direction="maximize",
            workers=size,
            seed=int(rng.randint(2**32, dtype=np.uint32)),
            history=False,
        )
        options = {"cv": SameFolds(self.cv)} if hasattr(self.cv, "split") else {}
        search_task = self._begin_task(callback_ctx, "search", math.ceil(n_iter / size), True)
        for first in range(0, n_iter, size):
            batch = optimizer.ask(min(size, n_iter - first))
            points = [unseen.claim(point) for point in batch.params]
            task = None
            if search_task is not None:
                task = self._begin_task(search_task, "batch", len(batch) * self.n_splits_, False)
                options["callback_ctx"] = task
            scores = np.full(len(batch), np.nan)
            if results.evaluate([space.to_candidate(point) for point in points], **options):
                scores = results.latest_scores(self._steering_metric(results.metrics), len(batch))
            optimizer.tell(batch, scores, points=points)
            if task is not None and task.call_on_fit_task_end(estimator=self):
                break
        if search_task is not None:
            search_task.call_on_fit_task_end(estimator=self)

    def _begin_task(self, parent: Any, name: str, subtasks: int, sequential: bool) -> Any:
        """A task for scikit-learn's callbacks; None before 1.9, which has none."""
        if parent is None:
            return None
        task = parent.subcontext(name, max_subtasks=subtasks, sequential_subtasks=sequential)
        return task.call_on_fit_task_begin(estimator=self)

    def _steering_metric(self, names: Collection[str]) -> str:
        if list(names) != ["score"]:
            self._check_refit_for_multimetric(names)
        if self.metric is not None:
            if self.metric not in names:
                raise ValueError(f"metric={self.metric!r} is not among the scores {sorted(names)}.")
            return self.metric
        if isinstance(self.refit, str) and self.refit in names:
            return self.refit
        if len(names) > 1:
            raise ValueError(
                f"Which metric should the search optimize? Set metric= or refit= to one of "
                f"{sorted(names)}. Several objectives are not supported."
            )
        return next(iter(names))
