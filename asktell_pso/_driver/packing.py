"""Packs a problem for other processes, lambdas and notebook functions included."""

from __future__ import annotations

import cloudpickle

from asktell_pso._driver.attempts import Problem, describe


def pack(problem: Problem) -> bytes:
    try:
        return cloudpickle.dumps(problem)
    except Exception as error:
        raise ValueError(
            "The objective, or a choice in its space, cannot be sent to another process "
            f"({describe(error)}). Create locks, connections and open files inside the objective, "
            "or use threads: executor=ThreadPoolExecutor(n)."
        ) from error
