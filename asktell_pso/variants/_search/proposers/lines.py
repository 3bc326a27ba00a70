"""For parameters that act independently: a search along each axis through gbest.

As in Han et al.'s parallel unidimensional search, every axis is probed from one point and the
gains are then combined. Here each line is searched over its whole length, and the run ends at
once unless the effects of single moves are seen to add up.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso.swarm import Swarm
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.proposers.base import Proposals, Run

PROBE, CHECK, COMBINED = range(3)
MAX_PROBES, PATIENCE = 160, 50
"""For each axis."""
TOLERANCE = 0.02
"""Effects add up if their sum misses by less than this share of their sizes."""


class Lines(Run):
    name = "lines"

    def __init__(self, goal: Goal, swarm: Swarm) -> None:
        super().__init__(goal, swarm)
        self._start_from(np.empty(0), 0.0)

    def begin(self, size: int) -> None:
        self._renew(size)
        self._start_from(self._swarm.gbest, float(self._swarm.gbest_score.imag))

    def _start_from(self, base: np.ndarray, value: float) -> None:
        self.base, self.value = base, value
        self.places = [np.array([coordinate]) for coordinate in base]
        """For each axis, the sorted coordinates probed."""
        self.rises = [np.zeros(1) for _ in base]
        """Each probe's value less the base's; NaN while it is in flight."""
        self.fruitless = np.zeros(len(base), dtype=np.int64)
        self.altered = 0
        self.probes = self.checks_sent = self.checks_passed = self.uncombined = 0

    def propose(self, count: int) -> Proposals:
        points, kinds = np.tile(self.base, (count, 1)), [PROBE] * count
        rng, n = self._context.rng, len(self.base)
        for row, point in enumerate(points):
            if (
                self.checks_passed < 2
                and self.probes >= n + n * self.checks_sent // 4
                and self._checkable()
            ):
                self.checks_sent += 1
                kinds[row] = CHECK
                for axis, rises in enumerate(self.rises):
                    known = self.places[axis][~np.isnan(rises) & (rises != 0)]
                    if len(known) and (n < 4 or rng.random() < 0.7):
                        point[axis] = rng.choice(known)
            elif self.uncombined >= 2 and self.probes % n == 0:
                self.uncombined = 0
                kinds[row] = COMBINED
                point[:] = [
                    p[np.nanargmin(r)] for p, r in zip(self.places, self.rises, strict=True)
                ]
            else:
                axis = self.probes % n
                self.probes += 1
                point[axis] = _next_place(self.places[axis], self.rises[axis], rng)
                at = self.places[axis].searchsorted(point[axis])
                self.places[axis] = np.insert(self.places[axis], at, point[axis])
                self.rises[axis] = np.insert(self.rises[axis], at, np.nan)
        return points, kinds

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        table = self._table
        self._land(self._next_slots(len(rows)), rows)
        self._count(rows)
        for kind, point, score in zip(notes, table.points[rows], table.scores[rows], strict=True):
            rise = float(score.imag) - self.value
            moved = np.flatnonzero(point != self.base)
            spots = [self.places[axis] == point[axis] for axis in moved]
            if score.real or not abs(rise) < 1e300:
                self.finished = True  # failures and constraints do not add up
            elif not all(map(np.any, spots)):
                # A repeat is replaced now and then. Requirements alter one point after another.
                self.altered += 1
                self.finished |= self.altered > 2 + self.probes // 8
            elif kind == PROBE and len(moved) == 1:
                self._record(moved[0], spots[0], rise)
            elif len(moved) > 1:
                parts = np.array([self.rises[a][s][0] for a, s in zip(moved, spots, strict=True)])
                adds_up = abs(rise - parts.sum()) <= TOLERANCE * np.abs(parts).sum()
                self.checks_passed += bool(adds_up)
                self.finished |= not adds_up
        self.finished |= bool(
            self.fruitless.min() >= PATIENCE
            or self.probes >= MAX_PROBES * len(self.base)
            or (self.checks_sent > 20 and not self.checks_passed)
        )

    def _checkable(self) -> bool:
        """Whether most axes have a result to check against."""
        answered = sum(np.count_nonzero(~np.isnan(rises)) > 1 for rises in self.rises)
        return bool(2 * answered > len(self.rises))

    def _record(self, axis: int, spot: np.ndarray, rise: float) -> None:
        rises = self.rises[axis]
        gain = np.nanmin(rises) - rise
        self.uncombined += bool(gain > 0)
        notable = gain > 1e-4 * (np.nanmedian(rises) - rise)
        self.fruitless[axis] = 0 if notable else self.fruitless[axis] + 1
        rises[spot] = rise


def _next_place(places: np.ndarray, rises: np.ndarray, rng: np.random.Generator) -> float:
    """The lowest vertex of a parabola through a dip, or else the likeliest interval's middle."""
    known = ~np.isnan(rises)
    filled = np.interp(places, places[known], rises[known])
    heights = filled - filled.min()
    unit = np.median(heights)
    edges = np.concatenate(([-1.0], places, [1.0]))
    widths = np.diff(edges)
    if len(places) < 6 or not unit > 1e-100 * heights.max():
        widest = widths.argmax()
        return edges[widest] + widths[widest] * rng.uniform(0.35, 0.65)
    with np.errstate(all="ignore"):
        heights = heights / unit
        slopes = np.diff(heights) / widths[1:-1]
        bends = np.diff(slopes) / (places[2:] - places[:-2])
        tilts = slopes[:-1] + bends * widths[1:-2]
        lows = heights[1:-1] - tilts**2 / (4 * bends)
    dips = (slopes[:-1] < 0) & (slopes[1:] > 0) & known[:-2] & known[1:-1] & known[2:]
    dips &= (lows < -1e-15) & np.isfinite(lows)
    if dips.any() and len(places) % 3:
        dip = np.flatnonzero(dips)[lows[dips].argmin()]
        return places[dip + 1] - tilts[dip] / (2 * bends[dip])
    # Parabolas stall on a lopsided dip, so a golden section narrows the best one as well.
    best = heights.argmin()
    side = best + int(widths[best + 1] > widths[best])
    if len(places) % 3 == 0 and widths[side] > 1e-7:
        return places[best] + 0.382 * widths[side] * (1 if side > best else -1)
    # The interval where the least curvature would do to undercut the best (STEP's rule).
    depths = np.sqrt(np.concatenate((heights[:1], heights, heights[-1:])) + 1e-3)
    easiest = (widths / (depths[:-1] + depths[1:])).argmax()
    return edges[easiest] + widths[easiest] / 2
