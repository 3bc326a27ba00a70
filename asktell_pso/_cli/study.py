"""A study as its TOML file describes it, and the database beside that file."""

from __future__ import annotations

import contextlib
import functools
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import inside, whole_number
from asktell_pso._cli import edits, executors, tables
from asktell_pso._driver.settings import checked_gpus
from asktell_pso._exchange import read_toml
from asktell_pso._optimizer import Optimizer
from asktell_pso._simulator import Simulator
from asktell_pso._simulator.derived import Derived
from asktell_pso._simulator.folders import Folders
from asktell_pso._simulator.inputs import absolute
from asktell_pso._simulator.output import Outputs
from asktell_pso._simulator.reader import OutputReader
from asktell_pso._simulator.series import Comparison
from asktell_pso._space import Space


class StudyToml:
    """Every key is checked at once. The simulator's files are looked at only by `simulator()`."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).expanduser()
        if self.path.suffix == ".db":
            raise ValueError(f"Give the study's TOML file, not its database {path}.")
        document = self._document = read_toml(self.path)
        self.database = self.path.with_suffix(".db")
        with inside(self.path):
            self._read(tables.checked_table(document, (*tables.SETTINGS, *tables.TABLES)))
            self._unstored = Optimizer(**self._options)
        self.problem = Access(self._unstored).problem
        if self.database.exists() and not self.has_begun and any(self.runs.glob("0*")):
            warnings.warn(
                f"{self.database} is empty, though {self.runs} holds earlier runs. It is taken for "
                "a new study. If it was cut short, restore it from a backup first.",
                stacklevel=2,
            )

    @property
    def has_begun(self) -> bool:
        return self.database.exists() and self.database.stat().st_size > 0

    @property
    def has_an_end(self) -> bool:
        return any(key in self._options for key in ("budget", *tables.RULES))

    def open(self, *, begin: bool, workers: int | None = None, adapt: bool = False) -> Optimizer:
        """The optimizer that writes through to the database, and has taken up any edits."""
        if not begin and not self.has_begun:
            raise ValueError(f"No point has been asked yet: there is no {self.database}.")
        return self._opened(self.database, workers, adapt)

    def rehearse(self, *, adapt: bool) -> None:
        """Give the errors and warnings that `open` would, but leave the database as it is."""
        if self.has_begun:
            with tempfile.TemporaryDirectory() as folder:
                Optimizer.load(self.database).save(copy := Path(folder).resolve() / "study.db")
                self._opened(copy, None, adapt)

    def snapshot(self) -> Optimizer:
        """A detached copy, judged by the present limits. It keeps the space that is stored."""
        if not self.has_begun:
            return self._unstored
        optimizer = Optimizer.load(self.database, budget=self._unstored.budget)
        Access(optimizer).rules = Access(self._unstored).rules
        optimizer.change(constraints=self.outputs.limits)
        with contextlib.suppress(ValueError):  # they may name a parameter that is not stored yet
            optimizer.change(require=self._options["require"])
        return optimizer

    def cluster(self, *, local: bool, dask: str | None) -> executors.Cluster:
        """As the flags --local and --dask say, or else as the tables do."""
        if local:
            return executors.LOCAL
        cluster = functools.partial(executors.dask_client, dask) if dask else self._cluster
        if self.gpus and cluster is not executors.LOCAL:
            raise ValueError(f"{self.path}: gpus are for local runs. Give --local, or remove them.")
        return cluster

    def simulator(self, cluster: executors.Cluster) -> Simulator:
        with inside(self.path):
            if not self._simulator.keys() & {"command", "commands"}:
                raise ValueError(
                    "run needs a command in [simulator]. To evaluate by hand, use ask and tell."
                )
            self.outputs.check_sources()
            simulator = Simulator(**self._simulator, study_folder=self.path.parent)
            simulator._check(self.problem, runs_here=cluster is executors.LOCAL)
        return simulator

    def derived_at(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """To show beside a point. None are shown if one is undefined there."""
        with contextlib.suppress(ValueError):
            return self.derived.values(params)
        return {}

    def run_folder(self, id: int, params: Mapping[str, Any]) -> Path | None:
        return Folders(self.runs).latest(id, params)

    def comparisons(self, id: int, params: Mapping[str, Any]) -> dict[str, Comparison]:
        """A run's curves beside the measurements, as far as the files are still there."""
        if folder := self.run_folder(id, params):
            with contextlib.suppress(ValueError):
                reader = OutputReader(self.outputs.described, self.path.parent, None)
                return reader.comparisons(folder)
        return {}

    def _read(self, document: dict[str, Any]) -> None:
        """Share the keys out among the simulator, the driver and the optimizer."""
        parameters = tables.parameters(document)
        with inside("[simulator]"):
            keys = tables.checked_table(document.get("simulator", {}), tables.SIMULATOR_KEYS)
        outputs, directions = tables.outputs(document)
        formulas = tables.each(document, "derived", lambda text: text)
        self._simulator: dict[str, Any] = keys | outputs | {"derived": formulas}
        folder = self._simulator.setdefault("folder", f"{self.path.stem}-runs")
        self.runs = absolute(self.path.parent, str(folder))
        self.outputs, self.derived = Outputs(**outputs), Derived(formulas)
        self._cluster = executors.cluster_in(document, self.runs)

        settings = {key: document[key] for key in tables.SETTINGS if key in document}
        self.retries = whole_number("retries", settings.pop("retries", 0), at_least=0)
        self.gpus = checked_gpus(settings.pop("gpus")) if "gpus" in settings else None
        self.workers = settings.pop("workers", self.gpus and len(self.gpus))
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, at_least=1)

        if not parameters:
            raise ValueError("[parameters] is missing or empty.")
        space = Space(parameters)
        self.derived.check(space)
        with inside("start"):
            space.to_codes(settings.get("start", []))
        with inside("variant"):
            settings["variant"] = tables.variant(settings.get("variant", "auto"))
        self.assume = document.get("assume")
        self._options: dict[str, Any] = {
            "space": parameters,
            "constraints": self.outputs.limits,
            "assume": self.assume,
            "direction": directions or "minimize",
            # A stored study would keep these two if they were only left out.
            "require": [],
            "noisy": False,
            **settings,
        }

    def _opened(self, database: Path, workers: int | None, adapt: bool) -> Optimizer:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The range of")  # reading the file has said it
                workers = workers or self.workers or 1
                optimizer = Optimizer(
                    **self._options, storage=database, workers=workers, adapt=adapt
                )
        except OSError:
            raise
        except ValueError as error:
            message = str(error).replace(str(database), str(self.database))
            raise ValueError(
                f"{message} Or undo that in {self.path}, or move {self.database} away to start "
                "anew."
            ) from None
        edits.remark(Access(optimizer), self._document, self.path.parent, adapted=adapt)
        return optimizer
