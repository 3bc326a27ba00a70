"""Rerun cells of the five papers' tables, and print each paper's figure against ours.

A run's seed follows from its cell and its number, so a rerun repeats it exactly. Nothing is
written without --save.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from itertools import groupby

from . import cells, running, table


def parse_arguments(argv):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    add = parser.add_argument
    add(
        "select",
        nargs="*",
        metavar="TEXT",
        help="only the cells whose name holds one of these, as in yu/ or pso-hs/branin or singly",
    )
    add("--full", action="store_true", help="20 to 100 runs for every cell; this takes hours")
    add("--cached", action="store_true", help="use the kept runs, and make only the missing ones")
    add("--save", action="store_true", help="keep the runs in benchmarks/results/papers")
    add("--markdown", action="store_true", help="print the tables of docs/reproduction.md")
    add("--jobs", type=int, default=1, help="processes to run in")
    arguments = parser.parse_args(argv)
    known = cells.load()
    for text in arguments.select:
        if not any(text in cell.name for cell in known):
            parser.error(f"no cell's name holds {text!r}; names look like {known[0].name}")
    if not 1 <= arguments.jobs <= (os.cpu_count() or 1):
        parser.error(f"--jobs must be from 1 to the number of cores, not {arguments.jobs}")
    chosen = [c for c in known if any(text in c.name for text in arguments.select or [""])]
    return arguments, chosen


def measure(chosen, arguments, map_runs):
    """Yield each cell with its runs. The cells of one setup follow each other, and share them."""
    for setup, group in groupby(chosen, lambda cell: cell.setup):
        sharing = list(group)
        wanted = sharing[0].full_runs if arguments.full else sharing[0].runs
        runs = running.kept(setup) if arguments.cached else []
        if missing := range(len(runs), wanted):
            runs += map_runs(partial(running.run, setup), missing)
            if arguments.save:
                running.keep(setup, runs)
        for cell in sharing:
            yield cell, runs


def main(argv=None):
    arguments, chosen = parse_arguments(argv)
    results = []
    with ProcessPoolExecutor(arguments.jobs) if arguments.jobs > 1 else nullcontext() as pool:
        if not arguments.markdown:
            print(table.HEADER)
        for cell, runs in measure(chosen, arguments, pool.map if pool else map):
            results.append((cell, runs))
            if not arguments.markdown:
                print(table.line(cell, runs), flush=True)
    if arguments.markdown:
        print(table.markdown(results))
    print("\n" + table.summary(results))


if __name__ == "__main__":
    main()
