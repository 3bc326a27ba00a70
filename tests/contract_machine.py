"""A user who asks, tells, changes the study and blunders in any order, beside a plain model."""

import math
import pickle
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import asktell_pso as pso
from tests.studies import MIXED, assert_in_mixed_space, through_json

BUDGET = 60
MAX_STEP = 6
REQUIREMENT = "shift <= share"
FORMER_MESH = 2

VALUES = st.one_of(
    st.floats(-10, 10),
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from([0.0, 1.0, math.nan, math.inf, -math.inf, None]),
)
SIZES = st.sampled_from([-1.0, 0.0, 0.5, 2.0])
SHAPES = st.fixed_dictionaries(
    {
        "shifts": st.sampled_from([(-1, 1), (-0.5, 1), (-1, 0.25)]),
        "kernels": st.sampled_from([("rbf", "poly", None), (None, "poly"), ("poly", None, "rbf")]),
        "has_mesh": st.booleans(),
    }
)
# What is special about a study: a second objective, learning curves, noise, screening.
KINDS = st.sampled_from(
    [
        *("", "", "two", "curves", "noisy", "screened", "two screened", "curves noisy"),
        *("two noisy", "two curves", "two curves noisy screened"),
    ]
)


@dataclass
class Told:
    id: int
    params: dict
    values: tuple | None
    measured: dict | float | None
    curve: dict = field(default_factory=dict)
    cost: float | None = None
    stopped: bool = False
    paid: bool = True
    redone: bool = False


class StudyMachine(RuleBasedStateMachine):
    def __init__(self, variant):
        super().__init__()
        self.variant, self.opt = variant, None
        self.flying, self.cancelled, self.curves, self.queue, self.results = {}, {}, {}, [], []
        self.asked = 0
        self.shifts, self.kernels, self.has_mesh = (-1, 1), ("rbf", "poly", None), False
        self.at_most, self.requires = None, False
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "study.db"
        self.quiet = warnings.catch_warnings()
        self.quiet.__enter__()
        warnings.filterwarnings("ignore", ".*(earlier result|noisy=True)")

    @initialize(seed=st.integers(0, 99), sign=st.sampled_from([1, -1]), kind=KINDS)
    def begin(self, seed, sign, kind):
        self.kind, self.signs = kind, (sign, -1) if "two" in kind else (sign,)
        directions = ["minimize" if sign > 0 else "maximize" for sign in self.signs]
        self.direction = directions if "two" in kind else directions[0]
        if "screened" in kind and self.variant.name != "auto":
            self.variant = pso.variants.get(self.variant, screened=True)
        self.opt = pso.Optimizer(
            MIXED,
            self.variant,
            budget=BUDGET,
            seed=seed,
            direction=self.direction,
            noisy="noisy" in kind,
            max_step=MAX_STEP if "curves" in kind else None,
        )

    # The model.

    def space(self):
        space = MIXED | {"shift": pso.Float(*self.shifts), "kernel": pso.Categorical(self.kernels)}
        return space | {"mesh": pso.Int(1, 3)} if self.has_mesh else space

    def limits(self):
        return {} if self.at_most is None else {"size": pso.Limit(at_most=self.at_most)}

    def is_inside(self, params):
        return (
            self.shifts[0] <= params["shift"] <= self.shifts[1]
            and params["kernel"] in self.kernels
            and (self.has_mesh or params.get("mesh", FORMER_MESH) == FORMER_MESH)
            and not (self.requires and params["shift"] > params["share"])
        )

    def seen(self, params):
        """The parameters as the study shows them in its present space."""
        params = {"mesh": FORMER_MESH} | params
        if not self.has_mesh and params["mesh"] == FORMER_MESH:
            del params["mesh"]
        return params

    def violation(self, told):
        if told.values is None:
            return 0.0
        if self.at_most is None:
            return max(told.measured, 0.0) if isinstance(told.measured, float) else 0.0
        size = told.measured["size"] if isinstance(told.measured, dict) else math.inf
        return max(size - self.at_most, 0.0)

    def losses(self, told):
        return [sign * value for sign, value in zip(self.signs, told.values, strict=True)]

    def ranked(self):
        return [r for r in self.results if r.values and not r.redone and self.is_inside(r.params)]

    def point(self, data):
        point = {
            "rate": data.draw(st.floats(1e-4, 0.2)),
            "shift": data.draw(st.floats(self.shifts[0], 0 if self.requires else self.shifts[1])),
            "share": data.draw(st.sampled_from([0.0, 0.3, 1.0])),
            "kernel": data.draw(st.sampled_from([k for k in self.kernels if k != "poly"])),
            "layers": data.draw(st.sampled_from([(1,), (1, 2)])),
        }
        return point | {"mesh": data.draw(st.integers(1, 3))} if self.has_mesh else point

    def outcome(self, data, values=None):
        values = values or [data.draw(VALUES) for _ in self.signs]
        size = data.draw(SIZES)
        measured = {"size": size} if self.limits() else data.draw(st.sampled_from([None, size]))
        error = data.draw(st.sampled_from([None, 0.0, 0.1])) if "noisy" in self.kind else None
        if error is not None and len(values) > 1:
            error = [error] * len(values)
        cost = data.draw(st.sampled_from([None, 0.0, 2.5]))
        value = values if len(values) > 1 else values[0]
        return pso.Outcome(value, measured, error=error, cost=cost)

    def take_off(self, batch):
        for candidate in batch:
            assert candidate.id == self.asked
            assert_in_mixed_space({k: v for k, v in candidate.params.items() if k != "mesh"})
            assert self.is_inside(candidate.params)
            assert ("mesh" in candidate.params) == self.has_mesh
            self.asked += 1
            self.flying[candidate.id] = candidate.params

    def record(self, id, params, outcome=None, **facts):
        values = outcome and (outcome.value if len(self.signs) > 1 else [outcome.value])
        works = values and all(value is not None and math.isfinite(value) for value in values)
        measured, curve = outcome and outcome.constraints, self.curves.pop(id, {})
        cost = outcome and outcome.cost
        if cost is None and "curves" in self.kind:
            cost = max(curve, default=MAX_STEP if works else 0)
        told = Told(id, params, tuple(values) if works else None, measured, curve, cost, **facts)
        self.results.append(told)

    def some_flying(self, data):
        ids = data.draw(st.permutations(list(self.flying)))
        return ids[: data.draw(st.integers(1, len(ids)))]

    # Asking and telling.

    @rule(n=st.none() | st.integers(0, 9))
    def ask(self, n):
        room, known = (
            self.opt.remaining,
            [*self.flying.values(), *(r.params for r in self.ranked())],
        )
        batch = self.opt.ask(n)
        if n is None:
            assert len(batch) <= room
            assert len(batch) or self.flying or not room
        else:
            assert len(batch) == n
        queued, self.queue = self.queue[: len(batch)], self.queue[len(batch) :]
        assert batch.params[: len(queued)] == list(map(self.seen, queued))
        if "noisy" not in self.kind:
            known = [self.seen(params) for params in known if self.is_inside(params)]
            for row, params in enumerate(batch.params):
                assert row < len(queued) or params not in [*known, *batch.params[:row]]
        self.take_off(batch)

    @precondition(lambda self: self.flying)
    @rule(data=st.data())
    def tell(self, data):
        ids = self.some_flying(data)
        outcomes = [self.outcome(data) for _ in ids]
        self.opt.tell(ids, outcomes)
        for id, outcome in zip(ids, outcomes, strict=True):
            self.record(id, self.flying.pop(id), outcome)

    @rule(data=st.data(), rounds=st.integers(1, 3))
    def run_ahead(self, data, rounds):
        """Gets far enough into a run for its later phases."""
        for _ in range(rounds):
            self.ask(6)
            for id in list(self.flying)[-6:]:
                params = self.flying.pop(id)
                values = [round(params["shift"] ** 2, 1), params["share"]][: len(self.signs)]
                self.opt.tell(id, outcome := self.outcome(data, values))
                self.record(id, params, outcome)

    @precondition(lambda self: self.flying)
    @rule(data=st.data())
    def tell_another_point(self, data):
        id, point, outcome = self.some_flying(data)[0], self.point(data), self.outcome(data)
        self.opt.tell(id, outcome, points=point)
        del self.flying[id]
        self.record(id, point, outcome)

    @precondition(lambda self: self.flying)
    @rule(data=st.data(), how=st.sampled_from(["fail", "cancel", "stop"]))
    def give_up(self, data, how):
        ids = self.some_flying(data)
        getattr(self.opt, how)(ids)
        for id in ids:
            if how == "cancel":
                self.cancelled[id] = self.flying.pop(id)
                self.curves.pop(id, None)
            else:
                self.record(id, self.flying.pop(id), stopped=how == "stop")

    @precondition(lambda self: self.flying and "curves" in self.kind)
    @rule(data=st.data(), steps=st.lists(st.integers(1, MAX_STEP), min_size=1, max_size=4))
    def report(self, data, steps):
        for id in self.some_flying(data):
            for step in steps:
                value = data.draw(st.floats(-10, 10) | st.just(math.inf))
                value = (value, data.draw(SIZES)) if "two" in self.kind else value
                self.curves.setdefault(id, {})[step] = value
                size = data.draw(st.none() | SIZES) if self.limits() else None
                if self.opt.report(id, step, pso.Outcome(value, (size and {"size": size}) or None)):
                    self.record(id, self.flying.pop(id), stopped=True)
                    break

    @precondition(lambda self: self.cancelled)
    @rule(data=st.data())
    def tell_late(self, data):
        id, params = self.cancelled.popitem()
        self.opt.tell(id, outcome := self.outcome(data))
        self.record(id, params, outcome)

    @rule(data=st.data(), how=st.sampled_from(["add", "enqueue", "add_pending"]))
    def bring_outside_point(self, data, how):
        point = self.point(data)
        if how == "add":
            self.opt.add(point, outcome := self.outcome(data))
            self.record(self.asked, point, outcome, paid=False)
            self.asked += 1
        elif how == "enqueue":
            self.opt.enqueue(point)
            self.queue.append(point)
        else:
            batch = self.opt.add_pending(point)
            assert batch.params == [point]
            self.take_off(batch)

    # Changing the study, and taking it up again.

    @rule(shape=st.none() | SHAPES, at_most=st.none() | SIZES, requires=st.booleans())
    def change(self, shape, at_most, requires):
        vars(self).update(shape or {}, at_most=at_most, requires=requires)
        self.opt.change(
            self.space(),
            self.limits(),
            assume={"mesh": FORMER_MESH} if self.has_mesh or "mesh" in self.opt.space else None,
            require=[REQUIREMENT] * requires,
        )
        self.queue = list(filter(self.is_inside, self.queue))

    @rule(data=st.data())
    def redo(self, data):
        open_ones = [r for r in self.results if not r.redone and self.is_inside(r.params)]
        chosen = data.draw(st.permutations(open_ones))[:3]
        self.opt.redo([told.id for told in chosen])
        for told in chosen:
            told.redone = True
        self.queue = [told.params for told in chosen] + self.queue

    @rule(how=st.sampled_from(["load", "storage", "pickle"]))
    def save_and_go_on(self, how):
        before = self.opt.state_dict()
        self.opt.save(self.path)
        if how == "storage":
            self.opt = pso.Optimizer(
                self.space(), self.variant, direction=self.direction, storage=self.path
            )
        else:
            twin = pso.Optimizer.load(self.path) if how == "load" else self.opt
            self.opt = pickle.loads(pickle.dumps(twin)) if how == "pickle" else twin
        assert self.opt.state_dict() == before == through_json(self.opt).state_dict()

    @rule(data=st.data())
    def blunder(self, data):
        opt, ids, point = self.opt, list(self.flying)[:2], self.point(data)
        one = self.outcome(data, [1.0] * len(self.signs))
        ones = [one] * len(ids)
        calls = [
            ("never asked", lambda: opt.tell([*ids, 10**9], [*ones, one])),
            ("never asked", lambda: opt.cancel([*ids, 10**9])),
            ("never asked", lambda: opt.redo(10**9)),
            ("wrong length", lambda: opt.tell(ids, [*ones, one, one, one])),
            ("outside the bounds", lambda: opt.add([point, point | {"shift": 2}], [one, one])),
            ("at least 0", lambda: opt.ask(-1)),
            ("unknown name", lambda: opt.change(constraints={}, require=["shaft < 1"])),
        ]
        if ids:
            calls += [
                ("repeated", lambda: opt.fail([*ids, ids[0]])),
                ("must be a number", lambda: opt.tell(ids, [*ones[1:], "low"])),
                ("Unknown constraint", lambda: opt.tell(ids[0], one.value, {"sise": 1})),
                ("cost must be", lambda: opt.tell(ids[0], pso.Outcome(one.value, cost=-1))),
                ("assume", lambda: opt.change(self.space() | {"new": (0, 1)})),
            ]
        if self.results:
            told = self.results[0].id
            calls += [("already has a result", lambda: opt.tell([*ids, told], [*ones, one]))]
        before = opt.state_dict()
        for cause, call in calls:
            with pytest.raises(ValueError, match=cause):
                call()
        assert opt.state_dict() == before

    @invariant()
    def counts_agree(self):
        pending = self.opt.pending
        flying = {id: self.seen(params) for id, params in self.flying.items()}
        assert dict(zip(pending.ids, pending.params, strict=True)) == flying
        spent = sum(told.paid and not told.redone for told in self.results)
        assert self.opt.remaining == max(0, BUDGET - spent - len(flying))
        assert self.opt.done == (spent >= BUDGET)

    @invariant()
    def the_front_holds_the_feasible_results_that_none_dominates(self):
        def dominates(first, second):
            return first != second and all(a <= b for a, b in zip(first, second, strict=True))

        if "noisy" not in self.kind:
            losses = {r.id: self.losses(r) for r in self.ranked() if not self.violation(r)}
            front = [
                i
                for i, own in losses.items()
                if not any(dominates(o, own) for o in losses.values())
            ]
            assert sorted(self.opt.front.ids) == sorted(front)
        else:
            front = list(self.opt.front)
            assert {result.id for result in front} <= {told.id for told in self.ranked()}
            assert len({repr(result.params) for result in front}) == len(front)
            assert all(result.feasible and result.estimates for result in front)

    @precondition(lambda self: "two" not in self.kind)
    @invariant()
    def best_is_the_best_told_and_belongs_to_its_point(self):
        best, ranked = self.opt.best, self.ranked()
        if not ranked:
            assert best is None
            return
        told = min(ranked, key=lambda r: (self.violation(r), self.losses(r)))
        if "noisy" in self.kind:  # its measurements may be lucky or unlucky too
            (told,) = (r for r in ranked if r.id == best.id)
        assert best.violation == self.violation(told)
        chance = best.feasible_chance
        assert best.feasible == (not best.violation if chance is None else chance >= 0.9)
        assert (best.id, best.params, best.values) == (told.id, self.seen(told.params), told.values)

    def teardown(self):
        try:
            for result, told in zip(
                self.opt.history if self.opt else [], self.results, strict=True
            ):
                status = "completed" if told.values else "stopped" if told.stopped else "failed"
                assert (result.id, result.status, result.values) == (told.id, status, told.values)
                assert (result.params, result.redone) == (self.seen(told.params), told.redone)
                assert result.outside != self.is_inside(told.params)
                assert result.violation == self.violation(told)
                assert result.cost == told.cost
                assert result.curve == sorted(told.curve.items())
        finally:
            self.quiet.__exit__(None, None, None)
            self.folder.cleanup()
