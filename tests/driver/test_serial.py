import io
import math
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._driver.drive import drive
from asktell_pso._driver.evaluator import EvaluationFailed
from asktell_pso._driver.outage import SUSPICIOUS_STREAK
from asktell_pso._driver.settings import RunSettings
from tests.driver.support import BOX, PATIENCE, reasons, sphere, this_attempt, this_id


def minimize(f, space=BOX, **options):
    return pso.minimize(f, space, **{"budget": 40, "variant": "pso", "seed": 0} | options)


def spheres(x):
    return np.array([sphere(row) for row in x])


@pytest.mark.parametrize("variant", [name for name in pso.variants.names() if name != "auto"])
def test_serial_and_vectorized_runs_equal_the_lock_step_loop(variant):
    optimizer = pso.Optimizer(BOX, variant, budget=250, seed=0)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, spheres(batch.x))
    for f, vectorized in ((sphere, False), (spheres, True)):
        result = minimize(f, budget=250, variant=variant, vectorized=vectorized)
        assert np.array_equal(result.history.x, optimizer.history.x)
        assert result.value == sphere(result.x) == optimizer.best.value
        assert (result.stop_reason, result.feasible) == ("budget", True)


def test_one_worker_lets_auto_learn_from_each_result_while_it_screens():
    optimizer = pso.Optimizer(BOX, budget=20, seed=0)
    while not optimizer.done:
        (point,) = optimizer.ask(1)
        optimizer.tell(point, sphere(point.x))
    result = minimize(sphere, budget=20, variant="auto")
    assert np.array_equal(result.history.x, optimizer.history.x)


def test_maximize_with_the_default_variant_passes_dicts_in_this_process():
    seen = []

    def f(params):
        seen.append(params["n"] + (params["kind"] is None))
        return seen[-1]

    result = pso.maximize(f, {"n": pso.Int(0, 99), "kind": ["a", None]}, budget=15)
    assert len(seen) == len(result.history) == 15
    assert result.value == max(seen) == f(result.params)
    with pytest.raises(ValueError, match="params"):
        _ = result.x


def test_an_objective_that_changes_its_argument_corrupts_nothing():
    def f(x):
        value = sphere(x)
        x[:] = 99
        return value if pso.current().attempt == 2 else None

    assert np.array_equal(minimize(f, retries=1).history.values, minimize(sphere).history.values)


def test_each_result_is_on_disk_before_the_next_evaluation(tmp_path):
    path = tmp_path / "study.db"
    result = minimize(lambda x: len(pso.Optimizer.load(path).history), budget=5, storage=path)
    assert result.history.values.tolist() == [0, 1, 2, 3, 4]


def test_each_kind_of_bad_evaluation_fails_its_point_only():
    def refuse():
        raise EvaluationFailed("mesh did not converge")

    bad = [lambda: 1 / 0, lambda: math.nan, lambda: None, lambda: "x", lambda: (1, 2)]
    bad += [lambda: sys.exit(2), refuse]
    result = minimize(lambda x: bad[this_id()]() if this_id() < len(bad) else sphere(x))
    expected = ["ZeroDivisionError: div", "nan", "None", "'x'", "Several", "SystemExit: 2", "mesh"]
    assert len(result.history) == 40
    for part, reason in zip(expected, reasons(result).values(), strict=True):
        assert part in reason
    assert "1 / 0" in result.history[0].traceback
    assert (result.history[6].reason, result.history[6].traceback) == (
        "mesh did not converge",
        None,
    )


def test_retries_are_free_and_counted():
    calls = []

    def f(x):
        calls.append(this_attempt())
        return math.nan if this_id() == 1 or calls[-1] == (0, 1) else 1.0

    result = minimize(f, budget=3, retries=2)
    assert calls == [(0, 1), (0, 2), (1, 1), (1, 2), (1, 3), (2, 1)]
    assert [(r.value, r.attempts) for r in result.history] == [(1, 2), (None, 3), (1, 1)]


def test_outcomes_reach_the_history():
    result = minimize(lambda x: pso.Outcome(sphere(x), [1 - x[0]], {"first": x[0]}))
    assert result.feasible
    assert result.x[0] >= 1
    for r in result.history:
        assert (r.constraints, r.metrics) == ([1 - r.x[0]], {"first": r.x[0]})
        assert r.asked_at <= r.started_at <= r.finished_at
        assert r.worker.endswith(f":{os.getpid()}")


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("budget", "spent"), [(500, SUSPICIOUS_STREAK), (3, 3)])
def test_a_broken_objective_stops_the_run_and_shows_the_first_error(budget, spent, vectorized):
    with pytest.raises(pso.RunError, match=r"first error: KeyError: 'typo'") as caught:
        minimize(lambda x: {}["typo"], budget=budget, vectorized=vectorized)
    assert len(caught.value.result.history) == spent
    assert '{}["typo"]' in caught.value.__notes__[0]


def test_a_space_that_mostly_fails_is_not_taken_for_a_bug():
    for seed in range(30):
        result = minimize(lambda x: sphere(x) if x[0] > 1 else None, seed=seed)
        assert len(result.history) == 40


def test_a_study_of_failures_shows_its_error_again_and_goes_on_once_fixed(tmp_path):
    for _ in range(2):
        with pytest.raises(pso.RunError, match="ZeroDivisionError"):
            minimize(lambda x: 1 / 0, budget=16, storage=tmp_path / "s.db")
    assert len(minimize(sphere, storage=tmp_path / "s.db").history) == 40


@pytest.mark.parametrize("history", [True, False])
def test_the_callback_sees_each_result_and_can_stop(history):
    seen = []

    def callback(result, optimizer):
        seen.append(result.value)
        assert optimizer.best.value == min(seen)
        return len(seen) == 7

    result = minimize(sphere, callback=callback, history=history)
    assert (result.stop_reason, result.value, len(seen)) == ("callback", min(seen), 7)
    assert len(result.history) == (7 if history else 0)


def test_a_run_stopped_mid_batch_resumes_as_the_unbroken_run(tmp_path):
    options = {"budget": 60, "storage": tmp_path / "s.db"}
    minimize(sphere, callback=lambda result: result.id == 4, **options)
    with pytest.raises(ZeroDivisionError):
        minimize(sphere, callback=lambda result: 1 / (result.id - 9) > 1, **options)
    resumed, unbroken = minimize(sphere, **options), minimize(sphere, budget=60)
    assert resumed.history.ids == list(range(60))
    assert np.array_equal(resumed.history.x, unbroken.history.x)


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ({"target": 1.0}, "target"),
        ({"stall": 5}, "stall"),
        ({"spread": 5.0}, "spread"),
        ({"max_time": 0.01}, "time"),
    ],
)
def test_stopping_rules_pass_through(option, reason):
    result = minimize(sphere, budget=None, **option)
    assert result.stop_reason == reason
    assert reason == "time" or not result.optimizer.pending


def test_feasible_and_start_pass_through():
    result = minimize(sphere, feasible=lambda x: x[0] > 1, start=[[2, 3]])
    assert result.history.x[0] == pytest.approx([2, 3])
    assert (result.history.x[:, 0] > 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"worker": 2}, "Did you mean 'workers'"),
        ({"maxtime": 2}, "Did you mean 'max_time'"),
        ({"direction": "maximize"}, "Call minimize or maximize"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"workers": 10**6}, "limit of 1,024"),
        ({"timeout": 0}, "timeout must be above 0"),
        ({"retries": -1}, "retries"),
        ({"executor": "dask"}, "executor must be"),
        ({"callback": lambda: None}, "callback must take"),
        ({"progress": "yes"}, "progress"),
        ({"vectorized": True, "workers": 2}, "cannot be combined"),
        ({"vectorized": True, "gpus": [0]}, "cannot be combined"),
        ({"vectorized": True, "max_step": 3}, "cannot be vectorized"),
        ({"gpus": 2}, "list of devices"),
        ({"gpus": "0,1"}, "list of devices"),
        ({"gpus": []}, "list of devices"),
        ({"gpus": [-1]}, "list of devices"),
        ({"gpus": ["cuda:0"]}, "list of devices"),
        ({"gpus": [0], "executor": ThreadPoolExecutor(1)}, "local worker processes"),
    ],
)
@pytest.mark.parametrize("entry", [pso.minimize, pso.maximize])
def test_bad_options_are_refused_before_a_file_is_made(entry, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        entry(sphere, BOX, budget=5, storage=tmp_path / "s.db", **options)
    assert not list(tmp_path.iterdir())


def test_unusable_objectives_and_endless_runs_are_refused():
    async def coroutine(x):
        return 0

    for f, budget, message in ((3, 5, "function"), (coroutine, 5, "async"), (sphere, None, "end")):
        with pytest.raises(ValueError, match=message):
            minimize(f, budget=budget)


def test_vectorized_exception_fails_only_the_point_that_raises():
    def f(x):
        if (x[:, 0] > 3).any():
            raise ValueError("out of range")
        return spheres(x)

    history = minimize(f, vectorized=True).history
    assert np.isnan(history.values).any()
    assert np.array_equal(np.isnan(history.values), history.x[:, 0] > 3)


def test_vectorized_retries_only_the_failed_points():
    sizes = []

    def f(points):
        sizes.append(len(points))
        return [None if row == 2 else point["a"] for row, point in enumerate(points)]

    result = minimize(f, {"a": (0, 1)}, budget=5, vectorized=True, retries=1)
    assert sizes == [5, 1]
    assert {r.id: r.attempts for r in result.history if r.value} == {0: 1, 1: 1, 2: 2, 3: 1, 4: 1}


def test_vectorized_outcome_holds_the_whole_batch():
    result = minimize(lambda x: pso.Outcome(spheres(x), 1 - x[:, 0]), vectorized=True)
    assert [r.constraints[0] for r in result.history] == (1 - result.history.x[:, 0]).tolist()


def test_vectorized_objective_of_the_wrong_shape_is_an_error():
    with pytest.raises(ValueError, match="one value for each point"):
        minimize(lambda x: (x**2).sum(), vectorized=True)


@pytest.mark.parametrize("swallowed", [False, True])
@pytest.mark.parametrize(
    ("number", "reason"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")]
)
def test_a_signal_ends_the_evaluation_and_keeps_the_results(number, reason, swallowed):
    def f(x):
        try:
            if this_id() == 4:
                signal.raise_signal(number)
        except KeyboardInterrupt:
            if not swallowed:
                raise
        return sphere(x)

    before = signal.getsignal(number)
    result = minimize(f)
    assert (result.stop_reason, result.history.ids) == (reason, [0, 1, 2, 3])
    assert signal.getsignal(number) is before


def test_a_programs_own_handler_can_still_exit():
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(9))
    try:
        with pytest.raises(SystemExit):
            minimize(lambda x: signal.raise_signal(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_process_forked_by_the_objective_still_dies_of_sigterm(launch):
    code = """
        import multiprocessing, signal
        def f(x):
            fork = multiprocessing.get_context("fork")
            child = fork.Process(target=signal.raise_signal, args=[signal.SIGTERM])
            child.start()
            child.join()
            return child.exitcode
        print(pso.minimize(f, BOX, budget=1, variant="pso").value)
    """
    assert launch(code).communicate(timeout=PATIENCE) == ("-15.0\n", "")


def test_it_runs_outside_the_main_thread():
    results = []
    thread = threading.Thread(target=lambda: results.append(minimize(sphere)))
    thread.start()
    thread.join()
    assert results[0].value == minimize(sphere).value


@pytest.mark.parametrize(
    ("terminal", "progress", "drawn"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_progress_bar(terminal, progress, drawn, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    threads = set(threading.enumerate())
    result = minimize(lambda x: sphere(x) if this_id() else None, progress=progress)
    last = stream.getvalue().rpartition("\r")[2]
    parts = ("40/40", " left", f"best {result.value:.6g}", "1 failed")
    assert all(part in last for part in parts) if drawn else not stream.getvalue()
    assert set(threading.enumerate()) <= threads


def test_drive_continues_an_existing_optimizer():
    optimizer = pso.Optimizer(BOX, "pso", budget=10, direction="maximize")
    optimizer.tell(optimizer.ask(1), 1000.0)
    result = drive(optimizer, sphere, RunSettings())
    assert (result.value, len(result.history), optimizer.done) == (1000, 10, True)


def test_neither_the_import_nor_a_serial_run_loads_the_heavy_libraries():
    code = (
        "import sys, asktell_pso as pso; pso.minimize(sum, [(0, 1)], budget=3, variant='pso');"
        "print({'asyncio', 'cloudpickle', 'multiprocessing', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
