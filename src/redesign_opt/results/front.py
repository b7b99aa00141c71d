"""Pareto fronts, of one part and of one policy for several parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from redesign_opt.checks import Check
from redesign_opt.errors import InputError
from redesign_opt.problem.rules import MarginRule, Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice, RoundRule
from redesign_opt.results.identity import Identity
from redesign_opt.results.notebook import Overview, Shown, ShownRule, front_overview
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.rows import Row, figure_columns, joint_columns, rule_columns
from redesign_opt.results.stored import Stored
from redesign_opt.results.summaries import Accuracy, ProblemSummary
from redesign_opt.results.verdict import Audit, Transfer


@dataclass(frozen=True, repr=False)
class Front(Shown, Stored):
    """The policies that trade mean cost against probability of redesign, for one part.

    Attributes:
        problem: What the problem states.
        method: The search: "nsga2", "cloud" or "paper".
        outcomes: The front, by rising probability of redesign. Every figure was checked without
            Kriging.
        no_redesign: The least margin that meets the limits with no redesign, inside the policy
            bounds or not; None if no design does. It is at least `policy.at_least`, but unlike
            the front's policies it keeps a design that a test shows to have less.
        accuracy: The effort behind the result.
        warnings: The texts of the failed checks that are more than notes.
        advice: The recommendation; None until `advise` adds it.
        cloud: The probability of redesign and the mean cost of each feasible policy in a Latin
            hypercube, by Kriging alone.
        checks: Every assumption that was checked.
        identity: When the result was made, and from which files; None if saved in format 1.
    """

    _kind = "front"

    problem: ProblemSummary
    method: str
    outcomes: tuple[Outcome, ...]
    no_redesign: Outcome | None
    accuracy: Accuracy
    warnings: tuple[str, ...]
    advice: Advice | None
    cloud: tuple[tuple[float, float], ...]
    checks: tuple[Check, ...] = ()
    identity: Identity | None = None

    def best(self, *, max_redesign_probability: float) -> Outcome:
        """Return the outcome of least mean cost within a probability of redesign.

        Args:
            max_redesign_probability: The redesign budget, as a fraction.

        Returns:
            One of `outcomes`.

        Raises:
            InputError: If no policy on the front keeps within the budget.
        """
        return choose(self.outcomes, Choice(budget=max_redesign_probability))

    def cheapest(self, *, max_redesign_probability: float) -> MarginRule:
        """Return the policy of least mean cost within a probability of redesign.

        Args:
            max_redesign_probability: The redesign budget, as a fraction.

        Returns:
            The policy of the outcome that `best` returns.

        Raises:
            InputError: If no policy on the front keeps within the budget.
        """
        return policy_of(self.best(max_redesign_probability=max_redesign_probability))

    def rows(self) -> list[Row]:
        """Return the rows of front.csv, for `pandas.DataFrame`.

        Returns:
            A dict for each of `outcomes`: its margins, and then its figures. None is audited.
        """
        return [
            rule_columns([self.problem], outcome.policy) | figure_columns(outcome)
            for outcome in self.outcomes
        ]

    def _overview(self) -> Overview:
        rules = [ShownRule.of("", self.problem, outcome) for outcome in self.outcomes]
        recommended, words = None, ""
        if advice := self.advice:
            outcome, words = advice.recommended, advice.rule
            recommended = ShownRule.of("", self.problem, outcome, advice.verdict, advice.audit)
        return front_overview([self.problem], rules, recommended, words, self.warnings, self.checks)


@dataclass(frozen=True)
class JointOutcome:
    """What one policy leads to for several parts.

    Attributes:
        policy: The policy.
        redesign_probability: The weighted mean over the parts.
        mean_cost: The weighted mean of the parts' relative costs. A part's relative cost is its
            mean cost over that of the first policy on its own front.
        parts: The outcome for each part.
        given_up: Each part's cost over that of its own best policy at the same probability of
            redesign, less 1.
    """

    policy: Policy
    redesign_probability: float
    mean_cost: float
    parts: tuple[Outcome, ...]
    given_up: tuple[float, ...]


@dataclass(frozen=True, repr=False)
class JointFront(Shown, Stored):
    """The front of one policy for several parts, with the policy that is recommended.

    Attributes:
        parts: Each part's own front.
        weights: What each part counts in the means; they sum to 1.
        outcomes: The joint front, by rising probability of redesign.
        choice: The budget or the prices by which the policy was chosen.
        choice_assumed: Whether none was stated, so that the default budget was taken.
        rule: The recommended policy in words.
        recommended: Its outcome.
        warnings: The texts of the failed checks that are more than notes.
        verdict: "meets", "misses" or "not established"; None if saved in format 1.
        audits: For each part, the independent estimate of p_f on which the verdict rests.
        transfers: For each part, how far the redesigns move from the tested design.
        checks: Every assumption that was checked.
        part_advice: What the recommended policy means for each part; empty if saved in format 1.
        rules: One rounded rule for each of a few budgets.
    """

    _kind = "joint front"

    parts: tuple[Front, ...]
    weights: tuple[float, ...]
    outcomes: tuple[JointOutcome, ...]
    choice: Choice
    choice_assumed: bool
    rule: str
    recommended: JointOutcome
    warnings: tuple[str, ...]
    verdict: str | None = None
    audits: tuple[Audit, ...] = ()
    transfers: tuple[Transfer | None, ...] = ()
    checks: tuple[Check, ...] = ()
    part_advice: tuple[Advice, ...] = ()
    rules: tuple[RoundRule, ...] = ()

    def best(self, *, max_redesign_probability: float) -> JointOutcome:
        """Return the outcome of least mean cost within a probability of redesign.

        Args:
            max_redesign_probability: The redesign budget, as a fraction.

        Returns:
            One of `outcomes`.

        Raises:
            InputError: If no policy on the front keeps within the budget.
        """
        return choose(self.outcomes, Choice(budget=max_redesign_probability))

    def cheapest(self, *, max_redesign_probability: float) -> Policy:
        """Return the policy of least mean cost within a probability of redesign.

        Args:
            max_redesign_probability: The redesign budget, as a fraction.

        Returns:
            The policy of the outcome that `best` returns.

        Raises:
            InputError: If no policy on the front keeps within the budget.
        """
        return self.best(max_redesign_probability=max_redesign_probability).policy

    def rows(self) -> list[Row]:
        """Return the rows of front.csv, for `pandas.DataFrame`.

        Returns:
            A dict for each of `outcomes`: its margins, the weighted objectives, the worst part's
            p_f, and then each part's own figures. None is audited.
        """
        problems = [part.problem for part in self.parts]
        return [
            rule_columns(problems, point.policy)
            | {"redesign_probability": point.redesign_probability, "mean_cost": point.mean_cost}
            | joint_columns(point.parts, point.given_up)
            for point in self.outcomes
        ]

    def _overview(self) -> Overview:
        problems = [part.problem for part in self.parts]

        def shown(point: JointOutcome) -> ShownRule:
            return ShownRule("", problems, point.parts, point.redesign_probability, point.mean_cost)

        rules = [shown(point) for point in self.outcomes]
        recommended = replace(shown(self.recommended), verdict=self.verdict, audits=self.audits)
        return front_overview(problems, rules, recommended, self.rule, self.warnings, self.checks)


FrontOutcome = TypeVar("FrontOutcome", Outcome, JointOutcome)


def choose(outcomes: Sequence[FrontOutcome], choice: Choice) -> FrontOutcome:
    """Return the outcome that the choice prefers. Raise InputError if none is within its budget."""

    def total(point: FrontOutcome) -> float:
        test_price = point.mean_test_price if isinstance(point, Outcome) else None
        return choice_objective(choice, point.mean_cost, redesigns_in(point), test_price or 0.0)

    best = min(outcomes, key=total)
    if choice.budget is not None and redesigns_in(best) > choice.budget:
        is_counted = isinstance(best, Outcome) and best.redesigns is not None
        what = "the expected redesigns" if is_counted else "the probability of redesign"
        raise InputError(
            f"no policy on the front keeps {what} within {choice.budget:g}; "
            f"the least is {min(map(redesigns_in, outcomes)):.4g}"
        )
    return best


def redesigns_in(point: Outcome | JointOutcome) -> float:
    """Return what a budget bounds: the expected redesigns, by weight.

    With the one plain test, that is the probability of redesign.
    """
    if isinstance(point, Outcome) and point.redesigns is not None:
        return point.redesigns
    return point.redesign_probability


def choice_objective(
    choice: Choice, cost: float, redesigns: float, test_price: float = 0.0
) -> float:
    """Return what the choice minimises: the total price, or else the cost within the budget."""
    if choice.redesign_price is not None and choice.cost_price is not None:
        return choice.cost_price * cost + choice.redesign_price * redesigns + test_price
    return cost if redesigns <= (choice.budget or 0) else float("inf")


def policy_of(outcome: Outcome | JointOutcome) -> MarginRule:
    """Return the policy of a point on a front, where no other kind of rule occurs."""
    assert isinstance(outcome.policy, MarginRule)
    return outcome.policy
