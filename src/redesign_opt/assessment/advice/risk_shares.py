"""How a rule's risk divides among the sources of scatter.

With u a source's standard normal value, the mean of u² - 1 over the failures is how fast log p_f
rises with the log of its scatter. The shares are these, scaled to a sum of 1. For a linear limit
state of normal variables they are the squared direction cosines of FORM; unlike those, they also
serve several modes, and a part that fails in opposite directions.
"""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.assessment.advice.representative_design import RepresentativeDesign
from redesign_opt.problem.distributions import is_constant, spread
from redesign_opt.reliability import system
from redesign_opt.reliability.curves import U_GRID
from redesign_opt.reliability.importance import REPLICATES
from redesign_opt.results.explanation import ALLOWABLE_SCATTER, BASELINE_SCATTER, SCATTER, RiskShare

_FUTURES = 64  # that stand for all; shares change little from one future to the next
# The slopes sum to about the squared reliability index. Outside this range p_f is near 1/2, or
# nil, and the shares would be noise.
_LEAST_SUM, _GREATEST_SUM = 0.5, 100


def risk_shares(design: RepresentativeDesign, set_number: int) -> tuple[RiskShare, ...]:
    """Return the shares of a set's mean p_f after redesign, the largest first, or none at all."""
    terms, weights = _slope_terms(design, set_number), design.samples.weights
    blocks = min(REPLICATES, len(weights))  # of samples, whose spread gives the errors
    weighted = np.array(list(terms.values())) * weights / _FUTURES
    by_block = weighted.reshape(len(terms), blocks, -1).sum(axis=2)
    slopes = np.maximum(by_block.sum(axis=1), 0)
    if not _LEAST_SUM < slopes.sum() < _GREATEST_SUM:
        return ()
    errors = (by_block / by_block.sum(axis=0)).std(axis=1) / np.sqrt(max(blocks - 1, 1))
    shares = [
        RiskShare(kind, name, float(slope / slopes.sum()), float(error))
        for (kind, name), slope, error in zip(terms, slopes, errors, strict=True)
    ]
    return tuple(sorted(shares, key=lambda source: -source.share))


def _slope_terms(design: RepresentativeDesign, set_number: int) -> dict[tuple[str, str], Floats]:
    """Return what each sample adds to each source's slope, by the source's kind and name."""
    samples, rows = design.samples, design.part.mode_sets[set_number].rows
    is_in_set = np.isin(range(len(design.part.modes)), rows)[:, None]
    failures, of_resistances = np.zeros(len(samples.weights)), np.zeros(design.severities.shape)
    for error_factors in _carrying_the_risk(design, set_number).T:
        failing = system.failing(design.limit_states, design.severities, error_factors)
        failing *= is_in_set
        any_failing = system.any_failing(failing)
        pf = max(float(any_failing @ samples.weights), 1e-300)
        failures += any_failing / pf
        of_resistances += _resistance_terms(design, error_factors, failing) / pf

    variables = zip(design.part.model.space.varying, samples.u.T, strict=True)
    terms = {(SCATTER, name): failures * (u**2 - 1) for name, u in variables}
    # A resistance is the allowable less the baseline, which share its term by their variances.
    for row in rows:
        mode, of_resistance = design.part.modes[row], of_resistances[row]
        sources = {ALLOWABLE_SCATTER: mode.allowable, BASELINE_SCATTER: mode.baseline}
        variances = {
            kind: spread(source) ** 2 for kind, source in sources.items() if not is_constant(source)
        }
        for kind, variance in variances.items():
            terms[kind, mode.name] = of_resistance * variance / sum(variances.values())
    return terms


def _carrying_the_risk(design: RepresentativeDesign, set_number: int) -> Floats:
    """Return the error factors of a few futures, which carry equal parts of the mean p_f."""
    histories, pf = design.histories, design.histories.pf_after[set_number][0]
    log_hazards = histories.states.current(
        histories.first_log_hazards, histories.redesign_log_hazards
    )
    rows = list(design.part.mode_sets[set_number].rows)
    likeliest_mode = log_hazards[rows, 0].argmax(axis=0)
    order = np.lexsort([pf, likeliest_mode])  # so that each mode gets its share
    carried = np.cumsum((pf * design.futures.weights)[order])
    middles = carried[-1] * (np.arange(_FUTURES) + 0.5) / _FUTURES
    return design.final_factors()[:, order[np.searchsorted(carried, middles)]]


def _resistance_terms(
    design: RepresentativeDesign, error_factors: Floats, failing: Floats
) -> Floats:
    """Return each mode's (a row) term for its resistance, which decides only if the others hold.

    It fails where its u is below t, and the integral of (u² - 1) φ(u) up to there is -t φ(t).
    """
    rows = []
    for row, mode in enumerate(design.part.modes):
        true_severities = mode.scale.severity_with_error(design.severities[row], error_factors[row])
        t = np.interp(true_severities, design.limit_states[row].resistance, U_GRID)
        others_hold = np.prod(1 - np.delete(failing, row, axis=0), axis=0)
        rows.append(-t * np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi) * others_hold)
    return np.array(rows)
