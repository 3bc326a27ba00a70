"""Phases of several evaluations, under everything that a host may do with their points."""

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso.variants import HpsoSts, Ipso, PsoHs
from tests.studies import BOX, evaluate, sphere, through_json

PHASES = {
    "transformation": (HpsoSts(size=6, transform_probability=0.5), "transformation"),
    "parallel": (Ipso(size=6, search_interval=4, search_steps=2), "local-search"),
    "sequential": (
        Ipso(size=6, search_interval=4, search_steps=2, local_search="sequential"),
        "local-search",
    ),
}
each_phase = pytest.mark.parametrize(("variant", "phase"), PHASES.values(), ids=PHASES)

pytestmark = pytest.mark.filterwarnings("error")


def run_until(opt, phase):
    for _ in range(60):
        if opt.swarm.phase == phase:
            return opt
        evaluate(opt, sphere, opt.ask())
    pytest.fail(f"the phase {phase!r} never came")


def in_phase(variant, phase):
    return run_until(pso.Optimizer(BOX, variant, seed=0), phase)


@each_phase
def test_no_worker_is_idle_while_the_probes_are_out(variant, phase):
    opt = in_phase(variant, phase)
    before = opt.swarm.positions
    probes = opt.ask()
    assert np.array_equal(opt.swarm.positions, before)
    moves = opt.ask()
    assert len(moves) == 6
    assert (opt.swarm.positions != before).any(axis=1).all()
    points = np.concatenate((probes.x, moves.x, opt.ask(20).x))
    assert len(np.unique(points, axis=0)) == len(probes) + 26


@each_phase
@pytest.mark.parametrize("fate", ["lost", "cancel", "fail"])
@pytest.mark.parametrize("which", [slice(1), slice(None)], ids=["one", "all"])
def test_a_phase_ends_and_comes_again_without_its_probes(variant, phase, fate, which):
    opt = in_phase(variant, phase)
    probes = opt.ask()
    if fate != "lost":
        getattr(opt, fate)(probes[which])
    evaluate(opt, sphere, probes[len(probes[which]) :])
    run_until(run_until(opt, "pso"), phase)


@each_phase
def test_a_late_probe_still_guides_the_swarm(variant, phase):
    opt = in_phase(variant, phase)
    late = opt.ask(1)
    run_until(run_until(opt, "pso"), phase)
    opt.tell(late, [-1.0])
    run_until(opt, "pso")
    guide = opt.swarm.monitors.get("refined_best", opt.swarm.gbest)
    low, high = np.transpose(BOX)
    assert guide == pytest.approx((2 * late.x[0] - low - high) / (high - low))


@each_phase
def test_an_outside_result_in_the_middle_of_a_phase_is_kept(variant, phase):
    opt = in_phase(variant, phase)
    probes = opt.ask()
    opt.add([0, 2, -1], -1.0)
    evaluate(opt, sphere, probes)
    swarm = run_until(opt, "pso").swarm
    assert (
        swarm.gbest.tolist() == swarm.monitors.get("refined_best", swarm.gbest).tolist() == [0] * 3
    )


def unruly_run(variant, revive):
    """Asks of any size; results out of order, failed, cancelled, late, lost and from outside."""
    opt, rng = pso.Optimizer(BOX, variant, seed=0), np.random.default_rng(0)
    waiting, asked, phases = [], [], set()
    for _ in range(60):
        batch = opt.ask([None, 1, 2, 9][rng.integers(4)])
        asked += batch.x.tolist()
        waiting += batch
        opt = revive(opt)
        phases.add(opt.swarm.phase)
        for _ in range(rng.integers(len(waiting) + 1)):
            candidate, fate = waiting.pop(rng.integers(len(waiting))), rng.random()
            if fate < 0.1:
                opt.cancel(candidate)
            if fate < 0.03:
                opt.add(rng.uniform(-2, 2, 3), 3.0)
            elif fate > 0.05 and not 0.1 < fate < 0.11:
                opt.tell(candidate, None if fate > 0.95 else sphere(candidate.x))
    assert len(phases) == 2
    return asked


@pytest.mark.parametrize(
    "variant",
    [*(variant for variant, _ in PHASES.values()), PsoHs(size=6, de_threshold=0.5)],
    ids=[*PHASES, "de"],
)
def test_an_unruly_run_resumes_exactly_from_every_step(variant):
    assert unruly_run(variant, through_json) == unruly_run(variant, lambda opt: opt)
