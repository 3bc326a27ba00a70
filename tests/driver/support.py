"""Objectives and waits for the driver's tests. Workers import this, so it stays light."""

import os
import time
from pathlib import Path

import psutil

import asktell_pso as pso

BOX = [(-5, 5)] * 2
PATIENCE = 120
ROOT = Path(__file__).parents[2]


def sphere(x):
    return float(x @ x)


def this_id():
    return pso.current().id


def this_attempt():
    return pso.current().id, pso.current().attempt


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return outcome


def hang():
    time.sleep(10 * PATIENCE)


def log(path, number):
    with open(path, "a") as file:
        file.write(f"{number}\n")


def logged(path):
    return [int(line) for line in Path(path).read_text().split()] if os.path.exists(path) else []


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def reasons(result):
    return {r.id: r.reason for r in result.history if r.status == "failed"}


class OnLoad:
    """An objective that calls `action` when a worker loads it."""

    def __init__(self, action):
        self.action = action

    def __call__(self, x):
        return 0.0

    def __reduce__(self):
        return (lambda action: (action(), sphere)[1]), (self.action,)
