"""An objective behaves in a worker as it does in the calling process."""

import contextlib
import io
import json
import logging
import os
import random
import sys
import warnings

import numpy as np
import pytest

import asktell_pso as pso
from tests.driver.support import BOX, PATIENCE, hang, this_id

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses fork and POSIX signals")

MODULES_GENERATOR = np.random.default_rng(0)

# Prints what the script's `observe` returns here, and then in a worker.
HERE_AND_IN_A_WORKER = f"""
        if __name__ == "__main__":
            import json
            f = lambda x: pso.Outcome(0, metrics={{"seen": observe()}})
            for timeout in (None, {PATIENCE}):
                result = pso.minimize(f, BOX, budget=1, variant="pso", timeout=timeout)
                print(json.dumps(result.best.metrics["seen"]))
"""


def observations(process):
    output, errors = process.communicate(timeout=2 * PATIENCE)
    assert (process.returncode, errors) == (0, "")
    return [json.loads(line) for line in output.splitlines()]


def in_a_worker(f, **options):
    return pso.minimize(f, BOX, **{"budget": 1, "variant": "pso", "timeout": PATIENCE} | options)


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_it_starts_processes_that_run_the_scripts_own_functions(launch, method):
    code = f"""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor
        from dataclasses import dataclass

        @dataclass
        class Sample:
            size: int

        def set_up(value):
            global offset
            offset = value

        def grow(sample):
            return Sample(sample.size + offset)

        def load(queue):
            queue.put(Sample(7))

        def observe():
            queue = multiprocessing.Queue()
            loader = multiprocessing.Process(target=load, args=[queue], daemon=True)
            loader.start()
            samples = [queue.get()]
            loader.join()
            with multiprocessing.Pool(1, set_up, [10]) as pool:
                samples += pool.map(grow, [Sample(1)])
            with ProcessPoolExecutor(1, initializer=set_up, initargs=[20]) as pool:
                samples += pool.map(grow, [Sample(1)])
            return [multiprocessing.get_start_method(), samples == [*map(Sample, (7, 11, 21))]]

        if __name__ == "__main__":
            multiprocessing.set_start_method("{method}")
    """
    assert observations(launch(code + HERE_AND_IN_A_WORKER)) == [[method, True]] * 2


def test_a_script_without_a_guard_forks_and_cannot_spawn_itself_without_end(launch):
    code = """
        import multiprocessing
        def square(number):
            return number**2
        def f(x):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                total = sum(pool.map(square, [1, 2]))
            child = multiprocessing.get_context("spawn").Process(target=square, args=[1])
            child.start()
            child.join()
            return total + child.exitcode / 2
        print(pso.minimize(f, BOX, budget=1, variant="pso", workers=2).value)
    """
    output, errors = launch(code).communicate(timeout=PATIENCE)
    assert output == "5.5\n"
    assert 'under `if __name__ == "__main__":`' in errors


def test_each_job_of_a_process_pool_can_map_the_scripts_own_function(launch):
    code = """
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor
        fork = multiprocessing.get_context("fork")
        def square(number):
            return number**2
        def f(x):
            with fork.Pool(1) as pool:
                return sum(pool.map(square, [1, 2]))
        with ProcessPoolExecutor(1, fork) as executor:
            result = pso.minimize(f, BOX, budget=2, variant="pso", executor=executor)
        print(result.history.values.tolist())
    """
    assert observations(launch(code)) == [[5, 5]]


def test_it_inherits_what_the_script_has_set(launch):
    code = """
        import asyncio, functools, pickle, resource, signal, subprocess, threading, warnings
        import numpy as np

        os.makedirs("elsewhere/library")
        os.chdir("elsewhere")
        Path("library/helper.py").write_text("ANSWER = 42")
        sys.path.append(os.path.abspath("library"))
        sys.argv += ["--rate", "0.1"]
        sys.setrecursionlimit(4321)
        os.environ["DATA"] = "/data"
        os.umask(0o027)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        np.seterr(divide="raise")
        warnings.filterwarnings("ignore", "quiet")
        warnings.filterwarnings("error", "loud")

        class Model:
            pass

        @functools.lru_cache(maxsize=3)
        def factorial(number):
            return number * factorial(number - 1) if number else 1

        def observe():
            import helper
            warnings.warn("quiet")
            try:
                loud = warnings.warn("loud")
            except UserWarning:
                loud = "raised"
            signal.signal(signal.SIGALRM, lambda *_: None)
            return [
                loud, helper.ANSWER, factorial(4), factorial.cache_info().maxsize,
                type(pickle.loads(pickle.dumps(Model()))) is Model,
                asyncio.run(asyncio.sleep(0, "awaited")),
                subprocess.check_output("echo $DATA; umask; pwd", shell=True, text=True),
                sys.argv, sys.path, sys.executable, sys.getrecursionlimit(), sys.flags.utf8_mode,
                __file__, sys.modules["__main__"].__file__, threading.current_thread().name,
                resource.getrlimit(resource.RLIMIT_CORE), np.geterr(),
            ]
    """
    here, there = observations(launch(code + HERE_AND_IN_A_WORKER, options=["-X", "utf8"]))
    assert here == there
    assert here[:6] == ["raised", 42, 24, 3, True, "awaited"]


def test_a_run_can_start_workers_inside_a_pools_process_and_inside_a_worker(launch):
    code = f"""
        import multiprocessing
        def search(f):
            return pso.minimize(f, BOX, budget=1, variant="pso", timeout={PATIENCE}).value
        def nested(x):
            return search(lambda x: 3.0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.map(search, [nested]))
    """
    assert observations(launch(code)) == [[3]]


def test_output_reaches_the_scripts_streams_even_from_a_worker_that_is_killed(launch):
    code = """
        import logging
        logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
        def f(x):
            print("printed")
            os.system("echo from a command")
            logging.getLogger("training").info("logged")
            return os._exit(1) if this_id() else 0
        print("before")
        pso.minimize(f, BOX, budget=2, variant="pso", timeout=PATIENCE)
    """
    output, errors = launch(code).communicate(timeout=PATIENCE)
    assert output == "before\n" + "printed\nfrom a command\n" * 2
    assert errors == "INFO logged\n" * 2


def test_output_reaches_streams_that_were_replaced_as_a_notebooks_are():
    def f(x):
        print("naïve")
        print("trouble", end="", file=sys.stderr)
        return 0

    with (
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        in_a_worker(f)
    assert (output.getvalue(), errors.getvalue()) == ("naïve\n", "trouble")


def test_a_worker_that_prints_without_pause_is_still_timed_out():
    def f(x):
        while this_id():
            print("epoch")
        return 0

    with contextlib.redirect_stdout(io.StringIO()):
        assert "timed out" in in_a_worker(f, budget=2, timeout=1).history[1].reason


def test_log_records_reach_the_callers_handlers_at_its_levels(caplog):
    def f(x):
        logging.getLogger("training").debug("hidden")
        logging.getLogger("training").info("loss %.1f", 0.25, extra={"epoch": 3, "by": hang})
        try:
            return 1 / 0
        except ZeroDivisionError:
            logging.exception("skipped")
        return 0

    with caplog.at_level(logging.INFO, "training"):
        in_a_worker(f)
    assert caplog.messages == ["loss 0.2", "skipped"]
    assert caplog.records[0].epoch == 3
    assert "return 1 / 0" in caplog.text


def draws_from_its_module(x):
    return MODULES_GENERATOR.random()


@pytest.mark.parametrize(
    "make", [np.random.default_rng, np.random.RandomState, random.Random, None]
)
def test_a_generator_that_workers_would_copy_gets_a_warning(make):
    rng = make and make(0)
    f = (lambda x: rng.random()) if make else draws_from_its_module
    with warnings.catch_warnings():
        warnings.filterwarnings("error", module=__name__)  # so it must point at the caller
        with pytest.raises(UserWarning, match=r"pso\.current\(\)\.rng"):
            in_a_worker(f, budget=2, workers=2)
