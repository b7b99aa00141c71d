"""One policy for several parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.advice.rounding import rounded
from redesign_opt.analyses.fronts import (
    FrontSearch,
    bounds_of,
    check_searchable,
    choice_or_assumed,
)
from redesign_opt.analyses.workbench import Workbench
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice, PolicyBounds
from redesign_opt.results.front import Front, JointFront, JointOutcome, choose
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.wording import part_names, policy_sentence
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.front import search
from redesign_opt.settings import Settings

MOST_PARTS = 20


def optimize_jointly(
    problems: Sequence[Problem],
    *,
    weights: Sequence[float] | None = None,
    choice: Choice | None = None,
    seed: int = 0,
    method: str = "nsga2",
    settings: Settings | None = None,
) -> JointFront:
    """The front of one policy under which every part meets its own limits.

    It trades the weighted means of relative cost and of probability of redesign; weights are
    equal by default. A `cost_price` in `choice` is that of the whole relative cost of 1.
    """
    checks.whole("the number of parts", len(problems), 2, MOST_PARTS)
    for problem in problems:
        check_searchable(problem, method)
    bounds, shares = _shared_bounds(problems), _shares(weights, len(problems))
    names = part_names([problem.title for problem in problems])
    searches = []
    for name, problem in zip(names, problems, strict=True):
        try:
            searches.append(FrontSearch(Workbench(problem, seed, settings), method))
        except (InputError, AnalysisError) as error:
            raise type(error)(f"{name}: {error}") from error
    fronts = [own.front for own in searches]
    kriged: list[Case] = []
    direct: list[Case] = []
    for name, share, own in zip(names, shares, searches, strict=True):
        unit_cost = own.front.outcomes[0].mean_cost
        if unit_cost <= 0:
            raise InputError(f"{name}: costs are compared as ratios, so they must be positive")
        for joint, cases in ((kriged, own.kriged), (direct, own.direct)):
            joint += [
                replace(
                    c, name=f"{name} {c.name}".strip(), weight=c.weight * share, unit_cost=unit_cost
                )
                for c in cases
            ]
    found = search(kriged, direct, bounds, method, seed)

    def outcome_of(verdict: JudgedPolicy) -> JointOutcome:
        parts = tuple(own for own, c in zip(verdict.outcomes, direct, strict=True) if c.weight)
        given_up = tuple(_given_up(*pair) for pair in zip(fronts, parts, strict=True))
        return JointOutcome(
            verdict.policy, verdict.redesign_probability, verdict.cost, parts, given_up
        )

    outcomes = [outcome_of(verdict) for verdict in found.front]
    warnings = [f"{n}: {x}" for n, front in zip(names, fronts, strict=True) for x in front.warnings]
    if any(problem.rule or problem.choice for problem in problems):
        warnings.append("a part's own [rule] and [choice] play no part in a joint policy")
    least, most = outcomes[0].redesign_probability, bounds.max_redesign_probability
    choice, assumed = choice_or_assumed(choice, least, most)
    exact = found.front[outcomes.index(choose(outcomes, choice))]
    recommended = rounded(found.screen, exact, found.front[0], choice)
    return JointFront(
        parts=tuple(fronts),
        weights=tuple(shares),
        outcomes=tuple(outcomes),
        choice=choice,
        choice_assumed=assumed,
        rule=policy_sentence(fronts[0].problem, recommended.policy),
        recommended=outcome_of(recommended),
        warnings=tuple(warnings),
    )


def _shares(weights: Sequence[float] | None, count: int) -> list[float]:
    values = [1.0] * count if weights is None else [checks.positive("a weight", w) for w in weights]
    if len(values) != count:
        raise InputError(f"there are {count} parts but {len(values)} weights")
    return [value / sum(values) for value in values]


def _shared_bounds(problems: Sequence[Problem]) -> PolicyBounds:
    """The policies that every part allows."""
    kinds = {
        "a safety factor" if p.margin == "factor" else f"a difference in '{p.labels.unit}'"
        for p in problems
    }
    if len(kinds) > 1:
        raise InputError(
            f"one policy cannot serve unlike kinds of margin: {' and '.join(sorted(kinds))}"
        )
    own = [bounds_of(problem) for problem in problems]
    shared = {}
    for name in ("initial", "redesign"):
        lows, highs = zip(*(getattr(bounds, name) for bounds in own), strict=True)
        if max(lows) > min(highs):
            raise InputError(f"the parts' bounds on policy.{name} do not overlap")
        shared[name] = (max(lows), min(highs))
    return PolicyBounds(
        initial=shared["initial"],
        redesign=shared["redesign"],
        window=min(bounds.window for bounds in own),
        max_redesign_probability=min(bounds.max_redesign_probability for bounds in own),
    )


def _given_up(front: Front, outcome: Outcome) -> float:
    probabilities, costs = np.transpose(
        [(o.redesign_probability, o.mean_cost) for o in front.outcomes]
    )
    return float(
        outcome.mean_cost / np.interp(outcome.redesign_probability, probabilities, costs) - 1
    )
