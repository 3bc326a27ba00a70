"""Score our optimizers and their peers on the same tasks.

Peers are run once and their results kept, whatever --seed says later; delete a file to renew it.
Ours are run afresh. "µs/eval" is the optimizer's own CPU time. A peer that takes no notice of
the budget is read off its longest kept run, and its time is that whole run's.
"""

import argparse
import os
import sys
from pathlib import Path

from . import ablations, optimizers, table, yahpo
from .running import gather, task_mapper
from .suites import GROUPS, SUITES

PLOT = Path(__file__).parents[2] / "docs" / "images" / "quality.png"


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    add = parser.add_argument
    add(
        "--suites",
        nargs="+",
        default=["headline"],
        choices=[*GROUPS, *SUITES],
        metavar="NAME",
        help="any of %(choices)s (default: headline)",
    )
    add(
        "--optimizers",
        nargs="+",
        default=["auto", "peers"],
        metavar="NAME",
        help=f"any of {', '.join(optimizers.OURS | ablations.NAMES | optimizers.PEERS)}; "
        "'peers' for each suite's own; or a variant, as in pso or pso:size=10"
        " (default: auto peers)",
    )
    add("--seed", type=int, default=0, help="offset for the optimizers' seeds")
    add("--jobs", type=int, default=1, help="processes to run in")
    add("--by-task", action="store_true", help="also print the score on each function or table")
    add("--plot", nargs="?", const=PLOT, type=Path, metavar="PNG", help="plot score by budget")
    add("--cached", action="store_true", help="use our kept results too")
    add("--save", action="store_true", help="keep our results too")
    add("--rerun-peers", action="store_true", help="run the peers afresh too, keeping nothing")
    add("--yahpo", metavar="FOLDER", help="YAHPO Gym's surrogates, for the tuning suites")
    return parser.parse_args()


def score_suite(suite, arguments, map_tasks):
    """Return each chosen optimizer's standing, and why any had to be left out."""
    standings, refusals = {}, []
    chosen = (suite.peers if name == "peers" else [name] for name in arguments.optimizers)
    for name in dict.fromkeys(name for names in chosen for name in names):
        try:
            is_peer = optimizers.get(name, suite).is_peer
            standings[name] = gather(
                name,
                suite,
                seed=arguments.seed,
                reuse=not arguments.rerun_peers if is_peer else arguments.cached,
                save=not arguments.rerun_peers if is_peer else arguments.save,
                map_tasks=map_tasks,
            )
        except optimizers.Unavailable as refusal:
            refusals.append(f"  not run: {refusal}")
    return standings, refusals


def main():
    arguments = parse_arguments()
    if arguments.yahpo:
        os.environ[yahpo.FOLDER_VARIABLE] = arguments.yahpo
    names = dict.fromkeys(name for each in arguments.suites for name in GROUPS.get(each, [each]))
    results = {}
    complete = True
    with task_mapper(arguments.jobs) as map_tasks:
        for name in names:
            suite = SUITES[name]
            results[name], refusals = score_suite(suite, arguments, map_tasks)
            complete &= not refusals
            print(table.summary(name, suite, results[name]), *refusals, sep="\n")
            if arguments.by_task:
                print("\n" + table.by_task(suite, results[name]))
            print(flush=True)
    if arguments.plot:
        from .plots import plot_scores

        plot_scores(results, arguments.plot)
        print(f"wrote {arguments.plot}")
    sys.exit(0 if complete else 1)


if __name__ == "__main__":
    main()
