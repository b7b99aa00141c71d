"""Checks on the decision after a real test."""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.assessment.checks.designs import equal_shares, part_checks
from redesign_opt.assessment.checks.fits import fit_is_accurate
from redesign_opt.assessment.checks.minimum import minimum_checks
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.assessment.checks.rule import first_design_checks
from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, check, checks_from
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.mode_sets import ModeSet, mode_sets, set_of_each_mode
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import ProbabilityRule, Rule
from redesign_opt.reliability.part import Part, typical_pf
from redesign_opt.results.design import Update
from redesign_opt.results.number_text import counted, listed, quantity, scientific

# Ratios of two p_f. Smaller ones may come from the figures' own errors.
_MISSES_TARGET, _RISKIER = 1.02, 1.1


def errors_explain_the_test(
    unexplained: list[tuple[FailureMode, list[float], float]],
) -> list[Check]:
    """Report each mode, with its measured and calculated responses, that the errors cannot give."""
    return unexplained_checks(
        [
            f"{mode.prefix}the stated errors cannot explain measuring "
            f"{against_calculation(mode, measured, calculated)}"
            for mode, measured, calculated in unexplained
        ]
    )


def against_calculation(mode: FailureMode, measured: list[float], calculated: float) -> str:
    """Set readings beside the calculation. Say so if they look like totals, and not like rises."""
    values = listed([quantity(value, mode.unit) for value in measured])
    text = f"{values} where the calculation gives {quantity(calculated, mode.unit)}"
    baseline, miss = mode.margin.baseline, np.mean(measured) - calculated
    if abs(miss - baseline) < abs(miss):
        rises = listed([quantity(value - baseline, mode.unit) for value in measured])
        text += (
            f" (if that is the total, give the rise instead: {rises} above a baseline of "
            f"{quantity(baseline, mode.unit)})"
        )
    return text


def unexplained_checks(findings: list[str]) -> list[Check]:
    """Return a failed check for each result that the stated errors cannot explain."""
    remedy = "The test is wrong, or the model needs revising, or the stated errors are too narrow"
    return checks_from("errors explain the test", VERDICT, findings, remedy)


def decision_checks(
    prepared: PreparedProblem, stages: PartStages, rule: Rule, states: States, update: Update | None
) -> list[Check]:
    """Check the tested design and any redesign. `update` is None if no p_f is given."""
    checks = []
    if states.steps and len(states.redesigns):
        if update:
            checks += _redesign_does_its_job(stages.after, rule, states, update)
        checks.append(_redesign_is_within_reach(stages.after, states.redesigns.targets))
        checks += part_checks(stages.after, states.redesigns.targets)
    if update:
        checks += _pf_is_within_limits(prepared.problem, update)
    checks += problem_checks(prepared)
    checks += minimum_checks(rule, states)
    checks += part_checks(stages.before, states.first_targets)
    if prepared.model.fits:
        errors = []
        for mode_set in stages.after.mode_sets:
            pf = _tested_and_final(update, mode_set) if update else [typical_pf(mode_set)] * 2
            errors.append(pf_fit_errors(stages, states, mode_set, np.array(pf)))
        checks.append(fit_is_accurate(float(np.max(errors))))
    return checks + first_design_checks(stages.before, rule, states)


def as_many_tests_as_planned(planned: int, used: int) -> Check:
    """Check the number of measurements against that for which the rule was judged."""
    return check(
        "tests are as planned",
        DECISION,
        failed=planned != used,
        finding=f"the problem plans {counted(planned, 'test')}, but this decision rests on {used}",
        remedy="Correct `calibration.tests`, and evaluate the rule again",
    )


def pf_fit_errors(stages: PartStages, states: States, mode_set: ModeSet, pf: Floats) -> Floats:
    """Return the relative errors that a fit gives `pf`: the tested design's and the final one's."""
    final = stages.after.build(states.targets()[:, 0])
    errors = [stages.before.fit_errors(states.first.rows), stages.after.fit_errors(final.rows)]
    return stages.after.pf_fit_error(pf, equal_shares(stages.after, mode_set), np.hstack(errors))


def _tested_and_final(update: Update, mode_set: ModeSet) -> list[float]:
    of_set = update.pf_by_mode.get(mode_set.name, update)
    return [of_set.pf_tested, of_set.pf_final]


def _pf_is_within_limits(problem: Problem, update: Update) -> list[Check]:
    """Hold the p_f of the design to build against the limits, though those bound the rule's."""
    sets, names, findings = mode_sets(problem), list(problem.modes), []
    for mode_set in sets:
        _, pf = _tested_and_final(update, mode_set)
        limits = {"mean": mode_set.limits.after.mean, "95th percentile": mode_set.limits.after.p95}
        exceeded = [
            f"{_times(pf / limit)} the limit on the {statistic} ({scientific(limit)})"
            for statistic, limit in limits.items()
            if limit and pf > limit
        ]
        if exceeded:
            modes = listed([names[row] for row in mode_set.rows], "or") if len(sets) > 1 else ""
            pf_name = f"p_f in {modes}" if modes else "p_f"
            findings.append(f"this design's {pf_name} is {scientific(pf)}, {listed(exceeded)}")
    remedy = (
        "A rule that meets its limits can leave some parts above them. If this part must be within "
        "them, give it more margin"
    )
    return checks_from("p_f is within the limits", DECISION, findings, remedy)


def _times(ratio: float) -> str:
    text = quantity(ratio, "", 2)
    return "just over" if text == "1" else f"{text} times"


def _redesign_does_its_job(part: Part, rule: Rule, states: States, update: Update) -> list[Check]:
    checks = []
    if isinstance(rule, ProbabilityRule):
        checks.append(
            check(
                "target is reached",
                DECISION,
                failed=update.pf_final > _MISSES_TARGET * rule.target,
                finding=f"the new design's p_f is {update.pf_final:.2e}: none reaches the target",
            )
        )
    for row, mode_set in enumerate(set_of_each_mode(part.problem)):
        if not states.unsafe[row].item():
            continue
        tested, final = _tested_and_final(update, mode_set)
        pf_name = f"p_f in {mode_set.name}" if mode_set.name else "p_f"
        checks.append(
            check(
                "redesign is safer",
                DECISION,
                failed=final > _RISKIER * tested,
                finding=f"this redesign is for safety, yet it raises {pf_name} from {tested:.2e} "
                f"to {final:.2e}",
                remedy="Consider keeping the tested design",
            )
        )
    return checks


def _redesign_is_within_reach(part: Part, targets: Floats) -> Check:
    name, designs = "redesign is within reach", part.design_map.look_up(targets)
    if not part.design_map.out_of_reach(designs, targets).item():
        return Check(name, True, DECISION)
    if (designs.signed_responses > targets).any():
        finding = (
            "no design within the bounds is as safe as the rule asks; this is the safest, and it "
            "falls short"
        )
        return Check(name, False, DECISION, finding, "Widen the design bounds")
    finding = "the rule would allow a lighter design than the bounds do; this is the lightest"
    return Check(name, False, NOTE, finding)
