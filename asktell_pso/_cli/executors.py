"""The `[dask]` and `[slurm]` tables, and the executors that they describe."""

from __future__ import annotations

import contextlib
import functools
import importlib
import logging
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from asktell_pso._checks import inside, show
from asktell_pso._cli.tables import SETTINGS, checked_table

Cluster = Callable[[], contextlib.AbstractContextManager[Any]]
"""Where the simulator runs. Calling it connects, and gives the driver's `executor`."""

LOCAL: Cluster = contextlib.nullcontext

SECONDS_TO_CONNECT = 15

# submitit finds each job's result through these.
_NOT_THE_USERS = ("array", "output", "error", "wrap", "wait", "parsable", "quiet")


def cluster_in(document: dict[str, Any], runs: Path) -> Cluster:
    if "dask" in document and "slurm" in document:
        raise ValueError("[dask] and [slurm] cannot both be given.")
    if "dask" in document:
        with inside("[dask]"):
            address = checked_table(document["dask"], ("scheduler",)).get("scheduler")
            if not isinstance(address, str) or not address:
                raise ValueError('scheduler must be an address such as "tcp://host:8786".')
        return functools.partial(dask_client, address)
    if "slurm" in document:
        with inside("[slurm]"):
            given = checked_table(document["slurm"])
            options = {key.replace("-", "_"): _sbatch_value(key, given[key]) for key in given}
        return functools.partial(_slurm_executor, options, runs / "slurm")
    return LOCAL


@contextlib.contextmanager
def dask_client(address: str) -> Iterator[Any]:
    distributed = _imported("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot reach the Dask scheduler {address}: {error}") from None
    with client:
        yield client


@contextlib.contextmanager
def _slurm_executor(options: dict[str, Any], logs: Path) -> Iterator[Any]:
    submitit = _imported("submitit", "slurm")
    if not (shutil.which("sbatch") and shutil.which("srun")):
        raise ValueError("Slurm's sbatch and srun are not on PATH. To run here, give --local.")
    logging.getLogger("submitit").setLevel(logging.ERROR)
    flags = {"job_name": "asktell-pso"} | options
    executor = submitit.SlurmExecutor(logs)
    # A job is one process without srun, so that its command is free to call srun or mpirun.
    executor.update_parameters(
        setup=flags.pop("setup", None),
        use_srun=False,
        time=None,  # the partition's own, and not submitit's five minutes
        wckey=None,
        additional_parameters={key: value for key, value in flags.items() if value is not False},
    )
    yield executor


def _sbatch_value(key: str, value: Any) -> Any:
    if key == "setup":
        if not isinstance(value, list) or not all(isinstance(line, str) for line in value):
            raise ValueError(f"setup must be a list of shell lines, not {show(value)}.")
        return value
    if key in SETTINGS:
        checked_table({key: value}, ("setup",))
    if key in _NOT_THE_USERS or not re.fullmatch("[a-z][a-z_-]+", key):
        raise ValueError(f"{show(key)} is not an option of sbatch that can be set here.")
    if not isinstance(value, str | int) or not str(value).isprintable():
        raise ValueError(
            f"{key} must be a whole number, true or one line in quotes, not {value!s}."
        )
    return value


def _imported(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"This needs {module}: pip install 'asktell-pso[{extra}]'") from error
