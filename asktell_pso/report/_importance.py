"""Which parameters mattered."""

from __future__ import annotations

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._model import Model, NoModelError, model_of
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import cut_note, plot_text

MAX_BARS = 20
MAX_CONSTRAINTS = 2
TRUSTED = 0.5
"""A model that predicts less of the variance than this gives only a rough guide."""


def importance(optimizer: Reportable, *, objective: str | int | None = None) -> dict[str, float]:
    """How much each parameter moves the value, as shares that sum to 1, the largest first.

    The shares are Sobol's total effects, so they include interactions. They are computed on a
    Gaussian process fitted to the results, over the whole space and not only where the search
    went. A warning says so if that model predicts the results poorly.

    Args:
        optimizer: An optimizer, or the result of a run.
        objective: The name or position of one of several objectives. The default is their mean.

    Raises:
        ValueError: There are too few results, or they all have the same value.

    Examples:
        >>> import asktell_pso as pso
        >>> run = pso.minimize(
        ...     lambda x: x[0] + 3 * x[1], [(0, 1)] * 2, budget=40, variant="de", seed=0
        ... )
        >>> {name: round(share, 1) for name, share in importance(run).items()}
        {'x1': 0.9, 'x0': 0.1}
    """
    study = Study(optimizer)
    chosen = study.objectives if objective is None else [study.objective(objective)]
    models = [model_of(study, each) for each in chosen]
    if doubt := doubts(models):
        warnings.warn(doubt, stacklevel=2)
    shares = {study.space.names[column]: share for column, share in mean_shares(models).items()}
    return shares | {name: 0.0 for name in study.space.names if name not in shares}


def plot_importance(optimizer: Reportable) -> go.Figure:
    """The shares of `importance` as bars, for each objective and the limits most often broken."""
    study = Study(optimizer)
    return importance_bars(study, fit_models(study))


class Models(NamedTuple):
    """A model for each objective, or else `why_none`; and for those limits that have a good one."""

    objectives: list[Model]
    constraints: dict[str, Model]
    why_none: str = ""


def fit_models(study: Study) -> Models:
    try:
        models = Models([model_of(study, objective) for objective in study.objectives], {})
    except NoModelError as error:
        return Models([], {}, str(error) if len(study.ranked) else study.why_empty())
    broken = [each for each in study.constraints if not each.met[study.ranked].all()]
    broken.sort(key=lambda each: each.met[study.ranked].sum())
    for constraint in broken[:MAX_CONSTRAINTS]:
        with contextlib.suppress(NoModelError):
            if (model := Model(study, constraint.measured)).explained >= TRUSTED:
                models.constraints[constraint.name] = model
    return models


def mean_shares(models: list[Model]) -> dict[int, float]:
    """By column, the largest first."""
    means = {c: float(np.mean([model.shares[c] for model in models])) for c in models[0].shares}
    return dict(sorted(means.items(), key=lambda item: -item[1]))


def doubts(models: list[Model]) -> str:
    explained = min(model.explained for model in models)
    if explained >= TRUSTED:
        return ""
    return (
        f"These shares are only a rough guide: the model predicts {explained:.0%} of the variance "
        "of results held out from it. There are too few results, or the values are noisy or rugged."
    )


def importance_bars(study: Study, models: Models) -> go.Figure:
    if models.why_none:
        return style.empty(models.why_none)
    names = [objective.name for objective in study.objectives]
    series = [*zip(names, models.objectives, strict=True), *models.constraints.items()]
    every = list(mean_shares(models.objectives))
    columns = every[:MAX_BARS]
    bars = [
        go.Bar(
            name=plot_text(name, 30),
            x=[model.shares[column] for column in columns],
            y=list(range(len(columns))),
            orientation="h",
            marker={"color": style.SERIES[index % len(style.SERIES)]},
            texttemplate="%{x:.0%}",
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
        )
        for index, (name, model) in enumerate(series)
    ]
    return style.figure(
        bars,
        90 + (10 + 18 * len(bars)) * len(columns),
        doubts(models.objectives),
        cut_note(MAX_BARS, len(every), "parameters"),
        xaxis={"title": "share of the total effects", "tickformat": ".0%", "rangemode": "tozero"},
        yaxis=style.label_axis([plot_text(study.space.names[column], 24) for column in columns]),
        margin={"r": 40},
    )
