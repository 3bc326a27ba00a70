"""One small problem that every way in is given, and that keeps what it was asked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import asktell_pso as pso

STEPS = 9


class Answer(NamedTuple):
    """What a way in recommends: its best point or its front, as `(x, y)` pairs."""

    write_report: Callable
    points: list
    estimate: float | None = None


def pair(params):
    return float(params["x"]), float(params["y"])


class Task:
    """Minimize `x + y`, and with two objectives `1 - x + y` too. Limits are on `x`."""

    def __init__(self, objectives=1, noise=0.0, reads_context=False):
        self.objectives, self.reads_context = objectives, reads_context
        self.low, self.budget = 0.0, 16
        self.asked, self.told, self.contexts, self.steps = [], [], [], 0
        self._noise, self._rng = noise, np.random.default_rng(0)

    @property
    def space(self):
        return {"x": pso.Float(self.low, 1), "y": pso.Float(0, 1)}

    def value(self, params):
        """A number, or a list for several objectives."""
        if self.reads_context:
            self.contexts.append((pso.current().id, pso.current().slot))
        x, y = pair(params)
        loss = x + y + self._noise * self._rng.normal()
        self.asked.append((x, y))
        self.told.append(loss)
        return loss if self.objectives == 1 else [loss, 1 - x + y]

    def curve(self, params):
        final = self.value(params)
        for step in range(1, STEPS + 1):
            self.steps += 1
            yield final + 1 / step - 1 / STEPS

    def outcome(self, params, limits):
        return pso.Outcome(self.value(params), {"c": params["x"]} if limits else None)
