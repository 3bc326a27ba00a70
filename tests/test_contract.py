"""What every registered variant promises. Registering a variant enrols it here."""

import copy
import functools
import itertools
import pickle
import random
import zlib

import hypothesis
import numpy as np
import pytest
from hypothesis.stateful import run_state_machine_as_test

import asktell_pso as pso
from tests import contract_resume as resume
from tests.contract_machine import StudyMachine
from tests.studies import (
    BOX,
    MIXED,
    assert_in_mixed_space,
    details,
    evaluate,
    finish,
    mixed_loss,
    rastrigin,
    run_python,
    sphere,
    through_json,
)

NAMES = pso.variants.names()

pytestmark = [pytest.mark.parametrize("name", NAMES), pytest.mark.filterwarnings("error")]


def small(name, space=BOX, *, budget=60, seed=0, size=6, **options):
    """A swarm small enough to go through many iterations on a small budget."""
    variant = pso.variants.get(name, size=size)
    return pso.Optimizer(space, variant, budget=budget, seed=seed, **options)


def test_any_sequence_of_calls_keeps_the_books(name):
    settings = hypothesis.settings(
        max_examples=60 if name in ("auto", "pso") else 20,
        stateful_step_count=25,
        deadline=None,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.generate],
    )
    machine = hypothesis.seed(zlib.crc32(name.encode()))(
        lambda: StudyMachine(pso.variants.get(name, size=5))
    )
    run_state_machine_as_test(machine, settings=settings)


def test_best_reproduces_its_value_and_is_the_lowest_told(name):
    opt = finish(pso.Optimizer([(-5.12, 5.12)] * 3, name, budget=300, seed=0), rastrigin)
    assert len(opt.history) == 300
    assert rastrigin(opt.best.x) == opt.best.value == opt.history.values.min()
    assert np.abs(opt.history.x).max() <= 5.12
    assert (opt.stop_reason, opt.remaining, len(opt.ask())) == ("budget", 0, 0)


def test_failures_are_never_the_best(name):
    opt = small(name, budget=80)
    first = opt.ask()
    opt.tell(first, [np.nan] * len(first))
    assert opt.best is None
    faults = itertools.cycle([np.nan, 0, np.inf, 0, -np.inf, 0])
    finish(opt, lambda x: next(faults) + sphere(x))
    assert np.isfinite(opt.history.x).all()
    assert len(np.unique(opt.history.x[: 2 * len(first)], axis=0)) == 2 * len(first)
    assert opt.best.value == min(r.value for r in opt.history if r.status == "completed")


@pytest.mark.parametrize("value", [None, 1.0])
def test_a_run_without_any_signal_ends_normally(name, value):
    opt = finish(small(name), lambda x: value)
    assert len(opt.history) == 60
    assert np.isfinite(opt.history.x).all()


@pytest.mark.parametrize("second", [(0, 2), (2, 2)])
def test_fixed_coordinates_are_exact(name, second):
    opt = small(name, [(1, 1), second], budget=40)
    opt.enqueue([1, 2])
    opt.add([1, 2], 1.0)
    x = finish(opt, sphere).history.x
    assert len(x) == 41
    assert (x[:, 0] == 1).all()
    assert ((second[0] <= x[:, 1]) & (x[:, 1] <= 2)).all()


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_log_scale_keeps_its_bounds_with_the_optimum_on_a_wall(name, direction):
    space = {"rate": pso.Float(1e-4, 0.2, log=True)}
    opt = finish(small(name, space, direction=direction), lambda params: params["rate"])
    assert all(1e-4 <= r.params["rate"] <= 0.2 for r in opt.history)
    other = small(name, space)
    other.add([r.params for r in opt.history], opt.history.values)
    assert np.array_equal(other.history.x, opt.history.x)


def test_mixed_and_conditional_spaces(name):
    opt = finish(small(name, MIXED, budget=80), mixed_loss)
    for result in opt.history:
        assert_in_mixed_space(result.params)
    assert mixed_loss(opt.best.params) == opt.best.value


@pytest.mark.parametrize("budget", [20, 40])
def test_a_small_discrete_space_is_exhausted_before_any_repeat(name, budget):
    space = {key: ["a", "b", "c"] for key in "uvw"}
    opt = pso.Optimizer(space, name, budget=budget, seed=0)
    finish(opt, lambda params: sum(map(ord, params.values())))
    first = [tuple(r.params.values()) for r in opt.history[:27]]
    assert len(set(first)) == min(budget, 27)


def test_a_tiny_feasible_region_is_found_and_kept_to(name):
    opt = small(name, [(0, 1)] * 10, feasible=lambda x: x.sum() <= 1)
    for _ in range(5):
        batch = opt.ask(5)
        assert (batch.x.sum(axis=1) <= 1).all()
        evaluate(opt, sphere, batch)


def test_constraints_steer_the_search(name):
    def objective(x):  # the unconstrained optimum, at 1, is far inside the forbidden part
        return pso.Outcome(sphere(x), constraints=x[0] + 3)

    opt = finish(small(name, budget=120, size=8), objective)
    assert opt.best.feasible
    assert opt.swarm.gbest[0] * 5 <= -3 + 1e-9


def test_lost_results_stall_nothing(name):
    opt = small(name, budget=200)
    lost = []
    for step in range(150):
        batch = opt.ask(1)
        if step in (0, 9, 23, 41, 60):
            lost += batch.ids
        else:
            evaluate(opt, sphere, batch)
        if step == 60:
            iteration = opt.swarm.iteration
    assert opt.pending.ids == lost
    assert opt.swarm.iteration > iteration
    assert len(np.unique(opt.history.x, axis=0)) > 100


@pytest.mark.parametrize("lost_at", [0, 2, 5])
def test_the_natural_batch_goes_on_without_a_lost_result(name, lost_at):
    opt = small(name)
    for step in itertools.count():
        if not opt.remaining:
            break
        batch = opt.ask()
        assert len(batch), f"the search waits for the lost result at step {step}"
        evaluate(opt, lambda x: round(sphere(x)), batch[step == lost_at :])
    assert len(opt.history) == 59


def test_asks_beyond_the_swarm_are_informed_and_do_not_repeat(name):
    opt = small(name, budget=400, size=10)
    while len(opt.history) < 100:
        evaluate(opt, sphere, opt.ask())
    x = np.concatenate([opt.ask(40).x, opt.ask(40).x])
    assert len(np.unique(x, axis=0)) == 80
    low, high = np.transpose(BOX)
    assert ((low <= x) & (x <= high)).all()
    uniform = np.random.default_rng(0).uniform(low, high, (2000, 3))
    assert np.median([*map(sphere, x[20:])]) < np.median([*map(sphere, uniform)])


def test_asks_before_any_result_and_past_the_budget(name):
    opt = small(name, budget=10)
    batch = opt.ask(25)
    assert len(np.unique(batch.x, axis=0)) == 25
    assert (opt.remaining, len(opt.ask())) == (0, 0)
    evaluate(opt, sphere, batch)
    evaluate(opt, sphere, opt.ask(8))
    assert len(opt.history) == 33


def test_outside_results_guide_the_search(name):
    opt = small(name)
    opt.add([[1.0, 2.0, -1.0], [-5.0, 7.0, -4.0]], [-1.0, 100.0])
    evaluate(opt, sphere, opt.ask())
    assert opt.swarm.gbest == pytest.approx([0.2, 0.0, 0.0])


def test_start_gives_the_first_points(name):
    start = [[1.0, 2.0, -1.0], [0.3, 0.1, 0.7]]
    assert small(name, start=start).ask(2).x.tolist() == start


@functools.cache
def plain_run(name):
    return finish(small(name), rastrigin).history.x


def test_a_seed_fixes_the_run_and_global_random_state_is_untouched(name):
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert np.array_equal(finish(small(name), rastrigin).history.x, plain_run(name))
    firsts = [small(name, seed=seed).ask(4).x.tobytes() for seed in (0, 1, None, None)]
    assert len(set(firsts)) == 4
    assert (random.getstate(), pickle.dumps(np.random.get_state())) == before  # noqa: NPY002


def test_units_do_not_matter(name):
    # Powers of two scale floats exactly, so the runs must agree to the last bit.
    scale = np.array([2.0**-30, 2.0**20, 4.0])
    opt = finish(small(name, np.array(BOX) * scale[:, None]), lambda x: rastrigin(x / scale))
    assert np.array_equal(opt.history.x / scale, plain_run(name))


def test_maximizing_is_minimizing_the_negative(name):
    opt = finish(small(name, direction="maximize"), lambda x: -rastrigin(x))
    assert np.array_equal(opt.history.x, plain_run(name))
    assert opt.best.value == opt.history.values.max()


def test_looking_changes_nothing(name):
    opt = small(name)
    while not opt.done:
        batch = opt.ask()
        view, state = opt.swarm, opt.state_dict()
        assert view.positions.shape == view.velocities.shape == view.pbest.shape
        assert np.abs(view.pbest).max() <= 1
        assert isinstance(view.phase, str)
        assert (opt.pending.ids, opt.state_dict()) == (batch.ids, state)
        values = [rastrigin(x) for x in batch.x]
        batch.x[:] = np.nan
        opt.tell(batch, values)
    assert np.array_equal(opt.history.x, plain_run(name))


def test_it_beats_random_search(name):
    budget = 100 if name == "auto" else 1000  # each on the budgets that it is made for
    low, high = np.transpose(BOX)
    draws = np.random.default_rng(0).uniform(low, high, (101, budget, 3))
    random_search = np.median(((draws - 1) ** 2).sum(axis=2).min(axis=1))
    size = None if name == "auto" else 15
    runs = [finish(small(name, budget=budget, seed=n, size=size), sphere) for n in range(5)]
    assert np.median([run.best.value for run in runs]) < random_search


def test_a_variant_that_needs_a_budget_says_so(name):
    if pso.variants.get(name).needs_budget:
        with pytest.raises(ValueError, match="needs a budget"):
            pso.Optimizer(BOX, name)
    else:
        opt = small(name, budget=None)
        for _ in range(5):
            evaluate(opt, sphere, opt.ask())
        assert (opt.done, opt.remaining) == (False, None)


def test_a_swarm_too_large_for_memory_is_refused(name):
    with pytest.raises(ValueError, match="limit"):
        small(name, size=10**9)


@functools.cache
def unbroken(name):
    opt = resume.first_half(resume.begin(name))
    return resume.second_half(opt), details(opt.history)


@pytest.mark.parametrize(
    "revive",
    [through_json, lambda opt: pickle.loads(pickle.dumps(opt)), copy.copy],
    ids=["json", "pickle", "copy"],
)
def test_a_run_revived_at_every_step_equals_the_unbroken_one(name, revive):
    opt = resume.first_half(resume.begin(name))
    before = opt.state_dict()
    assert resume.second_half(opt, revive) == unbroken(name)[0]
    assert opt.state_dict() == before


def test_a_run_resumes_exactly_in_the_phases_that_follow_convergence(name):
    def run(revive):
        opt, asked = small(name, budget=120 if name == "auto" else 360), []
        while not opt.done:
            asked += opt.ask()
            opt = revive(opt)
            evaluate(opt, lambda x: round(sphere(x), 2), opt.pending[:4])
        return asked

    assert run(through_json) == run(lambda opt: opt)


def test_a_stored_run_reopened_at_every_step_equals_the_unbroken_one(name, tmp_path):
    path = tmp_path / "study.db"
    resume.first_half(resume.begin(name)).save(path)
    opt = resume.begin(name, storage=path)
    ending = resume.second_half(opt, lambda _: resume.begin(name, storage=path))
    assert (ending, details(opt.history)) == unbroken(name)


@pytest.fixture(scope="module")
def endings_in_a_new_process(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    for name in NAMES:
        resume.first_half(resume.begin(name)).save(folder / f"{name}.db")
    return run_python(resume.finish_saved_studies, folder)


def test_a_run_loaded_in_a_new_process_equals_the_unbroken_one(name, endings_in_a_new_process):
    assert endings_in_a_new_process[name] == unbroken(name)[0]
