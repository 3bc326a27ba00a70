"""A process that works on a stored study: `python -m ...worker PATH TRIALS`."""

import sys
from pathlib import Path

from tests.integrations.optuna_sampler.helpers import cone, new_study, open_storage

if __name__ == "__main__":
    study = new_study("auto", storage=open_storage(Path(sys.argv[1])), study_name="shared")
    print("ready", flush=True)
    sys.stdin.read()  # so that all workers start together
    study.optimize(cone, n_trials=int(sys.argv[2]))
