"""Published problems, from pymoo and from COCO's bbob-constrained."""

import zlib
from dataclasses import dataclass

import numpy as np

from .problem import ConstrainedProblem

# pymoo gives no optimum for these two over floats.
_ENGINEERING_OPTIMA = {
    "pressure_vessel": (5885.332774, [12.450698, 6.154387, 40.319619, 200.0]),
    "welded_beam": (2.380956486, [0.244369, 6.217520, 8.291472, 0.244369]),
}
# Each function's value at COCO's own optimum, in instances 1 to 3. No public call gives them.
_COCO_MINIMA = {
    (1, 10): (1688.7697536, 4443.5594176, -1994.714176),
    (8, 5): (756.4248842681917, 99.00008541054142, 925.201779081905),
    (15, 5): (11705.096925412536, 1475.2954198588704, 977.3402927476607),
    (26, 5): (58.35598070933719, 622.8818937056697, 864.2816554959384),
    (39, 5): (33799.3189568563, -25207.907806550364, -1491.1569434128633),
    (44, 5): (-3228.8, 454.3, 5099.0),
}


@dataclass(frozen=True)
class Pymoo:
    """Each bound moves up to 30% of the way to the optimum, so that none lies at the centre."""

    group: str
    instance: int

    def load(self):
        from pymoo.problems import get_problem

        problem = get_problem(self.group)
        minimum, optimum = _ENGINEERING_OPTIMA.get(self.group) or (
            problem.pareto_front().item(),
            np.atleast_2d(problem.pareto_set())[0],
        )
        rng = np.random.default_rng([zlib.crc32(self.group.encode()), self.instance])
        bounds = np.array([problem.xl, problem.xu], dtype=float)
        low, high = bounds + rng.uniform(0, 0.3, bounds.shape) * (optimum - bounds)

        def measure(point):
            losses, *constraints = problem.evaluate(point, return_values_of=["F", "G", "H"])
            return float(losses[0]), *constraints

        return ConstrainedProblem(measure, low, high, minimum, unit=abs(minimum))


@dataclass(frozen=True)
class Coco:
    function: int
    dimension: int
    instance: int

    @property
    def group(self):
        return f"coco{self.function:02}-{self.dimension}d"

    def load(self):
        import cocoex

        which = f"dimensions:{self.dimension} function_indices:{self.function}"
        suite = cocoex.Suite("bbob-constrained", f"instances:{self.instance}", which)
        problem = suite[0]

        def measure(point, _owner=suite):  # the problem is freed with its suite
            return float(problem(point)), problem.constraint(point), np.empty(0)

        minimum = _COCO_MINIMA[self.function, self.dimension][self.instance - 1]
        return ConstrainedProblem(measure, problem.lower_bounds, problem.upper_bounds, minimum, 100)
