"""Every variant's score, plain and screened, at 100 and at 20,000 evaluations.

python -m benchmarks.papers.budgets [VARIANT ...]
"""

import sys
from dataclasses import replace

import asktell_pso as pso

from ..quality.running import gather, task_mapper
from ..quality.suite import Suite
from ..quality.suites import SUITES
from ..quality.tasks import Moved

SEED = 500
# Small parts of the suites, because a screened run of 20,000 evaluations takes several seconds.
SHORT = replace(SUITES["hpo"], tasks=tuple(t for t in SUITES["hpo"].tasks if t.instance <= 5))
LONG = Suite(tuple(Moved(f, 10, 1) for f in ("rosenbrock", "ackley")), 20_000, (), batched=True)


def main(names):
    print("| Variant | 100 | 100, screened | 20,000 | 20,000, screened |\n|---|---|---|---|---|")
    with task_mapper(1):
        for name in names or pso.variants.names():
            forms = [name, name != "auto" and f"{name}:screened=True"]
            cells = [
                f"{gather(form, suite, seed=SEED, reuse=False, save=False).scores.mean():.2f}"
                if form
                else ""
                for suite in (SHORT, LONG)
                for form in forms
            ]
            print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
