"""How likely each branch of a test programme is, and how many tests are made."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.futures.deciders import Decider
from redesign_opt.futures.states import States
from redesign_opt.futures.statistics import mean_with_error
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.results.outcome import Branches


def programme_figures(states: States, decider: Decider) -> list[dict[str, Any]]:
    """Return, for each rule, the fields of its `Outcome` that concern a stated programme."""
    counts = np.zeros(states.shape)  # of redesigns, each by its test's weight
    for step in states.steps:
        counts.ravel()[states.places(step.redesigns)] += step.decisions.reading.test.weight
    redesigns, errors = mean_with_error(counts, states.futures.weights)
    figures = []
    for rule, by_test in enumerate(_branches(states, decider)):
        pairs = zip(states.futures.programme.values(), by_test.values(), strict=True)
        figures.append(
            {
                "redesigns": float(redesigns[rule]),
                "redesigns_error": float(errors[rule]),
                "mean_tests": sum(branches.mean_tests for branches in by_test.values()),
                "mean_test_price": sum(test.price * made.mean_tests for test, made in pairs),
                "by_test": by_test,
            }
        )
    return figures


def _branches(states: States, decider: Decider) -> Sequence[Mapping[str, Branches]]:
    futures, names = states.futures, [mode.name for mode in states.part.modes]
    # The probability of each kind of redesign, by reading and rule.
    for_safety, for_weight = np.zeros((2, len(futures.readings), states.shape[0]))
    for step in states.steps:
        number = step.decisions.reading.number
        is_unsafe = np.logical_or.reduce(step.decisions.unsafe())
        for_safety[number] = states.probabilities(step.redesigns, is_unsafe)
        for_weight[number] = states.probabilities(step.redesigns, ~is_unsafe)

    def of_rule(rule: int) -> Mapping[str, Branches]:
        by_test = {}
        for name, first in zip(futures.programme, futures.first_readings, strict=True):
            readings = slice(first.number, first.number + 1 + first.test.retests)
            redesigns: Floats = (for_safety + for_weight)[readings, rule]
            by_test[name] = Branches(
                kept_between=plain_or_named(names, decider.kept_between(states, rule, first)),
                for_safety=float(for_safety[first.number, rule]),
                for_weight=float(for_weight[first.number, rule]),
                failed_retests=tuple(redesigns[1:].tolist()),
                mean_tests=1 + float(redesigns[:-1].sum()),  # all but the last are tested again
            )
        return frozendict(by_test)

    return [of_rule(rule) for rule in range(states.shape[0])]
