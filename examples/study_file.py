"""Kill a run, resume it from its study file, and query its results with SQL."""

import multiprocessing
import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import asktell_pso as pso

SPACE = {"x": (-2, 2), "y": (-1, 3)}


def rosenbrock(params):
    return (1 - params["x"]) ** 2 + 100 * (params["y"] - params["x"] ** 2) ** 2


def run(path, die_at=None):
    """The same code begins the study and resumes it."""
    opt = pso.Optimizer(SPACE, budget=40, seed=0, storage=path)
    print(f"Opened with {len(opt.history)} results and {len(opt.pending)} pending", flush=True)
    while not opt.done:
        # This is the file's only user, so whatever is pending was left by a run that died.
        for candidate in opt.pending or opt.ask():
            if candidate.id == die_at:
                os._exit(1)  # no clean-up of any kind
            opt.tell(candidate, rosenbrock(candidate.params))
    print(f"Finished with {len(opt.history)} results")


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.db")
        doomed = multiprocessing.get_context("spawn").Process(target=run, args=(path, 17))
        doomed.start()
        doomed.join()
        run(path)

        query = "SELECT id, value, params FROM results WHERE feasible ORDER BY value LIMIT 3"
        with closing(sqlite3.connect(path)) as connection:
            for row in connection.execute(query):
                print(*row)


if __name__ == "__main__":
    main()
