"""Adds a sample study for each feature that is stored: python -m tests.storage.feature_samples

As with `make_sample`, one that was released is never made again.
"""

import json

import asktell_pso as pso
from asktell_pso._engine.snapshot import FORMAT
from tests.storage.make_sample import SAMPLES

FOLDER = SAMPLES / "features"
SPACE = {"x": pso.Float(0, 1), "y": pso.Float(0, 1)}
GOALS = {"near": "minimize", "far": "maximize"}
SCREENED = pso.variants.get("pso-hs", screened=True)
OPTIONS = {
    "changed": {"constraints": {"sum": pso.Limit(at_least=1)}, "require": ["x <= y + 0.5"]},
    "front": {"direction": GOALS},
    "front-screened": {"direction": GOALS, "variant": SCREENED},
    "curves": {"max_step": 10},
    "noisy": {"noisy": True},
}
FACTS = (
    *("id", "params", "status", "values", "measured", "constraints", "feasible"),
    *("outside", "redone", "curve", "metrics", "reason"),
)


def evaluate(opt, point):
    x, y = point.params["x"], point.params["y"]
    loss = (x - 0.3) ** 2 + (y - 0.4) ** 2 + 0.01 * (point.id % 3)
    if point.id % 9 == 8:
        return opt.fail(point, "the solver diverged")
    for step in range(1, (opt.max_step or 0) + 1):
        if opt.report(point, step, loss + 0.1 / step):
            return None
    value = {"near": loss, "far": x} if opt.direction == GOALS else loss
    opt.tell(point, pso.Outcome(value, {"sum": x + y} if opt.constraints else None, {"x": x}))


def run_on(opt, count):
    for _ in range(count):
        evaluate(opt, opt.ask(1)[0])


def summary(opt):
    facts = {"results": [[getattr(result, name) for name in FACTS] for result in opt.history]}
    facts["pending"] = [[point.id, point.params, point.outside] for point in opt.pending]
    facts |= {"remaining": opt.remaining, "limits": repr(opt.constraints)}
    return json.loads(json.dumps(facts | {"front": sorted(opt.front.ids)}))


def make(name, options):
    opt = pso.Optimizer(SPACE, budget=60, seed=0, **options)
    run_on(opt, 24)
    pending = opt.add_pending([{"x": 0.05, "y": 0.9}, {"x": 0.6, "y": 0.6}])
    if name == "changed":
        opt.change(
            SPACE | {"x": pso.Float(0.2, 1), "mesh": ["coarse", "fine"]}, assume={"mesh": "fine"}
        )
        opt.redo(opt.best)
        run_on(opt, 4)
    if name == "curves":
        opt.report(pending[1], 1, 0.5)
    opt.save(path := FOLDER / f"format-{FORMAT}-{name}.db")
    path.with_suffix(".json").write_text(json.dumps(summary(opt)) + "\n")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, options in OPTIONS.items():
        if not (FOLDER / f"format-{FORMAT}-{name}.db").exists():
            make(name, options)
