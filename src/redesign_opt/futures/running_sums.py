"""The futures of all margin policies at once, as running sums.

Sorted by how severe their test is, the futures that a policy keeps are one run, and those it
redesigns are the two ends. So any mean over them is a difference of running sums, and these are
tabulated over the initial and the redesign level. A policy then costs a few look-ups, whatever
the number of futures.
"""

from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import TAIL
from redesign_opt.parts.part import Part
from redesign_opt.parts.table import bilinear, cells, linear
from redesign_opt.problem.problem import margin_scale
from redesign_opt.problem.terms import Limit, PolicyBounds

_MOST_EDGES = 2048
_INDEX_STEP = 0.035  # between tabulated levels


@dataclass(frozen=True)
class QuickFigures:
    """`excess` is the worst limit's log of figure over limit: at most 0 if all are met."""

    cost: Floats
    for_safety: Floats
    for_weight: Floats
    excess: Floats

    @property
    def redesign_probability(self) -> Floats:
        return self.for_safety + self.for_weight


class RunningSums:
    """For one part in one set of futures, and the policies within `bounds`."""

    def __init__(self, part: Part, futures: Futures, bounds: PolicyBounds) -> None:
        self.scale, self.family = margin_scale(part.problem), part.family
        self.limits = limits = part.problem.limits
        order = np.argsort(self.scale.sign * futures.factors, kind="stable")
        weights, scales, factors = (
            values[order] for values in (futures.weights, futures.scales, futures.factors)
        )
        self.severities, self.shares = self.scale.sign * factors, np.cumsum(weights) - weights / 2
        starts = np.linspace(0, len(order), min(_MOST_EDGES, len(order)) + 1).astype(int)
        self.edges = np.interp(np.arange(len(order)) + 0.5, starts, np.arange(len(starts)))

        def running(values: np.ndarray) -> Floats:
            return np.append(0.0, np.add.reduceat(values * weights, starts[:-1]).cumsum())

        def pf_sums(pf: Floats, limit: Limit) -> list[Floats]:
            return [running(pf), running(pf > (limit.p95 or 1))]

        self.first_rows, levels = _rows(part, self.family.nearest(self.scale.level(bounds.initial)))
        before, kept = [], []
        for level in levels:
            pf = part.pf(level, scales)
            kept.append(pf_sums(pf, limits.after))
            before.append([pf @ weights, (pf > (limits.before.p95 or 1)) @ weights])
        self.second_rows, levels = _rows(part, self.scale.level(bounds.redesign))
        changed = []
        for level in levels:
            reached = self.family.nearest(level / factors)
            sums = pf_sums(part.pf(reached, scales), limits.after)
            changed.append([*sums, running(self.family.cost(reached))])
        self.weight = running(np.ones(len(order)))
        self.before = np.transpose(before)
        self.kept, self.changed = (np.stack(table, axis=1) for table in (kept, changed))

    def __call__(
        self, initial: Floats, lower: Floats, upper: Floats, redesign: Floats
    ) -> QuickFigures:
        first = self._first(initial)
        count = len(self.weight)
        start, stop = (
            cells(self._edge(first, margin), 0, count - 1, count) for margin in (upper, lower)
        )
        first_row = cells(np.log(first), *self.first_rows, self.kept.shape[1])
        second_row = cells(
            np.log(self.scale.level(redesign)), *self.second_rows, self.changed.shape[1]
        )

        def inside(table: Floats, row: tuple[np.ndarray, Floats]) -> Floats:
            return bilinear(table, *row, *stop) - bilinear(table, *row, *start)

        kept = [inside(table, first_row) for table in self.kept]
        changed = [
            linear(table[:, -1], *second_row) - inside(table, second_row) for table in self.changed
        ]
        for_weight, for_safety = linear(self.weight, *start), 1 - linear(self.weight, *stop)
        mean, share_beyond = (linear(row, *first_row) for row in self.before)
        before = _excess(mean, share_beyond, self.limits.before)
        after = _excess(kept[0] + changed[0], kept[1] + changed[1], self.limits.after)
        cost = (1 - for_weight - for_safety) * self.family.cost(first) + changed[2]
        return QuickFigures(cost, for_safety, for_weight, np.maximum(before, after))

    def share_above(self, initial: Floats, margin: Floats) -> Floats:
        """The probability that the corrected margin is above `margin`."""
        severity = self._severity(self._first(initial), margin)
        return np.interp(severity, self.severities, self.shares, left=0, right=1)

    def margin_with(self, initial: Floats, share_above: Floats) -> Floats:
        """The inverse of `share_above`."""
        factors = self.scale.sign * np.interp(share_above, self.shares, self.severities)
        return self.scale.margin(self._first(initial) * factors)

    def _first(self, initial: Floats) -> Floats:
        return self.family.nearest(self.scale.level(initial))

    def _severity(self, first: Floats, margin: Floats) -> Floats:
        return self.scale.sign * self.scale.level(margin) / first

    def _edge(self, first: Floats, margin: Floats) -> Floats:
        severity = self._severity(first, margin)
        return np.interp(severity, self.severities, self.edges, left=0, right=len(self.weight) - 1)


def _rows(part: Part, ends: Floats) -> tuple[tuple[float, float], Floats]:
    low, high = np.sort(np.log(ends))
    count = int(np.clip((high - low) * part.pf.steepness() / _INDEX_STEP + 2, 2, 513))
    return (low, high), np.exp(np.linspace(low, high, count))


def _excess(mean: Floats, share_beyond: Floats, limit: Limit) -> Floats:
    """The 95th percentile is within its limit when at most 5% of the futures are beyond it."""
    ratio = np.maximum(mean / (limit.mean or np.inf), share_beyond / TAIL)
    return np.log(np.maximum(ratio, 1e-9))
