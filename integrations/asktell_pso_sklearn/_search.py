"""The search estimator."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

import asktell_pso as pso
from asktell_pso.hosting import NO_CURVE, NO_STUDY, Refusals
from asktell_pso_sklearn._batches import SameFolds, batch_size
from asktell_pso_sklearn._candidates import Candidates
from asktell_pso_sklearn._results import CVResults, Table
from asktell_pso_sklearn._space import SearchSpace


@Refusals(
    "PSOSearchCV",
    limits="A scikit-learn search has no constraints. Score the measurement too, list it in "
    "metric, and let refit pick from the front.",
    requirements="A scikit-learn search has no constraints. Leave combinations out with a list of "
    "dicts.",
    early_stopping=NO_CURVE,
    resuming=NO_STUDY,
    changing=NO_STUDY,
    redoing=NO_STUDY,
)
class PSOSearchCV(BaseSearchCV):
    """`RandomizedSearchCV`, with each candidate chosen from the scores of the earlier ones.

    The arguments not listed here, and all the fitted attributes, are those of `RandomizedSearchCV`.

    Args:
        param_distributions: A dict, or a list of dicts, of lists, tuples (which are choices too),
            SciPy distributions, and `asktell_pso`'s `Float`, `Int` and `Categorical`.
        n_iter: How many candidates to fit; no more than a finite space holds.
        variant: A name from `asktell_pso.variants.names()`, or a configuration.
        metric: Which of several scores to optimize; by default the one that `refit` names. A
            list of names trades those scores off, and `cv_results_["on_front"]` marks the
            candidates that no other beats in all of them.
        noisy: Whether one candidate can get different scores. Candidates may then be fitted again,
            and `best_index_` is the one that is believed best. `best_estimate_` is its expected
            score, and `best_error_` that estimate's standard error.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseSearchCV._parameter_constraints,
        "param_distributions": [dict, list],
        "n_iter": [Interval(numbers.Integral, 1, None, closed="left")],
        "variant": [str, pso.variants.Variant],
        "metric": [str, list, tuple, None],
        "noisy": ["boolean"],
        "random_state": ["random_state"],
    }

    noisy = False  # for a fitted search that was pickled before there was this option

    def __init__(
        self,
        estimator: Any,
        param_distributions: dict[str, Any] | list[dict[str, Any]],
        *,
        n_iter: int = 50,
        variant: str | pso.variants.Variant = "auto",
        metric: str | Sequence[str] | None = None,
        noisy: bool = False,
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
        self.noisy = noisy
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
        if not callable(self.scoring):  # a function's scores have names only once it has run
            single = isinstance(self.scoring, str | None)
            self._steering_metrics(["score"] if single else self.scoring)
        rng = check_random_state(self.random_state)
        space = SearchSpace(self.param_distributions, self.n_iter, rng)
        n_iter = self._candidate_count(space)
        size = batch_size(n_iter, self.n_jobs, self.cv)
        optimizer = pso.Optimizer(
            space.parameters,
            self.variant,
            budget=n_iter,
            direction=["maximize"] * self._objective_count(),
            workers=size,
            seed=int(rng.randint(2**32, dtype=np.uint32)),
            history=self.noisy,
            noisy=self.noisy,
            distinct=not self.noisy,
        )
        candidates = Candidates(space, optimizer, self.noisy)
        results = CVResults(evaluate_candidates, self.error_score)
        with warnings.catch_warnings():
            # It would come again after every batch; `finish` gives it once.
            warnings.filterwarnings("ignore", r"One or more of the \w+ scores are non-finite")
            sizes = [min(size, n_iter - first) for first in range(0, n_iter, size)]
            self._fit_batches(candidates, sizes, results, callback_ctx)
        table = results.finish(self._format_results)

        finalists: list[int] = []
        if self._objective_count() > 1:
            finalists = candidates.rows(optimizer.front.ids)
            table["on_front"] = np.isin(np.arange(len(table["params"])), finalists)
        elif self.noisy and (best := optimizer.best) is not None:
            finalists = candidates.rows([best.id])
            self.best_estimate_, self.best_error_ = best.estimate, best.error
        self._finalists = dict.fromkeys(self._steering_metrics(results.metrics), finalists)

    def _select_best_index(self, refit: Any, refit_metric: str, results: Table) -> int:
        """Neither a dominated candidate nor a lucky one wins by a metric that was optimized."""
        if not callable(refit) and (rows := self._finalists.get(refit_metric)):
            return rows[results[f"rank_test_{refit_metric}"][rows].argmin()]
        return super()._select_best_index(refit, refit_metric, results)

    def _candidate_count(self, space: SearchSpace) -> int:
        count = self.n_iter if self.noisy else space.count(self.n_iter)
        if count < self.n_iter:
            warnings.warn(
                f"The total space of parameters {count} is smaller than n_iter={self.n_iter}. "
                f"Running {count} iterations. For exhaustive searches, use GridSearchCV. "
                "A tuple is a list of choices: for a range, write asktell_pso.Float(low, high).",
                stacklevel=2,
            )
        return count

    def _fit_batches(
        self, candidates: Candidates, sizes: list[int], results: CVResults, callback_ctx: Any
    ) -> None:
        # Under noise the folds may change, or a second fit could only repeat the first one's luck.
        same_folds = hasattr(self.cv, "split") and not self.noisy
        options = {"cv": SameFolds(self.cv)} if same_folds else {}
        search_task = self._begin_task(callback_ctx, "search", len(sizes), True)
        for size in sizes:
            task = None
            if search_task is not None:  # before 1.9, n_splits_ is not set yet either
                task = self._begin_task(search_task, "batch", size * self.n_splits_, False)
                options["callback_ctx"] = task
            scores = np.full((size, self._objective_count()), np.nan)
            if results.evaluate(candidates.ask(size), **options):
                for column, metric in enumerate(self._steering_metrics(results.metrics)):
                    scores[:, column] = results.latest_scores(metric, size)
            candidates.tell(scores)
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

    def _objective_count(self) -> int:
        return 1 if isinstance(self.metric, str | None) else max(1, len(self.metric))

    def _steering_metrics(self, names: Collection[str]) -> list[str]:
        if list(names) != ["score"]:
            self._check_refit_for_multimetric(names)
        if self.metric is not None:
            metrics = [self.metric] if isinstance(self.metric, str) else list(self.metric)
            if not 0 < len(metrics) == sum(name in metrics for name in names):
                raise ValueError(
                    f"metric={self.metric!r} is not among the scores {sorted(names)}. Name one of "
                    "them, or list several once each."
                )
            return metrics
        if isinstance(self.refit, str) and self.refit in names:
            return [self.refit]
        if len(names) > 1:
            raise ValueError(
                f"Which metric should the search optimize? Set metric= or refit= to one of "
                f"{sorted(names)}, or metric= to a list of them to trade off."
            )
        return list(names)
