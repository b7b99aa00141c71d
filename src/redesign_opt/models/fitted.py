"""Fits to a costly model's runs, standing in for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.models.fits.fitting import Fit, fit_runs
from redesign_opt.models.function import Function
from redesign_opt.models.model import Output
from redesign_opt.models.solvers.plan import Ranges, only_sizes
from redesign_opt.models.solvers.wanted import Runs, wanted_of
from redesign_opt.problem.modes import Quantity
from redesign_opt.problem.problem import Problem
from redesign_opt.results.context import FitReport


@dataclass(frozen=True)
class Source:
    """What the problem's `model` adds to the functions of the modes, constraints and cost."""

    outputs: dict[str, Output] = field(default_factory=dict)
    fits: tuple[FitReport, ...] = ()
    data_range: Ranges = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Values:
    """A quantity's values, as a user's function would give them."""

    fits: Sequence[Fit]

    def __call__(self, **inputs: ArrayLike) -> Floats:
        return np.array([fit(**inputs) for fit in self.fits])


def fitted(problem: Problem, runs: Runs, method: str, *, final: bool = True) -> Source:
    """Each value by itself, since the worst of several has kinks. A `final` fit must be of use."""
    inputs = {name: values for name, values in runs.inputs.items() if np.ptp(values)}
    complete = [
        name
        for name, sizes in only_sizes(problem).items()
        if name in inputs and np.isclose(sizes[:, None], inputs[name]).any(axis=1).all()
    ]
    wanted, outputs, reports, warnings = wanted_of(problem), {}, [], list[str]()
    for quantity in wanted.quantities:
        rows = np.vstack([runs.results[key] for key in quantity.columns])
        if quantity in wanted.responses and not np.ptp(rows, axis=1).any():
            raise InputError(
                f"the {quantity.name} is {rows.max():g} in every run; check that the model uses "
                "its inputs"
            )
        pairs = zip(rows, _labels(quantity, runs), strict=True)
        fits, own = zip(
            *(fit_runs(inputs, row, method, x, complete) for row, x in pairs), strict=True
        )
        warnings += [warning for fit in fits for warning in fit.warnings]
        # Of several values, a poor fit matters only where it is the worst, as its error then shows.
        if final and all(fit.useless for fit in fits):
            clues = "".join(f"\n  {clue}" for clue in (*warnings, *runs.warnings))
            raise InputError(
                f"no surface fits the {quantity.name}, so any result would be wrong; check the "
                f"runs, or add more{clues}"
            )
        sizes = np.abs(rows).mean(axis=1)
        worst = own[int(np.argmax(sizes * [report.press for report in own]))]
        reports.append(replace(worst, quantity=quantity.name))
        function = Function(_Values(fits), f"fit to the {quantity.name}", inputs, [quantity.name])
        function.at(inputs, 0)
        function.takes_arrays = True
        outputs[quantity.name] = Output(function, (quantity.name,), fits)
    data_range = {name: (float(own.min()), float(own.max())) for name, own in inputs.items()}
    return Source(outputs, tuple(reports), data_range, (*warnings, *runs.warnings))


def _labels(quantity: Quantity, runs: Runs) -> list[str]:
    """What messages call each of its values."""
    labels = []
    for key in quantity.columns:
        count = len(runs.results[key])
        labels += [key] if count == 1 else [f"{key}[{number + 1}]" for number in range(count)]
    return [quantity.name] if len(labels) == 1 else labels
