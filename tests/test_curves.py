"""Learning curves: which trainings are stopped, and what the search learns from them."""

import math

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._models import learning_curves
from tests.studies import through_json

pytestmark = pytest.mark.filterwarnings("error")

LAST = 40
STEPS = np.arange(1, LAST + 1)
SQUARE = [(0, 1)] * 2


def decay(end, pace=4.0):
    return end + (1 - end) * np.exp(-STEPS / pace)


def bowl(x):
    return decay(0.1 + (x[0] - 0.7) ** 2 + (x[1] - 0.3) ** 2)


def train(opt, curve, steps=STEPS, constraints=None):
    """Run the next point on a curve, or on a function that gives one. Returns its result."""
    (point,) = opt.ask(1)
    values = curve(point.x) if callable(curve) else curve
    if not any(opt.report(point, step, values[step - 1]) for step in steps):
        opt.tell(point, pso.Outcome(values[-1], constraints=constraints))
    return opt.history[-1]


def study(*finished, **options):
    """An optimizer that has seen these curves to their ends."""
    opt = pso.Optimizer(SQUARE, max_step=LAST, seed=0, **options)
    for curve in finished:
        (point,) = opt.ask(1)
        assert not opt.report(point, STEPS, curve, may_stop=False)
        opt.tell(point, curve[-1])
    return opt


def usual(**options):
    return study(*map(decay, (0.5, 0.3, 0.4, 0.35)), **options)


def estimate(opt, curve, step):
    """What the search is told when someone else stops this curve."""
    (point,) = opt.ask(1)
    opt.report(point, STEPS[:step], curve[:step], may_stop=False)
    opt.stop(point)
    return opt._engine.search.table.scores[-1]


def test_a_poor_training_is_stopped_and_a_better_one_is_not():
    opt = usual()
    poor = train(opt, decay(0.6))
    assert (poor.status, poor.value) == ("stopped", None)
    assert poor.curve == list(enumerate(decay(0.6)[:6], start=1))
    assert not opt.pending
    assert train(opt, decay(0.28)).id == opt.best.id


def test_nothing_is_stopped_before_a_training_has_finished():
    opt = study()
    good, bad = opt.ask(2)
    for step in STEPS:
        assert not opt.report(good, step, decay(0.1)[step - 1])
        assert not opt.report(bad, step, 1.0)


@pytest.mark.parametrize(
    "slow",
    [decay(0.1, 8), decay(0.05, 15), 1 - 0.022 * STEPS, 0.1 + 0.9 / (1 + np.exp(STEPS / 3 - 4))],
    ids=["slower", "much-slower", "straight", "warming-up"],
)
def test_a_slow_starter_wins_though_none_was_seen_before(slow):
    assert slow[7] > decay(0.3)[7]
    opt = usual()
    assert train(opt, slow).id == opt.best.id


def test_the_search_finds_the_slow_starters_where_all_curves_cross():
    def crossing(x):
        return decay(0.4 - 0.3 * x[0] + (x[1] - 0.3) ** 2, 1 + 8 * x[0])

    for seed in range(3):
        opt = pso.Optimizer(SQUARE, max_step=LAST, seed=seed)
        results = [train(opt, crossing) for _ in range(30)]
        assert opt.best.value < 0.13
        assert sum(result.status == "stopped" for result in results) >= 8


def test_an_early_lead_that_overfits_is_stopped_and_never_best():
    opt = usual()
    overfits = decay(0.15, 1.5) + 0.015 * STEPS
    result = train(opt, overfits)
    assert min(value for _, value in result.curve) < opt.best.value
    assert result.status == "stopped"
    assert len(result.curve) <= LAST / 2


def test_noise_rarely_stops_a_winner_and_still_lets_poor_trainings_be_stopped():
    rng, steps_of_poor, winners = np.random.default_rng(0), [], 0

    def noisy(end):
        return decay(end) + rng.normal(0, 0.02, LAST)

    for _ in range(40):
        opt = study(*map(noisy, (0.5, 0.3, 0.4)), variant="pso")
        steps_of_poor.append(len(train(opt, noisy(0.5)).curve))
        winners += train(opt, noisy(0.25)).status != "stopped"
    assert winners >= 36
    assert np.mean(steps_of_poor) < LAST / 3


@pytest.mark.parametrize("name", pso.variants.names())
def test_every_variant_stops_trainings_and_maximizes_as_it_minimizes(name):
    def run(direction, sign):
        opt = pso.Optimizer(SQUARE, name, direction=direction, budget=25, max_step=LAST, seed=1)
        results = [train(opt, lambda x: sign * bowl(x)) for _ in range(25)]
        assert opt.done
        assert opt.best.status != "stopped"
        return [(result.x.tolist(), len(result.curve)) for result in results]

    minimized = run("minimize", 1)
    assert minimized == run("maximize", -1)
    assert sum(length for _, length in minimized) < 0.75 * 25 * LAST


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (100, -100), (1, 1e4)])
def test_the_unit_and_the_offset_of_the_losses_do_not_matter(scale, offset):
    def run(scale, offset):
        opt = study(variant="pso")
        return [len(train(opt, lambda x: scale * bowl(x) + offset).curve) for _ in range(20)]

    assert run(scale, offset) == run(1, 0)


def test_steps_may_be_skipped_repeated_or_out_of_order():
    opt = usual()
    assert [step for step, _ in train(opt, decay(0.6), STEPS[4::5]).curve] == [5, 10, 15]
    assert len(train(opt, decay(0.6), STEPS.repeat(2)).curve) == 6
    assert train(opt, decay(0.2), STEPS[::-1]).curve == list(enumerate(decay(0.2), start=1))
    (point,) = opt.ask(1)
    opt.report(point, [2, 1, 2], [9.0, 0.8, 0.7])
    opt.stop(point)
    assert opt.history[-1].curve == [(1, 0.8), (2, 0.7)]


@pytest.mark.parametrize("hole", [math.nan, math.inf, -math.inf])
def test_a_hole_is_passed_over_but_a_training_that_has_diverged_is_stopped(hole):
    opt = usual()
    assert train(opt, np.where(STEPS % 3, decay(0.2), hole)).id == opt.best.id
    diverged = np.where(STEPS < 5, decay(0.1), hole)
    assert len(train(opt, diverged).curve) <= 10
    assert len(train(opt, np.full(LAST, hole)).curve) == 6
    assert estimate(opt, diverged, 7) == pso.swarm.ranking.UNSCORED


def test_nan_may_stand_for_the_steps_at_which_nobody_validates():
    def validated(end):
        return np.where(STEPS % 10, math.nan, decay(end))

    opt = study(validated(0.3))
    assert train(opt, validated(0.2)).id == opt.best.id
    assert train(opt, validated(0.6)).status == "stopped"


@pytest.mark.parametrize("level", [0.0, 1e308, -1e308])
def test_flat_and_extreme_curves_do_no_harm(level):
    opt = study(np.zeros(LAST), np.full(LAST, level), np.zeros(LAST))
    for value in (level, 0.0, -level, 1.0):
        train(opt, np.full(LAST, value))
    assert len(opt.history) == 7
    assert np.isfinite(opt.ask(4).x).all()


@pytest.mark.parametrize("end", [0.33, 0.45, 0.6])
def test_the_estimate_is_much_nearer_to_the_end_than_the_last_value_is(end):
    curve = decay(end)
    assert abs(estimate(usual(), curve, 8).imag - end) < 0.4 * (curve[7] - end)


def test_an_estimate_never_takes_the_lead_and_needs_no_finished_training():
    opt = usual()
    assert estimate(opt, decay(0.1), 20).imag > opt.best.value
    opt = study()
    assert estimate(opt, decay(0.1), 5) == 1j * decay(0.1)[4]
    assert opt.best is None


def test_an_estimate_is_doubted_where_early_steps_have_misled():
    def doubt(starts, step):
        ends = (0.2, 0.3, 0.4, 0.5)
        fade = np.exp(-STEPS / 4)
        opt = study(*(end + (start - end) * fade for start, end in zip(starts, ends, strict=True)))
        estimate(opt, decay(0.6), step)
        *finished, stopped = opt._engine.search.table.deviations(np.arange(5), 0)
        assert not any(finished)
        return stopped

    misled = doubt([4, 3, 2, 1], step=1)
    assert misled > 0.3  # more than all that the ends differ by
    assert doubt([1, 2, 3, 4], step=1) < misled / 3
    assert doubt([4, 3, 2, 1], step=20) < misled / 3


def test_only_a_feasible_training_sets_the_bar():
    opt = study()
    train(opt, decay(0.1), constraints=[2.0])
    assert estimate(opt, decay(0.2), 8).real == 2.0
    assert train(opt, decay(0.5), constraints=[-1.0]).id == opt.best.id
    assert train(opt, decay(0.4), constraints=[-1.0]).id == opt.best.id
    assert train(opt, decay(0.7), constraints=[-1.0]).status == "stopped"


def interleaved(opt, revive):
    """Six trainings in flight, which advance in a random order. Returns how each ended."""
    rng, steps, ended = np.random.default_rng(0), dict.fromkeys(opt.ask(6).ids, 0), []
    for _ in range(120):
        point = opt.pending[int(rng.integers(6))]
        step = steps[point.id] = steps[point.id] + 5
        if opt.report(point, step, bowl(point.x)[step - 1]) or step == LAST:
            if step == LAST:
                opt.tell(point, bowl(point.x)[-1])
            ended.append((opt.history[-1].x.tolist(), opt.history[-1].curve))
            opt = revive(opt)
            steps[opt.ask(1)[0].id] = 0
    assert len({len(curve) for _, curve in ended}) > 1
    return ended


def test_trainings_in_flight_resume_exactly_from_a_state_or_a_file(tmp_path):
    path = tmp_path / "study.db"
    expected = interleaved(study(workers=6), lambda opt: opt)
    assert interleaved(study(workers=6), through_json) == expected
    stored = study(workers=6, storage=path)
    assert (
        interleaved(stored, lambda _: pso.Optimizer(SQUARE, max_step=LAST, storage=path))
        == expected
    )


@pytest.mark.parametrize(
    ("step", "value", "may_stop", "cause"),
    [
        ([1, LAST + 1], [1, 1], True, "past max_step"),
        (1, "x", True, "number"),
        (1, 1, "no", "may_stop"),
    ],
)
def test_a_refused_report_records_nothing(step, value, may_stop, cause):
    opt = study()
    (point,) = opt.ask(1)
    with pytest.raises(ValueError, match=cause):
        opt.report(point, step, value, may_stop=may_stop)
    opt.stop(point)
    assert opt.history[0].curve == []


def test_a_changed_study_still_knows_its_curves():
    opt = usual()
    opt.change(variant="pso")
    assert len(train(opt, decay(0.6)).curve) == 6


def test_extrapolation_continues_a_line_and_an_exponential():
    for curve in (1 - 0.01 * STEPS, decay(0.2, 10)):
        begun = learning_curves.Training(np.zeros(1), STEPS[:16], curve[:16])
        assert learning_curves.extrapolated(begun, LAST) == pytest.approx(curve[-1], abs=2e-3)


def test_a_long_curve_leaves_little_in_the_state():
    opt = pso.Optimizer(SQUARE, "pso", max_step=10_000, history=False)
    (point,) = opt.ask(1)
    for step in range(1, 10_001):
        opt.report(point, step, 1 / step)
    opt.tell(point, 1e-4)
    run = opt.state_dict()["run"]
    assert run["steps"] == []
    assert len(str(run["search"]["table"])) < 3_000
