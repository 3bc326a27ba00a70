"""Whatever the features are combined with and whatever was told, there is a page."""

import re

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import report

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:asktell_pso.report")

PARAMETERS = [
    pso.Float(-1, 1),
    pso.Float(1e-300, 1e300, log=True),
    pso.Float(0, 1, step=0.25),
    pso.Float(2, 2),
    pso.Int(0, 1),
    pso.Int(1, 10**15, log=True),
    pso.Categorical([None, (1, 2), len, ""]),
    pso.Float(0, 1, when={"kind": ["a"]}),
]
NUMBERS = [[1.0], [0.0, -1.0, 2.5], [-1.7e308, 1.7e308, 5e-324, 1.0], np.geomspace(1e-9, 1e9, 50)]


def any_study(rng):
    def pick(items):
        return items[rng.integers(len(items))]

    space = {"kind": ["a", "b", "c"]} | {f"p{n}": pick(PARAMETERS) for n in range(rng.integers(4))}
    options = pick([{}, {"noisy": True}, {"max_step": 3}, {"direction": ["minimize", "maximize"]}])
    limits = pick([None, {"c": pso.Limit(at_least=1)}, {"c": pso.Limit(equals=1, tolerance=0)}])
    history = rng.random() < 0.9
    optimizer = pso.Optimizer(space, "pso", seed=0, constraints=limits, history=history, **options)
    values, measurements = pick(NUMBERS), pick(NUMBERS)
    for point in optimizer.ask(pick([0, 1, 3, 40, 40])):
        if "max_step" in options:
            curve = [pick([*values, None]) for _ in range(rng.integers(3))]
            optimizer.report(point, range(1, len(curve) + 1), curve, may_stop=False)
        if rng.random() < 0.25:
            pick([optimizer.fail, optimizer.stop if "max_step" in options else str])(point)
            continue
        value = [pick(values), pick(values)] if "direction" in options else pick(values)
        vector = [pick([*measurements, np.inf, -np.inf]) for _ in range(rng.integers(3))]
        measured = {"c": pick(measurements)} if limits else vector or None
        optimizer.tell(point, pso.Outcome(value, measured, {"m": pick([1, "x", [2], np.nan])}))
    if len(optimizer.history) and rng.random() < 0.4:
        optimizer.redo(optimizer.history.ids[0])
        added = limits and limits | {"new": pso.Limit(at_most=0)}
        optimizer.change(space=space | {"kind": ["a", "b"]}, constraints=added)
    return optimizer


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(16))
def test_any_study_has_findings(seed, tmp_path):
    path = report.write_html(any_study(np.random.default_rng(seed)), tmp_path / "report.html")
    text = path.read_text("utf-8").partition("<script")[0]
    assert "<li>" in text
    assert not re.search(r"\bnan\b", "".join(re.findall("<li>(.*?)</li>", text)))
