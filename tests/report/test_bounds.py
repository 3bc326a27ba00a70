import pytest

import asktell_pso as pso
from asktell_pso._space.bounds import bounds_reached


@pytest.mark.parametrize(
    ("parameter", "value", "sides"),
    [
        (pso.Float(0, 1), 0.0, ["lower"]),
        (pso.Float(0, 1), 0.9995, ["upper"]),
        (pso.Float(0, 1), 0.99, []),
        (pso.Float(-1e308, 1e308), 1e308, ["upper"]),
        (pso.Float(1e-6, 1, log=True), 1e-5, []),
        (pso.Float(1e-6, 1, log=True), 1.001e-6, ["lower"]),
        (pso.Int(1, 10, step=4), 9, ["upper"]),
        (pso.Int(1, 8), 2, []),
        (pso.Int(0, 1), 1, []),
        (pso.Float(2, 2), 2.0, []),
        (pso.Categorical([1, 2, 3]), 3, []),
    ],
)
def test_which_values_lie_on_a_bound(parameter, value, sides):
    assert [bound.side for bound in bounds_reached({"p": parameter}, {"p": value})] == sides


def test_the_advice_names_the_bound_and_skips_inactive_parameters():
    (bound,) = bounds_reached({"depth": pso.Int(1, 8), "idle": pso.Float(0, 1)}, {"depth": 8})
    assert bound.advice.startswith("depth is at its upper bound, 8. If the range can be widened")
