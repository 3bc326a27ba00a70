"""Packs a problem for other processes, lambdas and notebook functions included."""

from __future__ import annotations

import io
from collections.abc import Callable
from types import CodeType
from typing import Any

import cloudpickle

from asktell_pso._driver.attempts import Problem, describe


def pack(problem: Problem) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(problem)
    except Exception as error:
        raise ValueError(
            "The objective, or a choice in its space, cannot be sent to another process "
            f"({describe(error)}). Create locks, connections and open files inside the objective, "
            "or use threads: executor=ThreadPoolExecutor(n)."
        ) from error
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Keeps the file names of functions, which cloudpickle drops and tracebacks need."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return _code_in_file, (*self.dispatch_table[CodeType](obj), obj.co_filename)
        return super().reducer_override(obj)


def _code_in_file(build: Callable[..., CodeType], parts: tuple[Any, ...], file: str) -> CodeType:
    return build(*parts).replace(co_filename=file)
