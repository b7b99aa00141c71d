"""One policy for several parts."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from redesign_opt import validate
from redesign_opt.api.optimize import FrontSearch, check_searchable
from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.advice.part_advice import part_advice
from redesign_opt.assessment.advice.rules_by_budget import round_rules
from redesign_opt.assessment.recommendation import choice_or_assumed, recommend
from redesign_opt.checks import DECISION, checks_from, sorted_checks, warnings_of
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.current_rule import borne_out
from redesign_opt.preparation.margin_groups import shared_group
from redesign_opt.preparation.memory import check_memory
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.defaults import check_alike
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.report.text.wording import joint_sentence, part_names, rule_sentence
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.front import Front, JointFront, JointOutcome, choose
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import MEETS, MISSES, NOT_ESTABLISHED
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.front import search
from redesign_opt.search.space import PolicySpace
from redesign_opt.settings import Settings

MOST_PARTS = 20


@one_thread()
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
    Modes of the same name get the same numbers, and all modes do if a part's policy is shared.
    """
    validate.whole("the number of parts", len(problems), 2, MOST_PARTS)
    for problem in problems:
        check_searchable(problem, method)
    settings, shares = settings or Settings(), _shares(weights, len(problems))
    validate.instance("settings", settings, Settings)
    check_memory(problems, settings)
    benches = [PreparedProblem(own, seed, settings) for own in problems]
    names, slot_names = part_names([problem.title for problem in problems]), _slot_names(benches)
    benches, searches = _searched_apart(settings, benches, names, method)
    fronts = [own.front for own in searches]
    rows = list(dict.fromkeys(name for own in slot_names for name in own))
    cases = [
        case
        for name, share, own, groups in zip(names, shares, searches, slot_names, strict=True)
        for case in _cases(name, share, own, tuple(map(rows.index, groups)))
    ]
    own_slots = [
        pair
        for prepared, own in zip(benches, slot_names, strict=True)
        for pair in zip(own, prepared.groups, strict=True)
    ]
    groups = [
        shared_group([group for name, group in own_slots if name == row], row) for row in rows
    ]
    space = PolicySpace(
        cases, groups, min(prepared.bounds.max_redesign_probability for prepared in benches)
    )
    found = search(cases, space, method, seed)

    def outcome_of(policy: Policy, parts: Sequence[Outcome]) -> JointOutcome:
        costs = [
            own.mean_cost / front.outcomes[0].mean_cost
            for own, front in zip(parts, fronts, strict=True)
        ]
        chance = float(np.dot(shares, [own.redesign_probability for own in parts]))
        given_up = tuple(map(_given_up, fronts, parts))
        return JointOutcome(policy, chance, float(np.dot(shares, costs)), tuple(parts), given_up)

    def stated_world(own: JudgedPolicy) -> list[Outcome]:
        return [outcome for outcome, case in zip(own.outcomes, cases, strict=True) if case.weight]

    outcomes = [outcome_of(own.policy, stated_world(own)) for own in found.front]
    choice, assumed = choice_or_assumed(choice, outcomes[0].redesign_probability, space.most)
    exact = found.front[outcomes.index(choose(outcomes, choice))]
    best = recommend(benches, found.cases, space, exact, found.front[0], choice)
    recommended = outcome_of(best.policy, [own.outcome for own in best.assessments])
    tabulators = [RuleTabulator(prepared.problem) for prepared in benches]
    each = zip(benches, tabulators, best.assessments, stated_world(exact), strict=True)
    advice = tuple(
        in_parallel(
            lambda own: part_advice(
                *own,
                choice,
                assumed,
                rule_sentence(summarize_problem(own[0].problem), own[2].outcome),
            ),
            list(each),
            settings,
            "advising",
        )
    )
    done = [
        check if check.held else replace(check, finding=f"{name}: {check.finding}")
        for name, prepared, own, said in zip(names, benches, best.assessments, advice, strict=True)
        for check in (*own.checks, *borne_out(prepared.problem.limits, said))
    ]
    unused = ["a part's own [choice] plays no part in a joint policy"]
    done += checks_from("every term is used", DECISION, unused * any(p.choice for p in problems))
    verdicts = {own.verdict for own in best.assessments}
    return JointFront(
        parts=tuple(fronts),
        weights=tuple(shares),
        outcomes=tuple(outcomes),
        choice=choice,
        choice_assumed=assumed,
        rule=joint_sentence([front.problem for front in fronts], best.policy),
        recommended=recommended,
        warnings=warnings_of(done),
        verdict=next(own for own in (MISSES, NOT_ESTABLISHED, MEETS) if own in verdicts),
        audits=tuple(own.audit for own in best.assessments),
        transfers=tuple(own.transfer for own in advice),
        checks=sorted_checks(done),
        part_advice=advice,
        rules=round_rules(found.cases, space, outcomes, recommended, advice, tabulators, seed),
    )


def _searched_apart(
    settings: Settings, benches: Sequence[PreparedProblem], names: Sequence[str], method: str
) -> tuple[list[PreparedProblem], list[FrontSearch]]:
    """Each part's own front, and its workbench as that search left it."""
    for name, prepared in zip(names, benches, strict=True):
        with _blaming(name):
            _ = (
                prepared.model
            )  # a costly one's runs get all the workers, and one writer of the store

    def searched(task: tuple[str, PreparedProblem]) -> tuple[PreparedProblem, FrontSearch]:
        name, prepared = task
        with _blaming(name):
            return prepared, FrontSearch(prepared, method)

    tasks = list(zip(names, benches, strict=True))
    found = in_parallel(searched, tasks, settings, "searching each part")
    return [prepared for prepared, _ in found], [own for _, own in found]


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, AnalysisError) as error:
        raise type(error)(f"{name}: {error}") from error


def _slot_names(benches: Sequence[PreparedProblem]) -> list[list[str]]:
    """For each part's modes, the name of the policy's numbers that they take."""
    shared = any(prepared.bounds.shared for prepared in benches)
    names = [[""] * len(prepared.names) if shared else prepared.names for prepared in benches]
    modes = [
        pair
        for prepared, own in zip(benches, names, strict=True)
        for pair in zip(own, prepared.modes, strict=True)
    ]
    if len({bool(name) for name, _ in modes}) > 1:
        raise InputError(
            "some parts have named modes and some have none: give each part's mode a name, or set "
            "policy.shared = true"
        )
    for row in dict.fromkeys(name for name, _ in modes):
        check_alike([mode for name, mode in modes if name == row], "one policy")
    return names


def _cases(name: str, share: float, own: FrontSearch, groups: tuple[int, ...]) -> list[Case]:
    unit_cost = own.front.outcomes[0].mean_cost
    if unit_cost <= 0:
        raise InputError(f"{name}: costs are compared as ratios, so they must be positive")
    return [
        replace(
            case,
            name=f"{name} {case.name}".strip(),
            weight=case.weight * share,
            unit_cost=unit_cost,
            groups=groups,
        )
        for case in own.cases
    ]


def _shares(weights: Sequence[float] | None, count: int) -> list[float]:
    values = (
        [1.0] * count if weights is None else [validate.positive("a weight", w) for w in weights]
    )
    if len(values) != count:
        raise InputError(f"there are {count} parts but {len(values)} weights")
    return [value / sum(values) for value in values]


def _given_up(front: Front, outcome: Outcome) -> float:
    probabilities, costs = np.transpose(
        [(o.redesign_probability, o.mean_cost) for o in front.outcomes]
    )
    return float(
        outcome.mean_cost / np.interp(outcome.redesign_probability, probabilities, costs) - 1
    )
