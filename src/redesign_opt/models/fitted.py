"""Fitting every quantity that a costly model's runs give, so that the fits can stand in for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.models.fits.fitting import Fit, fit_runs
from redesign_opt.models.fits.wild_values import find_wild_values, refusal, refuse_huge_values
from redesign_opt.models.function import Function
from redesign_opt.models.model import Output
from redesign_opt.models.solvers.needed_results import Runs, needed_results
from redesign_opt.models.solvers.plan import Ranges, exact_stock_sizes
from redesign_opt.problem.modes import Quantity
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.variables import Inputs
from redesign_opt.results.summaries import FitReport


@dataclass(frozen=True)
class ModelQuantities:
    """The quantities that the problem's `model` gives. The fields are as in `Model`."""

    outputs: dict[str, Output] = field(default_factory=dict)
    fits: tuple[FitReport, ...] = ()
    data_range: Ranges = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    runs: Runs | None = None


@dataclass(frozen=True)
class _FittedValues:
    """The fits to a quantity's values, called as a user's function is."""

    fits: Sequence[Fit]

    def __call__(self, **inputs: ArrayLike) -> Floats:
        return np.array([fit(**inputs) for fit in self.fits])


def fit_quantities(
    problem: Problem, runs: Runs, method: str, *, final: bool = True
) -> ModelQuantities:
    """Fit every quantity that the problem takes from its model.

    Each of a quantity's values gets its own fit, since their maximum has kinks. A `final` fit
    raises InputError if it is useless, or has wild values that are not stated to be real. One that
    is not final only serves to choose or to check runs.
    """
    inputs = {name: column for name, column in runs.inputs.items() if np.ptp(column)}
    complete = _variables_with_every_size(problem, inputs)
    needed = needed_results(problem)
    extremes_are_real = getattr(problem.model, "extremes_are_real", False)
    outputs = {}
    reports = []
    warnings: list[str] = []
    for quantity in needed.quantities:
        values = np.vstack([runs.results[key] for key in quantity.columns])  # a column a run
        if quantity in needed.responses and not np.ptp(values, axis=1).any():
            raise InputError(
                f"the {quantity.name} is {values.max():g} in every run; check that the model uses "
                "its inputs"
            )
        any_zero = quantity in needed.responses and quantity not in needed.positive_responses
        fits = []
        value_reports = []
        for row, label in zip(values, _value_labels(quantity, runs), strict=True):
            refuse_huge_values(inputs, row, label)
            fit, report = fit_runs(inputs, row, method, label, complete, any_zero=any_zero)
            if finding := find_wild_values(inputs, row, report, complete, any_zero=any_zero):
                if extremes_are_real:
                    finding += "; that is fitted as a real result, as extremes_are_real states"
                elif final:
                    raise InputError(refusal(label, finding) + _as_lines(runs.warnings))
                warnings.append(finding)
            fits.append(fit)
            value_reports.append(_in_the_unit(report, fit.size, quantity) if fit.size else report)
            warnings += fit.warnings
        # Of several values, a poor fit matters only where it is the worst, as its error then shows.
        if final and all(fit.useless for fit in fits):
            clues = _as_lines([*warnings, *runs.warnings])
            raise InputError(
                f"no surface fits the {quantity.name}, so any result would be wrong; check the "
                f"runs, or add more{clues}"
            )
        outputs[quantity.name] = _as_output(quantity.name, fits, inputs)
        reports.append(replace(_poorest(value_reports, values), quantity=quantity.name))
    ranges = {name: (float(column.min()), float(column.max())) for name, column in inputs.items()}
    return ModelQuantities(outputs, tuple(reports), ranges, (*warnings, *runs.warnings), runs)


def _as_lines(clues: Sequence[str]) -> str:
    return "".join(f"\n  {clue}" for clue in clues)


def _variables_with_every_size(problem: Problem, inputs: Inputs) -> list[str]:
    """Return the variables that take only stock sizes, all of which are among the runs."""
    return [
        name
        for name, sizes in exact_stock_sizes(problem).items()
        if name in inputs and np.isclose(sizes[:, None], inputs[name]).any(axis=1).all()
    ]


def _value_labels(quantity: Quantity, runs: Runs) -> list[str]:
    """Return what messages call each of the quantity's values."""
    labels = []
    for key in quantity.columns:
        count = len(runs.results[key])
        labels += [key] if count == 1 else [f"{key}[{number + 1}]" for number in range(count)]
    return [quantity.name] if len(labels) == 1 else labels


def _as_output(name: str, fits: Sequence[Fit], inputs: Inputs) -> Output:
    function = Function(_FittedValues(fits), f"fit to the {name}", inputs, [name])
    function.try_input(inputs, 0)  # from which it learns how many values there are
    function.takes_arrays = True
    return Output(function, (name,), tuple(fits))


def _in_the_unit(report: FitReport, size: float, quantity: Quantity) -> FitReport:
    """Return the report with its errors in the quantity's unit, and not relative to `size`."""
    return replace(
        report, press=size * report.press, test_error=size * report.test_error, unit=quantity.unit
    )


def _poorest(reports: Sequence[FitReport], values: Floats) -> FitReport:
    """Return the report of the value with the largest cross-validated error, in its unit."""
    errors = np.array([report.press for report in reports])
    if reports[0].unit is None:
        errors *= np.abs(values).mean(axis=1)
    return reports[int(errors.argmax())]
