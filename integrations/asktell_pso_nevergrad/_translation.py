"""A parametrization as a search space, and its candidates as points of that space."""

from __future__ import annotations

import functools
import operator
from typing import Any

import nevergrad as ng

from asktell_pso.hosting import Axis
from asktell_pso_nevergrad._leaves import Leaf, Options, When, leaf_for

Params = dict[str, Any]
Path = tuple[Any, ...]


class Translation:
    def __init__(self, parametrization: ng.p.Parameter) -> None:
        self._root = parametrization
        self._leaves: list[tuple[Path, list[str], Leaf]] = []
        self.axes: dict[str, Axis] = {}
        self._walk(parametrization, (), None)

    def initial_params(self) -> Params:
        child = self._root.spawn_child()
        with ng.p.helpers.deterministic_sampling(child):
            return self.to_params(child)

    def to_params(self, candidate: ng.p.Parameter) -> Params:
        params: Params = {}
        for path, names, leaf in self._leaves:
            when = leaf.axes[0].parameter.when or {}
            if all(params.get(parent) in allowed for parent, allowed in when.items()):
                params.update(zip(names, leaf.read(_at(candidate, path)), strict=True))
        return params

    def to_candidate(self, params: Params) -> ng.p.Parameter:
        candidate = self._root.spawn_child()
        for path, names, leaf in self._leaves:
            if names[0] in params:
                leaf.write(_at(candidate, path), [params[name] for name in names])
        return candidate

    def meets_cheap_constraints(self, params: Params) -> bool:
        return self.to_candidate(params).satisfies_constraints()

    def _walk(self, node: ng.p.Parameter, path: Path, when: When) -> None:
        if isinstance(node, ng.p.BaseChoice):
            names = self._add(path, Options(node, when))
            for index, option in enumerate(node.choices):
                # Repetitions share their options, so any of them may be in use.
                chosen = {names[0]: [index]} if len(names) == 1 else when
                self._walk(option, (*path, "choices", index), chosen)
        elif isinstance(node, ng.p.Dict | ng.p.Tuple):
            for key in sorted(node.keys()) if isinstance(node, ng.p.Dict) else range(len(node)):
                self._walk(node[key], (*path, key), when)
        elif node.dimension:
            self._add(path, leaf_for(node, when))

    def _add(self, path: Path, leaf: Leaf) -> list[str]:
        names = [f"x{len(self.axes) + offset}" for offset in range(len(leaf.axes))]
        self.axes.update(zip(names, leaf.axes, strict=True))
        self._leaves.append((path, names, leaf))
        return names


def _at(root: ng.p.Parameter, path: Path) -> Any:
    return functools.reduce(operator.getitem, path, root)
