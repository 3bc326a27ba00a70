"""Files that cannot be used get a clear error, and stay as they were."""

import base64
import json
import os
import pickle
import random

import pytest

import asktell_pso as pso
from asktell_pso._engine.snapshot import FORMAT
from tests.storage.files import begun_study, contents, editing, open_study, sql, write_entry
from tests.studies import BOX, MIXED, details, evaluate, sphere


def assert_refused(path, cause, openers=(open_study, pso.Optimizer.load)):
    before = contents(path.parent)
    for opener in openers:
        with pytest.raises(pso.StudyFileError, match=cause) as caught:
            opener(path)
        assert str(path) in str(caught.value)
    assert contents(path.parent) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"space": MIXED | {"shift": (-1, 2)}}, "high of parameter 'shift' was 1.0 and is now 2.0"),
        ({"space": MIXED | {"shift": pso.Int(-1, 1)}}, "type of parameter 'shift'"),
        ({"space": MIXED | {"rate": (1e-4, 0.2)}}, "log of parameter 'rate'"),
        ({"space": MIXED | {"kernel": ["poly", "rbf", None]}}, "choices of parameter 'kernel'"),
        ({"space": MIXED | {"offset": (0, 2)}}, "when of parameter 'offset'"),
        ({"space": MIXED | {"new": (0, 1)}}, "'new' was added"),
        ({"space": BOX}, "'rate' was removed"),
        ({"direction": "maximize"}, "direction has changed"),
        ({"variant": "de"}, "variant has changed: it was 'pso' and is now 'de'"),
        ({"variant": "pso"}, "variant's size has changed"),
    ],
)
def test_a_changed_definition(path, change, cause):
    open_study(path, MIXED, budget=10).ask()
    before = contents(path.parent)
    with pytest.raises(ValueError, match=cause):
        open_study(path, **{"space": MIXED, "budget": 20} | change)
    if "space" in change:
        with pytest.raises(ValueError, match=cause):
            pso.Optimizer.load(path, space=change["space"])
    assert contents(path.parent) == before


def test_a_newer_format(path):
    opt = begun_study(path)
    sql(path, f"PRAGMA user_version = {FORMAT + 1}")
    openers = (open_study, pso.Optimizer.load, open_study(None).save, lambda _: opt.ask())
    assert_refused(path, f"version {FORMAT + 1}.*Upgrade", openers)


@pytest.mark.parametrize(
    "content", [b"\n", b"id,value\n0,1.5\n", b"x" * 8192, pickle.dumps({"a": 1}), "database"]
)
def test_a_foreign_file(path, content):
    if content == "database":
        sql(path, "CREATE TABLE results (id)")
    else:
        path.write_bytes(content)
    openers = (open_study, pso.Optimizer.load, open_study(None).save)
    assert_refused(path, "not an asktell-pso study file", openers)


def test_paths_that_lead_nowhere(path):
    with pytest.raises(FileNotFoundError, match="No such study file"):
        pso.Optimizer.load(path)
    for use in (open_study, open_study(None).save):
        with pytest.raises(pso.StudyFileError, match="folder does not exist"):
            use(path / "study.db")
        with pytest.raises(pso.StudyFileError, match="it is a folder"):
            use(path.parent)
    assert contents(path.parent) == {}


def test_a_file_deleted_while_in_use_is_not_begun_again(path):
    opt = begun_study(path)
    path.unlink()
    with pytest.raises(FileNotFoundError):
        opt.ask()
    assert not path.exists()


def test_a_truncated_file(path):
    begun_study(path, 200)
    whole = path.read_bytes()
    for length in (1, 50, 100, 4096, 5000, len(whole) // 2, len(whole) - 4096, len(whole) - 1):
        path.write_bytes(whole[:length])
        assert_refused(path, "damaged|not an asktell-pso study file")


def test_any_overwritten_page(path):
    opt = open_study(None)
    evaluate(opt, sphere, opt.ask(200))
    opt.save(path)
    whole, rng = path.read_bytes(), random.Random(0)
    for start in range(0, len(whole), 4096):
        for filling in (bytes(4096), rng.randbytes(4096)):
            path.write_bytes(whole[:start] + filling + whole[start + 4096 :])
            assert_refused(path, "damaged")


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE study SET value = replace(value, '\"spent\":10', '\"spent\":11')",
        "DELETE FROM study WHERE key = 'run'",
        "DROP TABLE results",
        "CREATE TRIGGER swallow BEFORE INSERT ON results BEGIN SELECT RAISE(IGNORE); END",
    ],
)
def test_an_edited_file(path, statement):
    begun_study(path)
    sql(path, statement)
    assert_refused(path, "damaged")


@pytest.mark.parametrize("assignment", ["point = x'00'", "metrics = '{'", "value = 'low'"])
def test_an_unreadable_result(path, assignment):
    begun_study(path)
    sql(path, f"UPDATE results SET {assignment} WHERE id = 4")
    openers = (pso.Optimizer.load, lambda path: open_study(path).history)
    assert_refused(path, "a result cannot be read", openers)


@pytest.mark.parametrize("key", ["definition", "run"])
@pytest.mark.parametrize("text", ["{}", "[]", "null", "{", "[" * 100_000], ids=lambda t: t[:4])
def test_a_state_of_the_wrong_form(path, key, text):
    begun_study(path)
    write_entry(path, key, text)
    assert_refused(path, "damaged")


def test_a_failed_call_leaves_the_optimizer_usable_once_the_file_is_back(path):
    opt = begun_study(path)
    whole, state, results = path.read_bytes(), opt.state_dict(), details(opt.history)
    path.write_bytes(whole[:5000])
    with pytest.raises(pso.StudyFileError, match="damaged"):
        opt.tell(10, 1.0)
    path.write_bytes(whole)
    assert (opt.state_dict(), details(opt.history)) == (state, results)
    opt.tell(10, 1.0)
    assert len(opt.history) == 11


class MakesFolder:
    def __init__(self, folder):
        self.folder = str(folder)

    def __reduce__(self):
        return os.mkdir, (self.folder,)


def test_a_file_s_contents_never_run(path):
    marker = path.with_name("ran")
    code = f"__import__('os').mkdir({str(marker)!r})"
    payload = pickle.dumps(MakesFolder(marker))
    array = {"dtype": "O", "shape": [1], "order": "C", "base64": base64.b64encode(payload).decode()}

    def choices(*choices):
        entry = {"name": "x0", "type": "categorical", "ordered": False, "choices": choices}
        return {"box": False, "parameters": [entry]}

    begun_study(path)
    whole = path.read_bytes()
    for key, field, content in [
        ("definition", "variant", "os.mkdir"),
        ("definition", "variant", code),
        ("definition", "options", {"w": code}),
        ("definition", "options", {"__class__": code}),
        ("definition", "start", array),
        ("definition", "space", choices({"object": "os.mkdir"})),
        ("definition", "space", choices({"eval": [code]})),
        ("run", "generator", [array, 0, 0]),
        ("run", "rules", {"target": code}),
    ]:
        path.write_bytes(whole)
        with editing(path, key) as data:
            data[field] = content
        with pytest.raises(ValueError, match=path.name):
            pso.Optimizer.load(path)
    path.write_bytes(whole)
    with editing(path, "run") as run:
        run["search"] |= {"__class__": code, "move": code, "_options": code}
    sql(path, "UPDATE results SET reason = ?, metrics = ?", code, json.dumps({"__reduce__": code}))
    opt = pso.Optimizer.load(path)
    assert (len(opt.ask(9)), opt.history[0].reason) == (9, code)
    assert not marker.exists()
