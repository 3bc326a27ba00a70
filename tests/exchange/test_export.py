import csv
import io
import json
import math
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import asktell_pso as pso
from asktell_pso._exchange import export_results, import_results

both_formats = pytest.mark.parametrize("format", ["csv", "jsonl"])
FORMULAS = ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\t=1", "a\n=1", "a;=1;b", "'=1", '";=1', "-"]


def exported(optimizer, format="csv"):
    stream = io.StringIO()
    assert export_results(optimizer, stream, format) == len(optimizer.history)
    return stream.getvalue()


def facts(optimizer):
    """As text, so that 1, 1.0, True and "1" differ."""
    names = ["values", "status", "reason", "constraints", "feasible", "outside", "redone", "curve"]
    return [
        repr([getattr(r, name) for name in names])
        + repr([sorted(each.items()) for each in (r.params, r.measured, r.metrics)])
        for r in optimizer.history
    ]


def assert_round_trip(source, format, folder, **options):
    path = folder / "export"
    path.write_text(exported(source, format), encoding="utf-8")
    problem = {"direction": source.direction, "constraints": source.constraints}
    copy = pso.Optimizer(source.space, "pso", **problem, **options)
    assert import_results(copy, path).ignored_columns == ()
    assert facts(copy) == facts(source)
    assert import_results(source, path).already_present == len(source.history)


def assert_no_formula(content):
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(content), delimiter=separator):
            for cell in row:
                if cell.strip().startswith(tuple("=+-@")):
                    assert re.fullmatch(r"-[0-9.e+-]+", cell)


def study_of(text):
    optimizer = pso.Optimizer({text: [text, 0]}, "pso")
    optimizer.add({text: text}, pso.Outcome(-1.5, [-math.inf], {text: text}))
    optimizer.fail(optimizer.add_pending({text: 0}), text or "none")
    return optimizer


@pytest.fixture
def conditional():
    space = {"kind": ["1", "2"], "depth": pso.Int(1, 5, when={"kind": ["2"]}), "x": (-1, 1)}
    optimizer = pso.Optimizer(space, "pso")
    optimizer.add([{"kind": "1", "x": 0.1 + 0.2}, {"kind": "2", "depth": 3, "x": -1}], [1e-300, 2])
    optimizer.fail(optimizer.add_pending({"kind": "1", "x": 0}), 'mesh "3", line 2\nis bad')
    return optimizer


@both_formats
def test_number_like_choices_an_inactive_parameter_and_a_failure(conditional, format, tmp_path):
    assert_round_trip(conditional, format, tmp_path)


@pytest.mark.parametrize("fault", ["short row", "second header"])
def test_a_damaged_export_is_never_learned_from(conditional, fault, tmp_path):
    lines = exported(conditional).splitlines()
    lines.insert(3, lines[0] if fault == "second header" else lines[1].rsplit(",", 4)[0])
    (tmp_path / "export.csv").write_text("\n".join(lines))
    copy = pso.Optimizer(conditional.space, "pso")
    with pytest.raises(ValueError, match=r"line 4\b"):
        import_results(copy, tmp_path / "export.csv")
    assert copy.best is None


def test_what_the_files_look_like(conditional):
    header, first, *_ = exported(conditional).splitlines()
    assert header.startswith("id,status,value,feasible,kind,depth,x,reason,phase,")
    assert first.startswith("0,completed,1e-300,true,1,,0.30000000000000004,,added,")
    record = json.loads(exported(conditional, "jsonl").splitlines()[1])
    assert (record["params"], record["value"]) == ({"kind": "2", "depth": 3, "x": -1.0}, 2.0)


@both_formats
def test_any_choices(format, tmp_path):
    choices = [
        *("1", 1, 1.0, True, "true", "True", "", " ", None, "null", "None", '"1"', -1, "-1", "1,5"),
        *((1, 2), [1, 2], "[1, 2]", {"a": 1}, {"choice": 15}, math.inf, "inf", len, object()),
        *("a", "A", " a", "\ud800", "\0", *FORMULAS),
    ]
    optimizer = pso.Optimizer({"c": choices}, "pso")
    optimizer.add([{"c": choice} for choice in choices], range(len(choices)))
    assert_round_trip(optimizer, format, tmp_path)


@both_formats
def test_parameters_named_like_other_columns(format, tmp_path):
    names = ["value", "Value", "param_value", "id", "status", "reason", "constraint_1", "metric_a"]
    names += ["params", "metrics", "constraints", "feasible", "a b", "a_b", "", " x", "x"]
    names += ["curve", "outside", "measured_a", "former_x", "values"]
    optimizer = pso.Optimizer(dict.fromkeys(names, (0, 1)), "pso", seed=0)
    optimizer.tell(optimizer.ask(2), [pso.Outcome(1, [2], {"a": 3}), None])
    assert_round_trip(optimizer, format, tmp_path)


@both_formats
def test_constraints_and_metrics(format, tmp_path):
    metrics = {"n": 3, "f": 3.0, "s": "3", "e": "", "none": None, "ok": True, "list": [1, {"a": 2}]}
    metrics |= {"N": -(10**30), "word": "NaN", "comma": "1,5", "long": "x" * 200_000}
    results = [
        pso.Outcome(1, [-n for n in range(12)], metrics),
        pso.Outcome(2, [math.inf, -math.inf]),
        pso.Outcome(None, [1], {"n": 1}),
        3,
    ]
    optimizer = pso.Optimizer([(0, 1), pso.Int(-3, 3)], "pso", seed=0)
    optimizer.tell(optimizer.ask(4), results)
    assert_round_trip(optimizer, format, tmp_path)


@both_formats
@pytest.mark.parametrize("names", [None, ["mass", "Mass"], ["x", "status"], ["value", "=a"]])
def test_several_objectives_under_limits(format, names, tmp_path):
    directions = ["minimize", "maximize"]
    limits = {"mass": pso.Limit(at_most=2), "trim": pso.Limit(equals=0, tolerance=0.1)}
    direction = dict(zip(names, directions, strict=True)) if names else directions
    optimizer = pso.Optimizer({"x": (0, 1)}, "pso", direction=direction, constraints=limits)
    outcomes = [
        pso.Outcome([1, 2], {"mass": 1, "trim": -0.05}, {"trim": "a metric of the same name"}),
        pso.Outcome([0, 9], {"mass": math.inf, "trim": 0}),
        pso.Outcome([2, 1], {"mass": 2, "trim": 0}),
        None,
    ]
    optimizer.tell(optimizer.ask(4), outcomes)
    assert_round_trip(optimizer, format, tmp_path)
    assert export_results(optimizer, io.StringIO(), format, front=True) == 1


@both_formats
@pytest.mark.parametrize("max_step", [5, None])
def test_learning_curves(format, max_step, tmp_path):
    optimizer = pso.Optimizer({"x": (0, 1)}, max_step=5)
    finished, stopped, failed, unseen = optimizer.ask(4)
    optimizer.report(finished, [1, 5], [0.1 + 0.2, -1], may_stop=False)
    optimizer.report(stopped, [1, 2], [math.inf, 3], may_stop=False)
    optimizer.report(failed, 1, math.nan, may_stop=False)
    optimizer.tell([finished, failed], [-1, None])
    optimizer.stop([stopped, unseen])
    assert_round_trip(optimizer, format, tmp_path, max_step=max_step)


@pytest.fixture
def before_a_change():
    optimizer = pso.Optimizer({"x": (0, 10), "kind": ["a", "b"], "n": pso.Int(1, 9)}, "pso")
    rows = [(1.5, "a", 2), (5, "b", 2), (6, "a", 2), (7, "a", 3), (8, "a", 2), (9, "a", 2)]
    points = [dict(zip(optimizer.space, row, strict=True)) for row in rows]
    metrics = [{"stress": 1}] * 4 + [None] * 2
    optimizer.tell(
        optimizer.add_pending(points), [pso.Outcome(n, None, m) for n, m in enumerate(metrics)]
    )
    return optimizer


NARROWER = {"x": (2, 10), "kind": ["a"]}
STRESS = {"stress": pso.Limit(at_most=2)}


@both_formats
def test_a_study_that_has_changed(before_a_change, format, tmp_path):
    before_a_change.redo(5)
    before_a_change.change(NARROWER, STRESS, assume={"n": 2}, require=["x != 8"])
    assert [r.outside for r in before_a_change.history] == [True, True, False, True, True, False]
    assert_round_trip(before_a_change, format, tmp_path, require=["x != 8"])


@both_formats
def test_an_export_imports_into_a_study_that_it_no_longer_fits(before_a_change, format, tmp_path):
    (tmp_path / "old").write_text(exported(before_a_change, format))
    optimizer = pso.Optimizer(NARROWER | {"y": (0, 1)}, constraints=STRESS)
    assert str(import_results(optimizer, tmp_path / "old", assume={"y": 0.5})) == (
        "Imported 6 results. Outside the space or its requirements, and never best: 2. "
        "Without a constraint's measurement, so infeasible: 2. Ignored columns: 'n'."
    )
    assert optimizer.best.params == {"x": 6, "kind": "a", "y": 0.5}
    optimizer.change({"x": (0, 10), "kind": ["a", "b"], "y": (0, 1)})
    assert [result.feasible for result in optimizer.history] == [True] * 4 + [False] * 2


@pytest.mark.parametrize("text", FORMULAS)
def test_text_cannot_become_a_formula(text, tmp_path):
    assert_no_formula(exported(study_of(text)))
    assert_round_trip(study_of(text), "csv", tmp_path)


@both_formats
@settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.text("=+-@'\";, \t\r\n\\01.e[]{}é\ufeff\u2028", max_size=6))
def test_any_text(format, tmp_path, text):
    assert_no_formula(exported(study_of(text)))
    assert_round_trip(study_of(text), format, tmp_path)


def test_an_empty_study_and_an_unknown_format(tmp_path):
    optimizer = pso.Optimizer([(0, 1)], "pso")
    assert_round_trip(optimizer, "csv", tmp_path)
    assert exported(optimizer, "jsonl") == ""
    with pytest.raises(ValueError, match="Did you mean 'jsonl'"):
        exported(optimizer, "json")
