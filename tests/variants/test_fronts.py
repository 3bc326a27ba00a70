"""Searches for a front: `auto`'s own, and the leaders that serve every other variant."""

from dataclasses import dataclass

import moocore
import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso.variants._auto import start_auto
from asktell_pso.variants._auto.settings import FrontSettings, Settings

TWO = ["minimize", "minimize"]
BOX = [(-2.0, 3.0)] * 4
ENDS = np.array([[1.0, 1.0, -1.0, 0.5], [2.0, 1.0, -1.0, 0.5]])
OTHERS = [name for name in pso.variants.names() if name != "auto"]


def two_bowls(x):
    """The front is the segment between the bottoms, and it covers 5/6 of the unit square."""
    return ((x[:, None] - ENDS) ** 2).sum(axis=2)


def covered(optimizer):
    """The share of the two bowls' best volume that the front reaches."""
    return moocore.hypervolume([result.values for result in optimizer.front], ref=[1, 1]) * 6 / 5


def run(optimizer, function, count=None):
    while not optimizer.done:
        batch = optimizer.ask(count and min(count, optimizer.budget - len(optimizer.history)))
        optimizer.tell(batch, function(batch.x))
    return optimizer


def auto_with(**fronts):
    @dataclass(frozen=True, kw_only=True)
    class Altered(pso.variants.Auto):
        def start(self, context):
            return start_auto(context, self.size, Settings(fronts=FrontSettings(**fronts)))

    return Altered()


def test_auto_finds_the_front_in_few_evaluations():
    optimizer = pso.Optimizer(BOX, direction=TWO, budget=80, seed=0)
    assert covered(run(optimizer, two_bowls, 1)) > 0.95


@pytest.mark.parametrize("name", OTHERS)
def test_every_variant_finds_the_front(name):
    # `pso-s` never converges, with one objective either.
    optimizer = pso.Optimizer(BOX, name, direction=TWO, budget=3000, seed=0)
    assert covered(run(optimizer, two_bowls)) > (0.5 if name == "pso-s" else 0.8)
