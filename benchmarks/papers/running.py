"""Runs a setup through the public `ask` and `tell`, and keeps the results."""

import itertools
import json
import time
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

import asktell_pso as pso
from asktell_pso import functions

RESULTS = Path(__file__).parents[1] / "results" / "papers"


class Run(NamedTuple):
    evaluations: int
    value: float
    cpu_seconds: float


def run(setup, number):
    """Run `number` of a setup. Its seed follows from that number and the setup's name."""
    rng = np.random.default_rng([zlib.crc32(setup.name.encode()), number])
    function, box = _problem(setup)
    low, high = np.transpose(box)
    variant = setup.variant(width=high[0] - low[0])
    start = None
    if setup.start_share < 1:
        start = high - (high - low) * setup.start_share * rng.random((variant.size, len(box)))
    optimizer = pso.Optimizer(
        box,
        variant,
        budget=setup.budget,
        seed=rng,
        start=start,
        history=False,
        target=setup.target,
        spread=setup.spread,
    )
    return finish(optimizer, function, singly=setup.singly)


def finish(optimizer, function, singly=False):
    began = time.process_time()
    while not optimizer.done:
        batch = optimizer.ask(1 if singly else None)
        optimizer.tell(batch, function(batch.x))
    seconds = round(time.process_time() - began, 3)
    return Run(optimizer.budget - optimizer.remaining, optimizer.best.value, seconds)


def _problem(setup):
    function, n = functions.get(setup.function.removesuffix("_rotated")), setup.dimension
    box = [(-setup.half_width, setup.half_width)] * n if setup.half_width else function.bounds(n)
    if setup.function.endswith("_rotated"):
        function = function.rotated(_turn_every_plane(n, np.radians(30)))
    return function, box


def _turn_every_plane(n, angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = np.eye(n)
    for plane in map(list, itertools.combinations(range(n), 2)):
        matrix[plane] = turn @ matrix[plane]
    return matrix


def kept(setup, folder=RESULTS):
    """The runs kept for a setup, in the order of their numbers."""
    return [Run(*row) for row in _read(folder / f"{setup.paper}.json").get(setup.name, [])]


def keep(setup, runs, folder=RESULTS):
    path = folder / f"{setup.paper}.json"
    table = _read(path) | {setup.name: runs}
    lines = (f"{json.dumps(name)}: {json.dumps(table[name])}" for name in sorted(table))
    folder.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".tmp")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    draft.replace(path)


def _read(path):
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
