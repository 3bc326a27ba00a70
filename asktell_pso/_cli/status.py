"""`status`, which is also what `run` ends with."""

from __future__ import annotations

import time
from argparse import Namespace
from operator import attrgetter
from typing import Any

from asktell_pso._access import Access
from asktell_pso._cli.console import print_json, printable
from asktell_pso._cli.results import details_of, facts_of, front_table, value_of
from asktell_pso._cli.study import StudyToml
from asktell_pso._driver import owners
from asktell_pso._driver.result import closest_result
from asktell_pso._optimizer import Optimizer
from asktell_pso._simulator.placeholders import spelt
from asktell_pso._space.bounds import Bound, bounds_reached

_ENDINGS = {
    "budget": "its budget is spent",
    "target": "its target is reached",
    "stall": "it has gone the stall limit without a new best or a change of the front",
    "spread": "the swarm's values lie within the spread",
    "cost": "its max_cost pays for no further run",
    "time": "its max_time has passed",
}
_STATES = {
    owners.Standing.ALIVE: "running",
    owners.Standing.GONE: "interrupted",
    owners.Standing.UNKNOWN: "elsewhere",
}


def status(arguments: Namespace) -> None:
    study = StudyToml(arguments.study)
    print_status(study, study.snapshot(), as_json=arguments.json)


def print_status(study: StudyToml, optimizer: Optimizer, *, as_json: bool) -> None:
    with Access(optimizer).reading():
        summary = _summary(study, optimizer)
    if as_json:
        print_json(summary)
    else:
        print("\n".join(map(printable, _lines(summary, study))))


def ending(optimizer: Optimizer) -> str:
    return f"The study is done: {_ENDINGS[str(optimizer.stop_reason)]}."


def _summary(study: StudyToml, optimizer: Optimizer) -> dict[str, Any]:
    access, pending = Access(optimizer), _pending(optimizer)
    counts, problem, (records, _) = access.status, access.problem, access.observations()
    several = problem.objectives.several
    best, closest = None if several else optimizer.best, closest_result(optimizer)
    front = sorted(optimizer.front if several else (), key=attrgetter("values"))
    reached = bounds_reached(problem.space.parameters, best.params) if best else []
    return {
        "completed": counts.completed,
        "failed": counts.failed,
        "pending": len(pending),
        "stopped": counts.stopped,
        "outside": int(records.outside.sum()),
        "redone": int(records.column("redone").sum()),
        "budget": optimizer.budget,
        "remaining": optimizer.remaining,
        **({"cost": access.cost, "max_cost": access.rules.max_cost} if access.cost else {}),
        "done": optimizer.done,
        "stop_reason": optimizer.stop_reason,
        "direction": optimizer.direction,
        "best": best and facts_of(best, study),
        "front": [facts_of(result, study) for result in front] if several else None,
        "closest": closest and facts_of(closest, study),
        "bounds": [bound._asdict() for bound in reached],
        "pending_points": pending,
    }


def _pending(optimizer: Optimizer) -> list[dict[str, Any]]:
    (batch, flights), now = Access(optimizer).in_flight(), time.time()
    states = {o: _STATES[owners.standing(o)] if o else "asked" for o in set(flights.owners)}
    return [
        {
            "id": point.id,
            "params": point.params,
            "state": states[owner],
            "seconds": round(max(0.0, now - asked_at), 1),
        }
        for point, owner, asked_at in zip(
            batch, flights.owners, flights.asked_at.tolist(), strict=True
        )
    ]


def _lines(summary: dict[str, Any], study: StudyToml) -> list[str]:
    usual = ("completed", "failed", "pending")
    named = [*usual, *(name for name in ("stopped", "redone") if summary[name])]
    counts = ", ".join(f"{summary[name]:,} {name}" for name in named)
    if summary["budget"] is not None:
        counts += f"; {summary['remaining']:,} of the budget of {summary['budget']:,} left"
    lines = [counts]
    if "cost" in summary:
        limit = f" of {summary['max_cost']:,.6g}" if summary["max_cost"] else ""
        lines.append(f"Cost so far: {summary['cost']:,.6g}{limit}.")
    if summary["outside"]:
        lines.append(f"Outside the present space or its requirements: {summary['outside']:,}.")
    if summary["done"]:
        lines.append(f"Done: {_ENDINGS[summary['stop_reason']]}.")
    if shown := summary["best"] or summary["closest"]:
        verdict = "" if shown["feasible"] else " (infeasible: no result meets every constraint)"
        title = "Best" if summary["best"] else "Closest"
        lines += ["", f"{title}: {value_of(shown)}, at point {shown['id']}{verdict}"]
        lines += details_of(shown, study)
    lines += [Bound(**bound).advice for bound in summary["bounds"]]
    if summary["front"]:
        lines += ["", *front_table(summary["front"])]
    if summary["pending_points"]:
        lines += ["", "Pending:"]
    for point in summary["pending_points"]:
        params = ", ".join(f"{name} = {spelt(value)}" for name, value in point["params"].items())
        lines.append(
            f"  {point['id']:<5} {point['state']:<11} {_age(point['seconds']):>11}  {params}"
        )
    return lines


def _age(seconds: float) -> str:
    minutes, hours, days = (int(seconds // unit) for unit in (60, 3600, 86400))
    if days:
        return f"{days} d {hours % 24} h"
    if hours:
        return f"{hours} h {minutes % 60} min"
    return f"{minutes} min {int(seconds % 60)} s" if minutes else f"{int(seconds)} s"
