"""The p_f of rules over all futures: which modes carry it, and how uncertain it is.

Three errors combine in each figure: that of the futures, that of the part's tables of p_f, and that
of a fit to a costly model.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.statistics import sample_statistics
from redesign_opt.problem.mode_sets import TOGETHER, ModeSet
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import LimitedFigure, Outcome, limited_figures, risk_by_mode
from redesign_opt.results.verdict import ModePf, PfSummary


def pf_fields(stages: PartStages, histories: Histories, weights: Floats) -> list[dict[str, Any]]:
    """Return, for each rule, the fields of its `Outcome` that concern p_f."""
    part = stages.before
    shares, by_set = [], []
    for number in range(len(part.mode_sets)):
        shares_before, shares_after = mode_shares(part, histories, weights, number)
        fit_before, fit_after = fit_errors(stages, histories, weights, number)
        pf_before, pf_after = histories.pf_before[number], histories.pf_after[number]
        before = summarize_pf(part, pf_before, weights, shares_before, fit_before)
        after = summarize_pf(stages.after, pf_after, weights, shares_after, fit_after)
        shares.append((shares_before, shares_after))
        by_set.append(list(map(ModePf, before, after)))

    shares_before, shares_after = shares[0]
    return [
        set_fields(part.mode_sets, of_rule)
        | {
            "pf_shares_before": by_named_mode(part, shares_before[:, rule]),
            "pf_shares_after": by_named_mode(part, shares_after[:, rule]),
        }
        for rule, of_rule in enumerate(zip(*by_set, strict=True))
    ]


def by_named_mode(part: Part, values: Floats) -> frozendict:
    """Return the values by their modes' names; none for a part without named modes."""
    return frozendict(zip(part.problem.modes, values.tolist(), strict=False))


def set_fields(sets: Sequence[ModeSet], pf_by_set: Sequence[ModePf]) -> dict[str, Any]:
    """Return the p_f of each set of modes as the fields of an `Outcome` or an `Audit`."""
    by_name = {mode_set.name: pf for mode_set, pf in zip(sets, pf_by_set, strict=True)}
    together = by_name.pop(TOGETHER)
    return {
        "pf_before": together.pf_before,
        "pf_after": together.pf_after,
        "pf_by_mode": frozendict(by_name),
    }


def mode_shares(
    part: Part, histories: Histories, weights: Floats, set_number: int
) -> tuple[Floats, Floats]:
    """Return each mode's (a row) share of a set's mean p_f by rule, before and after redesign.

    In each future, p_f is divided among the set's modes in proportion to their own hazards.
    """
    rows = list(part.mode_sets[set_number].rows)
    shares_before, shares_after = np.zeros((2, *histories.first_log_hazards.shape[:2]))
    if len(rows) == 1:
        shares_before[rows] = shares_after[rows] = 1
        return shares_before, shares_after

    def shares(hazards: Floats, pf: Floats) -> Floats:
        return (hazards * (pf / hazards.sum(axis=0))) @ weights / (pf @ weights)

    before = np.exp(histories.first_log_hazards[rows])
    after = histories.states.current(before, np.exp(histories.redesign_log_hazards[rows]))
    shares_before[rows] = shares(before, histories.pf_before[set_number])
    shares_after[rows] = shares(after, histories.pf_after[set_number])
    return shares_before, shares_after


def fit_errors(
    stages: PartStages, histories: Histories, weights: Floats, set_number: int
) -> tuple[Floats, Floats]:
    """Return the error that a fit gives each mode's signed response, before and after redesign.

    Each has a row a mode and a column a rule. A design counts by its share of the set's mean p_f.
    """
    states, pf = histories.states, histories.pf_after[set_number]
    of_first = stages.before.fit_errors(states.first.rows)
    if not stages.before.model.fits:
        return of_first, of_first
    of_redesigns = stages.after.fit_errors(states.new_designs.rows)
    of_final = states.current(of_first[..., None], of_redesigns)
    return of_first, (of_final * pf) @ weights / (pf @ weights)


def summarize_pf(
    part: Part, pf: Floats, weights: Floats, shares: Floats, response_errors: Floats
) -> list[PfSummary]:
    """Summarize each row of p_f. The last two arguments are from `mode_shares` and `fit_errors`."""
    mean, p95, mean_error, p95_error = sample_statistics(pf, weights)
    typical = (pf * pf) @ weights / mean  # the p_f of the futures that carry the mean
    from_fit = part.pf_fit_error(typical, shares, response_errors)
    mean_error = np.hypot(mean_error, mean * np.hypot(part.pf_error(typical, shares), from_fit))
    p95_error = np.hypot(p95_error, p95 * np.hypot(part.pf_error(p95, shares), from_fit))
    by_rule = np.column_stack([mean, p95, mean_error, p95_error, from_fit])
    return [PfSummary(*figures) for figures in by_rule.tolist()]


def errors_from_futures(
    part: Part, outcomes: Sequence[Outcome]
) -> list[list[tuple[LimitedFigure, float]]]:
    """Return each outcome's limited figures, each with the relative error that the futures give it.

    That is the part of its error which more futures would remove.
    """
    figures = [limited_figures(outcome, part.problem) for outcome in outcomes]
    values = np.array([[figure.value for figure in row] for row in figures])
    errors = np.array([[figure.error for figure in row] for row in figures])
    from_fit = np.array([[figure.fit_error for figure in row] for row in figures])
    shares = np.empty((len(part.modes), *values.shape))
    for row, column in np.ndindex(values.shape):
        shares[:, row, column] = risk_by_mode(outcomes[row], figures[row][column].which.mode_set)
    from_tables = part.pf_error(values, shares)
    from_futures = np.sqrt(np.maximum((errors / values) ** 2 - from_tables**2 - from_fit**2, 0))
    return [
        list(zip(row, row_errors, strict=True))
        for row, row_errors in zip(figures, from_futures.tolist(), strict=True)
    ]
