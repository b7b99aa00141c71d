"""A problem's responses, constraints and cost, ready to be called on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.models.function import Function
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import COST, RESPONSE
from redesign_opt.problem.variables import Inputs, InputSpace
from redesign_opt.results.context import FitReport
from redesign_opt.settings import Settings


@dataclass(frozen=True)
class Output:
    """Where a quantity's values are: under these keys of a function's result."""

    function: Function
    keys: tuple[str, ...]


@dataclass
class Model:
    """The user's functions, or the fits that stand in for them.

    `outputs` has every quantity by name. A function that serves several is called once.
    """

    modes: tuple[FailureMode, ...]
    outputs: dict[str, Output]
    space: InputSpace
    settings: Settings
    fits: tuple[FitReport, ...] = ()
    data_range: dict[str, tuple[float, float]] = field(default_factory=dict)  # of a fit's runs
    warnings: tuple[str, ...] = ()
    calls: int = 0

    @property
    def response_names(self) -> list[str]:
        """Of the modes' quantities."""
        return [mode.name or RESPONSE for mode in self.modes]

    @property
    def signs(self) -> Floats:
        return np.array([mode.sign for mode in self.modes])

    @property
    def varies(self) -> list[bool]:
        """For each mode, whether its response takes a variable that varies from part to part."""
        functions = [self.outputs[name].function for name in self.response_names]
        return [not self.space.varying.keys().isdisjoint(own.names) for own in functions]

    @property
    def takes_arrays(self) -> bool:
        return all(output.function.takes_arrays for output in self.outputs.values())

    def takes(self, variable: str) -> bool:
        """Whether any response depends on it."""
        return any(variable in self.outputs[name].function.names for name in self.response_names)

    def responses(self, inputs: Inputs, *, required: bool = False) -> Floats:
        """A row a mode: the worst of its values at each input.

        It is NaN where the model fails, unless it is `required`: then InputError names the inputs.
        """
        return self.worst(self._values(self.response_names, inputs, required))

    def worst(self, values: dict[str, Floats]) -> Floats:
        """The modes' responses, from all of their values."""
        pairs = zip(self.response_names, self.modes, strict=True)
        return np.array(
            [mode.sign * (mode.sign * values[name]).max(axis=0) for name, mode in pairs]
        )

    def nominal(self, designs: Floats, names: Sequence[str] = ()) -> dict[str, Floats]:
        """These quantities, or all, at nominal values: a row a value and a column a design."""
        return self._values(names or list(self.outputs), self.space.nominal(designs), True)

    def fit_errors(self) -> Floats:
        """The relative error of the fit to each mode's response; 0 where there is none."""
        return np.array([self._fit_error(name) for name in self.response_names])

    def cost_fit_error(self) -> float:
        return self._fit_error(COST)

    def outside_data(self, name: str, values: Floats) -> Flags:
        """Where a variable is clearly past the runs; a sample never quite reaches its ends."""
        low, high = self.data_range.get(name, (-np.inf, np.inf))
        leeway = 0.05 * (high - low)
        return (values < low - leeway) | (values > high + leeway)

    def _fit_error(self, quantity: str) -> float:
        return max((fit.press for fit in self.fits if fit.quantity == quantity), default=0.0)

    def _values(self, names: Sequence[str], inputs: Inputs, required: bool) -> dict[str, Floats]:
        self.calls += len(next(iter(inputs.values())))
        results: dict[Function, Floats] = {}
        values = {}
        for name in names:
            function, keys = self.outputs[name].function, self.outputs[name].keys
            if function not in results:
                results[function] = function(inputs, self.settings)
                if required:
                    function.require(inputs, results[function])
            parts = [results[function][function.rows[key]] for key in keys]
            values[name] = parts[0] if len(parts) == 1 else np.vstack(parts)
        return values
