"""Compares a simulator's placeholders with a space, before any budget is spent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from asktell_pso._checks import show, suggestion
from asktell_pso._simulator.inputs import PARAMS, Template
from asktell_pso._simulator.placeholders import Placeholder, spelt
from asktell_pso._space import Categorical, Parameter, Space

BUILT_IN = {"run_id": 0, "run_folder": "", "study_folder": ""}
"""The placeholders that are no parameters, each with a value of its type."""


def check_placeholders(placeholders: Sequence[Placeholder], space: Space) -> None:
    for placeholder in {(p.name, p.format): p for p in reversed(placeholders)}.values():
        name = placeholder.name
        if name in space.parameters:
            values = _extremes(space.parameters[name])
        elif name in BUILT_IN:
            values = [BUILT_IN[name]]
        else:
            hint = suggestion(name, [*space.names, *BUILT_IN])
            literal = "" if name.isidentifier() else ' For two plain braces, write {{"{{"}}.'
            raise ValueError(f"{placeholder.where} is an unknown placeholder. {hint}{literal}")
        for value in values:
            placeholder.text_for(value)


def check_code_page(template: Template, space: Space) -> None:
    """Nothing says which code page a file is in, so only ASCII can be written into it."""
    for placeholder in template.text.placeholders if template.has_code_page else ():
        for choice in getattr(space.parameters.get(placeholder.name), "choices", ()):
            if not spelt(choice).isascii():
                raise ValueError(
                    f"{placeholder.where}: the choice {show(choice)} cannot be written, because "
                    "the template is not UTF-8. Save it as UTF-8."
                )


def unused_parameters(placeholders: Sequence[Placeholder], space: Space) -> Iterator[str]:
    used = {placeholder.name for placeholder in placeholders}
    if unused := [name for name in space.names if name not in used]:
        names = ", ".join(map(repr, unused[:10])) + (", ..." if len(unused) > 10 else "")
        yield (
            f"No placeholder uses the parameter{'s' * (len(unused) > 1)} {names}. "
            f"That is fine if the command reads {PARAMS}."
        )


def _extremes(parameter: Parameter) -> Sequence[Any]:
    if isinstance(parameter, Categorical):
        return parameter.choices
    return parameter.low, parameter.high
