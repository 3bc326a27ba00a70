"""The study file among other programs, on other file systems, and under a kill as it migrates."""

import contextlib
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import PurePosixPath, PureWindowsPath

import pytest

import asktell_pso as pso
from asktell_pso._storage import database
from tests.storage import children
from tests.storage.files import begun_study, open_study, sql
from tests.storage.make_sample import SAMPLES, summary
from tests.studies import MIXED, run_python, start_python

NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
static int refuse(const char *name, int file, int command, void *argument) {
    if (command == F_SETLK || command == F_GETLK) return errno = ENOSYS, -1;
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, name))(file, command, argument);
}
int old(int, int, void *) __asm__("fcntl"), large(int, int, void *) __asm__("fcntl64");
int old(int file, int command, void *argument) { return refuse("fcntl", file, command, argument); }
int large(int file, int command, void *data) { return refuse("fcntl64", file, command, data); }
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_during_the_migration_leaves_a_whole_file_of_one_format(tmp_path):
    sample = SAMPLES / "format-1-de.db"
    expected = json.loads(sample.with_suffix(".json").read_text())["summary"]
    assert run_python(children.migrate_and_die_at_each, sample, tmp_path) > 10
    assert list(tmp_path.glob("*-journal"))
    *killed, survivor = sorted(tmp_path.glob("*.db"))
    for path in killed:
        assert summary(pso.Optimizer.load(path)) == expected
        assert sql(path, "PRAGMA user_version") == [(1,)]
        assert path.read_bytes() == sample.read_bytes()
    assert summary(pso.Optimizer.load(survivor))["results"][:-1] == expected["results"]
    assert sql(survivor, "PRAGMA user_version") == [(3,)]


def test_an_index_on_a_parameter_is_no_damage(path):
    opt = open_study(path, MIXED)
    opt.tell(opt.ask(3), [1.0, 2.0, 3.0])
    sql(path, "CREATE INDEX by_rate ON results (json_extract(params, '$.rate'))")
    opt = open_study(path, MIXED)
    opt.tell(opt.ask(1), 0.5)
    assert len(pso.Optimizer.load(path).history) == 4


def test_a_windows_share_has_no_authority_in_its_uri(path):
    assert (
        database._uri(PureWindowsPath(r"\\server\home\a b.db")) == "file:////server/home/a%20b.db"
    )
    assert database._uri(PureWindowsPath(r"C:\study.db")) == "file:///C:/study.db"
    if os.name == "posix":  # which reads such a path from its root, so SQLite can try the form
        begun_study(path)
        uri = database._uri(PureWindowsPath(f"/{PurePosixPath(path)}"))
        assert uri.startswith("file:////")
        with contextlib.closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as connection:
            assert connection.execute("SELECT count(*) FROM results").fetchone() == (10,)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
def test_a_file_system_without_locks_is_named(path, monkeypatch):
    library = path.with_name("no_locks.so")
    compile = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library]
    subprocess.run(compile, input=NO_LOCKS, text=True, check=True)
    monkeypatch.setenv("LD_PRELOAD", str(library))
    assert "does not support the locks" in run_python(children.open_and_complain, path)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_is_heard_while_another_program_holds_a_read_lock(path):
    begun_study(path)
    with (
        start_python(children.tell_behind_a_reader, path) as process,
        contextlib.closing(sqlite3.connect(path)) as reader,
    ):
        assert process.stdout.readline() == "ready\n"
        rows = reader.execute("SELECT id FROM results")
        rows.fetchone()
        print(file=process.stdin, flush=True)
        assert process.stdout.readline() == "telling\n"
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=database.LOCK_WAIT_SECONDS / 4)[0] == "interrupted\n"
    assert len(pso.Optimizer.load(path).pending) == 2


def test_a_commit_reaches_past_the_disk_s_cache_on_macos(path):
    with database.transaction(path, write=True, create=True) as connection:
        assert connection.execute("PRAGMA fullfsync").fetchone() == (1,)
