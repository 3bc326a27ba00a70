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
    (1, 5): (1334.8211648, 4287.0464576, -2262.645568),
    (8, 5): (756.4248842681917, 99.00008541054142, 925.201779081905),
    (15, 5): (11705.096925412536, 1475.2954198588704, 977.3402927476607),
    (26, 5): (58.35598070933719, 622.8818937056697, 864.2816554959384),
    (39, 5): (33799.3189568563, -25207.907806550364, -1491.1569434128633),
    (44, 5): (-3228.8, 454.3, 5099.0),
}
# Those optima in 5 dimensions, for the problems that are put on grids.
_COCO_OPTIMA = {
    1: (
        (0.2528, -1.1568, -0.724, 1.9264, -2.6808),
        (-3.8984, -2.8904, -3.8024, 3.9056, 0.8592),
        (-3.7984, 0.2032, -0.6912, -3.6912, -3.0992),
    ),
    8: (
        (-0.0736, -0.4944, 0.0256, 2.4672, -3.648),
        (-3.7976, 1.5688, 2.032, -2.0688, -2.7248),
        (-1.0736, -1.5304, 3.2592, -2.9576, 1.2208),
    ),
    26: (
        (1.348, -2.9976, 3.0104, 2.4944, -3.9496),
        (2.2232, 2.208, 0.416, 2.7696, 3.296),
        (-0.4936, 0.5072, -3.7008, 3.108, 3.9672),
    ),
    39: (
        (-3.7664, 1.0792, -3.8136, 2.5784, -3.4448),
        (-3.8272, -0.7024, 3.0752, 0.6768, -2.0936),
        (0.2664, -1.8456, 1.3352, -0.6184, 2.408),
    ),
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

        return ConstrainedProblem(
            measure, low, high, minimum, abs(minimum), optimum=np.array(optimum)
        )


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
        known = _COCO_OPTIMA.get(self.function) if self.dimension == 5 else None
        optimum = known and np.array(known[self.instance - 1])
        bounds = problem.lower_bounds, problem.upper_bounds
        return ConstrainedProblem(measure, *bounds, minimum, 100, optimum=optimum)
