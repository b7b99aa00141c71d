"""The standard error of the least margins that need no redesign."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.policies import margins_at
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.mode_sets import ModeSet, set_of_each_mode
from redesign_opt.problem.rules import Policy
from redesign_opt.results.outcome import Outcome, limit_ratios, limited_figures
from redesign_opt.search.cases import Case, JudgedPolicy, judge_policies

_STEP = 0.002  # of a signed response, for the slope of log p_f
# Between two stock sizes p_f has no slope, so it is taken as at least the modes' own over this.
_FLATTEST = 10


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
    lighter, safer = judge_policies(cases, policies)

    def worst_ratio_in(mode_set: ModeSet, candidate: JudgedPolicy) -> float:
        """Return the worst of the set's figures over its limit, in any scenario."""
        ratios = [
            ratio
            for in_case in candidate.outcomes
            for which, ratio in limit_ratios(in_case, prepared.problem).items()
            if which.mode_set == mode_set.name
        ]
        return max([*ratios, 1e-300])

    shifts, figures = [], limited_figures(outcome, prepared.problem)
    for mode_set in set_of_each_mode(prepared.problem):
        rise = np.log(worst_ratio_in(mode_set, lighter) / worst_ratio_in(mode_set, safer))
        flattest = prepared.part.steepness()[list(mode_set.rows)].min() / _FLATTEST
        of_set = [figure for figure in figures if figure.which.mode_set == mode_set.name]
        worst = max(of_set, key=lambda figure: figure.value / figure.limit)
        slope = max(rise / (2 * _STEP), flattest)
        shifts.append([np.log1p(worst.error / worst.value) / slope])
    return (margins_at(modes, targets - shifts) - margins_at(modes, targets))[:, 0]
