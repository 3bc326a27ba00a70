import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

import asktell_pso as pso
from asktell_pso_gest import PSOGenerator

SMALL_SWARM = pso.variants.get("pso", size=10)


def generator(variant=SMALL_SWARM, budget=200, **fields):
    problem = {"variables": {"x": [-2.0, 2.0]}, "objectives": {"f": "MINIMIZE"}} | fields
    return PSOGenerator(VOCS(**problem), variant, budget=budget, workers=4, seed=0)


def drive(gen, simulate):
    rows = []
    while len(rows) < gen.optimizer.budget:
        results = [point | simulate(point) for point in reversed(gen.suggest(None))]
        gen.ingest(results)
        rows += results
    return rows


@pytest.mark.parametrize("variant", pso.variants.names())
def test_every_variant(variant):
    variables = {
        "x": [-2.0, 2.0],
        "n": ContinuousVariable(domain=[0.5, 4], dtype=int),
        "metal": {"tin", "zinc", "iron"},
    }
    gen = generator(
        variant, 60, variables=variables, objectives={"f": "MAXIMIZE"}, constants={"k": 7}
    )
    rows = drive(gen, lambda p: {"f": p["n"] - p["x"] ** 2 + (p["metal"] == "tin")})
    assert len({row["_id"] for row in rows}) == 60
    assert all(row["k"] == 7 and type(row["n"]) is int and 1 <= row["n"] <= 4 for row in rows)
    assert gen.optimizer.best.value == max(row["f"] for row in rows)
    assert len(gen.suggest(70)) == 70


@pytest.mark.parametrize(
    ("constraint", "optimum"),
    [(["LESS_THAN", -1], -1), (["GREATER_THAN", 1], 1), (["BOUNDS", 0.5, 1], 0.5)],
)
def test_constraints(constraint, optimum):
    gen = generator(constraints={"c": constraint})
    drive(gen, lambda p: {"f": p["x"] ** 2, "c": p["x"]})
    assert gen.vocs.constraints["c"].check(gen.optimizer.best.params["x"])
    assert gen.optimizer.best.params["x"] == pytest.approx(optimum, abs=0.05)


def test_several_objectives_give_a_front_with_named_measurements():
    objectives = {"f": "MINIMIZE", "g": "MAXIMIZE"}
    gen = generator(objectives=objectives, constraints={"c": ["LESS_THAN", 0.5]})
    drive(gen, lambda p: {"f": p["x"] ** 2, "g": -((p["x"] - 1) ** 2), "c": p["x"]})
    front = sorted(result.measured["c"] for result in gen.optimizer.front)
    assert len(front) > 20
    assert (front[0], front[-1]) == pytest.approx((0, 0.5), abs=0.05)
    with pytest.raises(ValueError, match="lacks 'g'"):
        gen.ingest([{"x": 0, "f": 0, "c": 0}])


def test_a_masked_value_is_a_failure():
    gen = generator()
    gen.ingest([{"x": 0, "f": np.ma.masked}])
    assert gen.optimizer.history[0].status == "failed"


def test_the_limit_of_a_strict_constraint_is_infeasible():
    gen = generator(constraints={"c": ["LESS_THAN", 0]})
    gen.ingest([{"x": 0, "f": 0, "c": 0}])
    assert not gen.optimizer.best.feasible


def test_sets_get_a_fixed_order_and_defaults_come_first():
    space = generator(variables={"a": {"b", "c", "a"}, "n": {16, 1, 8}}).optimizer.space
    assert space == {"a": pso.Categorical(list("abc")), "n": pso.Categorical([1, 8, 16], True)}
    gen = generator(variables={"x": ContinuousVariable(domain=[0, 4], default_value=3)})
    assert gen.suggest(1)[0]["x"] == 3


def test_results_from_elsewhere_count_and_those_outside_are_skipped():
    gen = generator()
    with pytest.warns(UserWarning, match="skipped.*'x'.*outside its domain"):
        gen.ingest([{"x": 1, "f": 1}, {"x": 9, "f": 0}, {"x": 0, "f": None, "_id": np.nan}])
    assert (gen.optimizer.best.params, gen.optimizer.remaining) == ({"x": 1}, 198)


def test_values_as_a_table_stores_them():
    gen = generator(variables={"x": [0, 0.1], "y": {0.1, 0.2}})
    id = gen.suggest(1)[0]["_id"]
    stored = np.float32(0.1)
    gen.ingest([{"x": stored, "y": float(stored), "f": np.array([2.0]), "_id": float(id)}])
    assert gen.optimizer.best.params == pytest.approx({"x": 0.1, "y": 0.1})


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"x": 0, "f": 0, "_id": 99}, "Unknown id 99"),
        ({"x": 0, "f": 0, "_id": 0}, "repeated"),
        ({"x": 9, "f": 0, "_id": 1}, "'x'.*outside its domain"),
        ({"x": 0}, "lacks 'f'"),
        ({"f": 0}, "lacks 'x'"),
        ({"x": 0, "f": [1, 2]}, "'f' must be one number"),
    ],
)
def test_a_bad_result_changes_nothing(bad, message):
    gen = generator()
    good = gen.suggest(2)[0] | {"f": 1}
    with pytest.raises(ValueError, match=message):
        gen.ingest([{"x": 1, "f": 1}, good, bad])
    assert (len(gen.optimizer.history), len(gen.optimizer.pending)) == (0, 2)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objectives": {}}, "one objective"),
        ({"objectives": {"f": "EXPLORE"}}, "MINIMIZE or MAXIMIZE"),
        ({"variables": {"x": [0, np.inf]}}, "'x'.*finite"),
        ({"variables": {"x": "CONTEXTUAL"}}, "'x'.*contextual"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "arrays"),
    ],
)
def test_unsupported_problems_are_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        generator(**fields)
