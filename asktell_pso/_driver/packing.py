"""Packs an objective for other processes, lambdas and the functions of a script included."""

from __future__ import annotations

import functools
import io
import itertools
import os
import pickle
import random
import sys
import traceback
import warnings
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np

from asktell_pso._driver.evaluator import Evaluator
from asktell_pso._driver.jobs import describe_error

_RANDOM_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_CachedFunction = type(functools.cache(abs))


def pack(evaluator: Evaluator, *, many_copies: bool) -> bytes:
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    try:
        pickler.dump(evaluator)
        pickler.dump((os.getpid(), dict(pickler.script_definitions)))
    except Exception as error:
        raise ValueError(
            "The objective, or a choice in its space, cannot be sent to another process "
            f"({describe_error(error)}). Create locks, connections and open files inside the "
            "objective, or use threads: executor=ThreadPoolExecutor(n)."
        ) from error
    if many_copies and pickler.met_random_generator:
        warnings.warn(
            "The objective uses a random generator that was made outside it. Each process gets a "
            "copy, so they all draw the same numbers. Draw from pso.current().rng instead.",
            stacklevel=_calls_since_the_user(),
        )
    return buffer.getvalue()


def unpack(packed: bytes) -> Evaluator:
    """`multiprocessing` finds a function by its name, so the script's go into `__main__` here."""
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    evaluator = unpickler.load()
    packer, definitions = unpickler.load()
    if packer != os.getpid():
        vars(sys.modules["__main__"]).update(definitions)
    return evaluator


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.script_definitions: dict[str, Any] = {}
        self.met_random_generator = False

    def reducer_override(self, obj: Any) -> Any:
        self.met_random_generator |= _draws_from_a_copy(obj)
        if isinstance(obj, CodeType):  # cloudpickle drops the file's name, which tracebacks need
            return _code_in_file, (*self.dispatch_table[CodeType](obj), obj.co_filename)
        if isinstance(obj, FunctionType | type | _CachedFunction) and obj.__module__ == "__main__":
            if vars(sys.modules["__main__"]).get(name := getattr(obj, "__name__", "")) is obj:
                self.script_definitions[name] = obj
            if isinstance(obj, _CachedFunction):  # it would be sent by a name that is not there
                return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def _draws_from_a_copy(obj: Any) -> bool:
    """A module's function is sent by name, and each process then makes its globals anew."""
    used = map(obj.__globals__.get, obj.__code__.co_names) if type(obj) is FunctionType else [obj]
    return any(isinstance(each, _RANDOM_GENERATORS) for each in used)


def _calls_since_the_user() -> int:
    modules = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    return len(list(itertools.takewhile(lambda name: name.startswith("asktell_pso."), modules)))


def _code_in_file(build: Callable[..., CodeType], parts: tuple[Any, ...], file: str) -> CodeType:
    return build(*parts).replace(co_filename=file)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)
