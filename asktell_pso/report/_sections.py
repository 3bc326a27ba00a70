"""What the page holds, in order. A section with nothing to show is left out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import plotly.graph_objects as go

from asktell_pso.report import _findings as findings
from asktell_pso.report import _summary as summary
from asktell_pso.report._calibration import calibration
from asktell_pso.report._constraints import constraint_panels
from asktell_pso.report._contours import contours
from asktell_pso.report._curves import learning_curves
from asktell_pso.report._failures import failure_bars, group_failures
from asktell_pso.report._front import front_panels
from asktell_pso.report._hypervolume import growth, hypervolume_line
from asktell_pso.report._importance import fit_models, importance_bars
from asktell_pso.report._parallel import parallel_coordinates
from asktell_pso.report._parameters import parameter_panels
from asktell_pso.report._progress import progress
from asktell_pso.report._runs import Runs
from asktell_pso.report._study import Study
from asktell_pso.report._swarm import swarm
from asktell_pso.report._table import TABLE_HTML
from asktell_pso.report._text import page_text
from asktell_pso.report._timeline import timeline

MAX_OBJECTIVES = 4
"""How many objectives have plots of their own."""


class Section(NamedTuple):
    """Its `parts` are figures and HTML."""

    id: str
    heading: str
    lead: str
    parts: list[go.Figure | str]

    @property
    def applies(self) -> bool:
        return any(part if isinstance(part, str) else part.data for part in self.parts)


def sections(study: Study, runs: Runs) -> Iterator[Section]:
    models, grown, groups = fit_models(study), growth(study), group_failures(study)
    objectives = study.objectives[:MAX_OBJECTIVES]
    cut = f" The first {MAX_OBJECTIVES} objectives are drawn." * (objectives != study.objectives)
    sentences = findings.sentences(study, runs, models, grown, groups)
    items = "".join(f"<li>{page_text(sentence, 2000)}</li>" for sentence in sentences)
    yield Section("findings", "Findings", "", [f"<ul>{items}</ul>"])
    yield Section("best", "Best settings", "", [summary.best_settings(study)])
    yield Section(
        "calibration",
        "Calibration",
        "The best run's output over the measurements.",
        [calibration(study, runs)],
    )
    yield Section(
        "front",
        "Front",
        f"No feasible result {'is believed to beat' if study.answers else 'beats'} a point of the "
        "front on every objective. Click one to choose it.",
        [front_panels(study)],
    )
    yield Section(
        "hypervolume",
        "Hypervolume",
        "The share of the box around the present front that the results so far dominate.",
        [hypervolume_line(study, grown)],
    )
    line = "the estimate for the best point" if study.beliefs else "the best feasible value"
    yield Section(
        "progress",
        "Progress",
        f"Each value in the order it came in, and {line} so far.{cut}",
        [progress(study, objective) for objective in objectives],
    )
    yield Section(
        "curves",
        "Learning curves",
        "What each evaluation reported at each step. A square marks where one was stopped.",
        [learning_curves(study, objective) for objective in objectives],
    )
    yield Section(
        "constraints",
        "Constraints",
        "Each measurement against its limit. A result is infeasible if it breaks any limit.",
        [constraint_panels(study)],
    )
    yield Section(
        "importance",
        "Importance",
        "How much each parameter moves the value over the whole space, alone or with others: "
        "Sobol's total effects, on a Gaussian process fitted to the results.",
        [importance_bars(study, models)],
    )
    unlimited = ", whatever the constraints say" if study.constraints else ""
    yield Section(
        "contours",
        "Contours",
        "That model's estimate across the most important parameters, with the others as at "
        f"the star. Darker is better{unlimited}. The dots are results, whose "
        f"other settings differ.{cut}",
        [contours(study, *each) for each in zip(objectives, models.objectives, strict=False)],
    )
    yield Section(
        "parameters",
        "Parameters",
        f"The value against each parameter, across its bounds. The others vary too.{cut}",
        [parameter_panels(study, objective) for objective in objectives],
    )
    yield Section(
        "parallel",
        "Parallel coordinates",
        "One line for each result. Click the legend to hide a group.",
        [parallel_coordinates(study)],
    )
    yield Section(
        "results",
        "Results",
        "Click a heading to sort, and a row to see all of it.",
        [TABLE_HTML if len(study) else ""],
    )
    yield Section(
        "timeline",
        "Workers",
        "When each evaluation ran. Without a named worker, a bar runs from ask to tell.",
        [timeline(study)],
    )
    yield Section(
        "failures",
        "Failures",
        "Reasons that differ only in paths (…) and numbers (#) count as one.",
        [failure_bars(study, groups), summary.failure_examples(study, groups)],
    )
    yield Section(
        "swarm",
        "Swarm",
        "How far apart the swarm's points lay, and which phase proposed them. Uniform points in "
        "a box have a spread of 0.58.",
        [swarm(study)],
    )
