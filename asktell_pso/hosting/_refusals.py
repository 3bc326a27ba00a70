"""Tells a user who asks a way in for a feature that it lacks why, and what to use instead."""

from __future__ import annotations

import functools
from typing import Any, NoReturn, TypeVar

NO_CURVE = (
    "An evaluation gives one result at its end, so there is no curve to judge while it runs. "
    "Use asktell_pso.minimize, with a generator as the objective."
)
"""The reason for lacking early stopping."""

NO_STUDY = "Each call is a whole search, and keeps no study. Use asktell_pso.minimize with storage."
"""The reason for lacking all that needs a study."""

# The options and the methods by which `Optimizer` offers each feature.
_FEATURES = {
    "limits": (["constraints"], []),
    "requirements": (["require", "feasible"], []),
    "early_stopping": (["max_step"], ["report", "stop"]),
    "resuming": (["storage"], ["save", "load"]),
    "changing": (["adapt", "assume"], ["change"]),
    "redoing": ([], ["redo"]),
}

Class = TypeVar("Class", bound=type[Any])


class Refusals:
    """The features that a way in lacks. As a class decorator, it refuses them by their names.

    The errors have the types that Python would raise anyway, and the constructor keeps its
    signature, from which scikit-learn and Nevergrad read its options.

    Args:
        way: The name by which users know it.
        reasons: Why it lacks a feature and what to use instead, for any of `limits`,
            `requirements`, `early_stopping`, `resuming`, `changing` and `redoing`.

    Attributes:
        options: The message for each option that is refused.
    """

    def __init__(self, way: str, **reasons: str) -> None:
        self.options: dict[str, str] = {}
        self._methods: dict[str, str] = {}
        for feature, reason in reasons.items():
            options, methods = _FEATURES[feature]
            self.options |= {name: f"{way} has no option {name}. {reason}" for name in options}
            self._methods |= {name: f"{way} has no method {name}. {reason}" for name in methods}

    def __call__(self, cls: Class) -> Class:
        construct = cls.__init__

        @functools.wraps(construct)
        def check_and_construct(instance: Any, /, *args: Any, **options: Any) -> None:
            for name in options:
                if name in self.options:
                    raise TypeError(self.options[name])
            construct(instance, *args, **options)

        cls.__init__ = check_and_construct
        for name, message in self._methods.items():
            setattr(cls, name, _Missing(message))
        return cls


class _Missing:
    """An attribute that is not there. Unlike a property, it lets an instance set its own."""

    def __init__(self, message: str) -> None:
        self.__doc__ = message  # so that help() gives it too

    def __get__(self, instance: Any, owner: type | None = None) -> NoReturn:
        raise AttributeError(self.__doc__)
