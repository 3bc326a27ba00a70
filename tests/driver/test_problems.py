"""Several objectives, limits, and a study that changes under its driver."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._driver.attended import Attended
from tests.driver.support import BOX, reasons, this_id, wait_until

GOALS = {"cost": "minimize", "gain": "maximize"}
LIMITS = {"width": pso.Limit(at_most=1)}
OPTIONS = {"direction": GOALS, "constraints": LIMITS, "budget": 30, "variant": "pso", "seed": 0}


def design(x):
    x0, x1 = x.T
    return pso.Outcome({"gain": x0 - x1**2, "cost": x0}, {"width": x1})


def front_of(history):
    feasible = [r for r in history if r.x[1] <= 1]

    def is_beaten(r):
        better = (o for o in feasible if o.values != r.values)
        return any(o.values[0] <= r.values[0] and o.values[1] >= r.values[1] for o in better)

    return {r.id for r in feasible if not is_beaten(r)}


@pytest.mark.parametrize("way", [{}, {"workers": 2}, {"vectorized": True}, "async"], ids=str)
def test_a_front_is_found_stored_and_resumed_through_every_way_in(way, tmp_path, capsys):
    options = OPTIONS | {"storage": tmp_path / "s.db", "progress": True}
    pso.optimize(design, BOX, **options | {"budget": 10})
    if way == "async":
        result = asyncio.run(pso.optimize_async(design, BOX, workers=3, **options))
    else:
        result = pso.optimize(design, BOX, **options, **way)
    assert [r.values for r in result.history] == [(a, a - b**2) for a, b in result.history.x]
    assert (len(result.history), set(result.front.ids)) == (30, front_of(result.history))
    assert f"{len(result.front)} on the front" in capsys.readouterr().err.splitlines()[-1]
    assert result.feasible
    assert "front=" in repr(result)
    for name in ("best", "value", "params", "x"):
        with pytest.raises(ValueError, match="front"):
            getattr(result, name)


def test_lists_and_tables_of_values_and_a_stall_of_the_front():
    options = {"direction": ["minimize"] * 2, "budget": None, "stall": 20, "variant": "pso"}
    for f, vectorized in ((lambda x: [1, 2], False), (lambda x: np.ones((len(x), 2)), True)):
        assert pso.optimize(f, BOX, vectorized=vectorized, **options).stop_reason == "stall"


def test_a_wrong_number_of_values_or_a_missing_name_fails_that_point():
    returned = [[1], {"cost": 1}, pso.Outcome([1, 2]), pso.Outcome([1, np.nan], {"width": 0})]
    f = lambda x: returned[this_id()] if this_id() < 4 else design(x)  # noqa: E731
    failures = reasons(pso.optimize(f, BOX, **OPTIONS)).values()
    for reason, part in zip(failures, ("2 values", "'gain'", "'width'", "nan"), strict=True):
        assert part in reason


def test_an_outage_is_noticed_while_the_front_is_empty():
    def f(x):
        calls.append(x)
        return pso.Outcome([1, 2], {"width": 9}) if len(calls) < 3 else None

    calls = []
    with pytest.raises(pso.RunError, match="worked before"):
        pso.optimize(f, BOX, **OPTIONS)


class Folders(Attended):
    def __init__(self, f):
        self.f, self.kept = f, set()

    def __call__(self, x):
        self.kept.add(this_id())
        return self.f(x)

    def _beaten(self, id, point):
        self.kept.remove(id)


def test_an_attended_objective_hears_of_each_point_that_is_not_on_the_front():
    folders = Folders(design)
    assert set(pso.optimize(folders, BOX, **OPTIONS).front.ids) == folders.kept


def test_under_noise_the_bar_shows_the_estimate_and_the_believed_best_is_never_beaten(capsys):
    folders = Folders(lambda x: x @ x + pso.current().rng.normal(scale=5))
    best = pso.minimize(folders, BOX, budget=40, noisy=True, seed=0, progress=True).best
    assert folders.kept == {best.id}
    assert f"best {best.estimate:.6g} +/- " in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("direction", ["minimize", GOALS])
def test_a_run_with_nothing_feasible_names_the_unmet_limits(direction, capsys):
    def f(x):
        value = 0 if direction == "minimize" else [0, 0]
        return pso.Outcome(value, {"mass": 0, "width": 3 + abs(this_id() - 2)})

    limits = {"mass": pso.Limit(at_most=1), **LIMITS}
    options = {"direction": direction, "constraints": limits, "budget": 5}
    result = pso.optimize(f, BOX, **OPTIONS | options)
    assert (result.feasible, result.closest.id, len(result.front)) == (False, 2, 0)
    assert "unmet=['width']" in repr(result)
    assert capsys.readouterr().err.endswith("2 comes closest: width is 3 and must be at most 1.\n")


def test_require_adapt_assume_and_noisy_reach_the_optimizer(tmp_path):
    options = {"storage": tmp_path / "s.db", "noisy": True, "require": ["a >= 0.9"]}
    pso.minimize(lambda p: p["a"], {"a": (0, 1)}, budget=3, **options)
    wider = {"a": (0, 1), "b": (0, 1)}
    result = pso.minimize(lambda p: p["a"], wider, budget=6, adapt=True, assume={"b": 1}, **options)
    assert [r.params["b"] for r in result.history[:3]] == [1, 1, 1]
    assert min(result.history.values) >= 0.9


SPACE = {"kind": ["a", "b", "c"], "size": (0, 10)}
CHANGES = {
    "narrowed": ({"space": {"kind": ["c", "b"], "size": (0, 2)}}, "budget"),
    "tightened": ({"constraints": {"width": pso.Limit(at_most=0.5)}}, "budget"),
    "no limits": ({"constraints": {}}, "budget"),
    "limit on a metric": ({"constraints": {"twice": pso.Limit(at_most=9)}}, "budget"),
    "unmeasured limit": ({"constraints": {"mass": pso.Limit(at_most=9)}}, "changed"),
    "new parameter": ({"space": SPACE | {"depth": (0, 1)}, "assume": {"depth": 0}}, "changed"),
}


@pytest.mark.filterwarnings("ignore:.*earlier result")
@pytest.mark.parametrize("threads", [0, 3])
@pytest.mark.parametrize("name", CHANGES)
def test_a_change_from_elsewhere_costs_no_paid_result(name, threads, tmp_path):
    (change, ending), paid = CHANGES[name], {}
    options = {"budget": 20, "variant": "pso", "seed": 0, "storage": tmp_path / "s.db"}

    def f(params):
        if this_id() == 4:
            pso.Optimizer(SPACE, **options).change(**change)
        elif this_id() > 4:  # or the other threads could spend the budget before the change
            wait_until(lambda: 4 in paid)
        paid[this_id()] = params
        size = params["size"]
        return pso.Outcome(size, {"width": size}, {"twice": 2 * size})

    with ThreadPoolExecutor(3) as executor:
        way = {"executor": executor} if threads else {}
        result = pso.minimize(f, SPACE, constraints=LIMITS, **options, **way)
    assert (result.stop_reason, reasons(result)) == (ending, {})
    assert {r.id: {name: r.params[name] for name in SPACE} for r in result.history} == paid
    assert (len(paid) == 20) == (ending == "budget")
    assert threads or not any(r.outside for r in result.history[5:])


def test_points_left_pending_outside_an_adapted_space_are_not_paid_for(tmp_path):
    options = {"budget": 10, "variant": "pso", "storage": tmp_path / "s.db", "start": [[0.1]]}
    pso.minimize(sum, [(0, 10)], callback=lambda result: True, seed=0, **options)
    result = pso.minimize(sum, [(0, 1)], adapt=True, **options)
    assert (len(result.history), result.history.x.max() <= 1) == (10, True)


@pytest.mark.skipif(os.name != "posix", reason="needs echo")
def test_a_simulators_tightened_limit_judges_its_old_results_again(tmp_path):
    def run(least):
        limit = {"size": pso.Output(pattern="(.+)", at_least=least)}
        simulator = pso.Simulator(["echo", "{{x0}}"], constraints=limit, folder=tmp_path)
        options = {"budget": 2, "start": [[1], [7]], "storage": tmp_path / "s.db"}
        return pso.minimize(simulator, [(0, 10)], variant="pso", **options).value

    assert (run(0), run(5)) == (1, 7)


@pytest.mark.skipif(os.name != "posix", reason="needs echo")
def test_a_limit_that_a_simulator_does_not_measure_costs_no_run(tmp_path):
    def run(budget, limits=None, **outputs):
        simulator = pso.Simulator(["echo", "{{x0}}"], folder=tmp_path, **outputs)
        options = {"start": [[1], [7]], "storage": tmp_path / "s.db", "constraints": limits}
        return pso.minimize(simulator, [(1, 10)], budget=budget, variant="pso", **options)

    limits, metrics = {"size": pso.Limit(at_least=5)}, {"size": pso.Output()}
    with pytest.raises(ValueError, match="'size', which the simulator does not measure"):
        run(2, limits)
    assert not list(tmp_path.iterdir())
    assert run(2, limits, metrics=metrics).value == 7
    assert run(3, metrics=metrics).optimizer.constraints == limits
    result = run(4)
    assert (result.value, reasons(result), result.optimizer.constraints) == (1, {}, {})


def test_metrics_that_are_no_dict_do_not_cost_the_result():
    best = pso.minimize(lambda x: pso.Outcome(1, metrics=[0.5]), BOX, budget=1).best
    assert (best.value, best.metrics) == (1, {"metrics": [0.5]})
