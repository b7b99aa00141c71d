"""Summing up the futures of rules, with the error of every figure."""

from collections.abc import Sequence

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import BLOCKS, Futures
from redesign_opt.futures.evaluator import Histories, final, in_batches, play
from redesign_opt.futures.moves import (
    PartStages,
    as_arrays,
    margins_at,
    policy_moves,
    rule_moves,
)
from redesign_opt.problem.by_mode import per_mode, plain_or_named
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import LimitedFigure, Outcome, Range, limited_figures
from redesign_opt.results.verdict import PfSummary
from redesign_opt.sizing.sizer import Sizer

TAIL = 0.05  # the share of futures beyond the 95th percentile
_GOVERNS = 2e-4  # a mode or a constraint with less to spare holds the design


def judge(part: Part, futures: Futures, policies: Sequence[Policy]) -> list[Outcome]:
    """The outcome of every policy of a population."""
    stages, arrays, outcomes = PartStages(part, part), as_arrays(part.modes, policies), []
    for batch in in_batches(arrays, futures):
        histories = play(stages, futures, policy_moves(part, futures, arrays.take(batch)))
        outcomes += sum_up(stages, futures, histories, policies[batch])
    return outcomes


def play_rule(stages: PartStages, futures: Futures, rule: Rule) -> tuple[Histories, Outcome]:
    histories = play(stages, futures, rule_moves(stages, futures, rule))
    return histories, sum_up(stages, futures, histories, [rule])[0]


def sum_up(
    stages: PartStages, futures: Futures, histories: Histories, rules: Sequence[Rule]
) -> list[Outcome]:
    part, weights, moves = stages.before, futures.weights, histories.moves
    costs, cost_errors = _mean(histories.costs, weights)
    cost_errors = np.hypot(cost_errors, stages.after.cost_error(moves.asked))
    chances, chance_errors = _mean(moves.redesigned, weights)
    safety, by_mode = moves.for_safety @ weights, moves.unsafe @ weights
    unreached = final(moves, np.array(False), histories.redesigns.out_of_reach())
    shares_before, shares_after = mode_shares(histories, weights)
    fit_before, fit_after = fit_errors(stages, histories, weights)
    before = summarize_pf(part, histories.pf_before, weights, shares_before, fit_before)
    after = summarize_pf(stages.after, histories.pf_after, weights, shares_after, fit_after)
    designs, names = moves.first.dimensions(), [mode.name for mode in part.modes]
    levels = np.exp(futures.signs[:, None] * moves.first.signed_responses)
    margins = margins_at(part.modes, moves.first.signed_responses)
    holding = governing(part.design_map.sizer, designs, moves.first.signed_responses - moves.asked)

    def named(values: Floats) -> frozendict:
        return frozendict(zip(part.problem.modes, values.tolist(), strict=False))

    return [
        Outcome(
            policy=rule,
            initial_design=frozendict(zip(part.problem.design, designs[row].tolist(), strict=True)),
            initial_response=plain_or_named(names, levels[:, row].tolist()),
            initial_margin=plain_or_named(names, margins[:, row].tolist()),
            initial_cost=float(moves.first.costs[row]),
            governing=holding[row],
            kept_between=plain_or_named(
                names, _kept_between(part, futures, histories, row, rule, levels[:, row])
            ),
            mean_cost=float(costs[row]),
            mean_cost_error=float(cost_errors[row]),
            redesign_probability=float(min(chances[row], 1)),
            redesign_probability_error=float(chance_errors[row]),
            for_safety=float(min(safety[row], chances[row])),
            for_safety_by_mode=named(by_mode[:, row]),
            for_weight=float(max(0, round(chances[row] - safety[row], 14))),
            out_of_reach=float(unreached[row] @ weights),
            pf_before=before[row],
            pf_after=after[row],
            pf_shares_before=named(shares_before[:, row]),
            pf_shares_after=named(shares_after[:, row]),
        )
        for row, rule in enumerate(rules)
    ]


def mode_shares(histories: Histories, weights: Floats) -> tuple[Floats, Floats]:
    """Before and after redesign, each mode's (a row) share of each rule's mean p_f.

    In each future, p_f is divided among the modes in proportion to their own.
    """
    if len(histories.hazards_before) == 1:
        return np.ones((1, len(histories.costs))), np.ones((1, len(histories.costs)))
    before, redesigned = np.exp(histories.hazards_before), np.exp(histories.hazards_after)
    after = np.array([final(histories.moves, *own) for own in zip(before, redesigned, strict=True)])

    def shares(hazards: Floats, pf: Floats) -> Floats:
        return (hazards * (pf / hazards.sum(axis=0))) @ weights / (pf @ weights)

    return shares(before, histories.pf_before), shares(after, histories.pf_after)


def errors_from_futures(
    part: Part, outcomes: Sequence[Outcome]
) -> list[list[tuple[LimitedFigure, float]]]:
    """Each outcome's limited figures, with the share of each that is the futures' own error."""
    figures = [limited_figures(own, part.problem.limits) for own in outcomes]
    values, errors, fits = np.reshape(
        [(x.value, x.error, x.fit_error) for own in figures for x in own], (len(outcomes), -1, 3)
    ).T
    shares = np.transpose([list(own.pf_shares_after.values()) or [1.0] for own in outcomes])
    tables = part.pf_error(values, shares[:, None])
    left = np.sqrt(np.maximum((errors / values) ** 2 - tables**2 - fits**2, 0))
    return [list(zip(*pair, strict=True)) for pair in zip(figures, left.T.tolist(), strict=True)]


def fit_errors(stages: PartStages, histories: Histories, weights: Floats) -> tuple[Floats, Floats]:
    """As `mode_shares`: a fit's error in the demands of the designs that carry the risk."""
    first = stages.before.fit_errors(histories.moves.first.rows)
    if not stages.before.model.fits:
        return first, first
    redesigns, risks = stages.after.fit_errors(histories.redesigns.rows), histories.pf_after
    after = [
        (final(histories.moves, kept[:, None], redesigned) * risks) @ weights
        for kept, redesigned in zip(first, redesigns, strict=True)
    ]
    return first, np.array(after) / (risks @ weights)


def summarize_pf(
    part: Part, pf: Floats, weights: Floats, shares: Floats, fit_errors: Floats
) -> list[PfSummary]:
    """For each row. The errors combine the futures' with those of the tables and a fit."""
    mean, p95, mean_error, p95_error = sample_statistics(pf, weights)
    typical = (pf * pf) @ weights / mean  # the p_f of the futures that carry the mean
    fit = part.pf_fit_error(typical, shares, fit_errors)
    columns = (
        mean,
        p95,
        np.hypot(mean_error, mean * np.hypot(part.pf_error(typical, shares), fit)),
        np.hypot(p95_error, p95 * np.hypot(part.pf_error(p95, shares), fit)),
        fit,
    )
    return [PfSummary(*row) for row in np.column_stack(columns).tolist()]


def sample_statistics(pf: Floats, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each row's mean and 95th percentile, and their errors from having only so many futures."""
    mean, mean_error = _mean(pf, weights)
    ranking = _Ranking(pf, weights)
    p95 = ranking.beyond(np.full(len(pf), TAIL))
    share_error = np.maximum(_mean(pf > p95[:, None], weights)[1], 1 / len(weights))
    # Wide enough to see a jump nearby, as between the kept and the redesigned futures.
    spread = ranking.beyond(TAIL - 2 * share_error) - ranking.beyond(TAIL + 2 * share_error)
    return mean, p95, mean_error, spread / 4


def governing(sizer: Sizer, designs: Floats, excesses: Floats) -> list[tuple[str, ...]]:
    """The names of the modes and constraints that hold each design."""
    modes = list(sizer.problem.modes)
    holds = excesses[: len(modes)] > -_GOVERNS
    if sizer.design_set.sizes and modes:  # stock sizes leave something to spare in every mode
        holds |= excesses == excesses.max(axis=0)
    if sizer.measures.constraints:
        holds = np.vstack([holds, sizer.figures(designs).violations > -5 * _GOVERNS])
    names = np.array([*modes, *sizer.measures.constraints], dtype=object)
    return [tuple(names[own]) for own in holds.T]


def _kept_between(
    part: Part, futures: Futures, histories: Histories, row: int, rule: Rule, levels: Floats
) -> list[Range]:
    """For each mode, the measurements at the rule's two triggers, in rising order."""
    ranges: list[Range] = []
    for number, (mode, first) in enumerate(zip(part.modes, levels.tolist(), strict=True)):
        if not mode.tested:
            ranges.append((-np.inf, np.inf))
        elif isinstance(rule, Policy):
            margins = [per_mode(own, [mode.name])[mode.name] for own in (rule.lower, rule.upper)]
            factors = np.sort(mode.margin.to_response(margins)) / first
            factors = np.where(factors < 1e-9, -np.inf, np.where(factors > 1e9, np.inf, factors))
            if part.problem.calibration.method == "bayesian":
                factors = _thetas_giving(factors, futures.factors[number], futures.thetas[number])
            ranges.append((first * float(factors[0]), first * float(factors[1])))
        else:
            measured = first * futures.thetas[number].mean(axis=1)
            ranges.append(_range_kept(measured, ~histories.moves.redesigned[row], first))
    return ranges


def _thetas_giving(wanted: Floats, factors: Floats, thetas: Floats) -> Floats:
    """A higher measurement gives a higher correction; with several tests, only roughly."""
    return np.interp(wanted, np.sort(factors), np.sort(thetas.mean(axis=1)), -np.inf, np.inf)


def _range_kept(measured: Floats, kept: np.ndarray, first: float) -> Range:
    if not kept.any():
        return first, first
    low, high = float(measured[kept].min()), float(measured[kept].max())
    return (low if low > measured.min() else -np.inf), (high if high < measured.max() else np.inf)


class _Ranking:
    """Each row's highest values, from the highest down, for weighted percentiles."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        if weights.min() == weights.max():
            left_out = int((1 - 4 * TAIL) * len(weights))
            highest = np.partition(values, left_out, axis=1)[:, left_out:]
            self.values = np.sort(highest, axis=1)[:, ::-1]
            self.shares = weights[0] * np.arange(1, highest.shape[1] + 1)
        else:
            order = np.argsort(values, axis=1)[:, ::-1]
            self.values = np.take_along_axis(values, order, axis=1)
            self.shares = np.cumsum(weights[order], axis=1)

    def beyond(self, shares: Floats) -> Floats:
        """The least value that no more than this share of the futures exceeds, in each row."""
        ranks = np.minimum((self.shares <= shares[:, None]).sum(axis=1), self.values.shape[1] - 1)
        return self.values[np.arange(len(ranks)), ranks]


def _mean(values: np.ndarray, weights: Floats) -> tuple[Floats, Floats]:
    """Each row's weighted mean, and its standard error from the spread of the blocks."""
    block_weights = weights.reshape(BLOCKS, -1, 1)
    sums = (values.reshape(len(values), BLOCKS, 1, -1) @ block_weights)[..., 0, 0]
    means = sums / block_weights.sum(axis=(1, 2))
    return sums.sum(axis=1), means.std(axis=1, ddof=1) / np.sqrt(BLOCKS)
