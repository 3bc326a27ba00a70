"""Our own problems, with the awkward constraints of real studies and a known optimum.

The loss and the constraints are convex but not quadratic. The loss's slope at a chosen point is
made to balance the constraints that meet there, so that point is the optimum.
"""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from .problem import ConstrainedProblem

_NONE = np.empty(0)


def _bowl(offsets):
    return np.sum(np.exp(offsets / 3) - 1 - offsets / 3, axis=-1) * 9


def _plant(rng, optimum, active, count):
    """`count` constraints in units of any size, of which the first `active` meet at the optimum."""
    n = len(optimum)
    shape = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.geomspace(0.3, 1.5, n)
    normals = rng.normal(size=(count, n)) / np.sqrt(n)
    inward = rng.normal(size=n)
    normals[:active] *= -np.sign(normals[:active] @ inward)[:, None]
    bends = rng.normal(size=(count, 2, n)) * 0.3 / np.sqrt(n)
    slack = np.where(np.arange(count) < active, 0.0, rng.uniform(0.3, 3.0, count))
    units = 10 ** rng.uniform(-3, 3, count)
    slope = -rng.uniform(1, 3, active) @ normals[:active]

    def measure(point):
        offset = point - optimum
        inequalities = units * (normals @ offset + _bowl(bends @ offset) - slack)
        return float(slope @ offset + _bowl(offset @ shape)), inequalities, _NONE

    return ConstrainedProblem(measure, np.full(n, -5.0), np.full(n, 5.0), minimum=0.0, unit=10.0)


def _reported(problem, report):
    """The problem with `report(point, loss, inequalities)` in place of what was measured."""
    return replace(problem, measure=lambda x: (*report(x, *problem.measure(x)[:2]), _NONE))


def _smooth(rng, optimum):
    return _plant(rng, optimum, len(optimum) // 2, len(optimum))


def _hundred(rng, optimum):
    return _plant(rng, optimum, len(optimum) // 2, 100)


def _valley(rng, optimum):
    """The loss is steep across the edge on which the optimum lies, in some directions only."""
    problem = _plant(rng, optimum, 2, 4)
    across = rng.normal(size=(2, len(optimum))) * [[10], [100]]

    def report(point, loss, inequalities):
        offset = point - optimum
        return loss + np.sum(
            (across @ (offset + np.sin(offset) ** 2 / 10)) ** 2
        ) / 100, inequalities

    return _reported(problem, report)


def _rippled(rng, optimum, height, frequency):
    """Ripples that vanish at the optimum."""
    waves = np.linalg.qr(rng.normal(size=(len(optimum),) * 2))[0] * frequency

    def report(point, loss, inequalities):
        return loss + height * np.mean(1 - np.cos(waves @ (point - optimum))), inequalities

    return _reported(_plant(rng, optimum, 2, 4), report)


def _slack(rng, optimum):
    """No constraint binds at the optimum."""
    return _plant(rng, optimum, 0, 3)


def _kinked(rng, optimum):
    """Only the worst of the constraints is told, as with a peak stress."""
    problem = _smooth(rng, optimum)
    sizes = np.abs(problem.measure(problem.high)[1])
    return _reported(problem, lambda x, loss, g: (loss, np.max(g / sizes, keepdims=True)))


def _yes_no(rng, optimum):
    return _reported(_plant(rng, optimum, 2, 3), lambda x, loss, g: (loss, (g > 0) * 1.0))


def _clipped(rng, optimum):
    return _reported(_plant(rng, optimum, 2, 3), lambda x, loss, g: (loss, np.maximum(g, 0)))


def _flaky(rng, optimum):
    """A fifth of all points fail, in no pattern."""

    def report(point, loss, inequalities):
        return np.nan if zlib.crc32(point.tobytes()) % 5 == 0 else loss, inequalities

    return _reported(_smooth(rng, optimum), report)


def _failing(rng, optimum):
    """One of the constraints that bind is never measured: points beyond it fail."""
    return _reported(
        _plant(rng, optimum, 2, 4), lambda x, loss, g: (np.nan if g[0] > 0 else loss, g[1:])
    )


def _rounded(rng, optimum):
    """Everything is printed to four digits, as by a simulator."""

    def printed(number):
        return float(f"{number:.3e}")

    def report(point, loss, inequalities):
        return printed(loss + 3) - 3, np.array([printed(g + 3) - 3 for g in inequalities / sizes])

    problem = _smooth(rng, optimum)
    sizes = np.abs(problem.measure(problem.high)[1]) / 10
    return _reported(problem, report)


def _with_integers(rng, optimum, count):
    optimum[:count] = optimum[:count].round()
    return replace(_smooth(rng, optimum), integers=tuple(range(count)))


def _choices(rng, optimum):
    """Two choices among 11. A wrong one costs more, and moves every edge inward."""
    inner = _smooth(rng, optimum[2:])
    harms = np.array([rng.permutation(11) / 10 for _ in range(2)])
    sizes = np.abs(inner.measure(inner.high)[1]) / 50

    def measure(point):
        harm = harms[[0, 1], point[:2].astype(int) + 5].sum()
        loss, inequalities, _ = inner.measure(point[2:])
        return loss + harm, inequalities + harm * sizes, _NONE

    box = np.full(len(optimum), 5.0)
    return replace(inner, measure=measure, low=-box, high=box, choices=(0, 1))


KINDS = {
    "smooth": _smooth,
    "hundred": _hundred,
    "valley": _valley,
    "basins": lambda rng, optimum: _rippled(rng, optimum, height=6, frequency=3),
    "rough": lambda rng, optimum: _rippled(rng, optimum, height=0.1, frequency=1000),
    "slack": _slack,
    "kinked": _kinked,
    "yes-no": _yes_no,
    "clipped": _clipped,
    "flaky": _flaky,
    "failing": _failing,
    "rounded": _rounded,
    "mixed": lambda rng, optimum: _with_integers(rng, optimum, len(optimum) // 2),
    "integers": lambda rng, optimum: _with_integers(rng, optimum, len(optimum)),
    "choices": _choices,
}


@dataclass(frozen=True)
class Planted:
    kind: str
    dimension: int
    instance: int

    @property
    def group(self):
        return f"{self.kind}-{self.dimension}d"

    def load(self):
        rng = np.random.default_rng([zlib.crc32(self.group.encode()), self.instance])
        return KINDS[self.kind](rng, rng.uniform(-3.5, 3.5, self.dimension))
