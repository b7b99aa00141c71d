"""Put one random part through the package, and set what it says beside the exact answer."""

from dataclasses import dataclass, replace

import numpy as np

import redesign_opt as ro
from random_parts.exact import Answer, answer, first_design, least_cost_without_redesign
from random_parts.generator import draw_part, problem_of, with_ranges
from random_parts.programme import draw_programme, programme_answer

SMALLEST_LIMIT = 1e-12  # that a problem may state
FIGURES = [("after", "mean"), ("after", "p95"), ("before", "mean"), ("before", "p95")]


@dataclass(frozen=True)
class Trial:
    """`stated` is what the package says of a rule, and `exact` what is true of it.

    `over_cost` is the stated cost without redesign over the exact one: of the rule's first design,
    or for a search, of the least margins.
    """

    seed: int
    verdict: str
    reason: str
    stated: ro.Outcome
    exact: Answer
    limits: dict
    over_cost: float

    @property
    def over_limit(self):
        """The largest true figure over its limit."""
        return max(self.exact.pf[figure] / limit for figure, limit in self.limits.items())

    @property
    def deviations(self):
        """Each stated figure of p_f less the true one, in its stated standard errors."""
        deviations = []
        for stage, statistic in FIGURES:
            pf = vars(getattr(self.stated, f"pf_{stage}"))
            deviations.append(
                (pf[statistic] - self.exact.pf[stage, statistic]) / pf[f"{statistic}_error"]
            )
        return np.array(deviations)


def is_searched(seed):
    return seed % 4 == 0


def has_programme(seed):
    return seed % 5 == 1


def case(seed):
    """The part, its problem, a policy with its exact answer, and the limits by figure.

    The limits put the policy at 0.7 to 1.3 times the nearest of them, where a verdict can go
    wrong. For a search they put it just inside, so that there is something to find.
    """
    rng = np.random.default_rng(seed)
    part, policy = draw_part(rng)
    part = replace(part, last_is_alone=len(part.modes) > 1 and seed % 3 == 0)
    tests, rule = draw_programme(rng, part, policy) if has_programme(seed) else ({}, policy)
    exact = _answer(part, tests, rule)
    nearest = 0.9 if is_searched(seed) else rng.uniform(0.7, 1.3)
    limits = {
        figure: exact.pf[figure] / (nearest * rng.uniform(0.4, 1))
        for figure in FIGURES
        if rng.random() < 0.5
    }
    governing = FIGURES[
        rng.choice(4, p=[0.5, 0.5, 0, 0] if is_searched(seed) else [0.4, 0.4, 0.1, 0.1])
    ]
    limits[governing] = exact.pf[governing] / nearest
    limits = {figure: max(limit, SMALLEST_LIMIT) for figure, limit in limits.items()}
    stages = {
        stage: ro.Limit(
            **{name: limit for (of_stage, name), limit in limits.items() if of_stage == stage}
        )
        for stage in ("before", "after")
    }
    problem = replace(problem_of(part), limits=ro.Limits(**stages))
    if part.last_is_alone:
        name, statistic = part.modes[-1].name, str(rng.choice(["mean", "p95"]))
        figure = "alone after", statistic
        limits[figure] = float(
            np.clip(exact.pf[figure] / (nearest * rng.uniform(0.7, 1)), SMALLEST_LIMIT, 1)
        )
        of_mode = ro.Limits(after=ro.Limit(**{statistic: limits[figure]}))
        modes = {**problem.modes, name: replace(problem.modes[name], limits=of_mode)}
        problem = replace(problem, modes=modes)
    if rng.random() < 0.5:
        problem = with_ranges(problem, part, policy)
    return part, replace(problem, tests=tests), rule, exact, limits


def run_trial(seed):
    """Every fourth part is searched for a rule. The others have theirs evaluated."""
    part, problem, policy, exact, limits = case(seed)
    if not is_searched(seed):
        said = ro.evaluate(problem, policy, seed=seed)
        over_cost = said.initial_cost / (first_design(part, policy.initial) @ part.prices)
        return Trial(seed, said.verdict, said.audit.reason, said, exact, limits, over_cost)
    choice = ro.Choice(budget=max(0.2, min(exact.redesign_probability + 0.02, 0.5)))
    front = ro.optimize(problem, seed=seed)
    advice = ro.advise(problem, front, choice).advice
    stated = front.no_redesign.mean_cost if front.no_redesign else np.inf
    least = least_cost_without_redesign(part, limits, policy.initial)
    over_cost = stated / least if np.isfinite(least) else 1.0
    exact = _answer(part, problem.tests, advice.recommended.policy)
    return Trial(
        seed, advice.verdict, advice.audit.reason, advice.recommended, exact, limits, over_cost
    )


def _answer(part, tests, rule):
    """The exact answer of a rule as the package gives it, in which a number may serve all modes."""

    def by_mode(numbers):
        names = [mode.name for mode in part.modes]
        return dict.fromkeys(names, numbers) if isinstance(numbers, float) else numbers

    def triggers_of(margins):
        names = ("lower", "upper", "redesign")
        return {name: by_mode(getattr(margins, name)) for name in names}

    if not tests:
        return answer(part, ro.Policy(by_mode(rule.initial), **triggers_of(rule)))
    by_test = rule.tests if isinstance(rule, ro.ProgrammePolicy) else dict.fromkeys(tests, rule)
    triggers = {name: ro.Triggers(**triggers_of(margins)) for name, margins in by_test.items()}
    return programme_answer(part, tests, ro.ProgrammePolicy(by_mode(rule.initial), triggers))
