"""One view of a `Front` or a `JointFront`: a study of a list of parts.

`study_of` is the only place that tells the two apart. The terminal, the page and the figures all
work on the `Study` that it returns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from redesign_opt.checks import Check
from redesign_opt.problem.terms import Choice
from redesign_opt.report.text.redesigns import RedesignMeasure, redesign_measure
from redesign_opt.report.text.rule_words import RuleInWords, joint_rule_in_words, rule_in_words
from redesign_opt.report.text.wording import choice_text
from redesign_opt.results.advice import Advice, Bound, Purchase, RoundRule
from redesign_opt.results.explanation import DecisionTable
from redesign_opt.results.front import Front, JointFront, JointOutcome, policy_of, redesigns_in
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ProblemSummary, part_names


class Objectives(NamedTuple):
    """A rule's place on the chart of the front. `redesigns` is what a budget bounds."""

    redesigns: float
    mean_cost: float


Charted = Outcome | JointOutcome | RoundRule | Objectives


def redesigns_of(point: Charted) -> float:
    """Return the expected redesigns; with the one plain test, the probability of redesign."""
    if isinstance(point, Objectives):
        return point.redesigns
    return point.redesign_probability if isinstance(point, RoundRule) else redesigns_in(point)


@dataclass(frozen=True)
class Part:
    """One part of a study: its name, its own front, and its weight in the objectives."""

    name: str
    front: Front
    weight: float

    @property
    def problem(self) -> ProblemSummary:
        return self.front.problem


@dataclass(frozen=True)
class AdvisedPart(Part):
    """A part under the recommended rule.

    Attributes:
        outcome: What the rule leads to for this part.
        advice: Its verdict and what that rests on; None in a joint result of format 1.
        given_up: Its mean cost over that of its own best rule, less 1.
    """

    outcome: Outcome
    advice: Advice | None
    given_up: float

    @property
    def verdict(self) -> str | None:
        return self.advice.verdict if self.advice else None

    @property
    def decision_table(self) -> DecisionTable | None:
        return self.advice.table if self.advice else None


@dataclass(frozen=True)
class Recommendation:
    """The recommended rule, for all the parts together.

    Attributes:
        choice: The budget or the prices by which it was chosen.
        choice_assumed: Whether none was stated.
        outcome: What it leads to.
        verdict: The verdict for all the parts.
        parts: What it means for each part.
        rules: The rounded rules for a few budgets, this one among them.
        purchases: What better knowledge would save. Only a study of one part has any.
        bounds: Lower bounds on the mean cost. Only a study of one part has any.
    """

    choice: Choice
    choice_assumed: bool
    outcome: Outcome | JointOutcome
    verdict: str | None
    parts: Sequence[AdvisedPart]
    rules: Sequence[RoundRule]
    purchases: Sequence[Purchase] = ()
    bounds: Sequence[Bound] = ()


@dataclass(frozen=True)
class Study:
    """A front of policies for a list of parts.

    Attributes:
        title: The part's title, or one that names all the parts.
        parts: The parts.
        cost_problem: The problem in whose unit the costs are; None where they are relative.
        outcomes: The front, by rising redesigns.
        no_redesign: The cheapest way to keep within the limits with no redesign, if one is known.
        current: The objectives under the current rules, if every part has one.
        recommendation: None for a front without advice.
        warnings: The result's warnings.
        checks: The result's checks.
    """

    title: str
    parts: Sequence[Part]
    cost_problem: ProblemSummary | None
    outcomes: Sequence[Outcome | JointOutcome]
    no_redesign: Outcome | JointOutcome | None
    current: Objectives | None
    recommendation: Recommendation | None
    warnings: Sequence[str]
    checks: Sequence[Check]

    @property
    def is_joint(self) -> bool:
        """Whether the costs are relative, and each part is shown under its name."""
        return self.cost_problem is None

    @property
    def problems(self) -> list[ProblemSummary]:
        return [part.problem for part in self.parts]

    @property
    def advised_parts(self) -> Sequence[AdvisedPart]:
        return self.recommendation.parts if self.recommendation else ()

    @property
    def rules(self) -> Sequence[RoundRule]:
        return self.recommendation.rules if self.recommendation else ()

    @property
    def cost_name(self) -> str:
        return self.cost_problem.labels.cost if self.cost_problem else "relative cost"

    @property
    def cost_unit(self) -> str:
        return self.cost_problem.labels.cost_unit if self.cost_problem else ""

    @property
    def measure(self) -> RedesignMeasure:
        return redesign_measure(self.problems[0])  # of several parts, none states its tests

    def choice_text(self, recommendation: Recommendation) -> str:
        """Return the budget or the prices, in words that follow "Recommended"."""
        unit = "unit of relative cost" if self.is_joint else self.cost_unit
        text = choice_text(recommendation.choice, recommendation.choice_assumed, unit, self.measure)
        programme = self.problems[0].programme
        return f"{text}, with the programme '{programme}'" if programme else text

    def rule_in_words(
        self, outcome: Outcome | JointOutcome, table: DecisionTable | None = None
    ) -> RuleInWords:
        """Return the outcome's policy in words, for all the parts. `table` is the first part's."""
        if self.is_joint:
            return joint_rule_in_words(self.problems, policy_of(outcome))
        return rule_in_words(self.problems[0], policy_of(outcome), table)

    def recommended_in_words(self) -> RuleInWords:
        assert self.recommendation
        return self.rule_in_words(self.recommendation.outcome, self.advised_parts[0].decision_table)


def outcomes_by_part(rule: Outcome | JointOutcome | RoundRule) -> Sequence[Outcome]:
    """Return what a rule leads to for each part."""
    if isinstance(rule, Outcome):
        return [rule]
    return rule.parts if isinstance(rule, JointOutcome) else rule.outcomes


def study_of(result: Front | JointFront) -> Study:
    """Return a front of either kind as a study of a list of parts."""
    return _joint_study(result) if isinstance(result, JointFront) else _study_of_one_part(result)


def cheapest_without_redesign(front: Front) -> Outcome | None:
    """Return the cheapest outcome that keeps one part within its limits with no redesign."""
    # Rounding tries further margins, and with several modes may find cheaper ones than the search.
    rules = front.advice.rules if front.advice else ()
    candidates = [front.no_redesign] if front.no_redesign else []
    candidates += [rule.outcomes[0] for rule in rules if not rule.budget]
    return min(candidates, key=lambda outcome: outcome.mean_cost, default=None)


def _study_of_one_part(front: Front) -> Study:
    (name,) = part_names([front.problem.title])
    recommendation = None
    current = None
    if advice := front.advice:
        recommendation = Recommendation(
            choice=advice.choice,
            choice_assumed=advice.choice_assumed,
            outcome=advice.recommended,
            verdict=advice.verdict,
            parts=[AdvisedPart(name, front, 1.0, advice.recommended, advice, given_up=0.0)],
            rules=advice.rules,
            purchases=advice.purchases,
            bounds=advice.bounds,
        )
        if advice.current:
            current = Objectives(redesigns_in(advice.current), advice.current.mean_cost)
    return Study(
        title=front.problem.title,
        parts=[Part(name, front, 1.0)],
        cost_problem=front.problem,
        outcomes=front.outcomes,
        no_redesign=cheapest_without_redesign(front),
        current=current,
        recommendation=recommendation,
        warnings=front.warnings,
        checks=front.checks,
    )


def _joint_study(joint: JointFront) -> Study:
    names = part_names([front.problem.title for front in joint.parts])
    parts = [
        AdvisedPart(
            name=name,
            front=joint.parts[index],
            weight=joint.weights[index],
            outcome=joint.recommended.parts[index],
            advice=joint.part_advice[index] if joint.part_advice else None,
            given_up=joint.recommended.given_up[index],
        )
        for index, name in enumerate(names)
    ]
    starts_without_redesign = joint.outcomes and not joint.outcomes[0].redesign_probability
    return Study(
        title=f"One policy for {', '.join(names)}",
        parts=parts,
        cost_problem=None,
        outcomes=joint.outcomes,
        no_redesign=joint.outcomes[0] if starts_without_redesign else None,
        current=_weighted_current_rules(parts),
        recommendation=Recommendation(
            choice=joint.choice,
            choice_assumed=joint.choice_assumed,
            outcome=joint.recommended,
            verdict=joint.verdict,
            parts=parts,
            rules=joint.rules,
        ),
        warnings=joint.warnings,
        checks=joint.checks,
    )


def _weighted_current_rules(parts: Sequence[AdvisedPart]) -> Objectives | None:
    probabilities = []
    costs = []
    for part in parts:
        current = part.advice.current if part.advice else None
        if current is None:
            return None
        probabilities.append(part.weight * current.redesign_probability)
        costs.append(part.weight * current.mean_cost / part.front.outcomes[0].mean_cost)
    return Objectives(sum(probabilities), sum(costs))
