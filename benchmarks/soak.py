"""Runs one stored study through many faults, and checks that none of them costs anything.

The faults are kills of the driver and of its workers, evaluations that hang, outages, and a full
disk. For that, the driver is given a file-size limit of 0, so that every write to the study fails.
Whenever the budget runs out it is checked, and then raised. This needs Linux.
"""

import argparse
import collections
import contextlib
import errno
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

import asktell_pso as pso
from asktell_pso._driver.outage import SUSPICIOUS_STREAK

BOX = [(-5, 5)] * 3
WORKERS, BUDGET_STEP, TIMEOUT, PATIENCE = 2, 60, 1.0, 120
WEIGHTS = {"kill_worker": 8, "hang": 7, "kill_driver": 3, "full_disk": 1, "outage": 1}


def objective(x):
    """The files in the study's folder tell it what to do."""
    note("begun", os.getpid())
    if os.path.exists("outage"):
        raise OSError(errno.ENOSPC, "No space left on device")
    with contextlib.suppress(FileNotFoundError):
        os.remove("hang")
        subprocess.run(["sleep", "1000"], start_new_session=True)
    time.sleep(pso.current().rng.uniform(0, 0.3))
    return x @ x


def note(name, number):
    with open(name, "a") as file:
        file.write(f"{number}\n")


def noted(path):
    return list(map(int, path.read_text().split())) if path.exists() else []


def drive(folder, budget, retries, told):
    """A driver's process. It reports through a pipe, since its disk may be full."""
    os.chdir(folder)
    me = psutil.Process()
    before = me.num_fds(), threading.active_count(), []
    try:
        with contextlib.redirect_stderr(None):
            ending = pso.minimize(
                objective,
                BOX,
                budget=budget,
                variant="pso",
                seed=0,
                workers=WORKERS,
                timeout=TIMEOUT,
                retries=retries,
                storage="study.db",
                # Without a callback the driver takes another way to the file.
                callback=(lambda result: told.send(result.id)) if retries else None,
            ).stop_reason
    except (OSError, pso.RunError) as error:
        ending = f"{type(error).__name__}: {error}"
    after = me.num_fds(), threading.active_count(), me.children()
    told.send(ending if after == before else f"left behind: {before} became {after}")


def check(holds, what):
    if not holds:
        sys.exit(f"FAILED: {what}")


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        check(time.monotonic() < deadline, f"gave up waiting until {what}")
        time.sleep(0.02)


class Soak:
    """Each fault is a method, which returns whether the fault struck."""

    def __init__(self, folder, seed):
        self.folder, self.rng = folder, random.Random(seed)
        self.budget, self.driver = BUDGET_STEP, None
        self.stored, self.told, self.endings = {}, [], collections.Counter()

    def run(self, count):
        """Every kind comes up in the first five."""
        further = self.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=count)
        faults = [*WEIGHTS, *further][:count]
        try:
            for number, fault in enumerate(faults, 1):
                while not (self.is_at_work() and getattr(self, fault)()):
                    pass
                if number % 50 == 0:
                    print(f"{number} faults, {len(self.stored):,} results", flush=True)
            if self.driver is None:
                self.start()
            self.end("budget")
        finally:
            if self.driver is not None:
                self.driver.kill()
        return collections.Counter(faults)

    def kill_worker(self):
        with contextlib.suppress(psutil.Error):
            worker = psutil.Process(noted(self.folder / "begun")[-1])
            if worker.ppid() == self.driver.pid and worker.status() != psutil.STATUS_ZOMBIE:
                worker.kill()
                return True
        return False

    def hang(self):
        (token := self.folder / "hang").touch()
        wait_until(lambda: not (token.exists() and self.driver.is_alive()), "an evaluation hangs")
        with contextlib.suppress(FileNotFoundError):
            token.unlink()
            return False
        return True

    def kill_driver(self):
        os.kill(self.driver.pid, self.rng.choice([signal.SIGKILL] * 3 + [signal.SIGTERM]))
        return self.end("killed", "terminated", "budget") != "budget"

    def full_disk(self):
        import resource

        resource.prlimit(self.driver.pid, resource.RLIMIT_FSIZE, (0, 0))
        return self.end("StudyFileError", "OSError", "budget") != "budget"

    def outage(self):
        """One that the budget ends before a whole streak is not noticed, so it gets more first."""
        study = pso.Optimizer(BOX, "pso", storage=self.folder / "study.db")
        if study.remaining < 2 * SUSPICIOUS_STREAK:
            self.end("budget")
            return False
        (self.folder / "outage").touch()
        self.end("RunError")
        (self.folder / "outage").unlink()
        return True

    def is_at_work(self):
        """Wait for a random moment after the next evaluation has begun."""
        if self.driver is None:
            self.start()
        (begun := self.folder / "begun").unlink(missing_ok=True)
        wait_until(lambda: noted(begun) or not self.driver.is_alive(), "an evaluation begins")
        time.sleep(self.rng.uniform(0, 0.2))
        if not (alive := self.driver.is_alive()):
            self.end("budget")
        return alive

    def start(self):
        fork = multiprocessing.get_context("fork")
        self.reports, theirs = fork.Pipe(duplex=False)
        arguments = self.folder, self.budget, self.rng.choice([0, 1]), theirs
        self.driver = fork.Process(target=drive, args=arguments)
        self.driver.start()
        theirs.close()

    def end(self, *expected):
        """Wait for the driver, and check the study and the machine."""
        wait_until(lambda: not self.driver.is_alive(), "the driver ends")
        self.driver, ending = None, "killed"
        with self.reports, contextlib.suppress(EOFError):
            while isinstance(message := self.reports.recv(), int):
                self.told.append(message)
            ending = message
        check(ending.startswith(expected), f"the driver ended with {ending!r}, not {expected}")
        self.endings[ending.partition(":")[0]] += 1
        wait_until(lambda: not self.processes(), "no process is left")
        self.check_study(is_finished=ending == "budget")
        self.budget += BUDGET_STEP * (ending == "budget")
        return ending

    def processes(self):
        return [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(self.folder)]

    def check_study(self, is_finished):
        study = pso.Optimizer.load(self.folder / "study.db")
        results = list(study.history)
        stored = {result.id: (result.value, result.reason) for result in results}
        counted = [result for result in results if not result.redone]
        check(stored.items() >= self.stored.items(), "a stored result was lost or changed")
        check(stored.keys() >= set(self.told), "a told result was not stored")
        check(len(stored) == len(results), "an id has two results")
        check(len(set(self.told)) == len(self.told), "a result was told twice")
        check(all(r.value in (None, r.x @ r.x) for r in results), "a result is another point's")
        check(not any("space" in (r.reason or "") for r in counted), "an outage was charged")
        check(
            len(counted) + len(study.pending) + study.remaining == self.budget, "the budget is off"
        )
        check(not is_finished or len(counted) == self.budget, "the study ended off its budget")
        self.stored = stored


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        soak = Soak(Path(folder).resolve(), args.seed)
        faults = soak.run(args.faults)
    print(f"Faults: {dict(faults)}\nDrivers ended by: {dict(soak.endings)}")
    print(f"Every check held, on {len(soak.stored):,} results.")


if __name__ == "__main__":
    main()
