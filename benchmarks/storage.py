"""What a call on a study file costs at 100,000 results, against its cost at 1,000.

Run: python -m benchmarks.storage [--variant pso] [--repeats 100] [--folder DIR]

The two studies take turns, so that both meet the same load. Wall time includes waiting for the
disk, so choose a folder on the disk that you care about.
"""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import asktell_pso as pso

SPACE = [(-5, 5)] * 10
SIZES = (1_000, 100_000)


def make_study(path, variant, results):
    points = np.random.default_rng(0).uniform(-5, 5, (results, len(SPACE)))
    optimizer = pso.Optimizer(SPACE, variant, budget=10 * results, seed=0)
    optimizer.tell(optimizer.add_pending(points), (points**2).sum(axis=1))
    optimizer.save(path)


def measure(paths, variant, repeats):
    """Pairs of wall and CPU seconds, by call and by size."""
    timings = defaultdict(lambda: defaultdict(list))

    @contextmanager
    def timed(call, size):
        wall, cpu = time.perf_counter(), time.process_time()
        yield
        timings[call][size].append((time.perf_counter() - wall, time.process_time() - cpu))

    for _ in range(repeats):
        for size, path in paths.items():
            with timed("open", size):
                optimizer = pso.Optimizer(SPACE, variant, storage=path)
            with timed("ask", size):
                (candidate,) = optimizer.ask(1)
            value = float(candidate.x @ candidate.x)
            with timed("tell", size):
                optimizer.tell(candidate, value)
    return timings


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variant", default="pso", choices=pso.variants.names())
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--folder", help="where to put the files; a temporary folder by default")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        paths = {size: Path(folder, f"{size}.db") for size in SIZES}
        for size, path in paths.items():
            make_study(path, options.variant, size)
            print(f"{size:,} results: {path.stat().st_size / 1e6:.1f} MB")
        timings = measure(paths, options.variant, options.repeats)
    print(f"\n| Median, ms | {SIZES[0]:,} | {SIZES[1]:,} | Ratio |\n|---|---|---|---|")
    for call, by_size in timings.items():
        for column, clock in enumerate(("wall", "CPU")):
            few, many = (statistics.median(pair[column] for pair in by_size[n]) for n in SIZES)
            print(f"| {call}, {clock} | {few * 1e3:.1f} | {many * 1e3:.1f} | {many / few:.2f} |")


if __name__ == "__main__":
    main()
