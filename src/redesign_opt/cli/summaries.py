"""Results as the terminal shows them."""

import textwrap
from dataclasses import astuple
from functools import singledispatch

import numpy as np

from redesign_opt.cli.common import print_table
from redesign_opt.problem.terms import stated
from redesign_opt.results.advice import Advice
from redesign_opt.results.context import Accuracy, ProblemSummary
from redesign_opt.results.design import Decision
from redesign_opt.results.front import Front, JointFront, JointOutcome
from redesign_opt.results.outcome import Evaluation, Outcome
from redesign_opt.results.wording import (
    choice_text,
    design_text,
    margin_name,
    margin_text,
    part_names,
    pf_name,
    quantity,
    tolerance_sentence,
)

_POLICY_COLUMNS = ["P(redesign)", "initial", "lower", "upper", "redesign"]


@singledispatch
def print_summary(result: object) -> None:
    raise TypeError(result)


@print_summary.register
def _front(front: Front) -> None:
    problem, plain = front.problem, front.no_redesign
    _say(
        f"{problem.title or 'The front'}: {len(front.outcomes)} policies, each checked on "
        "fresh samples."
    )
    if plain:
        _say(
            f"Without redesign the limits need a {margin_name(problem)} of "
            f"{margin_text(problem, plain.policy.initial or 0)}: {_cost(problem, plain.mean_cost)}."
        )
    else:
        _say("Without redesign, no design that was sized meets the limits.")
    print()
    reference = (plain or front.outcomes[0]).mean_cost
    print_table(
        [
            *_POLICY_COLUMNS,
            f"mean {problem.labels.cost}",
            f"saves on {'that' if plain else 'the first'}",
        ],
        [
            [*_policy_cells(own), _cost(problem, own.mean_cost), _saving(reference, own.mean_cost)]
            for own in _a_few(front)
        ],
    )
    if front.advice:
        _advice(front, front.advice)
    _fits(front.accuracy)


@print_summary.register
def _joint_front(front: JointFront) -> None:
    names = part_names([part.problem.title for part in front.parts])
    _say(f"One policy for {', '.join(names)}: {len(front.outcomes)} policies.\n")
    rows = [[*_policy_cells(own), f"{own.mean_cost:.4f}"] for own in _a_few(front)]
    print_table([*_POLICY_COLUMNS, "relative cost"], rows)
    _say(f"\nRecommended {choice_text(front.choice, front.choice_assumed, '')}:\n{front.rule}\n")
    best = front.recommended
    print_table(
        ["part", "P(redesign)", "mean cost", "above its own optimum"],
        [
            [
                name,
                f"{own.redesign_probability:.1%}",
                _cost(part.problem, own.mean_cost),
                f"{loss:.2%}",
            ]
            for name, part, own, loss in zip(
                names, front.parts, best.parts, best.given_up, strict=True
            )
        ],
    )


@print_summary.register
def _evaluation(found: Evaluation) -> None:
    problem, unit = found.problem, found.problem.labels.cost_unit
    _say(f"First design: {design_text(problem, found.initial_design)}")
    _say(f"First {problem.labels.cost}: {_cost(problem, found.initial_cost)}")
    _say(
        f"Mean {problem.labels.cost}: {found.mean_cost:.5g} ± "
        f"{quantity(found.mean_cost_error, unit, 1)}"
    )
    _say(
        f"Probability of redesign: {found.redesign_probability:.2%} ± "
        f"{found.redesign_probability_error:.2%} ({found.for_safety:.2%} for safety, "
        f"{found.for_weight:.2%} for weight)"
    )
    if found.out_of_reach:
        _say(f"In {found.out_of_reach:.2%} of futures a redesign stops at the design bounds.")
    print()
    print_table(
        [pf_name(problem), "mean", "95th percentile"],
        [
            [name, f"{pf.mean:.2e} ± {pf.mean_error:.0e}", f"{pf.p95:.2e} ± {pf.p95_error:.0e}"]
            for name, pf in [
                ("true, before redesign", found.pf_before),
                ("true, after redesign", found.pf_after),
                ("estimated from the test, before redesign", found.estimated_pf_before),
                ("estimated from the test, after redesign", found.estimated_pf_after),
            ]
        ],
    )
    _say(f"\nBefore the test, the estimate is {found.pf_before.mean:.2e}. ± is one standard error.")
    if stated(problem.limits.before) or stated(problem.limits.after):
        _limits(found.missed_limits)
    _fits(found.accuracy)


@print_summary.register
def _decision(decision: Decision) -> None:
    problem, update = decision.problem, decision.update
    verdict = "Redesign." if decision.redesign else "Keep the design."
    _say(
        f"{verdict} {decision.reason}"
        if update
        else f"REVISE THE MODEL. By the rule alone: {verdict}"
    )
    _say(
        f"Measured over calculated is {decision.theta:.4f}; the calculation gave "
        f"{quantity(decision.calculated, problem.labels.unit)}.\n"
    )
    designs = [
        ("Tested", decision.initial_design, decision.initial_cost, decision.corrected_margin)
    ]
    if decision.redesign:
        designs.append(("New", decision.design, decision.cost, decision.margin))
    for name, design, cost, margin in designs:
        _say(f"{name} design: {design_text(problem, design)}")
        _say(
            f"  {problem.labels.cost} {_cost(problem, cost)}, corrected {margin_name(problem)} "
            f"{margin_text(problem, margin)}"
        )
    if update:
        after = f", and {update.pf_final:.2e} for the new design" if decision.redesign else ""
        _say(
            f"\nThe model error is now {update.model_error_mean:.2%} ± "
            f"{update.model_error_std:.2%} (negative means that the calculation is too low)."
        )
        _say(
            f"The tested design's {pf_name(problem)} was {update.pf_prior:.2e} before the test. It "
            f"is now {update.pf_tested:.2e}{after} (± {update.pf_relative_error:.1%} of the value)."
        )


def _advice(front: Front, advice: Advice) -> None:
    problem, best = front.problem, advice.recommended
    terms = choice_text(advice.choice, advice.choice_assumed, problem.labels.cost_unit)
    _say(f"\nRecommended {terms}, rounded and checked again:\n{advice.rule}")
    _say(f"It gives {_outcome(problem, best)}. {tolerance_sentence(advice.tolerance)}")
    if advice.current:
        _say(f"\nThe current rule gives {_outcome(problem, advice.current)}.")
        _limits(advice.current_missed_limits)
    if advice.purchases:
        print()
        print_table(
            ["At the same budget, with", f"mean {problem.labels.cost}", "saves"],
            [
                [
                    own.name,
                    _cost(problem, own.mean_cost),
                    _saving(own.mean_cost + own.saving, own.mean_cost),
                ]
                for own in advice.purchases
            ],
        )
    if advice.bounds:
        print()
        print_table(
            ["P(redesign)", "best policy", "no rule does better than"],
            [
                [
                    f"{bound.budget:.1%}",
                    _cost(problem, front.best(max_redesign_probability=bound.budget).mean_cost),
                    _cost(problem, bound.mean_cost),
                ]
                for bound in advice.bounds
            ],
        )


def _a_few(front: Front | JointFront) -> list[Outcome | JointOutcome]:
    first, last = (front.outcomes[end].redesign_probability for end in (0, -1))
    budgets = [0.05, *(np.arange(1, 10) / 10)] if last > 0.15 else np.linspace(0, last, 5)[:-1]
    budgets = [first, *(budget for budget in budgets if first < budget < last), last]
    return list(dict.fromkeys(front.best(max_redesign_probability=budget) for budget in budgets))


def _policy_cells(outcome: Outcome | JointOutcome) -> list[str]:
    numbers = [f"{number:#.4g}" for number in astuple(outcome.policy)]
    if outcome.redesign_probability == 0:
        numbers[1:] = "---"
    return [f"{outcome.redesign_probability:.1%}", *numbers]


def _outcome(problem: ProblemSummary, outcome: Outcome) -> str:
    return (
        f"a mean {problem.labels.cost} of {_cost(problem, outcome.mean_cost)} and a "
        f"{outcome.redesign_probability:.1%} probability of redesign"
    )


def _limits(missed: tuple[str, ...]) -> None:
    _say("It MISSES the limits:" if missed else "It meets the limits.")
    for sentence in missed:
        _say(f"  {sentence}")


def _fits(accuracy: Accuracy) -> None:
    for fit in accuracy.fits:
        _say(
            f"\nThe {fit.quantity} is a fit ({fit.method}) to {fit.runs} runs: "
            f"R² {fit.r_squared:.5f}, cross-validated error {100 * fit.press:.3g}%, "
            f"test error {100 * fit.test_error:.3g}%."
        )


def _cost(problem: ProblemSummary, cost: float) -> str:
    return f"{cost:#.5g} {problem.labels.cost_unit}".rstrip()


def _saving(reference: float, cost: float) -> str:
    share = (reference - cost) / abs(reference or 1)
    return f"{reference - cost:.3g} ({share:.1%})" if abs(share) > 1e-7 else "-"


def _say(text: str) -> None:
    for line in text.split("\n"):
        print(textwrap.fill(line, 100, break_long_words=False, break_on_hyphens=False))
