"""Playing rules through the futures, and summing up what happens."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.draw import BLOCKS, Futures
from redesign_opt.futures.moves import BeforeAndAfter, Moves, policy_moves
from redesign_opt.parts.part import Part
from redesign_opt.problem.problem import margin_scale
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.results.outcome import Outcome, PfSummary

TAIL = 0.05  # the share of futures beyond the 95th percentile
_BATCH = 65_536  # policies times futures at once; it fits the processor's cache


@dataclass(frozen=True)
class Histories:
    """A row a rule and a column a future. `levels` and `costs` are the final design's."""

    moves: Moves
    redesigned: Flags
    out_of_reach: Flags
    levels: Floats
    costs: Floats
    pf_before: Floats
    pf_after: Floats


def judge(part: Part, futures: Futures, policies: Sequence[Policy]) -> list[Outcome]:
    """The outcome of every policy of a population."""
    stages, size = BeforeAndAfter(part, part), max(1, _BATCH // len(futures.weights))
    outcomes = []
    for start in range(0, len(policies), size):
        batch = policies[start : start + size]
        played = play(stages, futures, policy_moves(part, futures, batch))
        outcomes += sum_up(stages, futures, played, batch)
    return outcomes


def play(stages: BeforeAndAfter, futures: Futures, moves: Moves) -> Histories:
    redesigned = moves.for_safety | moves.for_weight
    shape, changed = redesigned.shape, np.flatnonzero(redesigned)
    wanted = moves.wanted.take(changed)
    reached = stages.after.family.nearest(wanted)

    def merged(kept: Floats | bool, new: np.ndarray) -> np.ndarray:
        values = np.array(np.broadcast_to(kept, shape), order="C")
        values.ravel()[changed] = new
        return values

    pf_before = stages.before.pf(moves.initial, futures.scales)
    return Histories(
        moves,
        redesigned,
        merged(False, np.abs(stages.after.family.within_reach(wanted) - wanted) > 2e-6 * reached),
        merged(moves.initial, reached),
        merged(stages.before.family.cost(moves.initial), stages.after.family.cost(reached)),
        pf_before,
        merged(pf_before, stages.after.pf(reached, futures.scales.take(changed % shape[1]))),
    )


def sum_up(
    stages: BeforeAndAfter, futures: Futures, played: Histories, rules: Sequence[Rule]
) -> list[Outcome]:
    part, weights, first = stages.before, futures.weights, played.moves.initial[:, 0]
    costs, cost_errors = _mean(played.costs, weights)
    cost_errors = np.hypot(cost_errors, stages.after.cost_error(first))
    chances, chance_errors = _mean(played.redesigned, weights)
    safety, unreached = played.moves.for_safety @ weights, played.out_of_reach @ weights
    before = summarize_pf(part, played.pf_before, weights)
    after = summarize_pf(stages.after, played.pf_after, weights)
    designs, first_costs = part.family.design(first).tolist(), part.family.cost(first)
    return [
        Outcome(
            policy=rule,
            initial_design=frozendict(zip(part.problem.design, designs[row], strict=True)),
            initial_response=float(first[row]),
            initial_cost=float(first_costs[row]),
            kept_between=_kept_between(part, futures, played, row, rule),
            mean_cost=float(costs[row]),
            mean_cost_error=float(cost_errors[row]),
            redesign_probability=float(min(chances[row], 1)),
            redesign_probability_error=float(chance_errors[row]),
            for_safety=float(min(safety[row], chances[row])),
            for_weight=float(max(round(chances[row] - safety[row], 14), 0)),
            out_of_reach=float(unreached[row]),
            pf_before=before[row],
            pf_after=after[row],
        )
        for row, rule in enumerate(rules)
    ]


def summarize_pf(part: Part, pf: Floats, weights: Floats) -> list[PfSummary]:
    """For each row. The errors combine the futures' with that of the table of p_f."""
    mean, mean_error = _mean(pf, weights)
    typical = (pf * pf) @ weights / mean  # the p_f of the futures that carry the mean
    ranking = _Ranking(pf, weights)
    p95 = ranking.beyond(np.full(len(pf), TAIL))
    share_error = np.maximum(_mean(pf > p95[:, None], weights)[1], 1 / len(weights))
    p95_error = (ranking.beyond(TAIL - share_error) - ranking.beyond(TAIL + share_error)) / 2
    columns = (
        mean,
        p95,
        np.hypot(mean_error, mean * part.pf_error(typical)),
        np.hypot(p95_error, p95 * part.pf_error(p95)),
    )
    return [PfSummary(*row) for row in np.column_stack(columns).tolist()]


def _kept_between(
    part: Part, futures: Futures, played: Histories, row: int, rule: Rule
) -> tuple[float, float]:
    """Exact where the rule is stated in the measurement; else the range of the kept futures."""
    first = float(played.moves.initial[row, 0])
    if isinstance(rule, Policy) and part.problem.calibration.method == "factor":
        low, high = sorted(margin_scale(part.problem).level([rule.lower, rule.upper]).tolist())
        return (low if low > 1e-9 * first else -np.inf), (high if high < 1e9 * first else np.inf)
    measured, redesigned = first * futures.thetas.mean(axis=1), played.redesigned[row]
    if redesigned.all():
        return first, first
    low, high = float(measured[~redesigned].min()), float(measured[~redesigned].max())
    return (low if low > measured.min() else -np.inf), (high if high < measured.max() else np.inf)


class _Ranking:
    """Each row's values from the highest down, for weighted percentiles."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        if weights.min() == weights.max():
            self.values, self.shares = np.sort(values, axis=1)[:, ::-1], None
        else:
            order = np.argsort(values, axis=1)[:, ::-1]
            self.values = np.take_along_axis(values, order, axis=1)
            self.shares = np.cumsum(weights[order], axis=1)

    def beyond(self, shares: Floats) -> Floats:
        """The least value that no more than this share of the futures exceeds, in each row."""
        if self.shares is None:
            ranks = (shares * self.values.shape[1]).astype(int).clip(0)
        else:
            ranks = (self.shares <= shares[:, None]).sum(axis=1)
        return self.values[np.arange(len(ranks)), ranks]


def _mean(values: np.ndarray, weights: Floats) -> tuple[Floats, Floats]:
    """Each row's weighted mean, and its standard error from the spread of the blocks."""
    block_weights = weights.reshape(BLOCKS, -1, 1)
    sums = (values.reshape(len(values), BLOCKS, 1, -1) @ block_weights)[..., 0, 0]
    means = sums / block_weights.sum(axis=(1, 2))
    return sums.sum(axis=1), means.std(axis=1, ddof=1) / np.sqrt(BLOCKS)
