"""A user who asks, tells, fails, cancels and blunders in any order, beside a plain model."""

import math

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import asktell_pso as pso
from tests.studies import MIXED, assert_in_mixed_space, through_json

BUDGET = 60

VALUES = st.one_of(
    st.floats(-10, 10),
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from([0.0, 1.0, math.nan, math.inf, -math.inf, None]),
)
LIMITS = st.sampled_from([None, None, None, -1.0, 0.0, 0.5, 2.0])
POINTS = st.fixed_dictionaries(
    {
        "rate": st.floats(1e-4, 0.2),
        "shift": st.floats(-1, 1),
        "share": st.sampled_from([0.0, 0.3, 1.0]),
        "kernel": st.sampled_from(["rbf", None]),
        "layers": st.sampled_from([(1,), (1, 2)]),
    }
)


class StudyMachine(RuleBasedStateMachine):
    def __init__(self, variant):
        super().__init__()
        self.variant = variant
        self.flying, self.cancelled, self.queue, self.results = {}, {}, [], []
        self.ids = set()
        self.spent = 0

    @initialize(seed=st.integers(0, 99), sign=st.sampled_from([1, -1]))
    def begin(self, seed, sign):
        self.sign = sign
        direction = "minimize" if sign > 0 else "maximize"
        self.opt = pso.Optimizer(MIXED, self.variant, budget=BUDGET, seed=seed, direction=direction)

    def take_off(self, batch):
        for candidate in batch:
            assert candidate.id not in self.ids
            assert_in_mixed_space(candidate.params)
            self.ids.add(candidate.id)
            self.flying[candidate.id] = candidate.params

    def record(self, params, value, limit=None):
        if value is not None and math.isfinite(value):
            self.results.append((params, value, max(limit or 0.0, 0.0)))
        else:
            self.results.append((params, None, 0.0))

    def some_flying(self, data):
        ids = data.draw(st.permutations(list(self.flying)))
        return ids[: data.draw(st.integers(1, len(ids)))]

    @rule(n=st.none() | st.integers(0, 9))
    def ask(self, n):
        room = self.opt.remaining
        batch = self.opt.ask(n)
        if n is None:
            assert len(batch) <= room
            assert len(batch) or self.flying or not room
        else:
            assert len(batch) == n
        queued, self.queue = self.queue[: len(batch)], self.queue[len(batch) :]
        assert batch.params[: len(queued)] == queued
        self.take_off(batch)

    @precondition(lambda self: self.flying)
    @rule(data=st.data())
    def tell(self, data):
        ids = self.some_flying(data)
        outcomes = [pso.Outcome(data.draw(VALUES), data.draw(LIMITS)) for _ in ids]
        self.opt.tell(ids, outcomes)
        self.spent += len(ids)
        for id, outcome in zip(ids, outcomes, strict=True):
            self.record(self.flying.pop(id), outcome.value, outcome.constraints)

    @rule(rounds=st.integers(1, 3))
    def run_ahead(self, rounds):
        """Gets far enough into a run for its later phases."""
        for _ in range(rounds):
            self.ask(6)
            ids = list(self.flying)[-6:]
            values = [round(self.flying[id]["shift"] ** 2, 1) for id in ids]
            self.opt.tell(ids, values)
            self.spent += len(ids)
            for id, value in zip(ids, values, strict=True):
                self.record(self.flying.pop(id), value)

    @precondition(lambda self: self.flying)
    @rule(data=st.data(), point=POINTS, value=VALUES)
    def tell_another_point(self, data, point, value):
        id = self.some_flying(data)[0]
        self.opt.tell(id, value, points=point)
        del self.flying[id]
        self.spent += 1
        self.record(point, value)

    @precondition(lambda self: self.flying)
    @rule(data=st.data(), how=st.sampled_from(["fail", "cancel"]))
    def give_up(self, data, how):
        ids = self.some_flying(data)
        getattr(self.opt, how)(ids)
        for id in ids:
            if how == "cancel":
                self.cancelled[id] = self.flying.pop(id)
            else:
                self.spent += 1
                self.record(self.flying.pop(id), None)

    @precondition(lambda self: self.cancelled)
    @rule(value=VALUES)
    def tell_late(self, value):
        id, params = self.cancelled.popitem()
        self.opt.tell(id, value)
        self.spent += 1
        self.record(params, value)

    @rule(point=POINTS, value=VALUES, limit=LIMITS, how=st.integers(0, 2))
    def bring_outside_point(self, point, value, limit, how):
        if how == 0:
            self.opt.add(point, value, limit)
            self.record(point, value, limit)
        elif how == 1:
            self.opt.enqueue(point)
            self.queue.append(point)
        else:
            batch = self.opt.add_pending(point)
            assert batch.params == [point]
            self.take_off(batch)

    @rule(point=POINTS)
    def blunder(self, point):
        opt, ids = self.opt, list(self.flying)[:2]
        ones = [1.0] * len(ids)
        calls = [
            ("never asked", lambda: opt.tell([*ids, 10**9], [*ones, 1.0])),
            ("never asked", lambda: opt.cancel([*ids, 10**9])),
            ("wrong length", lambda: opt.tell(ids, [*ones, 1.0])),
            ("outside the bounds", lambda: opt.add([point, point | {"shift": 2}], [0.0, 0.0])),
            ("at least 0", lambda: opt.ask(-1)),
        ]
        if ids:
            calls += [
                ("repeated", lambda: opt.fail([*ids, ids[0]])),
                ("must be a number", lambda: opt.tell(ids, [*ones[1:], "low"])),
            ]
        if told := self.ids - set(self.flying) - set(self.cancelled):
            calls += [("already has a result", lambda: opt.tell([*ids, min(told)], [*ones, 1.0]))]
        before = opt.state_dict()
        for cause, call in calls:
            with pytest.raises(ValueError, match=cause):
                call()
        assert opt.state_dict() == before

    @rule()
    def state_survives_json(self):
        assert through_json(self.opt).state_dict() == self.opt.state_dict()

    @invariant()
    def counts_agree(self):
        pending = self.opt.pending
        assert dict(zip(pending.ids, pending.params, strict=True)) == self.flying
        assert self.opt.remaining == max(0, BUDGET - self.spent - len(self.flying))
        assert self.opt.done == (self.spent >= BUDGET)
        assert len(self.opt.history) == len(self.results)

    @invariant()
    def best_is_the_best_told_and_belongs_to_its_point(self):
        best = self.opt.best
        valid = [result for result in self.results if result[1] is not None]
        if not valid:
            assert best is None
            return
        params, value, violation = min(valid, key=lambda r: (r[2], self.sign * r[1]))
        assert (best.params, best.value, best.feasible) == (params, value, violation == 0)

    def teardown(self):
        if hasattr(self, "opt"):
            assert [(r.params, r.value, r.violation) for r in self.opt.history] == self.results
