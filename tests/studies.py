"""Spaces, objectives and loops that the tests of the core share."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import asktell_pso as pso

ROOT = Path(__file__).parent.parent

BOX = [(-5.0, 5.0), (-3.0, 7.0), (-4.0, 2.0)]
MIXED = {
    "rate": pso.Float(1e-4, 0.2, log=True),
    "shift": pso.Float(-1, 1),
    "share": pso.Float(0, 1, step=0.1),
    "kernel": pso.Categorical(["rbf", "poly", None]),
    "degree": pso.Int(2, 5, when={"kernel": ["poly"]}),
    "offset": pso.Float(0, 2, when={"degree": [3, 4]}),
    "layers": pso.Categorical([(1,), (2,), (1, 2)], ordered=True),
}


def sphere(x):
    return float(np.sum((np.asarray(x) - 1.0) ** 2))


def rastrigin(x):
    return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10))


def mixed_loss(params):
    return (
        (math.log10(params["rate"]) + 2) ** 2
        + params["shift"] ** 2
        + abs(params["share"] - 0.3)
        + {"rbf": 0.5, "poly": 0.0, None: 1.0}[params["kernel"]]
        + 0.1 * abs(params.get("degree", 3) - 3)
        + 0.1 * params.get("offset", 1.0)
        + 0.1 * len(params["layers"])
    )


def assert_in_mixed_space(params):
    expected = {"rate", "shift", "share", "kernel", "layers"}
    assert 1e-4 <= params["rate"] <= 0.2
    assert -1 <= params["shift"] <= 1
    assert params["share"] in [n / 10 for n in range(11)]
    assert {type(params[name]) for name in ("rate", "shift", "share")} == {float}
    assert params["layers"] in [(1,), (2,), (1, 2)]
    assert params["kernel"] in ("rbf", "poly", None)
    if params["kernel"] == "poly":
        expected.add("degree")
        assert type(params["degree"]) is int
        assert 2 <= params["degree"] <= 5
        if params["degree"] in (3, 4):
            expected.add("offset")
            assert 0 <= params["offset"] <= 2
    assert set(params) == expected


def evaluate(optimizer, objective, batch):
    """Tell the objective's values for `batch`."""
    points = batch.params if isinstance(optimizer.space, dict) else batch.x
    optimizer.tell(batch, [objective(point) for point in points])


def finish(optimizer, objective):
    """Run in lock-step until the study is done."""
    while not optimizer.done:
        batch = optimizer.ask()
        assert len(batch), "nothing is in flight, so the natural batch cannot be empty"
        evaluate(optimizer, objective, batch)
    return optimizer


def details(history):
    """All that results hold but their times."""
    return [
        (
            r.id,
            r.params,
            r.status,
            r.value,
            r.violation,
            r.constraints,
            r.metrics,
            r.reason,
            r.phase,
        )
        for r in history
    ]


def through_json(optimizer, **arguments):
    text = json.dumps(optimizer.state_dict(), allow_nan=False)
    return pso.Optimizer.from_state(json.loads(text), **arguments)


def run_script(script, folder):
    """Run a Python file from `folder`, and return what it printed."""
    done = subprocess.run(
        [sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def start_python(function, *arguments):
    """Call a function of a test module, with text arguments, in a new process."""
    call = f"import sys, {function.__module__} as m; m.{function.__name__}(*sys.argv[1:])"
    return subprocess.Popen(
        [sys.executable, "-c", call, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def run_python(function, *arguments):
    """The same, returning what it printed as JSON."""
    with start_python(function, *arguments) as process:
        output, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    return json.loads(output)
