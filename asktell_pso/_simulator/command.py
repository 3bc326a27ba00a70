"""The program, its arguments and its environment."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from asktell_pso._checks import show
from asktell_pso._simulator.inputs import Inputs, absolute
from asktell_pso._simulator.placeholders import Fillable, Placeholder

_SCRIPTS = (".py", ".sh", ".bash", ".pl", ".rb", ".jl", ".r", ".m", ".js", ".tcl", ".lua", ".ps1")
_SHELL_WORDS = ("|", "<", ">", ">>", "2>", "2>&1", "&&", "||")


class Command:
    """A program or script that is not copied to the run's folder is looked for in `base`.

    `earlier` are the commands that run before it, and may have made its program.
    """

    def __init__(
        self, words: Any, env: Any, base: Path, inputs: Inputs, earlier: Sequence[Command] = ()
    ) -> None:
        if not isinstance(words, list | tuple) or not words or words[0] == "":
            raise ValueError(
                'command must be a list of a program and its arguments, such as ["solver", "-i", '
                f'"deck.in"], not {show(words)}. No shell splits it.'
            )
        if not isinstance(env, Mapping) or not all(map(_is_variable_name, env)):
            raise ValueError(f"env must map names of variables to their values, not {show(env)}.")
        self._base, self._inputs, self._earlier = base, inputs, earlier
        self._words = [_as_text("command", word) for word in words]
        self._arguments = [Fillable(word, "command") for word in self._words]
        self._variables = {name: Fillable(_as_text("env", env[name]), "env") for name in env}

    @property
    def program(self) -> str:
        return os.path.basename(self._words[0])

    @property
    def placeholders(self) -> list[Placeholder]:
        texts = [*self._arguments, *self._variables.values()]
        return [placeholder for text in texts for placeholder in text.placeholders]

    def variables(self, values: Mapping[str, Any]) -> dict[str, str]:
        return {name: text.filled(values) for name, text in self._variables.items()}

    def arguments(self, values: Mapping[str, Any], folder: Path) -> list[str]:
        program, *rest = (argument.filled(values) for argument in self._arguments)
        is_local = self._inputs.provide(program) or self._may_be_made(program)
        if is_local and os.path.isfile(folder / program):
            program = str(folder / program)
        else:
            program = self._find(program, self.variables(values)) or program
        scripts = self._scripts_in_base()
        written = self._words[1:]
        return [program, *(scripts.get(w, text) for w, text in zip(written, rest, strict=True))]

    def check_program(self) -> None:
        program, path = self._words[0], self._variables.get("PATH")
        if self._arguments[0].placeholders or (path and path.placeholders):
            return
        copied = self._inputs.provide(program)
        source = self._inputs.source_of(program) if copied else absolute(self._base, program)
        found = shutil.which(source) if copied else self._find(program, self.variables({}))
        if found:
            return _check_first_line(Path(found))
        if self._may_be_made(program) and not os.path.exists(source):
            return None
        if os.path.isfile(source):
            raise ValueError(
                f"The program {source} is not executable. Run chmod +x on it, or put its "
                "interpreter before it in command."
            )
        hint = " Give each argument as an item of its own." if " " in program else ""
        raise ValueError(f"The program {program!r} was not found on PATH or in {self._base}.{hint}")

    def doubts(self) -> Iterator[str]:
        """What is allowed, but probably a mistake."""
        program, scripts = self._words[0], self._scripts_in_base()
        exists = self._inputs.provide(program) or os.path.exists(self._base / program)
        is_named = any(self.program in word for each in self._earlier for word in each._words)
        if self._may_be_made(program) and not (
            exists or is_named or self._arguments[0].placeholders
        ):
            yield f"There is no program {program!r}. That is fine if an earlier stage makes it."
        for word in self._words[1:]:
            if word in _SHELL_WORDS:
                yield f"{word!r} in command is passed as an argument, because no shell runs it."
            elif word not in scripts and self._is_left_in_base(word):
                yield (
                    f"command names {word!r}, which is not copied to the run's folder. If it is "
                    "an input, list it in files or templates."
                )

    def _may_be_made(self, program: str) -> bool:
        return bool(self._earlier and os.path.dirname(program)) and not os.path.isabs(program)

    def _scripts_in_base(self) -> dict[str, str]:
        """Other files are not looked for there: one may be an output, which runs must not share."""
        return {
            word: str(absolute(self._base, word))
            for word in self._words[1:]
            if word.lower().endswith(_SCRIPTS) and self._is_left_in_base(word)
        }

    def _is_left_in_base(self, word: str) -> bool:
        in_base = not os.path.isabs(word) and os.path.isfile(self._base / word)
        return in_base and not self._inputs.provide(word)

    def _find(self, program: str, variables: Mapping[str, str]) -> str | None:
        on_path = not os.path.dirname(program) and shutil.which(program, path=variables.get("PATH"))
        found = on_path or shutil.which(str(absolute(self._base, program)))
        return found and os.path.abspath(found)


def _is_variable_name(name: Any) -> bool:
    return isinstance(name, str) and bool(name) and "=" not in name and "\0" not in name


def _as_text(where: str, word: Any) -> str:
    if type(word) not in (int, float) and not isinstance(word, str | os.PathLike):
        raise ValueError(f"{where} takes text and numbers, not {show(word)}.")
    if "\0" in str(word):
        raise ValueError(f"{where} cannot hold the zero byte in {show(word)}.")
    return str(word)


def _check_first_line(program: Path) -> None:
    """The system's own error for this is that the file does not exist."""
    if os.name == "posix" and os.access(program, os.R_OK):
        with program.open("rb") as file:
            line = file.readline(256)
        if line.startswith(b"\xef\xbb\xbf#!") or (line[:2] == b"#!" and line.endswith(b"\r\n")):
            raise ValueError(
                f"The script {program} cannot start: its #! line has a Windows line ending or a "
                "byte-order mark. Save it with Unix line endings and no mark."
            )
