"""The docstrings, from which the reference is made: they are there, and their examples run."""

import doctest
import importlib
import inspect

import pytest

from tests.studies import ROOT
from tests.test_structure import ADAPTERS, CORE, CORE_MODULES

SOURCES = [(path, ROOT) for path in CORE.rglob("*.py")]
SOURCES += [(path, ROOT / "integrations") for path in ROOT.glob("integrations/*/*.py")]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    for path, root in SOURCES
    if ">>> " in path.read_text("utf-8")
)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(name), optionflags=flags)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", [*CORE_MODULES, *ADAPTERS])
def test_every_public_name_has_a_docstring(name):
    module = importlib.import_module(name)
    docstrings = {public: inspect.getdoc(getattr(module, public)) for public in module.__all__}
    # A dataclass without a docstring is given its signature as one.
    assert [n for n, text in docstrings.items() if not text or text.startswith(f"{n}(")] == []
