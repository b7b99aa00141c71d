"""Finding a part's front, and advising on it."""

from dataclasses import replace

import numpy as np

from redesign_opt.advice.bounds import lower_bounds
from redesign_opt.advice.purchases import purchases
from redesign_opt.advice.rounding import rounded
from redesign_opt.advice.what_if import what_if
from redesign_opt.analyses.doubts import doubts, poor_kriging
from redesign_opt.analyses.evaluation import all_missed_limits, first_margin_differs, play_rule
from redesign_opt.analyses.workbench import Workbench
from redesign_opt.errors import InputError
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice, PolicyBounds, stated
from redesign_opt.results.advice import Advice, Bound
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.front import Front, choose, policy_of
from redesign_opt.results.wording import rule_sentence
from redesign_opt.search.cases import Case, QuickJudge, verdicts
from redesign_opt.search.front import search
from redesign_opt.search.no_redesign import least_margin, margins_in_reach
from redesign_opt.search.verify import reachable_bounds
from redesign_opt.settings import Settings
from redesign_opt.surrogates.kriging import fit_surrogates, kriged_part

METHODS = ["nsga2", "cloud", "paper"]
_SEARCH_FUTURES = 4096
_ASSUMED_BUDGET = 0.2
_CHANGED = "the front was found for another problem, or the problem has changed since"


def optimize(
    problem: Problem, *, seed: int = 0, method: str = "nsga2", settings: Settings | None = None
) -> Front:
    """The front of mean cost against probability of redesign, within the limits on p_f.

    `method` is "nsga2"; "cloud", for a Latin hypercube of 10,000 policies; or "paper", for that
    cloud on the 2014 paper's surrogates. Raises AnalysisError if no policy is feasible.
    """
    check_searchable(problem, method)
    return FrontSearch(Workbench(problem, seed, settings), method).front


def advise(
    problem: Problem,
    front: Front,
    choice: Choice | None = None,
    *,
    value_of_testing: bool = False,
    lower_bound: bool = False,
    settings: Settings | None = None,
) -> Front:
    """The problem's front, with `advice`: one rounded policy, chosen by `choice`, and its risks.

    The choice is by default the problem's, or else a budget of 20%. The two flags add analyses
    that need further searches.
    """
    checks.instance("front", front, Front)
    if front.problem != summarize_problem(problem):
        raise InputError(_CHANGED)
    settings = replace(settings or Settings(), futures=front.accuracy.futures)
    bench = Workbench(problem, front.accuracy.seed, settings)
    cases = bench.cases(bench.part(), settings.futures)
    then = front.outcomes[-1]
    now = verdicts(cases, [policy_of(then)])[0].outcomes[0]  # the summary cannot show the code
    drift = np.divide([now.mean_cost, now.pf_after.mean], [then.mean_cost, then.pf_after.mean])
    if (np.abs(drift - 1) > [1e-3, 0.1]).any():
        raise InputError(_CHANGED)
    screen = QuickJudge(cases, reachable_bounds(cases, bounds_of(problem)))
    return with_advice(bench, screen, front, choice, value_of_testing, lower_bound)


def check_searchable(problem: Problem, method: str) -> None:
    """Refuse, before any model is run, what cannot be searched."""
    checks.instance("problem", problem, Problem)
    checks.one_of("method", method, METHODS)
    bounds_of(problem)
    if not (stated(problem.limits.before) or stated(problem.limits.after)):
        raise InputError("a search needs a limit on p_f under [limits]")
    if method == "paper" and problem.limits.measure == "buffered":
        raise InputError("the paper's separable Monte Carlo does not give the buffered p_f")


def bounds_of(problem: Problem) -> PolicyBounds:
    if problem.policy_bounds is None:
        raise InputError("a search needs the keys initial, redesign and window under [policy]")
    return problem.policy_bounds


class FrontSearch:
    """One part's search. It keeps its cases and screen for the analyses that build on it."""

    def __init__(self, bench: Workbench, method: str) -> None:
        problem, part, as_in_paper = bench.problem, bench.part(), method == "paper"
        surrogates = fit_surrogates(part, bench.seed, as_in_paper=as_in_paper)
        count = 10_000 if as_in_paper else _SEARCH_FUTURES
        self.kriged = bench.cases(kriged_part(part, surrogates), count, "search futures")
        self.direct = bench.cases(part, bench.settings.futures)
        found = search(self.kriged, self.direct, bounds_of(problem), method, bench.seed)
        self.screen = found.screen
        outcomes = tuple(verdict.outcomes[0] for verdict in found.front)
        unchanged = least_margin(self.direct, *margins_in_reach(self.direct[0]))
        margins = [m for v in found.front for m in (v.policy.initial, v.policy.redesign)]
        levels = part.family.nearest(bench.scale.level(np.quantile(margins, [0, 0.5, 1])))
        self.front = Front(
            problem=summarize_problem(problem),
            method=method,
            outcomes=outcomes,
            no_redesign=unchanged.outcomes[0] if unchanged else None,
            accuracy=bench.accuracy(part, surrogates.reports),
            warnings=(
                *doubts(part, outcomes, levels),
                *first_margin_differs(bench, outcomes[0].policy, outcomes[0].initial_response),
                *poor_kriging(surrogates.reports),
            ),
            advice=None,
            cloud=tuple((float(f"{p:.5g}"), float(f"{c:.7g}")) for p, c in found.cloud),
        )


def choice_or_assumed(stated: Choice | None, least: float, most: float) -> tuple[Choice, bool]:
    """The stated choice; or else a usual budget, within the front's probabilities of redesign."""
    if stated is not None:
        checks.instance("choice", stated, Choice)
        return stated, False
    return Choice(budget=max(min(_ASSUMED_BUDGET, most), float(np.ceil(100 * least)) / 100)), True


def with_advice(
    bench: Workbench,
    screen: QuickJudge,
    front: Front,
    choice: Choice | None,
    value_of_testing: bool,
    lower_bound: bool,
) -> Front:
    problem, case, most = bench.problem, screen.cases[0], screen.bounds.max_redesign_probability
    least = front.outcomes[0].redesign_probability
    choice, assumed = choice_or_assumed(choice or problem.choice, least, most)
    unrounded = choose(front.outcomes, choice)
    exact, first = verdicts(screen.cases, [policy_of(unrounded), policy_of(front.outcomes[0])])
    recommended = rounded(screen, exact, first, choice)
    worlds, tolerance = what_if(case.part, recommended.policy, bench.settings.futures, bench.seed)
    current, current_missed = None, tuple[str, ...]()
    if problem.rule is not None:
        stages = bench.stages(problem.rule)
        current = play_rule(problem, stages, bench.futures, problem.rule)[1]
        current_missed = all_missed_limits(bench, stages, current)
    budget = min(most, unrounded.redesign_probability if choice.budget is None else choice.budget)
    advice = Advice(
        choice=choice,
        choice_assumed=assumed,
        rule=rule_sentence(front.problem, recommended.outcomes[0]),
        recommended=recommended.outcomes[0],
        unrounded=unrounded,
        current=current,
        current_missed_limits=current_missed,
        what_if=worlds,
        tolerance=tolerance,
        purchases=(
            purchases(case, screen.bounds, unrounded, budget, bench.seed)
            if value_of_testing
            else ()
        ),
        bounds=_bounds(case, least, most) if lower_bound else (),
    )
    return replace(front, advice=advice)


def _bounds(case: Case, least: float, most: float) -> tuple[Bound, ...]:
    budgets = most * np.array([0, 0.04, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1])
    budgets = np.unique(budgets[budgets >= least].round(12))
    costs = lower_bounds(case.part, case.futures, budgets)
    return tuple(Bound(*pair) for pair in zip(budgets.tolist(), costs.tolist(), strict=True))
