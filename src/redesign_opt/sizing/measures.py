"""A design's cost, responses and constraints, on scales on which an optimiser sees them best."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.problem.problem import COST, Problem

Values = dict[str, Floats]  # every quantity's, from Model.nominal

_PLAIN_KNEE = 1e-6  # as a share of the limit: above this, a scale is logarithmic
_KNEE_OF_SEVERAL = 0.3  # of several values, some pass through zero


@dataclass(frozen=True)
class _Side:
    """One side of a constraint. `unit` is what its violation is measured in; None for its log."""

    name: str
    limit: float
    sign: float
    unit: float | None


@dataclass(frozen=True)
class Figures:
    """Of designs along the last axis. `violations` has a row a constraint: 0 at its limit."""

    costs: Floats
    objectives: Floats
    signed_responses: Floats
    violations: Floats


class Measures:
    """Takes its scales from `scanned`, the values of designs from all over the bounds."""

    def __init__(
        self, problem: Problem, model: Model, scanned: Values, constraints: Collection[str]
    ) -> None:
        self.model, self.constraints = model, list(constraints)
        levels, costs = model.worst(scanned), scanned[COST][0]
        for mode, own in zip(model.modes, levels, strict=True):
            if own.max() <= 0:
                raise InputError(
                    f"{mode.prefix}the model's nominal response is not positive for any design; "
                    "the errors multiply it, so state it as a magnitude"
                )
        self._typical_levels = np.array([np.median(own[own > 0]) for own in levels])
        self._least_levels = 1e-6 * np.array([[own[own > 0].min()] for own in levels])
        # Logarithmic for a positive cost, and else linear.
        self._cost_knee = 1e-6 * costs.min() if costs.min() > 0 else 10 * np.abs(costs).max() or 1.0
        self._sides = []
        for name in constraints:
            values, own = scanned[name], problem.constraints[name]
            for limit, sign in ((own.at_most, 1.0), (own.at_least, -1.0)):
                if limit is not None:
                    unit = abs(limit) or float(np.median(np.abs(values))) or 1.0
                    logarithmic = limit > 0 and values.min() > 0
                    self._sides.append(_Side(name, limit, sign, None if logarithmic else unit))
        names = [*model.response_names, *constraints]
        rows = [*model.response_names, *(side.name for side in self._sides)]
        # For each row of `excesses`: which mode it belongs to, or after those, which constraint.
        self.owners = np.repeat([names.index(x) for x in rows], [len(scanned[x]) for x in rows])

    def cost_at(self, objectives: Floats) -> Floats:
        return self._cost_knee * np.sinh(np.minimum(objectives, 300))

    def figures(self, values: Values) -> Figures:
        costs, levels = values[COST][0], np.maximum(self.model.worst(values), self._least_levels)
        violations = np.full((len(self.constraints), len(costs)), -np.inf)
        for side in self._sides:
            row = self.constraints.index(side.name)
            violations[row] = np.maximum(violations[row], _violation(side, values).max(axis=0))
        signed_responses = self.model.signs[:, None] * np.log(levels)
        return Figures(costs, self.objectives(values), signed_responses, violations)

    def objectives(self, values: Values) -> Floats:
        return np.arcsinh(values[COST][0] / self._cost_knee)

    def excesses(self, values: Values, wanted: Floats) -> Floats:
        """A row for every value of every mode and constraint: positive if it is past its limit."""
        signs = self.model.signs
        modes = zip(self.model.response_names, np.exp(signs * wanted), signs, strict=True)
        rows = [_log_ratio(values[name], level, sign) for name, level, sign in modes]
        return np.vstack(rows + [_violation(side, values) for side in self._sides])

    def overall_severity(self, values: Values) -> Floats:
        """A smooth measure by which the safer of two equally cheap designs is preferred."""
        modes = zip(self.model.response_names, self._typical_levels, self.model.signs, strict=True)
        return np.sum(
            [_log_ratio(values[x], level, sign).mean(axis=0) for x, level, sign in modes], 0
        )


def _violation(side: _Side, values: Values) -> Floats:
    if side.unit is None:
        return _log_ratio(values[side.name], side.limit, side.sign)
    return np.arcsinh(side.sign * (values[side.name] - side.limit) / side.unit)


def _log_ratio(values: Floats, limit: float, sign: float) -> Floats:
    """Near the limit, `sign` times the log of their ratio; yet defined for a negative value."""
    knee = _KNEE_OF_SEVERAL if len(values) > 1 and sign > 0 else _PLAIN_KNEE
    return sign * (np.arcsinh(values / (knee * limit)) - np.arcsinh(1 / knee))
