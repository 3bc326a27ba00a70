"""Results kept between runs: a JSON file for each optimizer, with a line for each run."""

import json
import re
from dataclasses import astuple, replace
from pathlib import Path

from .trial import Result, checkpoints

FOLDER = Path(__file__).parents[1] / "results" / "quality"


def _path(name):
    return FOLDER / (re.sub(r"[^\w.=-]", "_", name) + ".json")


def read_rows(path):
    """The rows in a file of results, by key; none if there is no such file."""
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def write_rows(path, rows):
    """Replace a file of results, with a line for each row so that its diffs can be read."""
    lines = (f'"{key}":{json.dumps(rows[key], separators=(",", ":"))}' for key in sorted(rows))
    draft = path.with_suffix(".tmp")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    draft.replace(path)


def _key(task, suite, entrant):
    key = f"{task.group} i{task.instance} w{suite.workers}"
    return key if entrant.ignores_budget else f"{key} b{suite.budget}"


def _cut(result, budget):
    """The run as it stood at `budget`, or None if that was not recorded. Its cost stays whole."""
    if budget not in checkpoints(result.budget):
        return None
    return replace(result, budget=budget, scores=result.scores[: len(checkpoints(budget))])


def load(name, entrant, suite):
    """Map each of the suite's tasks that has a kept run to its (version, seed, result)."""
    rows = read_rows(_path(name))
    kept = {}
    for task in suite.tasks:
        if row := rows.get(_key(task, suite, entrant)):
            version, seed, *fields = row
            if result := _cut(Result(*fields), suite.budget):
                kept[task] = (version, seed, result)
    return kept


def save(name, entrant, suite, task, run):
    """Keep a (version, seed, result), in place of any earlier one for this task."""
    version, seed, result = run
    rows = read_rows(_path(name))
    rows[_key(task, suite, entrant)] = [version, seed, *astuple(result)[: 5 if result.notes else 4]]
    write_rows(_path(name), rows)
