"""Count the ngspice runs that the filter example needs to meet its target, over several seeds.

The study's workers are simulated: results come in the order asked, so a seed gives the same count
on any machine. Only names that every release has are used, so that releases can be compared.
"""

import argparse
import statistics
import tempfile
import tomllib
from collections import deque
from contextlib import chdir
from pathlib import Path

import asktell_pso as pso

EXAMPLE = Path(__file__).parents[1] / "examples" / "filter" / "study.toml"


def runs_needed(path, seed):
    """The results told before the study ends, which is its budget if it misses the target."""
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    simulator = pso.Simulator(
        study["simulator"]["command"],
        templates=[path.parent / name for name in study["simulator"]["templates"]],
        files=[path.parent / name for name in study["simulator"]["files"]],
        objective=pso.Output(**study["objective"]),
        constraints={n: pso.Output(**keys) for n, keys in study.get("constraints", {}).items()},
    )
    space = {name: pso.Float(**keys) for name, keys in study["parameters"].items()}
    terms = {name: study[name] for name in ("budget", "workers", "direction", "target")}
    optimizer = pso.Optimizer(space, seed=seed, **terms)
    in_flight = deque(optimizer.ask(study["workers"] - 1))
    while not optimizer.done:
        in_flight.extend(optimizer.ask(1))
        point = in_flight.popleft()
        optimizer.tell(point, simulator(point.params))
    return len(optimizer.history)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path, default=EXAMPLE)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    path = arguments.study.resolve()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        counts = [runs_needed(path, seed) for seed in range(arguments.seeds)]
    print(f"median {statistics.median(counts):g} of {sorted(counts)}")


if __name__ == "__main__":
    main()
