"""A few quick cells of each paper, with wide margins, and the command that reruns them all."""

from dataclasses import replace

import pytest

from benchmarks.papers import cells, running
from benchmarks.papers.__main__ import main
from benchmarks.papers.agreement import judge
from benchmarks.papers.running import Run

CELLS = {cell.name: cell for cell in cells.load()}


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("yu/pso/sphere-30/evaluations", 1),
        ("yu/sts-pso/sphere-30/evaluations", 1),
        ("yu/hpso-sts/sphere-30/evaluations", 2),
        ("kushida/pso-de-0.65/sphere-20/evaluations-solved", 1),
        ("kushida/pso-de-0.6/k_tablet-20/evaluations-solved", 1),
        ("kushida/de-0.7/sphere-20/evaluations-solved", 1),
        ("ali-kaelo/pso-hs/exponential-10/evaluations-solved", 2),
        ("ali-kaelo/pso-rpb/exponential-10/evaluations-solved", 2),
        ("ali-kaelo/pso-c/exponential-10/evaluations-solved", 2),
        ("ali-kaelo/pso-div/ackley-10/evaluations-solved", 2),
        ("ali-kaelo/de/hartmann_3-3/evaluations-solved", 4),
    ],
)
def test_evaluations_are_near_the_papers(name, runs):
    cell = CELLS[name]
    verdict = judge(cell, [running.run(cell.setup, number) for number in range(runs)])
    assert cell.figure / 1.5 < verdict.figure < cell.figure * 1.5


@pytest.mark.parametrize("name", ["ipso-p1/rastrigin-30", "ipso-p2/ackley-30"])
def test_ipso_meets_the_papers_target_on_a_fifth_of_its_budget(name):
    cell = CELLS[f"han/{name}/success"]
    assert running.run(replace(cell.setup, budget=40_000), 0).value <= cell.solved_at


@pytest.mark.parametrize(
    ("name", "runs", "agrees"),
    [
        ("yu/hpso-sts/sphere-30/evaluations", [(27_100, 1)], True),
        ("yu/hpso-sts/sphere-30/evaluations", [(27_200, 0)], False),
        ("yu/pso/griewank-30/mean", [(1, 0.045)], True),
        ("yu/pso/griewank-30/mean", [(1, 0.011)], False),
        ("han/ipso-p2/ackley-30/mean", [(1, 4e-12)], True),
        ("han/ipso-p2/ackley-30/mean", [(1, 4e-14)], False),
        ("han/pso/ackley-30/mean", [(1, 9)], False),
        ("han/pso/sphere-30/success", [(1, 0)] * 9 + [(1, 1)], True),
        ("han/pso/sphere-30/success", [(1, 0)] * 8 + [(1, 1)] * 2, False),
        ("kushida/pso/sphere-20/evaluations-solved", [(13_000, 0)] * 9 + [(10**6, 1)], True),
        ("kushida/pso/sphere-20/evaluations-solved", [(13_000, 0), (13_000, 1)], False),
        ("kushida/pso/sphere-20/evaluations-solved", [(13_000, 1)], False),
    ],
)
def test_the_rule_of_agreement(name, runs, agrees):
    assert judge(CELLS[name], [Run(*run, 0.0) for run in runs]).agrees == agrees


def test_runs_are_kept_for_each_setup(tmp_path):
    first, second = (CELLS[f"yu/pso/{name}-30/evaluations"].setup for name in ("sphere", "step"))
    running.keep(first, [Run(1, 1e-70, 0.5)], tmp_path)
    running.keep(second, [Run(2, 0.0, 0.5)], tmp_path)
    assert running.kept(first, tmp_path) == [Run(1, 1e-70, 0.5)]


def test_the_command_prints_the_selected_cells(capsys):
    main(["--cached", "yu/hpso-sts/s"])
    output = capsys.readouterr().out
    assert "22,600" in output
    assert " of 4 cells agree" in output
    with pytest.raises(SystemExit):
        main(["nothing"])
    assert "no cell's name holds 'nothing'" in capsys.readouterr().err
