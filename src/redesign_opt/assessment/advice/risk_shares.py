"""How a rule's risk divides among the sources of scatter.

With u a source's standard normal score, the mean of u² - 1 over the failures is how fast log p_f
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

_FUTURES = 64


def risk_shares(stand_in: RepresentativeDesign) -> tuple[RiskShare, ...]:
    """Of the mean p_f after redesign, the largest first. Empty if p_f is nil, or near 1/2."""
    samples, modes = stand_in.samples, stand_in.part.modes
    failures, resistances = np.zeros(len(samples.weights)), np.zeros(stand_in.severities.shape)
    for scales in _carrying_the_risk(stand_in).T:
        fails = system.failing(stand_in.states, stand_in.severities, scales)
        pf = max(float(system.any_failing(fails) @ samples.weights), 1e-300)
        failures += system.any_failing(fails) / pf
        resistances += _of_resistances(stand_in, scales, fails) / pf
    names = stand_in.part.model.space.varying
    sources = {
        (SCATTER, name): failures * (scores**2 - 1)
        for name, scores in zip(names, samples.scores.T, strict=True)
    }
    for mode, both in zip(modes, resistances, strict=True):
        parts = {ALLOWABLE_SCATTER: mode.allowable, BASELINE_SCATTER: mode.baseline}
        variances = {kind: spread(own) ** 2 for kind, own in parts.items() if not is_constant(own)}
        for kind, variance in variances.items():
            sources[kind, mode.name] = both * variance / sum(variances.values())
    blocks = min(REPLICATES, len(samples.weights))
    weighted = np.array(list(sources.values())) * samples.weights / _FUTURES
    sums = weighted.reshape(len(sources), blocks, -1).sum(axis=2)
    slopes = np.maximum(sums.sum(axis=1), 0)
    if not 0.5 < slopes.sum() < 100:
        return ()
    errors = (sums / sums.sum(axis=0)).std(axis=1) / np.sqrt(max(blocks - 1, 1))
    found = [
        RiskShare(kind, name, float(slope / slopes.sum()), float(error))
        for (kind, name), slope, error in zip(sources, slopes, errors, strict=True)
    ]
    return tuple(sorted(found, key=lambda own: -own.share))


def _carrying_the_risk(stand_in: RepresentativeDesign) -> Floats:
    """The scales of a few futures, each of which stands for an equal part of the mean p_f."""
    histories = stand_in.histories
    log_hazards = histories.states.current(
        histories.first_log_hazards, histories.redesign_log_hazards
    )
    likeliest = log_hazards[:, 0].argmax(axis=0)
    order = np.lexsort([histories.pf_after[0], likeliest])  # so that each mode gets its share
    carried = np.cumsum((histories.pf_after[0] * stand_in.futures.weights)[order])
    middles = carried[-1] * (np.arange(_FUTURES) + 0.5) / _FUTURES
    return stand_in.final_scales()[:, order[np.searchsorted(carried, middles)]]


def _of_resistances(stand_in: RepresentativeDesign, scales: Floats, fails: Floats) -> Floats:
    """A row a mode. Its resistance decides only where no other mode fails.

    It fails below the score t, and the integral of (u² - 1) φ(u) up to there is -t φ(t).
    """
    rows = []
    for row, state in enumerate(stand_in.states):
        t = np.interp(scales[row] * stand_in.severities[row], state.resistance, U_GRID)
        others_hold = np.prod(1 - np.delete(fails, row, axis=0), axis=0)
        rows.append(-t * np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi) * others_hold)
    return np.array(rows)
