"""The objective that runs an external command."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asktell_pso._checks import one_of, real_number, show
from asktell_pso._driver.context import CURRENT
from asktell_pso._driver.evaluator import EvaluationFailed
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._exchange.text import FilePath, quoted
from asktell_pso._problem.limits import Limit
from asktell_pso._problem.objectives import Objectives
from asktell_pso._problem.problem import Problem
from asktell_pso._problem.requirements import checked_texts
from asktell_pso._simulator import checks, folders, logs
from asktell_pso._simulator.derived import Derived
from asktell_pso._simulator.inputs import Inputs, absolute
from asktell_pso._simulator.output import Output, Outputs
from asktell_pso._simulator.placeholders import BuiltIn
from asktell_pso._simulator.process import STDERR, STDOUT
from asktell_pso._simulator.ranges import Ranges
from asktell_pso._simulator.reader import OutputReader
from asktell_pso._simulator.series import Comparison
from asktell_pso._simulator.stages import Stages, listed_commands, log_sizes
from asktell_pso._space import Space, SpaceLike


class SimulatorError(EvaluationFailed):
    """One run of a `Simulator` failed. The message says why, and where its log is."""


class Simulator:
    """An objective that runs a command in a fresh folder, and reads numbers from what it writes.

    Pass it to `minimize`, or call it with a point to get an `Outcome` or a `SimulatorError`.

    Args:
        command: The program and its arguments. No shell runs it. `{{name}}` stands for a
            parameter, `{{name:10.3e}}` formats it, and `{{name|0}}` gives 0 while it is inactive.
        commands: Instead of `command`, several that run in turn in the same folder.
        exit_codes: The exit statuses that count as success.
        derived: Further placeholders, each an expression of the parameters: `{"area": "w * d"}`.
        templates: Files written into each run's folder with their placeholders filled in.
        files: Files and folders copied there as they are. Both lists take patterns: `"*.dat"`.
        objective: Where the value is. By default it is the last line of standard output.
        objectives: Instead of `objective`, several by name. `optimize` takes their directions.
        constraints: Named outputs with limits. What they measure is kept as metrics too.
        metrics: Further named outputs to keep.
        timeout: Seconds for all the commands, after which they and all they started are killed.
        env: Environment variables to set, which may hold placeholders.
        folder: Where the runs' folders are made.
        keep: Which of them stay: "all", "best" (or the front, and the failed ones) or "none".
        study_folder: What relative paths start from; by default, the current folder.
    """

    def __init__(
        self,
        command: Sequence[FilePath | float] | None = None,
        *,
        commands: Sequence[Sequence[FilePath | float]] | None = None,
        exit_codes: Sequence[int] = (0,),
        derived: Mapping[str, str | float] | None = None,
        templates: Sequence[FilePath] = (),
        files: Sequence[FilePath] = (),
        objective: Output | None = None,
        objectives: Mapping[str, Output] | None = None,
        constraints: Mapping[str, Output] | None = None,
        metrics: Mapping[str, Output] | None = None,
        timeout: float | None = None,
        env: Mapping[str, str | float] | None = None,
        folder: FilePath = "runs",
        keep: str = "all",
        study_folder: FilePath = ".",
    ) -> None:
        self._base = absolute(".", _path("study_folder", study_folder))
        self._folders = folders.Folders(absolute(self._base, _path("folder", folder)))
        self._keep = one_of("keep", keep, ("all", "best", "none"))
        timeout = None if timeout is None else real_number("timeout", timeout, above=0)
        self._derived = Derived({} if derived is None else derived)
        self._outputs = Outputs(objective, objectives, constraints, metrics)
        self._inputs = Inputs(templates, files, self._base, self._folders.root)
        listed = listed_commands(command, commands, env, self._base, self._inputs)
        self._stages = Stages(listed, exit_codes, timeout)
        self._reader = OutputReader(self._outputs.described, self._base, timeout)

    def __call__(self, point: Mapping[str, Any] | Sequence[float] | np.ndarray) -> Outcome:
        """Run the command for a dict of parameters, or for a vector, named `x0`, `x1`, ..."""
        evaluation, params = CURRENT.get(), _as_params(point)
        id, slot = (evaluation.id, evaluation.slot) if evaluation else (0, 0)
        # A check for an outage must not be taken for its point's latest run.
        folder = self._folders.create(
            id if evaluation and not evaluation.is_check else None, params
        )
        built_in = BuiltIn(id, slot, str(folder), str(self._base))
        try:
            return self._run(folder, built_in._asdict() | params)
        finally:
            if self._keep == "none":
                folders.remove(folder)

    def check(self, space: SpaceLike, *, require: Sequence[str] = ()) -> None:
        """Raise `ValueError` for an unknown placeholder, a bad format or a missing program.

        It warns of likely mistakes, such as a parameter that no placeholder uses. Derived values
        need only be defined where `require` holds. `minimize` does all this itself.
        """
        names = tuple(self._outputs.objectives)
        objectives = Objectives.checked(dict.fromkeys(names, "minimize") or "minimize")
        self._check(
            Problem(Space(space), objectives, require=checked_texts(require)), runs_here=True
        )

    def _run(self, folder: Path, given: dict[str, Any]) -> Outcome:
        try:
            values = given | self._derived.values(given)
            self._inputs.write(folder, values)
            self._stages.rehearse(values, folder)
        except (ValueError, OSError) as error:
            raise SimulatorError(f"the run could not be set up: {error}") from None
        before = self._reader.stamps(folder)
        if failure := self._stages.run(values, folder):
            raise self._failure(failure.problem, folder, (STDERR, STDOUT), failure.log_sizes)
        try:
            return self._outputs.outcome(self._reader.numbers(folder, before))
        except ValueError as error:
            raise self._failure(str(error), folder, (STDOUT, STDERR), {}) from None

    def _failure(
        self, problem: str, folder: Path, names: Sequence[str], earlier: Mapping[str, int]
    ) -> SimulatorError:
        """It points to the first of these logs that has grown past its `earlier` size."""
        sizes = log_sizes(folder)
        written = [name for name in names if sizes[name] > earlier.get(name, 0)]
        log = folder / (written or names)[0]
        line = logs.last_line(log) if written else ""
        ending = f" ends {quoted(line)}" if line and quoted(line) not in problem else ""
        if self._keep == "none":
            return SimulatorError(f"{problem}; the log is not kept{ending and f', but{ending}'}")
        return SimulatorError(f"{problem}; see {log}{ending and f', which{ending}'}")

    def _comparisons(self, id: int, point: Any) -> dict[str, Comparison]:
        folder = self._folders.latest(id, _as_params(point))
        return {} if folder is None else self._reader.comparisons(folder)

    # The driver calls the next four.

    def _check(self, problem: Problem, *, runs_here: bool, feasible: Any = None) -> None:
        self._outputs.check_objectives(problem.objectives)
        commands, templates = self._stages.commands, self._inputs.templates
        self._derived.check(problem.space, BuiltIn._fields)
        ranges = Ranges(problem, feasible, self._derived)
        doubts = checks.check_placeholders(commands, templates, ranges)
        self._folders.check_writable()
        for command in commands:
            if runs_here:
                command.check_program()
            doubts += command.doubts()
        for doubt in dict.fromkeys([*doubts, *self._reader.doubts()]):
            warnings.warn(doubt, stacklevel=3)

    def _limits(self, others: dict[str, Limit]) -> dict[str, Limit]:
        measured = self._outputs.constraints | self._outputs.metrics
        return self._outputs.limits | {name: others[name] for name in others if name in measured}

    def _describe_timeout(self, id: int) -> str:
        folder = self._folders.latest(id)
        return "the log is not kept" if folder is None else f"see {folder / STDOUT}"

    def _beaten(self, id: int, point: Any) -> None:
        if self._keep == "best" and (folder := self._folders.latest(id, _as_params(point))):
            folders.remove(folder)


def _path(name: str, value: Any) -> FilePath:
    if not isinstance(value, str | os.PathLike) or not value:
        raise ValueError(f"{name} must be a path, not {show(value)}.")
    return value


def _as_params(point: Any) -> dict[str, Any]:
    if not isinstance(point, Mapping):
        point = {f"x{index}": value for index, value in enumerate(point)}
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in point.items()}
