"""What holds for each of the baselines and the papers' variants, beyond the common contract."""

import dataclasses
import pickle

import numpy as np
import pytest

import asktell_pso as pso
from benchmarks.papers.overheads import CONVERGING, NAMES, evaluations_to_target
from tests.studies import BOX, MIXED, finish, rastrigin, sphere


@pytest.mark.parametrize("name", CONVERGING)
def test_16_in_flight_cost_at_most_half_as_much_again_as_lock_step(name):
    lock_step, in_flight = (
        sum(evaluations_to_target(name, 3, 0.1, 4000, seed, workers) for seed in range(3))
        for workers in (None, 16)
    )
    assert in_flight <= 1.5 * lock_step


@pytest.mark.parametrize("name", NAMES)
def test_values_are_only_compared(name):
    def points(objective):
        quick = {"search_interval": 3, "search_steps": 2} if name == "ipso" else {}
        variant = pso.variants.get(name, size=6, **quick)
        return finish(pso.Optimizer(BOX, variant, budget=150, seed=0), objective).history.x

    assert np.array_equal(points(rastrigin), points(lambda x: 1e-30 * rastrigin(x) ** 3))


@pytest.mark.parametrize("name", NAMES)
def test_every_option_is_checked_and_frozen(name):
    variant = pso.variants.get(name)
    assert getattr(pso.variants, type(variant).__name__) is type(variant)
    for field in dataclasses.fields(variant):
        for bad in (-1, float("nan"), "many", (1, 2, 3)):
            with pytest.raises(ValueError, match=f"{name}: {field.name}"):
                pso.variants.get(name, **{field.name: bad})
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(variant, field.name, None)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pso-c", {"c1": 2, "c2": 2}, r"c1 \+ c2 must be above 4"),
        ("pso-hs", {"size": 2}, "size must be at least 3"),
        ("pso-de", {"move_probability": 0}, "move_probability must be at least 0.01"),
        ("hpso-sts", {"origin": "center"}, "Did you mean 'centre'"),
        ("hpso-tvac", {"w": 0.5}, "Unknown hpso-tvac option 'w'"),
        ("mpso-tvac", {"vmax": None}, "vmax must be a number"),
        ("ipso", {"search_steps": 2.5}, "search_steps must be a whole number"),
        ("ipso", {"search_steps": 10**6}, "search_steps must be at most 1000"),
    ],
)
def test_a_bad_option_is_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        pso.variants.get(name, **options)


def test_just_the_schedules_need_a_budget():
    scheduled = {name for name in NAMES if pso.variants.get(name).needs_budget}
    assert scheduled == {"pso-li", "pso-liv", "pso-tvac", "mpso-tvac", "hpso-tvac", "mhpso"}
    assert pso.variants.PsoHs(w=(0.9, 0.4)).needs_budget
    assert not pso.variants.PsoTvac(w=0.7, c1=1.5, c2=1.5).needs_budget


@pytest.mark.parametrize("name", ["de", "pso-hs", "pso-de"])
def test_a_size_of_10n_counts_parameters_and_not_choices(name):
    assert len(pso.Optimizer(MIXED, name).ask()) == 10 * len(MIXED)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_the_smallest_swarm_runs(name):
    variant = pso.variants.get(name, size=pso.variants.get(name).smallest_size)
    opt = finish(pso.Optimizer([(-5, 5)], variant, budget=60, seed=0), sphere)
    assert np.abs(opt.history.x).max() <= 5


@pytest.mark.filterwarnings("error")
def test_a_runaway_velocity_never_overflows():
    variant = pso.variants.PsoS(size=1, w=100)
    x = finish(pso.Optimizer(BOX, variant, budget=200, seed=0), sphere).history.x
    assert np.isfinite(x).all()
    assert len(np.unique(x, axis=0)) == 200


@pytest.mark.parametrize("name", ["pso", "pso-hs"])
def test_a_swarm_built_from_converged_results_goes_on_near_them(name):
    known = 1 + np.random.default_rng(0).normal(0, 1e-3, (30, 3))
    known[:, 2] = 1
    opt = pso.Optimizer(BOX, pso.variants.get(name, size=10), seed=0)
    opt.add(known, [sphere(x) for x in known])
    distances = np.abs(opt.ask().x - 1)
    assert distances.max() < 0.02
    assert distances[:, 2].min() > 1e-9


@pytest.mark.parametrize(
    ("file", "name"),
    [
        *(("ali_kaelo", "pso-hs"), ("baselines", "de"), ("han", "ipso")),
        *(("kushida", "pso-de"), ("yu", "hpso-sts"), ("zarei", "mhpso")),
    ],
)
def test_a_configuration_pickled_in_the_first_layout_loads(file, name):
    variant = pso.variants.get(name, size=7)
    del vars(variant)["screened"]
    pickled = pickle.dumps(variant, protocol=2)
    assert b"._papers." in pickled
    assert pickle.loads(pickled.replace(b"._papers.", b"._")) == pso.variants.get(name, size=7)
    assert f"_papers.{file}".encode() in pickled
