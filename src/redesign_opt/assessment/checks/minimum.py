"""Checks that no part is kept or built with too little margin, once the test has corrected it.

Too little is less than `policy.at_least`. Where that is not stated, it is less than a factor of 1
or a margin of 0: p_f may then be within its limits, but hardly a code allows the part. Where
`states` have no steps, no test is made, and only the first design counts.
"""

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.checks import DECISION, Check, checks_from
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.futures.states import States
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem, modes_of, programme_of
from redesign_opt.problem.programmes import PASS_FAIL, covers
from redesign_opt.problem.rules import MarginRule, Policy, ProgrammePolicy, Rule
from redesign_opt.results.number_text import counted, listed, percent

_KEEPS_THE_MINIMUM = "rule keeps the minimum"
_ROUNDING, _MAP_ERROR = 1e-6, 1e-3  # of a signed response: in a written margin, and in a design's
# Futures are drawn so far into the tails that a few reach almost any margin.
_NOTABLE_SHARE = 1e-4
_NO_MARGIN = {
    "factor": (1.0, "a safety factor under 1"),
    "difference": (0.0, "a margin under 0"),
    "margin_of_safety": (0.0, "a margin of safety under 0"),
}


def _written_breaches(problem: Problem, rule: Rule, *, tested: bool) -> list[str]:
    """Return a sentence for each of the rule's margins that is under a stated minimum."""
    sentences = []
    for mode in modes_of(problem):
        at_least = mode.bounds.at_least
        if at_least is None:
            continue
        for key, margin in _written_margins(problem, rule, mode, tested and mode.tested).items():
            if mode.margin.to_signed(margin) > mode.margin.to_signed(at_least) + _ROUNDING:
                breach = f"the rule's {key} is {margin:g}"
                if np.isinf(margin):
                    breach = f"the rule has no {key} trigger"
                sentences.append(f"{mode.prefix}policy.at_least is {at_least:g}, but {breach}")
    return sentences


def breaches(rule: Rule, states: States) -> list[str]:
    """Return a sentence for each way in which the rule itself breaks a stated minimum.

    A ratio or a probability rule has no margins for after the test, so its futures must show it.
    """
    written = _written_breaches(states.part.problem, rule, tested=bool(states.steps))
    if written or isinstance(rule, MarginRule):
        return written
    return _shortfalls(rule, states, stated=True)


def written_checks(problem: Problem, rule: Rule, *, tested: bool = True) -> list[Check]:
    """Check a rule's margins against the stated minimum, if there is one."""
    if all(mode.bounds.at_least is None for mode in modes_of(problem)):
        return []
    findings = _written_breaches(problem, rule, tested=tested)
    if len(findings) > 1:
        findings = [f"{findings[0]} (and {counted(len(findings) - 1, 'more margin')} under it)"]
    return checks_from(_KEEPS_THE_MINIMUM, DECISION, findings, "Raise the rule to the minimum")


def minimum_checks(rule: Rule, states: States) -> list[Check]:
    """Check one rule as it is written, and the parts with which its futures end."""
    checks = written_checks(states.part.problem, rule, tested=bool(states.steps))
    if checks and all(check.held for check in checks):
        remedy = "Change the rule"
        if isinstance(rule, MarginRule):  # whose margins are all high enough
            remedy = "Widen the design bounds, or measure that mode in every test"
        findings = _shortfalls(rule, states, stated=True)
        checks = checks_from(_KEEPS_THE_MINIMUM, DECISION, findings, remedy)
    findings = _shortfalls(rule, states, stated=False)
    remedy = "State your code's minimum as policy.at_least"
    return checks + checks_from("parts have a margin", DECISION, findings, remedy)


def _written_margins(
    problem: Problem, rule: Rule, mode: FailureMode, tested: bool
) -> dict[str, float]:
    """Return the margins of the rule that the minimum applies to in this mode, by their keys."""
    by_key = {} if rule.initial is None else {"initial": rule.initial}
    if isinstance(rule, Policy) and tested:
        by_key |= {"lower": rule.lower, "redesign": rule.redesign}
    if isinstance(rule, ProgrammePolicy) and tested:
        for name, test in programme_of(problem).items():
            if covers(test, mode.name):
                by_key[f"test.{name}.lower"] = rule.tests[name].lower
                by_key[f"test.{name}.redesign"] = rule.tests[name].redesign
    return {key: per_mode(margins, [mode.name])[mode.name] for key, margins in by_key.items()}


def _shortfalls(rule: Rule, states: States, *, stated: bool) -> list[str]:
    """Say how often a part has too little margin, in the modes whose minimum is `stated` or not."""
    weights = states.futures.weights
    corrected = states.signed_responses()[:, 0] + _known_corrections(rule, states)
    by_shortfall: dict[str, dict[str, Flags]] = {}  # modes with the same minimum share a sentence
    for mode, signed_responses in zip(states.part.modes, corrected, strict=True):
        if (mode.bounds.at_least is not None) != stated:
            continue
        least, too_little = _NO_MARGIN[mode.margin.kind]
        if mode.bounds.at_least is not None:
            least = mode.bounds.at_least
            too_little = f"less than policy.at_least = {least:g}"
        is_short = signed_responses > mode.margin.to_signed(least) + _MAP_ERROR
        if is_short @ weights > _NOTABLE_SHARE:
            by_shortfall.setdefault(too_little, {})[mode.name] = is_short
    findings = []
    for too_little, by_mode in by_shortfall.items():
        where = f" in {listed(list(by_mode), 'or' if len(weights) > 1 else 'and')}"
        share = np.any(list(by_mode.values()), axis=0) @ weights
        how_often = f"in {percent(share)} of futures, " if len(weights) > 1 else ""
        findings.append(
            f"{how_often}the final part has {too_little}{where if any(by_mode) else ''}"
        )
    return findings


def _known_corrections(rule: Rule, states: States) -> Floats:
    """Return the latest corrections, by mode and future, as far as the analyst knows them.

    Of a mode that last failed a pass/fail test, that is the one which its redesign assumes.
    """
    modes, corrections = states.part.modes, states.latest_corrections()[:, 0]
    is_settled = np.zeros(corrections.shape, dtype=bool)  # by a later reading
    for step in reversed(states.steps):
        reading, redesigned = step.decisions.reading, step.redesigns.futures
        if reading.test.reading == PASS_FAIL and isinstance(rule, MarginRule):
            by_test = as_arrays(modes, [rule], len(states.futures.programme)).redesign
            assumed = signed_responses_at(modes, by_test[reading.place]) - step.redesigns.targets
            failed = step.decisions.unsafe() & ~is_settled[:, redesigned]
            corrections[:, redesigned] = np.where(failed, assumed, corrections[:, redesigned])
        measured = [[mode.tested and covers(reading.test, mode.name)] for mode in modes]
        is_settled |= np.logical_and(measured, step.is_made)
    return corrections
