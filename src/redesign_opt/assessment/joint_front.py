"""One policy for several parts: each part's own front, the joint front, and its advice."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.assessment.advice.part_advice import advise_parts
from redesign_opt.assessment.advice.rules_by_budget import round_rules
from redesign_opt.assessment.advice.without_redesign import weigh_redesign
from redesign_opt.assessment.assess import Assessment
from redesign_opt.assessment.front_search import SearchedFront, search_front
from redesign_opt.assessment.recommendation import choice_or_assumed, recommend
from redesign_opt.assessment.solver_check import checked_on_solver, front_after_check
from redesign_opt.checks import DECISION, Check, check, sorted_checks, warnings_of
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.preparation.current_rule import as_safe_as_rule_checks
from redesign_opt.preparation.margin_groups import shared_group
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.defaults import check_alike
from redesign_opt.problem.rules import MarginRule, Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.front import Front, JointFront, JointOutcome, choose
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import MEETS, MISSES, NOT_ESTABLISHED
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.front import search
from redesign_opt.search.space import PolicySpace

_WORST_FIRST = (MISSES, NOT_ESTABLISHED, MEETS)


@dataclass(frozen=True)
class JointPart:
    """One of the parts that share a policy.

    Attributes:
        name: What messages call it.
        weight: Its share of the objectives.
        group_names: For each of its modes, the margin group whose margins it takes.
        alone: Its own front.
    """

    name: str
    weight: float
    group_names: list[str]
    alone: SearchedFront

    @property
    def unit_cost(self) -> float:
        """What its costs are measured against: that of the first policy on its own front."""
        return self.alone.front.outcomes[0].mean_cost


@dataclass(frozen=True)
class JointSearch:
    """The joint front's `points`, with every part's cases and the policies that were searched."""

    parts: Sequence[JointPart]
    cases: Sequence[Case]
    space: PolicySpace
    points: list[JudgedPolicy]

    def part_outcomes(self, point: JudgedPolicy) -> list[Outcome]:
        """Return each part's outcome under its stated errors. A scenario's case has no weight."""
        pairs = zip(point.outcomes, self.cases, strict=True)
        return [outcome for outcome, case in pairs if case.weight]


def advised_joint_front(
    problems: Sequence[PreparedProblem],
    names: Sequence[str],
    weights: Sequence[float],
    method: str,
    choice: Choice | None,
) -> JointFront:
    """Find the joint front and its advice. Start anew while a model's runs contradict its fit."""
    seed = problems[0].seed
    while True:
        parts = _search_each_part(problems, names, weights, method)
        if front := _with_advice(_search_jointly(parts, method, seed), choice, seed):
            return front
        problems = [part.alone.prepared.refitted() for part in parts]


def _search_each_part(
    problems: Sequence[PreparedProblem], names: Sequence[str], weights: Sequence[float], method: str
) -> list[JointPart]:
    """Match the parts' modes to one policy's margins, and search for each part's own front."""
    group_names = _group_names(problems)
    tasks = list(zip(names, problems, strict=True))
    # Open the models first: a costly one's runs then get all the workers, and the store one writer.
    for name, prepared in tasks:
        with _naming_errors(name):
            _ = prepared.model

    def search_one(task: tuple[str, PreparedProblem]) -> SearchedFront:
        name, prepared = task
        with _naming_errors(name):
            return search_front(prepared, method)

    fronts = in_parallel(search_one, tasks, problems[0].settings, "searching each part")
    return list(map(JointPart, names, weights, group_names, fronts))


def _search_jointly(parts: Sequence[JointPart], method: str, seed: int) -> JointSearch:
    """Search for the policies under which every part meets its limits in every scenario."""
    ranges_by_name: dict[str, list] = {}
    for part in parts:
        for name, group in zip(part.group_names, part.alone.prepared.groups, strict=True):
            ranges_by_name.setdefault(name, []).append(group)
    cases = [case for part in parts for case in _joint_cases(part, list(ranges_by_name))]
    groups = [shared_group(ranges, name) for name, ranges in ranges_by_name.items()]
    most = min(part.alone.prepared.bounds.max_redesign_probability for part in parts)
    space = PolicySpace(cases, groups, most)
    result = search(cases, space, method, seed)
    return JointSearch(parts, result.cases, space, result.front)


def _with_advice(joint: JointSearch, stated_choice: Choice | None, seed: int) -> JointFront | None:
    """Choose a policy, round, audit and explain it; None if a costly model must be fitted again."""
    parts, cases, space = joint.parts, joint.cases, joint.space
    problems = [part.alone.prepared for part in parts]
    outcomes = [
        _joint_outcome(parts, point.policy, joint.part_outcomes(point)) for point in joint.points
    ]
    choice, assumed = choice_or_assumed(
        stated_choice, outcomes[0].redesign_probability, space.most_redesigns
    )
    best = joint.points[outcomes.index(choose(outcomes, choice))]

    rounded = recommend(problems, cases, space, best, joint.points[0], choice)
    assessments, fronts = [], []
    for part, assessment in zip(parts, rounded.assessments, strict=True):
        with _naming_errors(part.name):
            checked = checked_on_solver(part.alone.prepared, assessment)
        if checked is None:
            return None
        assessments.append(checked)
        fronts.append(front_after_check(part.alone.prepared, part.alone.front, checked))
    audited_outcomes = [assessment.outcome for assessment in assessments]
    recommended = _joint_outcome(parts, rounded.policy, audited_outcomes)

    advice, tabulators = advise_parts(
        problems, assessments, joint.part_outcomes(best), choice, choice_assumed=assumed
    )
    advice, pays = weigh_redesign(problems, cases, space, outcomes[0], recommended, advice)
    checks = [*pays, *_checks(parts, assessments, advice)]
    return JointFront(
        parts=tuple(fronts),
        weights=tuple(part.weight for part in parts),
        outcomes=tuple(outcomes),
        choice=choice,
        choice_assumed=assumed,
        rule="",
        recommended=recommended,
        warnings=warnings_of(checks),
        verdict=min((assessment.verdict for assessment in assessments), key=_WORST_FIRST.index),
        audits=tuple(assessment.audit for assessment in assessments),
        transfers=tuple(for_part.transfer for for_part in advice),
        checks=sorted_checks(checks),
        part_advice=advice,
        rules=round_rules(cases, space, outcomes, recommended, advice, tabulators, seed),
    )


@contextlib.contextmanager
def _naming_errors(part_name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, AnalysisError) as error:
        raise type(error)(f"{part_name}: {error}") from error


def _group_names(problems: Sequence[PreparedProblem]) -> list[list[str]]:
    """Return the margin group of each part's modes: the mode's name, or "" if all share one."""
    shared = any(prepared.bounds.shared for prepared in problems)
    names = [[""] * len(prepared.names) if shared else prepared.names for prepared in problems]
    modes_by_name: dict[str, list] = {}
    for prepared, part_names in zip(problems, names, strict=True):
        for name, mode in zip(part_names, prepared.modes, strict=True):
            modes_by_name.setdefault(name, []).append(mode)
    if "" in modes_by_name and len(modes_by_name) > 1:
        raise InputError(
            "some parts have named modes and some have none: give each part's mode a name, or set "
            "policy.shared = true"
        )
    for modes in modes_by_name.values():
        check_alike(modes, "one policy")
    return names


def _joint_cases(part: JointPart, all_group_names: list[str]) -> list[Case]:
    """Return the part's cases, weighted and tied to the joint policy's margin groups."""
    if part.unit_cost <= 0:
        raise InputError(f"{part.name}: costs are compared as ratios, so they must be positive")
    return [
        replace(
            case,
            name=f"{part.name} {case.name}".strip(),
            weight=case.weight * part.weight,
            unit_cost=part.unit_cost,
            groups=tuple(all_group_names.index(name) for name in part.group_names),
        )
        for case in part.alone.cases
    ]


def _joint_outcome(
    parts: Sequence[JointPart], policy: MarginRule, outcomes: Sequence[Outcome]
) -> JointOutcome:
    """Sum up a policy's outcomes, one a part, as weighted means."""
    assert isinstance(policy, Policy)  # several parts have the one plain test
    weights, pairs = [part.weight for part in parts], list(zip(parts, outcomes, strict=True))
    relative_costs = [outcome.mean_cost / part.unit_cost for part, outcome in pairs]
    chances = [outcome.redesign_probability for outcome in outcomes]
    return JointOutcome(
        policy=policy,
        redesign_probability=float(np.dot(weights, chances)),
        mean_cost=float(np.dot(weights, relative_costs)),
        parts=tuple(outcomes),
        given_up=tuple(_given_up(part.alone.front, outcome) for part, outcome in pairs),
    )


def _given_up(front: Front, outcome: Outcome) -> float:
    """Return the outcome's cost over the front's at the same chance of redesign, less 1."""
    chances = [point.redesign_probability for point in front.outcomes]
    costs = [point.mean_cost for point in front.outcomes]
    return float(outcome.mean_cost / np.interp(outcome.redesign_probability, chances, costs) - 1)


def _checks(
    parts: Sequence[JointPart], assessments: Sequence[Assessment], advice: Sequence[Advice]
) -> list[Check]:
    """Gather the parts' checks, with the part's name before each finding."""
    checks = []
    for part, assessment, for_part in zip(parts, assessments, advice, strict=True):
        problem = part.alone.prepared.problem
        as_safe = as_safe_as_rule_checks(problem, for_part.current, for_part.recommended)
        for of_part in (*assessment.checks, *as_safe):
            named = replace(of_part, finding=f"{part.name}: {of_part.finding}")
            checks.append(of_part if of_part.held else named)
    all_used = check(
        "every term is used",
        DECISION,
        failed=any(part.alone.prepared.problem.choice for part in parts),
        finding="a part's own [choice] is not used for a joint policy",
    )
    return [*checks, all_used]
