"""`auto` with tens to hundreds of parameters, where it descends on finite differences."""

import numpy as np
import pytest

import asktell_pso as pso
from benchmarks.quality.large import Cantilever
from tests.studies import through_json

pytestmark = pytest.mark.filterwarnings("error")


def slanted_bowl(n):
    """Neighbouring parameters interact, and the least value is 0."""
    target = np.linspace(-2, 3, n)
    return lambda x: float(np.square(np.diff(x - target)).sum() + 0.1 * np.square(x - target).sum())


def bars(n):
    """The least mass of bars whose stresses are limited is the sum of their loads."""
    loads = np.linspace(1, 5, n)
    return (lambda x: pso.Outcome(x.sum(), loads / x - 1)), [(0.5, 20)] * n, loads.sum()


@pytest.mark.parametrize("n", [41, 96, 101, 200])
def test_limits_are_followed_at_any_size(n):
    objective, box, least = bars(n)
    result = pso.minimize(objective, box, budget=8 * n, seed=0)
    assert result.feasible
    assert result.value < 1.02 * least


@pytest.mark.parametrize("variant", ["auto", pso.variants.get("pso-hs", screened=True)])
def test_a_beam_with_a_limit_on_all_its_parameters(variant):
    beam = Cantilever(25, 1).load()
    box = np.column_stack((beam.low, beam.high))

    def objective(x):
        return pso.Outcome(*beam.measure(x)[:2])

    # `auto` begins at the centre by itself, and a paper's variant has to be told to.
    start = None if variant == "auto" else [box.mean(axis=1)]
    result = pso.minimize(objective, box, variant=variant, budget=500, start=start, seed=0)
    assert result.feasible
    assert result.value < 1.05 * beam.minimum


def test_a_smooth_objective_is_modelled_past_a_hundred_parameters():
    objective = slanted_bowl(150)
    result = pso.minimize(objective, [(-5, 5)] * 150, budget=2000, seed=0)
    assert result.value < 1e-3 * objective(np.zeros(150))
    assert "gradient" in {each.phase for each in result.history}


def test_failures_grids_and_a_requirement_do_not_end_the_descent():
    objective, rng = slanted_bowl(110), np.random.default_rng(0)
    space = [pso.Float(-5, 5, step=0.01)] * 10 + [(-5, 5)] * 100

    def flaky(x):
        return None if rng.random() < 0.05 else objective(x)

    result = pso.minimize(flaky, space, budget=1200, require=["x20 + x21 >= -1"], seed=0)
    assert result.value < 0.15 * objective(np.zeros(110))


def test_it_resumes_exactly_with_late_and_cancelled_points():
    def play(revive):
        objective, box, least = bars(45)
        opt, rng = pso.Optimizer(box, budget=500, workers=6, seed=0), np.random.default_rng(0)
        while not opt.done:
            opt.ask(min(6 - len(opt.pending), opt.remaining))
            point = opt.pending[int(rng.integers(len(opt.pending)))]
            if point.id % 50 == 49:
                opt.cancel(point)
            else:
                opt.tell(point, objective(point.x))
            if point.id % 7 == 0:
                opt = revive(opt)
        assert opt.best.feasible
        assert opt.best.value < 1.3 * least
        return opt.best.params

    assert play(through_json) == play(lambda opt: opt)
