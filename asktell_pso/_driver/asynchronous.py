"""Evaluates a coroutine function as tasks on the running event loop."""

from __future__ import annotations

import asyncio
import heapq
import inspect
import time

from asktell_pso._driver import attempts
from asktell_pso._driver.attempts import Job, Objective, Problem, Report
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.run import TICK_SECONDS, Run
from asktell_pso._driver.settings import Settings
from asktell_pso._optimizer import Optimizer


async def drive_async(optimizer: Optimizer, objective: Objective, settings: Settings) -> RunResult:
    with Run(optimizer, objective, settings) as run:
        lanes: dict[asyncio.Task[Report], int] = {}
        try:
            await _keep_busy(run, lanes)
        finally:
            ended = [task for task in lanes if task.done() and not task.cancelled()]
            for task in lanes:
                task.cancel()
            await asyncio.gather(*lanes, return_exceptions=True)
            run.finish([task.result() for task in ended])
    return run.result


async def _keep_busy(run: Run, lanes: dict[asyncio.Task[Report], int]) -> None:
    """`lanes` numbers the running tasks, so that the history can name a worker for each."""
    name, timeout = worker_name(), run.settings.timeout
    vacated: list[int] = []
    while run.active:
        for job in run.take(run.settings.workers - len(lanes)):
            lane = heapq.heappop(vacated) if vacated else len(lanes)
            task = asyncio.create_task(_evaluate(run.problem, job, f"{name}/{lane}", timeout))
            lanes[task] = lane
        if not lanes:
            await asyncio.sleep(TICK_SECONDS if run.active else 0)
            continue
        await asyncio.wait(lanes, timeout=TICK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        ended = [task for task in lanes if task.done()]
        for task in ended:
            heapq.heappush(vacated, lanes.pop(task))
        run.finish([task.result() for task in ended])


async def _evaluate(problem: Problem, job: Job, worker: str, timeout: float | None) -> Report:
    attempts.CURRENT.set(job.attempt)  # each task has a context of its own
    started_at, limit = time.time(), asyncio.timeout(timeout)
    try:
        async with limit:
            value = problem.objective(problem.argument(job.codes))
            readings = attempts.read_value(await value if inspect.isawaitable(value) else value)
    except (Exception, SystemExit, asyncio.CancelledError) as error:
        if timeout is not None and limit.expired():
            return attempts.timed_out(job.attempt, timeout, started_at, worker)
        # If it was the driver that cancelled this task, it does not read the report.
        readings = attempts.read_error(error)
    return Report(job.attempt, readings, started_at, worker)
