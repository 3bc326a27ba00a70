"""Problems with several objectives, each with the hypervolume of its best known front."""

import re
import tempfile
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from .tasks import Problem, grid_of, mean_of_runs, open_table

TARGETS = np.logspace(-0.1, -4, 40)
CORNER = 1.1


@dataclass(frozen=True, kw_only=True)
class FrontProblem(Problem):
    """`loss` gives a column for each objective and then for each constraint, met at 0 or below.

    `score` takes the losses of a run's feasible points.
    """

    objectives: int
    constraints: int = 0

    @property
    def direction(self):
        return ["minimize"] * self.objectives

    def as_told(self, losses):
        values, constraints = np.hsplit(losses, [self.objectives])
        return {"values": values, "constraints": constraints if self.constraints else None}


def _volume(losses, ideal, nadir, corner):
    import moocore

    scaled = (losses - ideal) / np.subtract(nadir, ideal)
    measure = moocore.hypervolume if len(ideal) < 4 else partial(moocore.hv_approx, nsamples=10_000)
    return measure(scaled, ref=np.full(len(ideal), corner)) if len(losses) else 0.0


@dataclass(frozen=True)
class Scorer:
    """The share of the targets that the gap in hypervolume reaches."""

    ideal: tuple
    nadir: tuple
    best_volume: float
    corner: float = CORNER

    @property
    def spans(self):
        return np.subtract(self.nadir, self.ideal)

    def volume(self, losses):
        return _volume(losses, self.ideal, self.nadir, self.corner)

    def __call__(self, losses):
        return np.mean(1 - self.volume(losses) / self.best_volume <= TARGETS)


@dataclass(frozen=True)
class Biobj:
    """One instance of a function of COCO's bbob-biobj: a pair of BBOB functions."""

    function: int
    dimension: int
    instance: int

    @property
    def group(self):
        return f"biobj{self.function:02}-{self.dimension}d"

    def load(self):
        import cocoex

        cocoex.log_level("warning")
        n = self.dimension
        chosen = f"dimensions: {n} function_indices: {self.function}"
        suite = cocoex.Suite("bbob-biobj", f"instances: {self.instance}", chosen)
        best_volume, pair = self._logged_volume(suite), suite.get_problem(0)
        halves = re.findall(r"bbob_f(\d+)_i(\d+)", pair.name)
        ideal = [cocoex.BareProblem("bbob", int(f), n, int(i)).best_value() for f, i in halves]
        return FrontProblem(
            loss=lambda points: np.array([pair(point) for point in points]),
            score=Scorer(ideal, pair.largest_fvalues_of_interest, best_volume, corner=1.0),
            low=np.full(n, -5.0),
            high=np.full(n, 5.0),
            objectives=2,
        )

    def _logged_volume(self, suite):
        """COCO tells the best known volume only in the header of a log."""
        import cocoex

        with tempfile.TemporaryDirectory() as folder:
            observer = cocoex.Observer("bbob-biobj", f"outer_folder: {folder} result_folder: log")
            observed = suite.get_problem(0, observer)
            observed(np.zeros(self.dimension))
            observed.free()
            log = next(Path(folder).rglob("*_hyp.dat")).read_text(encoding="utf-8")
        return float(re.search(r"reference value = (\S+)", log)[1])


_WFG_FRONT = (0, 0, 0), (2, 4, 6), CORNER**3 - np.pi / 6
# The ideal, the nadir and the volume of each best known front.
PYMOO_FRONTS = {
    "wfg4": _WFG_FRONT,
    "wfg7": _WFG_FRONT,
    "welded_beam": ((2.38095759, 0.00043904), (36.4209196, 0.0157591536), 1.1430724),
    "truss2d": ((0.0040000116, 8432.74043), (0.0513870241, 99999.988), 1.0663005),
    "carside": ((23.5856656, 3.58525, 10.6106437), (42.768012, 3.99999993, 12.5211577), 0.8742486),
}


@dataclass(frozen=True)
class Pymoo:
    """One of pymoo's problems. Its instances differ only in the optimizer's seed."""

    group: str
    instance: int

    def load(self):
        from pymoo.problems import get_problem

        shape = {"n_var": 8, "n_obj": 3, "k": 4} if self.group.startswith("wfg") else {}
        problem = get_problem(self.group, **shape)
        return FrontProblem(
            loss=lambda points: np.hstack(problem.evaluate(points, return_values_of=["F", "G"])),
            score=Scorer(*PYMOO_FRONTS[self.group]),
            # A bar of no area has no finite stress.
            low=np.maximum(problem.xl, 1e-5 if self.group == "truss2d" else -np.inf),
            high=problem.xu,
            objectives=problem.n_obj,
            constraints=problem.n_ieq_constr,
        )


@dataclass(frozen=True)
class Bowls:
    """Our own problem, of any number of objectives: each is a squared distance to its own point.

    The points are the corners of a randomly turned simplex, and the front is that simplex.
    """

    objectives: int
    instance: int

    @property
    def group(self):
        return f"bowls-{self.objectives}"

    def load(self):
        m, n, rng = self.objectives, 10, np.random.default_rng([self.objectives, self.instance])
        corners = rng.uniform(-2, 2, n) + 3 * np.linalg.qr(rng.normal(size=(n, m)))[0].T

        def loss(points):
            return ((points[:, None] - corners) ** 2).sum(axis=2)

        front = loss(rng.dirichlet(np.ones(m), 2_000) @ corners)
        ideal, nadir = np.zeros(m), loss(corners).max(axis=0)
        return FrontProblem(
            loss=loss,
            score=Scorer(ideal, nadir, _volume(front, ideal, nadir, CORNER)),
            low=np.full(n, -5.0),
            high=np.full(n, 5.0),
            objectives=m,
        )


@dataclass(frozen=True)
class CostTable:
    """A table of real training runs: the error against the training time or the model's size."""

    name: str
    instance: int

    @property
    def group(self):
        return f"{self.name}-cost"

    def load(self):
        return _load_cost_table(self.name)


@cache
def _load_cost_table(name):
    import moocore

    table = open_table(name)
    if "val_loss" in table.metric_names:
        error = np.log10(mean_of_runs(table, "val_loss"))
    else:
        error = -mean_of_runs(table, "val_acc")
    cost = "model_size" if "model_size" in table.available_metric_names else "train_time"
    losses = np.stack((error, np.log10(mean_of_runs(table, cost))), axis=-1)
    front = moocore.filter_dominated(losses.reshape(-1, 2))
    ideal, nadir = front.min(axis=0), front.max(axis=0)
    return FrontProblem(
        loss=lambda points: losses[tuple(points.astype(int).T)],
        score=Scorer(ideal, nadir, _volume(front, ideal, nadir, CORNER)),
        objectives=2,
        **grid_of(table),
    )
