"""Dominance and hypervolume, against moocore and against the definitions."""

import moocore
import numpy as np
import pytest

from asktell_pso._models.hypervolume import OpenRegion, hypervolume
from asktell_pso._models.pareto import dominated, nondominated


def on_sphere(rng, count, objectives):
    rows = np.abs(rng.normal(size=(count, objectives)))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


SHAPES = {
    "cloud": lambda rng, n, m: rng.random((n, m)),
    "all on the front": on_sphere,
    "ties": lambda rng, n, m: (4 * on_sphere(rng, n, m)).round() / 4,
    "one constant": lambda rng, n, m: rng.random((n, m)) * (np.arange(m) > 0),
    "agreeing": lambda rng, n, m: rng.random((n, 1)).round(2) * np.linspace(0.5, 1, m),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
@pytest.mark.parametrize("count", [1, 20, 4500])
def test_the_front_is_moocores(shape, objectives, count):
    losses = SHAPES[shape](np.random.default_rng(count), count, objectives)
    expected = moocore.is_nondominated(losses, keep_weakly=True)
    assert (nondominated(losses) == expected).all()
    assert (dominated(losses, by=losses) == ~expected).all()


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
@pytest.mark.parametrize("count", [0, 3, 8, 100])
def test_infinite_losses_compare_and_nan_is_left_out(objectives, count):
    rng = np.random.default_rng(count)
    for _ in range(10):
        values = [-np.inf, -0.0, 0.0, 1.0, np.inf, np.inf, np.nan]
        losses = rng.choice(values, (count, objectives))
        expected = [
            not np.isnan(row).any() and not ((losses <= row).all(1) & (losses < row).any(1)).any()
            for row in losses
        ]
        assert nondominated(losses).tolist() == expected


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_hypervolume_is_moocores(shape, objectives):
    losses = SHAPES[shape](np.random.default_rng(1), 80, objectives)
    reference = np.linspace(0.9, 1.2, objectives)
    expected = moocore.hypervolume(losses, ref=reference)
    assert hypervolume(losses, reference) == pytest.approx(expected, rel=1e-12)


def test_a_volume_of_too_many_boxes_is_estimated():
    losses, reference = on_sphere(np.random.default_rng(2), 60, 10), np.full(10, 1.1)
    expected = moocore.hypervolume(losses, ref=reference)
    assert hypervolume(losses, reference) == pytest.approx(expected, rel=0.02)


def test_volumes_at_the_extremes():
    reference = np.array([2.0, 2.0])
    assert hypervolume(np.empty((0, 2)), reference) == 0
    assert hypervolume(np.array([[np.nan, 0], [0, np.inf], [1, 0.5]]), reference) == 1.5
    assert hypervolume(np.array([[-np.inf, 1]]), reference) == np.inf


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_open_boxes_are_what_is_not_dominated(shape, objectives):
    losses = SHAPES[shape](np.random.default_rng(3), 40, objectives)
    reference = np.full(objectives, 1.1)
    region = OpenRegion(reference)
    for row in losses:
        region.exclude(row)
    volume = (region.upper - np.maximum(region.lower, 0)).prod(axis=1).sum()
    assert volume == pytest.approx(reference.prod() - moocore.hypervolume(losses, ref=reference))
