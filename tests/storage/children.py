"""What the processes of `test_processes` run."""

import contextlib
import json
import os
import signal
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
