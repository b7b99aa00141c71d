"""A design's cost, responses and constraints, as an optimiser sees them best.

Most of these are near power laws of the design variables, and so nearly linear in logarithms. But a
logarithm fails at zero. So arcsinh(value / knee) stands in for it: that is the logarithm plus a
constant well above the knee, and linear below it.

- The **objective** is that of the cost. For a positive cost, a change of 0.01 is 1% of it.
- An **excess** is by how much a value is worse than its target or its limit: 0 at the limit.
- A constraint's **violation** is the largest excess among its values.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.problem.modes import Constraint
from redesign_opt.problem.problem import COST, Problem
from redesign_opt.problem.response_scale import LogScale
from redesign_opt.sizing.listed_designs import Rows

Values = dict[str, Floats]  # of every quantity, by name: a row a value, and a column a design

_LARGEST_OBJECTIVE = 300  # keeps the cost finite where a slope is followed too far


@dataclass(frozen=True)
class Figures:
    """What sizing needs to know of some designs, which run along the last axis.

    `signed_responses` has a row a mode, and `violations` a row a constraint.
    """

    costs: Floats
    objectives: Floats
    signed_responses: Floats
    violations: Floats

    @staticmethod
    def joined(batches: Sequence["Figures"]) -> "Figures":
        """Return the figures of one batch of designs after another."""
        return Figures(
            np.hstack([batch.costs for batch in batches]),
            np.hstack([batch.objectives for batch in batches]),
            np.hstack([batch.signed_responses for batch in batches]),
            np.hstack([batch.violations for batch in batches]),
        )

    def only(self, rows: Rows) -> "Figures":
        """Return the figures of the designs with these numbers."""
        return Figures(
            self.costs[rows],
            self.objectives[rows],
            self.signed_responses.take(rows, axis=1),
            self.violations.take(rows, axis=1),
        )


@dataclass(frozen=True)
class _Limit:
    """One side of a constraint.

    Attributes:
        name: The constraint's.
        value: Of the limit.
        sign: 1 for an upper limit, and -1 for a lower one.
        unit: What an excess is measured in; None if all is positive, and the ratio serves.
    """

    name: str
    value: float
    sign: float
    unit: float | None

    def excesses(self, values: Values) -> Floats:
        if self.unit is None:
            return LogScale(self.sign).excess(values[self.name], self.value)
        return np.arcsinh(self.sign * (values[self.name] - self.value) / self.unit)


class Measures:
    """Turns a model's values into objectives, signed responses and excesses.

    Typical sizes are taken from `scanned`: the values of designs from all over the bounds.

    Attributes:
        constraints: The names of those that are held.
        requirements: For each row of `excesses`, the number of its mode or, counting on after the
            modes, of its constraint.
    """

    def __init__(
        self, problem: Problem, model: Model, scanned: Values, constraints: Collection[str]
    ) -> None:
        self.model = model
        self.constraints = list(constraints)
        self._scales = dict(zip(model.response_names, model.scales, strict=True))
        self._cost_knee = _cost_knee(scanned[COST][0])

        self._typical_responses = []
        floors = []
        for mode, responses in zip(model.modes, model.worst(scanned), strict=True):
            covered = responses[mode.scale.covers(responses)]
            if not len(covered):
                raise InputError(
                    f"{mode.prefix}the model's nominal response is not positive for any design; "
                    "the errors multiply it, so state it as a magnitude, or the errors as offsets"
                )
            self._typical_responses.append(np.median(covered))
            floors.append(mode.scale.floor(covered))
        self._floors = np.array(floors)[:, None]

        self._limits: list[_Limit] = []
        for name in constraints:
            self._limits += _limits_of(name, problem.constraints[name], scanned[name])

        numbered = [*model.response_names, *constraints]
        in_excesses = [*model.response_names, *(limit.name for limit in self._limits)]
        self.requirements = np.repeat(
            [numbered.index(name) for name in in_excesses],
            [len(scanned[name]) for name in in_excesses],
        )

    def figures(self, designs: Floats) -> Figures:
        """Run the model on designs, a row each, at nominal values."""
        return self.figures_from(self.model.nominal(designs))

    def figures_from(self, values: Values) -> Figures:
        """Return the figures of the designs that have these values."""
        costs = values[COST][0]
        responses = np.maximum(self.model.worst(values), self._floors)
        violations = np.full((len(self.constraints), len(costs)), -np.inf)
        for limit in self._limits:
            row = self.constraints.index(limit.name)
            violations[row] = np.maximum(violations[row], limit.excesses(values).max(axis=0))
        signed_responses = self.model.scales.signed(responses)
        return Figures(costs, self.objectives(values), signed_responses, violations)

    def objectives(self, values: Values) -> Floats:
        """Return each design's objective."""
        return np.arcsinh(values[COST][0] / self._cost_knee)

    def cost_at(self, objectives: Floats) -> Floats:
        """Return the costs that have these objectives."""
        return self._cost_knee * np.sinh(np.minimum(objectives, _LARGEST_OBJECTIVE))

    def excesses(self, values: Values, target: Floats) -> Floats:
        """Return a row of excesses for every value of every mode and constraint.

        Each value is held separately, since the worst of several has a kink where they cross.
        """
        of_modes = [
            scale.excess(values[name], scale.response(signed_response))
            for (name, scale), signed_response in zip(self._scales.items(), target, strict=True)
        ]
        of_constraints = [limit.excesses(values) for limit in self._limits]
        return np.vstack(of_modes + of_constraints)

    def signed_values(self, values: Values) -> Floats:
        """Return the rows of `excesses`, but with signed responses for the modes' values."""
        by_mode = zip(self._scales.items(), self._floors, strict=True)
        of_modes = [
            scale.signed(np.maximum(values[name], floor)) for (name, scale), floor in by_mode
        ]
        return np.vstack(of_modes + [limit.excesses(values) for limit in self._limits])

    def overall_severity(self, values: Values) -> Floats:
        """Return a smooth sum over the modes, which is lower for the safer of two designs."""
        by_mode = zip(self._scales.items(), self._typical_responses, strict=True)
        means = [
            scale.excess(values[name], typical).mean(axis=0) for (name, scale), typical in by_mode
        ]
        return np.sum(means, axis=0)


def _cost_knee(costs: Floats) -> float:
    """Return a knee far below positive costs, and far above any others, which so stay linear."""
    if costs.min() > 0:
        return 1e-6 * costs.min()
    return 10 * np.abs(costs).max() or 1.0


def _limits_of(name: str, constraint: Constraint, scanned: Floats) -> list[_Limit]:
    limits = []
    for value, sign in ((constraint.at_most, 1.0), (constraint.at_least, -1.0)):
        if value is None:
            continue
        if value > 0 and scanned.min() > 0:
            unit = None
        else:
            unit = abs(value) or float(np.median(np.abs(scanned))) or 1.0
        limits.append(_Limit(name, value, sign, unit))
    return limits
