"""Whether the recommended rule's redesigns pay; and if not, the rule that does without them."""

from collections.abc import Sequence
from dataclasses import replace

from redesign_opt.assessment.recommendation import recommend
from redesign_opt.checks import DECISION, Check
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.front import FrontOutcome, choose, policy_of, redesigns_in
from redesign_opt.results.number_text import percent
from redesign_opt.search.cases import Case, judge_policies
from redesign_opt.search.space import PolicySpace

_REDESIGN_PAYS = "redesign pays"
# Without prices, a redesign is taken to be worth at least this share of the part's cost. At the
# usual budget of 20% that asks for a saving of 0.5%, which is no more than rounding may cost.
_LEAST_PRICE_OF_A_REDESIGN = 0.025


def weigh_redesign(
    problems: Sequence[PreparedProblem],
    cases: Sequence[Case],
    space: PolicySpace,
    first: FrontOutcome,
    best: FrontOutcome,
    advice: Sequence[Advice],
) -> tuple[tuple[Advice, ...], list[Check]]:
    """Check that the recommended rule, `best`, saves enough on the front's `first` policy.

    Return each part's advice, and the check. If that fails, the advice has the audited rule
    without redesign. There is no check unless `best` redesigns and `first` does not.
    """
    if first.redesign_probability or not best.redesign_probability:
        return tuple(advice), []
    choice, held = advice[0].choice, [Check(_REDESIGN_PAYS, True, DECISION)]
    if _pays(choice, first, best):
        return tuple(advice), held

    (exact,) = judge_policies(cases, [policy_of(first)])
    plain = recommend(problems, cases, space, exact, exact, Choice(budget=0))
    if plain.misses:
        return tuple(advice), held
    with_rule = tuple(
        replace(
            of_part,
            without_redesign=assessment.outcome,
            without_redesign_verdict=assessment.verdict,
            without_redesign_audit=assessment.audit,
        )
        for of_part, assessment in zip(advice, plain.assessments, strict=True)
    )
    remedy = "Use the rule without redesign (--budget 0)"
    if choice.budget is not None:
        remedy += ", or state prices"
    cost_name = problems[0].problem.labels.cost if len(problems) == 1 else "cost"
    finding = _finding(choice, first, best, cost_name)
    return with_rule, [Check(_REDESIGN_PAYS, False, DECISION, finding, remedy)]


def _pays(choice: Choice, first: FrontOutcome, best: FrontOutcome) -> bool:
    """Return whether `best` saves more than its redesigns cost."""
    if choice.budget is not None:
        least_saving = _LEAST_PRICE_OF_A_REDESIGN * abs(first.mean_cost) * redesigns_in(best)
        return first.mean_cost - best.mean_cost > least_saving
    return choose([first, best], choice) is best


def _finding(choice: Choice, first: FrontOutcome, best: FrontOutcome, cost_name: str) -> str:
    saving = (first.mean_cost - best.mean_cost) / (abs(first.mean_cost) or 1)
    saved = f"only {100 * saving:.2g}% of the {cost_name}" if saving > 0 else "nothing"
    where = "here" if choice.budget is not None else "at these prices"
    chance = percent(best.redesign_probability)
    return f"redesign does not pay {where}: a {chance} chance of it saves {saved}"
