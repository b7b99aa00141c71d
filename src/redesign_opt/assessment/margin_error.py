"""The standard error of the least margins that need no redesign."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.policies import margins_at
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.rules import Policy
from redesign_opt.results.outcome import Outcome, limited_figures
from redesign_opt.search.cases import Case, judged

_STEP = 0.002  # of a signed response, for the slope of log p_f
_FLATTEST = 10  # times less than the modes' own slope; between two stock sizes there is no slope


def margin_errors(
    prepared: PreparedProblem, cases: Sequence[Case], outcome: Outcome, targets: Floats
) -> Floats:
    """Return how much more margin each mode would need if p_f were one standard error higher.

    `targets` is the column of signed responses that the outcome's design is sized to.
    """
    modes = prepared.modes
    either_side = margins_at(modes, targets + np.array([_STEP, -_STEP])).T.tolist()
    policies = [
        Policy.without_redesign(plain_or_named(prepared.names, margins)) for margins in either_side
    ]
    lighter, safer = (max(policy.worst_ratio, 1e-300) for policy in judged(cases, policies))
    slope = max(np.log(lighter / safer) / (2 * _STEP), prepared.part.steepness().min() / _FLATTEST)

    figures = limited_figures(outcome, prepared.problem.limits)
    worst = max(figures, key=lambda figure: figure.value / figure.limit)
    shift = float(np.log1p(worst.error / worst.value) / slope)
    return (margins_at(modes, targets - shift) - margins_at(modes, targets))[:, 0]
