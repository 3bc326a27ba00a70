"""What the processes of `test_processes` run."""

import contextlib
import itertools
import json
import os
import shutil
import signal
import sqlite3
import time
from pathlib import Path

import asktell_pso as pso
from asktell_pso._storage import tables
from tests.storage.files import begun_study, contents, open_study
from tests.studies import evaluate, sphere


def wait_for_the_others():
    print("ready", flush=True)
    input()


def work(path):
    """Ask and tell for ever, acknowledging each call once it has returned."""
    wait_for_the_others()
    opt = open_study(path)
    while True:
        (candidate,) = opt.ask(1)
        print(json.dumps([candidate.id, None]), flush=True)
        opt.tell(candidate, value := sphere(candidate.x))
        print(json.dumps([candidate.id, value]), flush=True)


def share(path):
    opt = open_study(path, budget=80)
    own = opt.ask(10)
    ids = own.ids
    wait_for_the_others()
    for candidate in own:
        opt.tell(candidate, sphere(candidate.x))
    while opt.remaining:
        batch = opt.ask()
        ids += batch.ids
        time.sleep(0.05)
        for candidate in batch:
            opt.tell(candidate, sphere(candidate.x))
    print(json.dumps(ids))


def die_in_a_large_tell(path):
    """The rows outgrow SQLite's cache and spill into the file; the state is never written."""
    opt = open_study(path)
    tables.write_entry = lambda *_: os._exit(9)
    opt.fail(opt.pending, "x" * 3_000_000)


@contextlib.contextmanager
def file_size_limit(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def tell_on_a_full_disk(path):
    """Tell with no room at all, with room for part of the journal, and for part of the rows."""
    path, errors, unchanged = Path(path), [], []
    opt = open_study(path)
    batch = opt.ask(500)
    before = opt.state_dict(), len(opt.history), contents(path.parent)
    for size in (0, 6000, path.stat().st_size + 4096):
        try:
            with file_size_limit(size):
                evaluate(opt, sphere, batch)
        except pso.StudyFileError as error:
            errors.append(str(error))
        unchanged.append((opt.state_dict(), len(opt.history), contents(path.parent)) == before)
    evaluate(opt, sphere, batch)
    print(json.dumps({"errors": errors, "unchanged": unchanged}))


def save_on_a_full_disk(path, fault):
    opt = begun_study(None, 500)
    if fault == "kill":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    try:
        with file_size_limit(50_000):
            opt.save(path)
    except pso.StudyFileError as error:
        print(error)


def die_in_the_migration(path, steps):
    """Ends this process after SQLite's virtual machine has taken so many steps of a first write."""
    opt = pso.Optimizer.load(path)
    opt = pso.Optimizer(opt.space, opt.variant, storage=path)
    id, left, connect = opt.pending.ids[0], [steps], sqlite3.connect

    def step():
        left[0] -= 1
        if not left[0]:
            os._exit(9)

    def connect_with_a_fuse(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute(
            "PRAGMA cache_size = 1"
        )  # so that pages reach the file before the commit
        connection.set_progress_handler(step, 1)
        return connection

    sqlite3.connect = connect_with_a_fuse
    opt.tell(id, 1.0)


def migrate_and_die_at_each(path, folder):
    """Forks a writer for later and later deaths, until one survives."""
    for number in itertools.count():
        copy = shutil.copy(path, Path(folder) / f"{number:03}.db")
        if not (child := os.fork()):
            die_in_the_migration(copy, 1 + 120 * number)
            os._exit(0)
        if not os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            return print(number)


def tell_behind_a_reader(path):
    opt = open_study(path)
    pending = opt.pending
    wait_for_the_others()
    try:
        print("telling", flush=True)
        evaluate(opt, sphere, pending)
    except KeyboardInterrupt:
        print("interrupted", flush=True)


def open_and_complain(path):
    try:
        open_study(path)
    except pso.StudyFileError as error:
        print(json.dumps(str(error)))
