"""The settings of the calling process that a new interpreter would lack.

The system passes on the folder, the environment and the limits. The rest is sent from here.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import sys
import warnings
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from typing import Any

import numpy as np

from asktell_pso._driver.local.output import Routes, Send

_LETTERS = {
    "optimize": "O",
    "bytes_warning": "b",
    "dont_write_bytecode": "B",
    "no_user_site": "s",
    "ignore_environment": "E",
}


def interpreter_options() -> list[str]:
    counts = {letter: int(getattr(sys.flags, flag)) for flag, letter in _LETTERS.items()}
    return [
        *(f"-{letter * count}" for letter, count in counts.items() if count),
        *(f"-X{name}" if on is True else f"-X{name}={on}" for name, on in sys._xoptions.items()),
    ]


class Inheritance:
    """It is made in the driver, and taken up in each worker."""

    def __init__(self) -> None:
        main = sys.modules["__main__"]
        self._script = getattr(main, "__file__", None)
        self._script_module = getattr(getattr(main, "__spec__", None), "name", None)
        self._argv = list(sys.argv)
        self._recursion_limit = sys.getrecursionlimit()
        self._start_method = multiprocessing.get_start_method(allow_none=True)
        self._numpy_errors: dict[str, Any] = {
            kind: action for kind, action in np.geterr().items() if action not in ("call", "log")
        }
        # Categories go by name, since importing all their modules would slow every start.
        self._filters: list[tuple[Any, str, tuple[str, str], str, int]] = [
            (action, _pattern(text), (kind.__module__, kind.__name__), _pattern(module), line)
            for action, text, kind, module, line in warnings.filters
            if isinstance(kind, type)
        ]
        self._routes = Routes()

    @contextlib.contextmanager
    def taken_up(self, send: Send) -> Iterator[None]:
        """The objective is loaded inside this, and what its imports set is then overruled."""
        main = sys.modules["__main__"]
        if self._script is not None:  # `multiprocessing` runs it again in a process that it spawns
            main.__file__ = self._script
        if self._script_module is not None:
            main.__spec__ = ModuleSpec(self._script_module, None)
        sys.argv[:] = self._argv
        sys.setrecursionlimit(self._recursion_limit)
        self._routes.connect_streams(send)
        yield
        self._routes.connect_loggers(send)
        if self._start_method is not None:
            multiprocessing.set_start_method(self._start_method, force=True)
        np.seterr(**self._numpy_errors)
        for action, text, (home, name), module, line in reversed(self._filters):
            if category := getattr(sys.modules.get(home), name, None):
                warnings.filterwarnings(action, text, category, module, line)


def _pattern(matcher: Any) -> str:
    """Python's own filters hold a plain name where the others hold a regular expression."""
    return f"{matcher}$" if isinstance(matcher, str) else getattr(matcher, "pattern", "")
