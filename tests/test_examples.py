"""Every example runs. `make demo` and tests/cli run those that have folders of their own."""

import pytest

from tests.studies import ROOT, run_script


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_prints_its_result(example, tmp_path):
    assert run_script(example, tmp_path).strip()
