"""The p_f of rules over all futures: which modes carry it, and how uncertain it is.

Three errors combine in each figure: that of the futures, that of the part's tables of p_f, and that
of a fit to a costly model.
"""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.statistics import sample_statistics
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import LimitedFigure, Outcome, limited_figures
from redesign_opt.results.verdict import PfSummary


def mode_shares(histories: Histories, weights: Floats) -> tuple[Floats, Floats]:
    """Return each mode's (a row) share of each rule's mean p_f, before and after redesign.

    In each future, p_f is divided among the modes in proportion to their own hazards.
    """
    modes, rules, _ = histories.first_log_hazards.shape
    if modes == 1:
        return np.ones((1, rules)), np.ones((1, rules))

    def shares(hazards: Floats, pf: Floats) -> Floats:
        return (hazards * (pf / hazards.sum(axis=0))) @ weights / (pf @ weights)

    before = np.exp(histories.first_log_hazards)
    after = histories.states.current(before, np.exp(histories.redesign_log_hazards))
    return shares(before, histories.pf_before), shares(after, histories.pf_after)


def fit_errors(stages: PartStages, histories: Histories, weights: Floats) -> tuple[Floats, Floats]:
    """Return the error that a fit gives each mode's signed response, before and after redesign.

    Each has a row a mode and a column a rule. A design counts by its share of the mean p_f.
    """
    states, pf = histories.states, histories.pf_after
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
    figures = [limited_figures(outcome, part.problem.limits) for outcome in outcomes]
    values = np.array([[figure.value for figure in row] for row in figures])
    errors = np.array([[figure.error for figure in row] for row in figures])
    from_fit = np.array([[figure.fit_error for figure in row] for row in figures])
    shares = np.transpose([list(outcome.pf_shares_after.values()) or [1.0] for outcome in outcomes])
    from_tables = part.pf_error(values, shares[..., None])
    from_futures = np.sqrt(np.maximum((errors / values) ** 2 - from_tables**2 - from_fit**2, 0))
    return [
        list(zip(row, row_errors, strict=True))
        for row, row_errors in zip(figures, from_futures.tolist(), strict=True)
    ]
