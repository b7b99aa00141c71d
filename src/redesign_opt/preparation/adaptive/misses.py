"""Comparing a fit with a run that it has not seen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.models.fits.fitting import describe_point
from redesign_opt.models.model import Model
from redesign_opt.models.solvers.needed_results import needed_results
from redesign_opt.models.solvers.store import Point
from redesign_opt.preparation.adaptive.focus import signs_of
from redesign_opt.preparation.adaptive.next_runs import as_inputs
from redesign_opt.problem.problem import Problem

# A check run contradicts the fit if its miss is both surprising and large enough to matter.
_SURPRISING_MISS = 4.0  # in standard errors
_MATERIAL_MISS = 0.05  # relative, in p_f: a verdict's tolerance


@dataclass(frozen=True)
class Miss:
    """One quantity in a run that checks the fit, beside what the fit predicted."""

    quantity: str
    point: Point
    actual: float
    predicted: float
    stated_error: float  # the fit's relative standard error there
    sensitivity: float  # the relative change of p_f for one of this quantity
    offset_unit: float | None  # if it has one, errors are relative to that and not to its value

    @property
    def relative_size(self) -> float:
        magnitude = self.offset_unit or max(abs(self.predicted), abs(self.actual))
        return abs(self.actual - self.predicted) / magnitude if magnitude else 0.0

    @property
    def reported_size(self) -> float:
        """The miss as results give it: in the response's unit if that has offsets."""
        return self.relative_size * (self.offset_unit or 1)

    @property
    def stated_error_text(self) -> str:
        if self.offset_unit:
            return f"{self.stated_error * self.offset_unit:.2g}"
        return f"{self.stated_error:.2%}"

    @property
    def contradicts_fit(self) -> bool:
        is_surprising = self.relative_size > _SURPRISING_MISS * self.stated_error
        return is_surprising and self.relative_size * self.sensitivity > _MATERIAL_MISS

    @property
    def finding(self) -> str:
        return (
            f"at a recommended design ({describe_point(self.point)}) the {self.quantity} is "
            f"{self.actual:.6g}, where the fit gave {self.predicted:.6g} with an error of "
            f"{self.stated_error_text}"
        )


def misses_in_run(
    problem: Problem,
    model: Model,
    point: Point,
    results: Mapping[str, ArrayLike],
    sensitivity: Mapping[str, float],
) -> list[Miss]:
    """Compare each fitted quantity with the results of a run at this point.

    `sensitivity` is the relative change of p_f for one of each quantity.
    """
    model = replace(model)  # a copy, so that a resumed study counts the same calls
    signs, inputs = signs_of(problem, model), as_inputs([point], point)
    misses = []
    for quantity in needed_results(problem).quantities:
        name, sign = quantity.name, signs[quantity.name]
        actual = _worst(np.concatenate([results[key] for key in quantity.columns]), sign)
        predicted = _worst(model.values(name, inputs), sign)
        error = model.fit_errors(name, inputs, np.ones((1, 1)), sign).item()
        effect, unit = sensitivity.get(name, 0.0), model.offset_unit(name)
        misses.append(Miss(name, point, actual, predicted, error, effect, unit))
    return misses


def _worst(values: np.ndarray, sign: float) -> float:
    return sign * float((sign * values).max())
