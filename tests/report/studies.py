"""Small studies for the report's tests, and ways to read their figures."""

import numpy as np

import asktell_pso as pso

MARKUP = (
    '<a href="#x">a</a>',
    "<b>b</b>&amp;",
    "%{x} $x^2$",
    "</script><!--",
    "<img src=x onerror=console.error(1)>",
)


def trace(figure, name, **more):
    (found,) = figure.select_traces({"name": name, **more})
    return found


def note(figure):
    return figure.layout.title.text


def with_values(values, constraints=None, dimensions=2, limits=None, **options):
    optimizer = pso.Optimizer([(-5, 5)] * dimensions, "pso", seed=0, constraints=limits, **options)
    optimizer.tell(optimizer.ask(len(values)), values, constraints)
    return optimizer


def mixed():
    space = {
        "rate": pso.Float(1e-5, 1, log=True),
        "kind": ["a", "b", None],
        "depth": pso.Int(1, 4, when={"kind": ["b"]}),
        "fixed": (2, 2),
    }
    optimizer = pso.Optimizer(space, "pso", seed=0)
    batch = optimizer.ask(40)
    optimizer.tell(batch, [params["rate"] for params in batch.params])
    return optimizer


def marked_up():
    """Markup in every place where a user's text can be."""
    name = MARKUP[0]
    space = {name: list(MARKUP), MARKUP[3]: (0, 1)}
    named = {"direction": {MARKUP[1]: "minimize"}, "constraints": {MARKUP[4]: pso.Limit(at_most=8)}}
    optimizer = pso.Optimizer(space, "pso", seed=0, **named)
    for index, text in enumerate(MARKUP):
        points = optimizer.add_pending([{name: text, MARKUP[3]: 0.5}] * 2)
        optimizer.tell(points[0], pso.Outcome(index, {MARKUP[4]: 8 - index}, {f"{text}.": text}))
        optimizer.fail(points[1], text)
    optimizer.tell(optimizer.ask(10), [pso.Outcome(9, {MARKUP[4]: 9})] * 10)
    return optimizer


def sampled(function, space, count=60, seed=0, **options):
    """Uniform points. `function` takes their params, and returns text for a failure."""
    optimizer = pso.Optimizer(space, pso.variants.get("pso", size=count), seed=seed, **options)
    for point in optimizer.ask():
        outcome = function(point.params)
        (optimizer.fail if isinstance(outcome, str) else optimizer.tell)(point, outcome)
    return optimizer


def trade_off(count=60, objectives=2):
    """The distances to the corners of a simplex. The last is to be large, so it is negated."""
    corners = np.eye(objectives)
    names = [f"f{number}" for number in range(objectives)]
    direction = dict.fromkeys(names, "minimize") | {names[-1]: "maximize"}
    variant = pso.variants.get("pso", size=min(count, 1000))
    optimizer = pso.Optimizer([(0, 1)] * objectives, variant, direction=direction, seed=0)
    points = np.random.default_rng(0).random((count, objectives))
    values = np.linalg.norm(points[:, None] - corners, axis=2)
    optimizer.add(points, values * np.where(np.arange(objectives) < objectives - 1, 1, -1))
    return optimizer


def with_curves(count=30):
    """Each curve falls towards `rate`. Those above 0.5 are stopped at their third step."""
    space = {"rate": (0, 1), "idle": (0, 1)}
    optimizer = pso.Optimizer(space, pso.variants.get("pso", size=count), max_step=8, seed=0)
    for point in optimizer.ask():
        rate = point.params["rate"]
        steps = list(range(1, 4 if rate > 0.5 else 9))
        optimizer.report(point, steps, [rate + 1 / step for step in steps], may_stop=False)
        if rate > 0.5:
            optimizer.stop(point)
        else:
            optimizer.tell(point, rate + 1 / 8)
    return optimizer


def large(count=100_000):
    values = np.random.default_rng(0).lognormal(size=count)
    values[54_321 % count] = 1e-9
    optimizer = pso.Optimizer([(-5, 5)] * 2, pso.variants.get("pso", size=1000), seed=0)
    for part in values.reshape(-1, 1000):
        optimizer.tell(optimizer.ask(), part)
    return optimizer
