"""Writes studies for the command line's tests."""

import csv
import io
import json
from pathlib import Path

X = "x = { low = 0, high = 1 }"


def write_study(top="budget = 3", parameters=X, command=None, rest="", path="study.toml"):
    simulator = "" if command is None else f"[simulator]\ncommand = {json.dumps(command)}"
    Path(path).write_text(f"{top}\n[parameters]\n{parameters}\n{simulator}\n{rest}\n", "utf-8")


def results(cli, path="study.toml"):
    return list(csv.DictReader(io.StringIO(cli("export", path).out)))


def counts(cli):
    status = cli("status", "study.toml", "--json").json
    return status["completed"], status["failed"], status["pending"]


def edit(old, new, path="study.toml"):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")
