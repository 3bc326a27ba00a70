import itertools

import nevergrad as ng
import numpy as np
import pytest

import asktell_pso as pso
from tests.integrations.nevergrad_optimizer.runs import drive, seeded, sphere

p = ng.p


@pytest.mark.parametrize("variant", pso.variants.names())
def test_every_variant_on_an_instrumentation(variant):
    def loss(x, rate, depth, model):
        return sphere(x) + abs(np.log10(rate) + 2) + abs(depth - 3) + (model == "plain")

    space = p.Instrumentation(
        p.Array(init=[1.0, 2.0]),
        rate=p.Log(init=0.1, lower=1e-4, upper=1),
        depth=p.TransitionChoice([1, 2, 3, 4, 5]),
        model=p.Choice(["plain", p.Dict(size=p.Scalar(lower=1, upper=9).set_integer_casting())]),
    )
    optimizer = seeded(space, 50, variant)
    values = drive(optimizer, loss)
    best = optimizer.recommend()
    assert values[0][0][0] == pytest.approx([1, 2])
    assert values[0][1]["rate"] == pytest.approx(0.1)
    assert loss(*best.args, **best.kwargs) == min(loss(*args, **kwargs) for args, kwargs in values)


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.LossTooLargeWarning")
@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (lambda: p.Scalar(lower=0, upper=12), 12),
        (lambda: p.Scalar(init=5, lower=0), 4000),
        (lambda: p.Scalar(init=-5, upper=-1), -1),
        (lambda: p.Scalar(init=1e12), 1e12 + 2),
        (lambda: p.Scalar().set_mutation(sigma=1e-6), 2e-6),
        (lambda: p.Scalar().set_integer_casting(), -700),
        (lambda: p.Scalar(init=0.0).set_bounds(-3, 3, method="tanh"), 3),
        (lambda: p.Scalar(init=0.0).set_bounds(-3, 3, method="arctan"), -2),
        (lambda: p.Scalar(init=0.0).set_bounds(-3, 3, method="constraint"), 2),
        (lambda: -2 * p.Scalar(lower=0) + 1, -90),
        (lambda: p.Scalar(lower=1, upper=7) ** 2, 30),
        (lambda: p.Log(lower=1e-4, upper=0.2), 0.2),
        (lambda: p.Log(lower=1e-9, upper=1), 1e-8),
        (lambda: p.Log(init=1.0), 1e9),
        (lambda: p.Log(lower=1, upper=1000).set_integer_casting(), 3),
        (lambda: p.Array(shape=(2,)).set_bounds(-100, 100), [90, -70]),
        (lambda: p.Array(shape=(2,), lower=[0, 10], upper=[1, 20]), [0.2, 19]),
        (lambda: p.Array(shape=(1, 2)), [[300, -500]]),
        (lambda: p.Angles(init=[0.5]), [2]),
    ],
)
def test_starts_at_the_initial_value_and_finds_the_optimum(make, optimum):
    initial = make().value
    optimizer = seeded(make(), 300)
    values = drive(optimizer, lambda x: float(np.linalg.norm(np.subtract(x, optimum))))
    assert values[0] == pytest.approx(initial)
    assert type(values[-1]) is type(initial)
    error = np.linalg.norm(np.subtract(optimizer.recommend().value, optimum))
    assert error < 0.02 * np.linalg.norm(np.subtract(initial, optimum))


@pytest.mark.filterwarnings("error")
def test_an_unbounded_log_never_overflows():
    values = drive(seeded(p.Log(init=1.0), 100), lambda x: -np.log(x))
    assert 1e90 < max(values) < np.inf


def test_discrete_spaces_are_not_repeated():
    space = p.Tuple(
        p.Choice(["a", "b", p.TransitionChoice([1, 2])]),
        p.Scalar(lower=0, upper=2).set_integer_casting(),
        p.Choice([False, True], repetitions=2),
    )
    pairs = itertools.product([False, True], repeat=2)
    expected = set(itertools.product(["a", "b", 1, 2], range(3), pairs))
    assert set(drive(seeded(space, len(expected)), lambda value: value[1])) == expected


def test_integer_ends_get_a_full_share():
    space = p.Array(shape=(50,), lower=0, upper=2).set_integer_casting()
    values = drive(seeded(space, 30, pso.variants.get("pso", size=30)), sphere)
    assert np.bincount(np.ravel(values[1:])) / (29 * 50) == pytest.approx([1 / 3] * 3, abs=0.05)


@pytest.mark.parametrize("kind", [p.Choice, p.TransitionChoice])
def test_a_choice_starts_at_its_value_and_tunes_nested_parameters(kind):
    space = kind([p.Dict(x=p.Scalar()), "other", p.Dict(y=p.Scalar(lower=0, upper=1))])
    space.value = "other"
    optimizer = seeded(space)
    values = drive(optimizer, lambda v: 9.0 if v == "other" else abs(v.get("y", 5) - 0.8))
    assert values[0] == "other"
    assert optimizer.recommend().value == {"y": pytest.approx(0.8, abs=0.02)}


@pytest.mark.filterwarnings("ignore:Bounds are")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: p.Dict(a=1), "No variable"),
        (lambda: p.Scalar(lower=0.2, upper=0.8).set_integer_casting(), "bounds hold none"),
        (lambda: p.Array(init=[np.nan]), "must be finite"),
    ],
)
def test_unsearchable_spaces_are_refused_at_construction(make, message):
    with pytest.raises(ValueError, match=message):
        seeded(make())


@pytest.mark.parametrize("seed", range(12))
def test_auto_leaves_the_first_box_after_going_straight_to_its_corner(seed):
    optimizer = seeded(p.Array(shape=(5,)), variant="auto", seed=seed)
    drive(optimizer, lambda x: sphere(x - 4), count=70)
    assert optimizer.recommend().loss < 1e-3  # the first box's corner gives 11.25
