"""A bad call raises a ValueError that names the cause, and changes nothing."""

import pytest

import asktell_pso as pso
from tests.studies import BOX, details


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variant": "pos"}, "Unknown variant 'pos'. Did you mean 'pso'"),
        ({"variant": 3}, "variant must be a name"),
        ({"buget": 5}, "Unknown option 'buget'. Did you mean 'budget'"),
        ({"direction": "maximise"}, "Did you mean 'maximize'"),
        ({"direction": ["minimize", "maximise"]}, "Did you mean 'maximize'"),
        ({"direction": []}, "direction has 0 objectives"),
        ({"direction": ["minimize"] * 2, "target": 0}, "target compares single values"),
        ({"constraints": {"stress": 250}}, "dict of names and limits"),
        ({"require": ["x0 > 99"]}, "No point of the space was found that meets 'x0 > 99'"),
        ({"assume": 3}, "assume must be a dict"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": 2.5}, "budget must be a whole number"),
        ({"budget": "10"}, "budget must be a number"),
        ({"budget": True}, "budget must be a number"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": "a"}, "seed must be a number"),
        ({"feasible": True}, "feasible must be a function"),
        ({"history": "no"}, "history must be True or False"),
        ({"target": float("nan")}, "target must be finite"),
        ({"stall": 0}, "stall must be at least 1"),
        ({"max_time": 0}, "max_time must be above 0"),
        ({"spread": -1}, "spread must be at least 0"),
        ({"start": [[9, 0, 0]]}, "'x0'.*outside the bounds"),
        ({"start": [[0, 0, 0]] * 41, "variant": "pso"}, "41 points.*size is 40"),
        ({"storage": 3}, "path must be a string"),
        ({"storage": "sqlite:///study.db"}, "as a path"),
        ({"storage": ":memory:"}, "as a path"),
    ],
    ids=str,
)
def test_a_bad_option_is_refused_before_any_file_is_made(options, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        pso.Optimizer(BOX, **{"storage": tmp_path / "study.db"} | options)
    assert not list(tmp_path.iterdir())


def test_a_misspelt_option_of_a_variant_is_refused():
    with pytest.raises(ValueError, match=r"option 'sise'\. Did you mean 'size'"):
        pso.variants.get("pso", sise=7)


# Id 0 has a result, 1 is cancelled, and 2 and 3 are pending.
BAD_CALLS = [
    (lambda opt: opt.ask(-1), "n must be at least 0"),
    (lambda opt: opt.ask(1.5), "n must be a whole number"),
    (lambda opt: opt.ask(10**12), "limit of 50,000,000"),
    (lambda opt: opt.tell([2, 9], [1, 1]), "Unknown id 9"),
    (lambda opt: opt.tell([2, -1], [1, 1]), "Unknown id -1"),
    (lambda opt: opt.tell([2, 2**70], [1, 1]), "Unknown id"),
    (lambda opt: opt.tell([1, 2, 0], [1, 1, 1]), "Id 0 already has a result"),
    (lambda opt: opt.tell([2, 2], [1, 1]), "Id 2 is repeated"),
    (lambda opt: opt.tell([1, 1], [1, 1]), "Id 1 is repeated"),
    (lambda opt: opt.tell(opt.pending.x, [1, 1]), "matched by id"),
    (lambda opt: opt.tell(opt.pending.params, [1, 1]), "matched by id"),
    (lambda opt: opt.tell(True, 1), "matched by id"),
    (lambda opt: opt.tell(opt.pending, [1.0]), "expected 2.*got 1"),
    (lambda opt: opt.tell(opt.pending, 1.0), "expected 2.*got 1"),
    (lambda opt: opt.tell(opt.pending, {2: 1.0, 3: 1.0}), "in the order of the points"),
    (lambda opt: opt.tell(opt.pending, {1.0, 2.0}), "in the order of the points"),
    (lambda opt: opt.tell(opt.pending, [1.0, "2"]), "must be a number, not '2'"),
    (lambda opt: opt.tell(2, 1j), "must be a number"),
    (lambda opt: opt.tell(2, (1.0, 2.0)), "Several objectives"),
    (lambda opt: opt.tell(2, pso.Outcome([1.0, 2.0])), "Several objectives"),
    (lambda opt: opt.tell([2, 3], [[1, 2], [3, 4]]), "Several objectives"),
    (lambda opt: opt.tell([2, 3], [1, 1], [0]), "constraints has the wrong length"),
    (lambda opt: opt.tell([2, 3], [1, 1], [0, "a"]), "constraint must be a number"),
    (lambda opt: opt.tell(2, pso.Outcome(1, 0), 0), "given twice"),
    (lambda opt: opt.tell(2, pso.Outcome(1, metrics=[1])), "metrics must be a dict"),
    (lambda opt: opt.tell(2, pso.Outcome(1, {"stress": 1})), "the study has no limits"),
    (lambda opt: opt.report(2, 1, 0.5), "report needs max_step"),
    (lambda opt: opt.redo(2), "it has no result"),
    (lambda opt: opt.change(variant="psoo"), "Did you mean 'pso'"),
    (lambda opt: opt.tell([2, 3], [1, 1], points=[0, 0, 0]), "points has the wrong length"),
    (lambda opt: opt.tell(2, 1, points=[9, 0, 0]), "outside the bounds"),
    (lambda opt: opt.fail([2, 0]), "Id 0 already has a result"),
    (lambda opt: opt.cancel([2, 0]), "Id 0 already has a result"),
    (lambda opt: opt.cancel([2, 1]), "Id 1 is already cancelled"),
    (lambda opt: opt.add([[0, 0, 0]] * 2, [1]), "wrong length"),
    (lambda opt: opt.add_pending([[0, 0, 0], [0, 0]]), "wrong length"),
    (lambda opt: opt.enqueue([[0, 0, 0], [5, 0, 0]]), "feasible= refuses"),
]


@pytest.mark.parametrize("stored", [False, True])
def test_a_refused_call_changes_nothing(stored, tmp_path):
    path = tmp_path / "study.db"
    storage = path if stored else None
    opt = pso.Optimizer(BOX, "pso", budget=9, feasible=lambda x: x[0] < 4, storage=storage, seed=0)
    opt.ask(4)
    opt.tell(0, 1.0)
    opt.cancel(1)

    def everything():
        return opt.state_dict(), details(opt.history), stored and path.read_bytes()

    before = everything()
    for call, cause in BAD_CALLS:
        with pytest.raises(ValueError, match=cause):
            call(opt)
        assert everything() == before, cause
    opt.tell([1, 2, 3], [3.0, 2.0, 0.5])
    assert opt.best.id == 3


def test_a_state_that_is_not_one_is_refused():
    state = pso.Optimizer(BOX, "pso").state_dict()
    for bad, cause in [
        ("{}", "must come from state_dict"),
        ({}, "must come from state_dict"),
        (state | {"format": 99}, "newer format 99"),
        (state | {"run": {}}, "incomplete or damaged"),
        (state | {"definition": []}, "incomplete or damaged"),
        (state | {"run": state["run"] | {"pending": None}}, "incomplete or damaged"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pso.Optimizer.from_state(bad)
