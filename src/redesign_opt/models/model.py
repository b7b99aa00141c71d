"""A problem's response and cost, ready to be called on arrays."""

from dataclasses import dataclass, field

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.models.function import Function
from redesign_opt.problem.variables import Inputs, InputSpace
from redesign_opt.results.context import FitReport
from redesign_opt.settings import Settings


@dataclass
class Model:
    """The response and the cost, or the fits that stand in for them."""

    response: Function
    cost: Function
    space: InputSpace
    settings: Settings
    fits: tuple[FitReport, ...] = ()
    data_range: dict[str, tuple[float, float]] = field(default_factory=dict)  # of a fit's runs
    warnings: tuple[str, ...] = ()
    calls: int = 0

    def responses(self, inputs: Inputs) -> Floats:
        """The response at each input; NaN where the model fails."""
        values = self.response(inputs, self.settings)
        self.calls += len(values)
        return values

    def fit_error(self, quantity: str) -> float:
        """The relative error of the fit to the "response" or the "cost"; 0 if there is none."""
        return next((fit.press for fit in self.fits if fit.quantity == quantity), 0.0)

    def outside_data(self, name: str, values: Floats) -> Flags:
        """Where a variable is clearly past the runs; a sample never quite reaches its ends."""
        low, high = self.data_range.get(name, (-np.inf, np.inf))
        leeway = 0.05 * (high - low)
        return (values < low - leeway) | (values > high + leeway)

    def nominal(self, designs: Floats) -> tuple[Floats, Floats]:
        """The nominal response and the cost of each design."""
        inputs = self.space.nominal(designs)
        return (
            self.response.require(inputs, self.responses(inputs)),
            self.cost.require(inputs, self.cost(inputs, self.settings)),
        )
