"""Small studies for the report's tests."""

import numpy as np

import asktell_pso as pso

MARKUP = (
    '<a href="#x">a</a>',
    "<b>b</b>&amp;",
    "%{x} $x^2$",
    "</script><!--",
    "<img src=x onerror=console.error(1)>",
)


def with_values(values, constraints=None, dimensions=2, **options):
    optimizer = pso.Optimizer([(-5, 5)] * dimensions, "pso", seed=0, **options)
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
    optimizer = pso.Optimizer({name: list(MARKUP), MARKUP[3]: (0, 1)}, "pso", seed=0)
    for index, text in enumerate(MARKUP):
        points = optimizer.add_pending([{name: text, MARKUP[3]: 0.5}] * 2)
        optimizer.tell(points[0], pso.Outcome(index, metrics={text: text}))
        optimizer.fail(points[1], text)
    optimizer.tell(optimizer.ask(4), [9.0] * 4)
    return optimizer


def large(count=100_000):
    values = np.random.default_rng(0).lognormal(size=count)
    values[54_321 % count] = 1e-9
    optimizer = pso.Optimizer([(-5, 5)] * 2, pso.variants.get("pso", size=1000), seed=0)
    for part in values.reshape(-1, 1000):
        optimizer.tell(optimizer.ask(), part)
    return optimizer
