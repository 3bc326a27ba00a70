"""Decides when the layout is inferred again."""

from __future__ import annotations

from collections import Counter

from optuna.trial import FrozenTrial

from asktell_pso_optuna._layout import Layout

_LONGEST_WAIT = 32


class Reviews:
    """A parameter's first doubts each get a review, and later ones ever fewer.

    So an edited objective is followed at once, while a range that changes in every trial does not
    have the swarm rebuilt in every trial.
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._noted: dict[int, set[str]] = {}

    def note(self, trial: FrozenTrial, layout: Layout) -> bool:
        """Whether a review is due. A running trial may be noted any number of times."""
        noted = self._noted.setdefault(trial.number, set())
        due = False
        for name in set(layout.doubts(trial)) - noted:
            noted.add(name)
            if name not in layout.axes:
                due = True
                continue
            self._counts[name] += 1
            count = self._counts[name]
            due |= count <= 4 or count.bit_count() == 1 or count % _LONGEST_WAIT == 0
        if trial.state.is_finished():
            del self._noted[trial.number]
        return due
