"""Evaluates a coroutine function as tasks on the running event loop."""

from __future__ import annotations

import asyncio
import time

from asktell_pso._driver.evaluator import Objective, read_error
from asktell_pso._driver.jobs import Job, Reply, timed_out
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.run import TICK_SECONDS, Run
from asktell_pso._driver.settings import RunSettings
from asktell_pso._optimizer import Optimizer


async def drive_async(
    optimizer: Optimizer, objective: Objective, settings: RunSettings
) -> RunResult:
    with Run(optimizer, objective, settings) as run:
        slots: dict[asyncio.Task[Reply], int] = {}
        try:
            await _keep_busy(run, slots)
        finally:
            ended = [task for task in slots if task.done() and not task.cancelled()]
            for task in slots:
                task.cancel()
            await asyncio.gather(*slots, return_exceptions=True)
            run.finish([task.result() for task in ended])
    return run.result


async def _keep_busy(run: Run, slots: dict[asyncio.Task[Reply], int]) -> None:
    name, vacant = worker_name(), set(range(run.settings.workers))
    while run.active:
        for job in run.take(sorted(vacant)):
            vacant.remove(job.slot)
            slots[asyncio.create_task(_evaluate(run, job, f"{name}/{job.slot}"))] = job.slot
        if not slots:
            await asyncio.sleep(TICK_SECONDS if run.active else 0)
            continue
        ended, _ = await asyncio.wait(
            slots, timeout=TICK_SECONDS, return_when=asyncio.FIRST_COMPLETED
        )
        replies = [task.result() for task in slots if task in ended]
        vacant.update(map(slots.pop, ended))
        run.finish(replies)


async def _evaluate(run: Run, job: Job, worker: str) -> Reply:
    seconds = run.settings.timeout
    started_at, limit = time.time(), asyncio.timeout(seconds)
    try:
        async with limit:
            return await run.evaluator.evaluate_async(job, worker, run.should_stop)
    except (Exception, SystemExit, asyncio.CancelledError) as error:
        if seconds is not None and limit.expired():
            return timed_out(job.id, seconds, started_at, worker)
        # If it was the driver that cancelled this task, it does not read the reply.
        return Reply(job.id, read_error(error), started_at, worker)
