"""Every example runs. `make demo` and tests/cli run those that have folders of their own."""

import pytest

from tests.studies import ROOT, run_script

CUSTOM_VARIANT = ROOT / "examples" / "custom_variant.py"
OTHERS = sorted(set(ROOT.glob("examples/*.py")) - {CUSTOM_VARIANT})


@pytest.mark.parametrize("example", OTHERS, ids=lambda path: path.name)
def test_an_example_runs_and_prints_its_result(example, tmp_path):
    assert run_script(example, tmp_path).strip()


def test_a_variant_from_outside_is_short_and_optimizes_through_the_adapters(tmp_path):
    assert len(CUSTOM_VARIANT.read_text().splitlines()) < 50
    losses = dict(line.split(": ") for line in run_script(CUSTOM_VARIANT, tmp_path).splitlines())
    assert float(losses.pop("scikit-learn")) < 0.03
    assert list(losses) == ["minimize", "Optuna", "Nevergrad"]
    assert max(map(float, losses.values())) < 1e-5  # random search would end near 1e-3
