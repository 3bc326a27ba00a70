"""The CPU time of keeping a study's front, at 100,000 results.

In a "cloud" the values are uniform and few results are on the front. On a "sphere" all of them
are, which is the worst case. Each front is checked against moocore's.
"""

import argparse
import tempfile
import time
from pathlib import Path

import moocore
import numpy as np

import asktell_pso as pso

from .quality.table import align

SINGLE_RESULTS = 20


def draw(shape, count, objectives):
    rng = np.random.default_rng(0)
    if shape == "cloud":
        return rng.random((count, objectives))
    values = np.abs(rng.normal(size=(count, objectives)))
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def measure(values, storage):
    """The front's size, the seconds to add most of `values`, and those for each further result."""
    direction = ["minimize"] * values.shape[1]
    optimizer = pso.Optimizer([(0, 1)] * 5, "pso", direction=direction, seed=0, storage=storage)
    many, singles = values[:-SINGLE_RESULTS], values[-SINGLE_RESULTS:]
    points = np.random.default_rng(1).random((len(many), 5))
    start = time.process_time()
    optimizer.add(points, many)
    added = time.process_time()
    for row in singles:
        optimizer.tell(optimizer.ask(1), row[None])
    each = (time.process_time() - added) / len(singles)
    expected = moocore.is_nondominated(values, keep_weakly=True)
    if optimizer.front.ids != np.flatnonzero(expected).tolist():
        raise AssertionError("the front differs from moocore's")
    return expected.sum(), added - start, each


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=int, default=100_000)
    parser.add_argument("--objectives", type=int, nargs="+", default=[2, 3, 5, 10])
    arguments = parser.parse_args()
    rows = [("objectives", "shape", "front", "add all, s", "ask and tell, ms", "with a file, ms")]
    for objectives in arguments.objectives:
        for shape in ("cloud", "sphere"):
            values = draw(shape, arguments.results, objectives)
            size, adding, each = measure(values, None)
            with tempfile.TemporaryDirectory() as folder:
                stored = measure(values, Path(folder, "study.db"))[2]
            figures = f"{size:,}", f"{adding:.2f}", f"{each * 1e3:.2f}", f"{stored * 1e3:.1f}"
            rows.append((str(objectives), shape, *figures))
    print(align(rows))


if __name__ == "__main__":
    main()
