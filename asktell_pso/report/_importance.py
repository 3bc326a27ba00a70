"""Which parameters mattered."""

from __future__ import annotations

import warnings

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._model import Model, NoModelError
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import plot_text

MAX_BARS = 20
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
    models = [Model(study, each) for each in chosen]
    if doubt := doubts(models):
        warnings.warn(doubt, stacklevel=2)
    shares = {study.space.names[column]: share for column, share in mean_shares(models).items()}
    return shares | {name: 0.0 for name in study.space.names if name not in shares}


def plot_importance(optimizer: Reportable) -> go.Figure:
    """The shares of `importance` as bars, with a bar for each objective."""
    study = Study(optimizer)
    return importance_bars(study, fit_models(study))


def fit_models(study: Study) -> list[Model] | str:
    """A model for each objective, or the reason why there is none."""
    try:
        return [Model(study, objective) for objective in study.objectives]
    except NoModelError as error:
        return str(error) if len(study.ranked) else study.why_empty()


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


def importance_bars(study: Study, models: list[Model] | str) -> go.Figure:
    if isinstance(models, str):
        return style.empty(models)
    every = list(mean_shares(models))
    columns = every[:MAX_BARS]
    bars = [
        go.Bar(
            name=plot_text(objective.name, 30),
            x=[model.shares[column] for column in columns],
            y=list(range(len(columns))),
            orientation="h",
            marker={"color": style.SERIES[index % len(style.SERIES)]},
            texttemplate="%{x:.0%}",
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
        )
        for index, (objective, model) in enumerate(zip(study.objectives, models, strict=True))
    ]
    return style.figure(
        bars,
        90 + (10 + 18 * len(bars)) * len(columns),
        doubts(models),
        f"Showing the first {MAX_BARS} of {len(every):,}." if len(every) > MAX_BARS else "",
        xaxis={"title": "share of the total effects", "tickformat": ".0%", "rangemode": "tozero"},
        yaxis=style.label_axis([plot_text(study.space.names[column], 24) for column in columns]),
        margin={"r": 40},
    )
