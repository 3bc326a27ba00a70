"""The commands of one run, which run in turn under one timeout."""

from __future__ import annotations

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from asktell_pso._checks import show
from asktell_pso._simulator.command import Command
from asktell_pso._simulator.inputs import Inputs
from asktell_pso._simulator.process import STDERR, STDOUT, TIMED_OUT, run_command

MAX_STAGES = 1000


class Failure(NamedTuple):
    problem: str
    log_sizes: dict[str, int]
    """Those before the stage that failed, since all stages write to the same logs."""


class Stages:
    def __init__(self, commands: list[Command], exit_codes: Any, timeout: float | None) -> None:
        is_list = isinstance(exit_codes, list | tuple | range) and len(exit_codes) > 0
        if not is_list or not all(type(code) is int and code >= 0 for code in exit_codes):
            raise ValueError(f"exit_codes must be a list such as [0, 1], not {show(exit_codes)}.")
        self.commands, self._exit_codes, self._timeout = commands, tuple(exit_codes), timeout

    def rehearse(self, values: Mapping[str, Any], folder: Path) -> None:
        """Raise for a value that a later stage could not be given, before an earlier one runs."""
        for command in self.commands:
            command.arguments(values, folder)

    def run(self, values: Mapping[str, Any], folder: Path) -> Failure | None:
        started = time.monotonic()
        for number, command in enumerate(self.commands, 1):
            left = self._timeout and max(self._timeout - (time.monotonic() - started), 1e-3)
            sizes, arguments = log_sizes(folder), command.arguments(values, folder)
            ending = run_command(arguments, folder, command.variables(values), left)
            if ending.exit_code in self._exit_codes:
                continue
            stage = f"stage {number} ({command.program})" if len(self.commands) > 1 else ""
            if ending is TIMED_OUT:
                where = stage and f", in {stage}"
                return Failure(f"timeout: timed out after {self._timeout:g} s{where}", sizes)
            return Failure(f"{stage or 'the command'} {ending.account}", sizes)
        return None


def listed_commands(
    command: Any, commands: Any, env: Any, base: Path, inputs: Inputs
) -> list[Command]:
    if (command is None) == (commands is None):
        raise ValueError("Give either command, or commands for several stages.")
    if commands is None:
        if isinstance(command, list | tuple) and command and isinstance(command[0], list | tuple):
            raise ValueError("command is one program and its arguments. List several in commands.")
        commands = [command]
    is_list = isinstance(commands, list | tuple) and 0 < len(commands) <= MAX_STAGES
    if command is None and not (is_list and all(isinstance(c, list | tuple) for c in commands)):
        raise ValueError(
            f'commands must be a list of 1 to {MAX_STAGES:,} commands, such as [["mesh", '
            f'"part.geo"], ["solve", "part.msh"]], not {show(commands)}.'
        )
    listed: list[Command] = []
    for words in commands:
        listed.append(Command(words, {} if env is None else env, base, inputs, tuple(listed)))
    return listed


def log_sizes(folder: Path) -> dict[str, int]:
    logs = (folder / STDOUT, folder / STDERR)
    return {log.name: log.stat().st_size if log.is_file() else 0 for log in logs}
