"""The papers' figures, from cells.csv, and the settings of each column of their tables."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

from asktell_pso import variants


@dataclass(frozen=True)
class Setup:
    """All that decides a run but its seed. Cells that share a setup share its runs."""

    paper: str
    column: str
    function: str
    dimension: int
    half_width: float | None
    """Of the box, where the paper's is not the function's usual one."""
    budget: int
    target: float | None
    """The value at which a run ends. Han's runs, and Ali & Kaelo's, never end at a value."""
    singly: bool = False

    @property
    def name(self):
        name = f"{self.paper}/{self.column}/{self.function}-{self.dimension}"
        return f"{name}/singly" if self.singly else name

    @property
    def form(self):
        """How it is asked. "batched" stands in for a paper that evaluates one point at a time."""
        if self.singly:
            return "singly"
        serial = self.paper in ("zarei", "kushida") or self.column.startswith("ipso")
        return "batched" if serial and "per-iteration" not in self.column else "lock-step"

    @property
    def start_share(self):
        """Runs start in this top share of each range."""
        return 0.25 if self.paper == "zarei" else 0.5 if self.column == "ipso-p1" else 1.0

    @property
    def spread(self):
        return 1e-4 if self.paper == "ali-kaelo" else None

    def variant(self, width):
        """The column's configuration, on a box whose sides are `width` long."""
        if self.paper == "ali-kaelo":
            return variants.De(redraw=True) if self.column == "de" else variants.get(self.column)
        name, options = _COLUMNS[self.paper][self.column]
        if name == "ipso":
            search = "sequential" if self.singly else "parallel"
            options = options | {"probe_width": 3 / width, "local_search": search}
        return variants.get(name, **options)


_KUSHIDA_HYBRIDS = {
    f"pso-de-{chance}{suffix}": ("pso-de", {"size": 500, "move_probability": chance})
    for chance in (0.6, 0.65)
    for suffix in ("", "-per-iteration")
}
_KUSHIDA_DES = {
    f"de-{cr}": ("de", {"size": 50, "f": 0.7, "cr": cr, "crossover": "exp"})
    for cr in (0.7, 0.9, 0.95)
}
_COLUMNS = {
    "yu": {
        "pso": ("pso", {}),
        "sts-pso": ("sts-pso", {"origin": "centre"}),
        "hpso-sts": ("hpso-sts", {"origin": "centre"}),
    },
    "han": {
        "pso": ("pso", {"size": 20, "wall": "absorb"}),
        "ipso-p1": ("ipso", {"size": 20}),
        "ipso-p2": ("ipso", {"size": 20}),
    },
    "zarei": {
        "mpso-tvac": (
            "mpso-tvac",
            {"size": 40, "c1": (2, 0.5), "c2": (0.5, 2), "mutation_probability": 1},
        ),
        "hpso-tvac": ("hpso-tvac", {"size": 40, "c1": 1, "c2": 2, "as_printed": True}),
    },
    "kushida": {
        "pso": ("pso", {"size": 50, "w": 0.729, "c1": 1.4955, "c2": 1.4955, "vmax": None}),
        **_KUSHIDA_HYBRIDS,
        **_KUSHIDA_DES,
    },
}

# The cells that are also run one evaluation at a time, as in their papers, and how many times.
_SINGLY = {
    "han/ipso-p2/ackley-30/mean": 2,
    "zarei/hpso-tvac/griewank-30/mean": 4,
    "kushida/pso-de-0.65/sphere-20/evaluations-solved": 2,
    "kushida/pso/sphere-20/evaluations-solved": 5,
    "kushida/de-0.7/sphere-20/evaluations-solved": 3,
    # This one misses in batches. Run singly, it shows whether the batches are the cause.
    "han/ipso-p2/schwefel_1_2-30/mean": 3,
}


@dataclass(frozen=True)
class Cell:
    """One figure of a paper's table."""

    setup: Setup
    metric: str
    """One of "evaluations" (of all runs), "evaluations-solved", "mean" and "success"."""
    figure: float
    success_percent: float | None
    """The paper's, where it prints one beside the figure."""
    solved_at: float | None
    runs: int
    """How many runs it gets by default: fewer than `full_runs` where they are dear."""
    full_runs: int

    @property
    def name(self):
        return f"{self.setup.name}/{self.metric}"


def load():
    """The table's cells, then the checks that run singly."""
    with (Path(__file__).parent / "cells.csv").open(newline="", encoding="utf-8") as file:
        cells = [_cell(row) for row in csv.DictReader(file)]
    return cells + [
        replace(cell, setup=replace(cell.setup, singly=True), runs=_SINGLY[cell.name])
        for cell in cells
        if cell.name in _SINGLY
    ]


def _cell(row):
    half_width, target, success_percent = (
        float(row[key]) if row[key] else None for key in ("half_width", "target", "success_percent")
    )
    setup = Setup(
        row["paper"],
        row["column"],
        row["function"],
        int(row["dimension"]),
        half_width,
        int(row["budget"]),
        target if row["paper"] in ("yu", "kushida") else None,
    )
    runs = int(row["runs"]), int(row["full_runs"])
    return Cell(setup, row["metric"], float(row["figure"]), success_percent, target, *runs)
