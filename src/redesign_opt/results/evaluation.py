"""One rule with its verdict: over all futures, and in each one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from redesign_opt import validate
from redesign_opt.checks import Check
from redesign_opt.results.explanation import DecisionTable, Sensitivity
from redesign_opt.results.notebook import Overview, Shown, ShownRule
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.rows import Row, figure_columns, rule_columns
from redesign_opt.results.stored import Stored
from redesign_opt.results.summaries import EMPTY_MAPPING, Accuracy, ProblemSummary
from redesign_opt.results.verdict import Audit, PfSummary, Transfer

ArraysByMode = np.ndarray | Mapping[str, np.ndarray]


@dataclass(frozen=True, repr=False)
class Evaluation(Shown, Outcome, Stored):
    """An `Outcome`, with what an analyst would estimate and the verdict on the rule.

    Attributes:
        estimated_pf_before: The p_f that an analyst who has seen the test would give for the first
            design. Before the test, the estimate is `pf_before.mean`.
        estimated_pf_after: The same for the final design. Both are None where the programme is more
            than one plain test.
        missed_limits: A sentence for each limit that the rule exceeds beyond its error.
        problem: What the problem states.
        accuracy: The effort behind the result.
        warnings: The texts of the failed checks that are more than notes.
        verdict: "meets", "misses" or "not established"; None if the problem has no limits, or the
            result was saved in format 1.
        audit: The independent estimate of p_f on which the verdict rests.
        transfer: How far the redesigns move from the tested design.
        checks: Every assumption that was checked.
        table: The readings of the test that lead to each action; None for a rule not in margins.
        sensitivities: The effect of each assumption being wrong, the largest first. They are
            found for a rule in margins that meets the limits.
    """

    _kind = "evaluation"

    estimated_pf_before: PfSummary | None
    estimated_pf_after: PfSummary | None
    missed_limits: tuple[str, ...]
    problem: ProblemSummary
    accuracy: Accuracy
    warnings: tuple[str, ...]
    verdict: str | None = None
    audit: Audit | None = None
    transfer: Transfer | None = None
    checks: tuple[Check, ...] = ()
    table: DecisionTable | None = None
    sensitivities: tuple[Sensitivity, ...] = ()

    def rows(self) -> list[Row]:
        """Return the rule and its figures as one row, for `pandas.DataFrame`.

        Returns:
            A list of one dict, with the columns of front.csv and the `verdict`.
        """
        columns = rule_columns([self.problem], self.policy) | figure_columns(self)
        return [columns | {"verdict": self.verdict}]

    def _overview(self) -> Overview:
        rule = ShownRule.of("this rule", self.problem, self, self.verdict, self.audit)
        return Overview([self.problem], [rule], self.warnings, self.checks, main=rule)


@dataclass(frozen=True, eq=False)
class SimulatedTest:
    """One occasion of a test, in the futures that come to it.

    Attributes:
        name: The test's; empty if the problem states no tests.
        retest: 0 when it is first made, 1 for its first retest, and so on.
        futures: The futures in which it is made, by their places in a simulation's arrays.
        results: For each of those, the articles' mean response, or else "pass" or "fail". With
            modes, a mapping by measured mode.
    """

    name: str
    retest: int
    futures: np.ndarray
    results: ArraysByMode


@dataclass(frozen=True, eq=False)
class Simulation(Stored):
    """One rule's futures. Every array has an entry for each future.

    With modes, the errors, factors and margins are mappings by mode. A mode that is not tested has
    a `theta` and a `factor` of 1. Where the errors are offsets, `model_error` is true less
    calculated, `theta` is measured less calculated, `factor` is added, and no test gives 0.

    In a programme, `theta`, `factor` and `corrected_margin` are of the first test, and None if that
    is pass/fail. `margin_after` has each mode's latest correction, and is None if any test is
    pass/fail. The estimates of p_f are None unless the programme is one plain test.

    Attributes:
        evaluation: The figures over all the futures.
        weight: What each future counts in a mean; the weights sum to 1.
        model_error: The true model error.
        theta: Measured over calculated, with a column for each test.
        factor: The correction made from it, as a factor on the calculated response.
        corrected_margin: The first design's margin, with that correction.
        redesigned: Whether the design is changed.
        for_safety: Whether it is changed because it is not safe enough.
        design: The final design, by design variable.
        cost: The final design's cost.
        margin_after: The final design's margin, with the correction.
        pf_before: The true p_f of the first design.
        pf_after: The true p_f of the final design.
        estimated_pf_before: The first design's p_f, as the analyst estimates it after the test.
        estimated_pf_after: The same for the final design.
        pf_before_by_mode: The first design's true p_f in each mode that has limits of its own.
            The four arrays above leave those modes out, as an `Outcome` does.
        pf_after_by_mode: The same for the final design.
        tests: What each test shows, in the order in which they are made.
    """

    _kind = "simulation"

    evaluation: Evaluation
    weight: np.ndarray
    model_error: ArraysByMode
    theta: ArraysByMode | None
    factor: ArraysByMode | None
    corrected_margin: ArraysByMode | None
    redesigned: np.ndarray
    for_safety: np.ndarray
    design: Mapping[str, np.ndarray]
    cost: np.ndarray
    margin_after: ArraysByMode | None
    pf_before: np.ndarray
    pf_after: np.ndarray
    estimated_pf_before: np.ndarray | None
    estimated_pf_after: np.ndarray | None
    tests: tuple[SimulatedTest, ...] = ()
    pf_before_by_mode: Mapping[str, np.ndarray] = EMPTY_MAPPING
    pf_after_by_mode: Mapping[str, np.ndarray] = EMPTY_MAPPING

    def results(self, future: int) -> list[Any]:
        """Return the results of one future's tests, as `decide` takes them for `measured`.

        Args:
            future: Its place in the arrays, from 0.

        Raises:
            InputError: If there is no such future.
        """
        future = validate.whole("future", future, 0, len(self.weight) - 1)
        results: list[Any] = []
        for test in self.tests:
            for place in np.flatnonzero(test.futures == future):
                if isinstance(test.results, Mapping):
                    results.append({mode: test.results[mode].item(place) for mode in test.results})
                else:
                    results.append(test.results.item(place))
        return results
