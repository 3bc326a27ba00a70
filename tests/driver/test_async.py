import asyncio
import signal

import pytest

import asktell_pso as pso
from tests.driver.support import BOX, PATIENCE, reasons, sphere, this_attempt, this_id


def minimize(f, **options):
    return pso.minimize_async(f, BOX, **{"budget": 12, "variant": "pso", "workers": 3} | options)


def test_as_many_run_at_once_as_there_are_workers():
    together = asyncio.Barrier(3)

    async def f(x):
        await asyncio.wait_for(together.wait(), PATIENCE)
        return pso.Outcome(sphere(x), metrics={"id": this_id()})

    result = asyncio.run(pso.maximize_async(f, BOX, budget=12, workers=3))
    assert result.value == result.history.values.max()
    assert all(r.metrics == {"id": r.id} for r in result.history)
    assert len({r.worker for r in result.history}) == 3


def test_failures_timeouts_and_retries():
    cancelled = []

    async def f(x):
        if this_id() == 0:
            try:
                await asyncio.sleep(PATIENCE)
            finally:
                cancelled.append(pso.current().attempt)
        if this_id() == 1:
            raise TimeoutError("the server's own")
        if this_id() == 2:
            raise asyncio.CancelledError
        return None if this_attempt() == (3, 1) else sphere(x)

    result = asyncio.run(minimize(f, timeout=0.2, retries=1))
    assert reasons(result) == {
        0: "timeout: timed out after 0.2 s",
        1: "TimeoutError: the server's own",
        2: "CancelledError",
    }
    assert (cancelled, len(result.history)) == ([1, 2], 12)


def test_cancelling_the_call_leaves_no_task_and_a_study_that_resumes(tmp_path):
    async def main():
        stuck = asyncio.Barrier(4)

        async def f(x):
            if this_id() >= 4:
                await stuck.wait()
                await asyncio.sleep(PATIENCE)
            return sphere(x)

        run = asyncio.create_task(minimize(f, storage=tmp_path / "s.db"))
        await stuck.wait()
        run.cancel()
        with pytest.raises(asyncio.CancelledError):
            await run
        assert len(asyncio.all_tasks()) == 1
        return await minimize(sphere, storage=tmp_path / "s.db")

    result = asyncio.run(main())
    assert (sorted(result.history.ids), reasons(result)) == (list(range(12)), {})


def test_ctrl_c_returns_the_results_of_every_run_on_the_loop():
    async def main():
        stuck = asyncio.Barrier(2)

        async def f(x):
            if this_id() == 4:
                if await stuck.wait() == 0:
                    signal.raise_signal(signal.SIGINT)
                await asyncio.sleep(PATIENCE)
            return sphere(x)

        return await asyncio.gather(minimize(f, workers=1), minimize(f, workers=1))

    for result in asyncio.run(main()):
        assert (result.stop_reason, len(result.history)) == ("interrupted", 4)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'retries'"):
        asyncio.run(minimize(sphere, retry=1))
