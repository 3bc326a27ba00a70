"""A study as its TOML file describes it, and the database beside that file."""

from __future__ import annotations

import contextlib
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import inside, whole_number
from asktell_pso._cli import edits, executors, tables
from asktell_pso._cli.tables import table
from asktell_pso._driver.settings import checked_gpus
from asktell_pso._exchange import read_toml
from asktell_pso._optimizer import Optimizer
from asktell_pso._simulator import Simulator
from asktell_pso._simulator.derived import Derived
from asktell_pso._simulator.folders import Folders
from asktell_pso._simulator.inputs import absolute
from asktell_pso._simulator.measurements import Measurements
from asktell_pso._simulator.reader import Reader
from asktell_pso._simulator.series import Comparison
from asktell_pso._space import Space


class Study:
    """Every key is checked at once. The simulator's files are looked at only by `simulator()`."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).expanduser()
        if self.path.suffix == ".db":
            raise ValueError(f"Give the study's TOML file, not its database {path}.")
        document = self._document = read_toml(self.path)
        self.database = self.path.with_suffix(".db")
        with inside(self.path):
            self._read(table(document, (*tables.SETTINGS, *tables.TABLES)))
            self._unstored = self._optimizer()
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
        return any(key in self._settings for key in ("budget", *tables.RULES))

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
        optimizer.change(constraints=self.measurements.limits)
        with contextlib.suppress(ValueError):  # they may name a parameter that is not stored yet
            optimizer.change(require=self._settings["require"])
        return optimizer

    def simulator(self, *, runs_here: bool) -> Simulator:
        with inside(self.path):
            if not self._simulator.keys() & {"command", "commands"}:
                raise ValueError(
                    "run needs a command in [simulator]. To evaluate by hand, use ask and tell."
                )
            measurements = self.measurements
            named = [*measurements.constraints.items(), *measurements.metrics.items()]
            named += measurements.objectives.items() if len(measurements.objectives) > 1 else []
            for name, output in named:
                if not output._has_source:
                    raise ValueError(
                        f"{name!r} needs a pattern, a key, a column or a file to be read from."
                    )
            simulator = Simulator(
                objective=None if measurements.objectives else measurements.objective,
                objectives=measurements.objectives or None,
                constraints=measurements.constraints,
                metrics=measurements.metrics,
                derived=self._formulas,
                study_folder=self.path.parent,
                **self._simulator,
            )
            simulator._check(self.problem, runs_here=runs_here)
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
                return Reader(self.measurements.outputs, self.path.parent, None).comparisons(folder)
        return {}

    def _read(self, document: dict[str, Any]) -> None:
        self._space = tables.parameters(document)
        with inside("[simulator]"):
            self._simulator = table(document.get("simulator", {}), tables.SIMULATOR_KEYS)
        runs = self._simulator.setdefault("folder", f"{self.path.stem}-runs")
        self.runs = absolute(self.path.parent, str(runs))
        objectives, directions = tables.objectives(document)
        with inside("[objective]"):
            objective = None if objectives else tables.output(document.get("objective", {}))
        self.measurements = Measurements(
            objective,
            objectives or None,
            tables.each(document, "constraints", lambda data: tables.output(data, limits=True)),
            tables.each(document, "metrics", tables.output),
        )
        self.assume = document.get("assume")
        self.dask, self.slurm = executors.read_tables(document)
        if not self._space:
            raise ValueError("[parameters] is missing or empty.")
        # A stored study would keep these two if they were only left out.
        settings: dict[str, Any] = {"require": [], "noisy": False}
        settings |= {key: document[key] for key in tables.SETTINGS if key in document}
        settings |= {"direction": directions} if directions else {}
        self._settings = settings
        self.retries = whole_number("retries", settings.pop("retries", 0), at_least=0)
        self.gpus = checked_gpus(settings.pop("gpus")) if "gpus" in settings else None
        self.workers = settings.pop("workers", self.gpus and len(self.gpus))
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, at_least=1)
        space = Space(self._space)
        self._formulas = tables.each(document, "derived", lambda text: text)
        self.derived = Derived(self._formulas)
        self.derived.check(space)
        with inside("start"):
            space.to_codes(settings.get("start", []))
        with inside("variant"):
            settings["variant"] = tables.variant(settings.get("variant", "auto"))

    def _opened(self, database: Path, workers: int | None, adapt: bool) -> Optimizer:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The range of")  # reading the file has said it
                optimizer = self._optimizer(
                    storage=database, workers=workers or self.workers or 1, adapt=adapt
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

    def _optimizer(self, **options: Any) -> Optimizer:
        limits, assume = self.measurements.limits, self.assume
        return Optimizer(
            self._space, constraints=limits, assume=assume, **self._settings, **options
        )
