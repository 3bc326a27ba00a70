"""`status`, which is also what `run` ends with."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from asktell_pso._access import Access
from asktell_pso._cli.console import print_json, printable
from asktell_pso._cli.study import Study
from asktell_pso._driver import owners
from asktell_pso._optimizer import Optimizer
from asktell_pso._simulator.placeholders import spelt

_ENDINGS = {
    "budget": "its budget is spent",
    "target": "its target is reached",
    "stall": "it has gone the stall limit without a new best",
    "spread": "the swarm's values lie within the spread",
    "time": "its max_time has passed",
}
_STATES = {
    owners.Standing.ALIVE: "running",
    owners.Standing.GONE: "interrupted",
    owners.Standing.UNKNOWN: "elsewhere",
}


def status(arguments: Namespace) -> None:
    study = Study(arguments.study)
    show(study, study.snapshot(), as_json=arguments.json)


def show(study: Study, optimizer: Optimizer, *, as_json: bool) -> None:
    with Access(optimizer).reading():
        summary = _summary(study, optimizer)
    if as_json:
        print_json(summary)
    else:
        print("\n".join(map(printable, _lines(summary))))


def ending(optimizer: Optimizer) -> str:
    return f"The study is done: {_ENDINGS[str(optimizer.stop_reason)]}."


def _summary(study: Study, optimizer: Optimizer) -> dict[str, Any]:
    counts, pending = Access(optimizer).status, _pending(optimizer)
    return {
        "completed": counts.completed,
        "failed": counts.failed,
        "pending": len(pending),
        "budget": optimizer.budget,
        "remaining": optimizer.remaining,
        "done": optimizer.done,
        "stop_reason": optimizer.stop_reason,
        "direction": optimizer.direction,
        "best": _best(study, optimizer),
        "pending_points": pending,
    }


def _best(study: Study, optimizer: Optimizer) -> dict[str, Any] | None:
    if (best := optimizer.best) is None:
        return None
    folder = study.run_folder(best.id, best.params)
    names = ("id", "value", "params", "feasible", "metrics")
    return {name: getattr(best, name) for name in names} | {"folder": folder and str(folder)}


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


def _lines(summary: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{summary[name]:,} {name}" for name in ("completed", "failed", "pending"))
    if summary["budget"] is not None:
        counts += f"; {summary['remaining']:,} of the budget of {summary['budget']:,} left"
    lines = [counts]
    if summary["done"]:
        lines.append(f"Done: {_ENDINGS[summary['stop_reason']]}.")
    if best := summary["best"]:
        verdict = "" if best["feasible"] else " (infeasible: no result meets every constraint)"
        lines += ["", f"Best: {best['value']!r}, at point {best['id']}{verdict}"]
        lines += _listed(best["params"])
        lines += ["Measured:", *_listed(best["metrics"])] if best["metrics"] else []
        lines += [f"Folder: {best['folder']}"] if best["folder"] else []
    if summary["pending_points"]:
        lines += ["", "Pending:"]
    for point in summary["pending_points"]:
        params = ", ".join(f"{name} = {spelt(value)}" for name, value in point["params"].items())
        lines.append(
            f"  {point['id']:<5} {point['state']:<11} {_age(point['seconds']):>11}  {params}"
        )
    return lines


def _listed(values: Mapping[str, Any]) -> list[str]:
    width = max(map(len, values), default=0)
    return [f"  {name:<{width}} = {spelt(value)}" for name, value in values.items()]


def _age(seconds: float) -> str:
    minutes, hours, days = (int(seconds // unit) for unit in (60, 3600, 86400))
    if days:
        return f"{days} d {hours % 24} h"
    if hours:
        return f"{hours} h {minutes % 60} min"
    return f"{minutes} min {int(seconds % 60)} s" if minutes else f"{int(seconds)} s"
