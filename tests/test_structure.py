"""Imports run one way and do nothing, and the public names are the documented ones."""

import ast
import importlib
import json
import re

import pytest

from tests.studies import ROOT, run_script

# Each part of the core may import only those before it.
LAYERS = [
    *("_checks", "_state", "_space", "_problem", "swarm", "_models", "variants"),
    *("_engine", "_storage", "_optimizer", "_access"),
    *("hosting", "_driver", "_exchange", "_simulator", "functions", "report", "_cli", "__main__"),
]
CORE = ROOT / "asktell_pso"
ADAPTERS = sorted(path.parent.name for path in ROOT.glob("integrations/*/__init__.py"))
CORE_MODULES = ["asktell_pso", *(f"asktell_pso.{part}" for part in LAYERS if part[0] != "_")]
HOSTS = {"optuna", "nevergrad", "sklearn", "gest_api"}
POSIX_ONLY = ["fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"]


def imports_of(path):
    """The dotted names that a file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def in_new_process(code, folder):
    (folder / "probe.py").write_text(code)
    return json.loads(run_script(folder / "probe.py", folder))


def test_imports_run_one_way():
    for path in set(CORE.rglob("*.py")) - {CORE / "__init__.py"}:
        own = path.relative_to(CORE).parts[0].removesuffix(".py")
        allowed = {*LAYERS[: LAYERS.index(own) + 1], "__version__"}
        for package, *names in imports_of(path):
            assert package not in {*HOSTS, *ADAPTERS}, f"{path} imports {package}"
            assert package != "asktell_pso" or names[0] in allowed, f"{path} imports {names[0]}"


def test_adapters_import_only_public_names_of_the_core_and_no_other_adapter():
    for path in ROOT.glob("integrations/*/*.py"):
        for package, *names in imports_of(path):
            assert package not in set(ADAPTERS) - {path.parent.name}, f"{path} imports {package}"
            assert package != "asktell_pso" or not any(n[0] == "_" for n in names), path
        assert not re.search(r"\b(pso|_?optimizer)\._\w", path.read_text("utf-8")), path


@pytest.mark.parametrize("name", [*CORE_MODULES, *ADAPTERS])
def test_the_public_names_are_exactly_the_listed_ones(name):
    module = importlib.import_module(name)
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    section = re.search(rf"^## `{re.escape(name)}`\n(.*?)(?=^## |\Z)", reference, re.M | re.S)[1]
    assert all(hasattr(module, public) for public in module.__all__)
    assert set(re.findall(r"`(\w+)`", section)) == set(module.__all__)


def test_the_public_modules_are_deliberate():
    paths = [*CORE.rglob("*.py"), *ROOT.glob("integrations/*/*.py")]
    names = {p.relative_to(ROOT).as_posix().removesuffix("/__init__.py") for p in paths}
    public = {name.removesuffix(".py") for name in names if "/_" not in name}
    assert public == {
        *(name.replace(".", "/") for name in CORE_MODULES),
        *(f"asktell_pso/swarm/{name}" for name in ("moves", "ranking", "walls")),
        *(f"integrations/{name}" for name in ADAPTERS),
    }


def test_importing_loads_only_numpy_and_changes_nothing(tmp_path):
    code = """
import json, logging, os, random, signal, sys, threading, warnings
import numpy, numpy.random

def state():
    return [
        random.getstate(), numpy.random.get_state()[1].tolist(), numpy.geterr(), os.listdir(),
        logging.root.handlers[:], logging.root.level, warnings.filters[:], dict(os.environ),
        signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM), threading.enumerate(),
    ]

before, loaded = state(), set(sys.modules)
from asktell_pso import Optimizer, minimize, variants
added = {name.partition(".")[0] for name in sys.modules.keys() - loaded}
print(json.dumps([state() == before, sorted(added - sys.stdlib_module_names - {"numpy"})]))
"""
    assert in_new_process(code, tmp_path) == [True, ["asktell_pso"]]


def test_nothing_at_import_time_is_posix_only(tmp_path):
    code = f"""
import importlib, json, os, pkgutil, signal, sys
import cloudpickle, numpy, plotly.graph_objects, plotly.io, plotly.subplots, psutil

sys.modules.update(dict.fromkeys({POSIX_ONLY}))
for name in ("fork", "killpg", "setsid", "getpgid", "getuid", "WNOHANG", "O_DIRECTORY", "waitid"):
    delattr(os, name)
for name in ("SIGKILL", "SIGHUP", "SIGPIPE", "SIGALRM", "SIGCHLD", "SIGQUIT", "SIGSTOP"):
    delattr(signal, name)
import asktell_pso
names = [each.name for each in pkgutil.walk_packages(asktell_pso.__path__, "asktell_pso.")]
print(json.dumps([importlib.import_module(name).__name__ for name in names]))
"""
    assert len(in_new_process(code, tmp_path)) == len(list(CORE.rglob("*.py"))) - 1
