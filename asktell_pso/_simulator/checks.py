"""Compares a simulator's placeholders with a space, before any budget is spent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from asktell_pso._checks import show, suggestion
from asktell_pso._simulator import formats
from asktell_pso._simulator.command import Command
from asktell_pso._simulator.inputs import PARAMS, Template
from asktell_pso._simulator.placeholders import BuiltIn, Placeholder, spelt
from asktell_pso._simulator.ranges import Range, Ranges
from asktell_pso._space import Space


def check_placeholders(
    commands: Sequence[Command], templates: Mapping[Path, Template], ranges: Ranges
) -> list[str]:
    """Raise for what cannot work, and return what is probably a mistake."""
    space, derived = ranges.space, ranges.derived
    doubts: list[str] = []
    placeholders = [placeholder for command in commands for placeholder in command.placeholders]
    placeholders += [p for template in templates.values() for p in template.text.placeholders]
    for placeholder in _distinct(placeholders):
        if placeholder.name in ranges:
            doubts += formats.check_format(placeholder, ranges)
        elif placeholder.name in BuiltIn._fields:
            placeholder.text_for(getattr(BuiltIn(), placeholder.name))
        else:
            hint = suggestion(placeholder.name, [*space.names, *derived.names, *BuiltIn._fields])
            if not placeholder.name.isidentifier():
                hint += ' For two plain braces, write {{"{{"}}.'
            raise ValueError(f"{placeholder.where} is an unknown placeholder. {hint}")
    for place, template in templates.items():
        for placeholder in _distinct(template.text.placeholders if template.has_code_page else []):
            if placeholder.name in ranges:
                _check_ascii(placeholder, ranges[placeholder.name])
        if {".yaml", ".yml"} & {suffix.lower() for suffix in place.suffixes}:
            for placeholder in _distinct(template.text.yaml_scalars):
                if placeholder.name in ranges:
                    doubts += formats.yaml_doubts(placeholder, ranges[placeholder.name])
    used = derived.with_sources(placeholder.name for placeholder in placeholders)
    return [*_unused_parameters(used, space), *doubts]


def _distinct(placeholders: Sequence[Placeholder]) -> list[Placeholder]:
    first: dict[tuple[str, str], Placeholder] = {}
    for placeholder in placeholders:
        first.setdefault((placeholder.name, placeholder.format), placeholder)
    return list(first.values())


def _check_ascii(placeholder: Placeholder, values: Range) -> None:
    """Nothing says which code page a file is in, so only ASCII can be written into it."""
    for value in values.typical:
        if type(value) not in (int, float) and not spelt(value).isascii():
            raise ValueError(
                f"{placeholder.where}: the choice {show(value)} cannot be written, because "
                "the template is not UTF-8. Save it as UTF-8."
            )


def _unused_parameters(used: set[str], space: Space) -> Iterator[str]:
    if unused := [name for name in space.names if name not in used]:
        names = ", ".join(map(repr, unused[:10])) + (", ..." if len(unused) > 10 else "")
        yield (
            f"No placeholder uses the parameter{'s' * (len(unused) > 1)} {names}. "
            f"That is fine if the command reads {PARAMS}."
        )
