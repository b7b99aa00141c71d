"""A problem's responses, constraints and cost, ready to be called on arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.checks import Check
from redesign_opt.models.function import Function
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import RESPONSE
from redesign_opt.problem.response_scale import ModeScales
from redesign_opt.problem.variables import Inputs, InputSpace
from redesign_opt.results.context import FitReport
from redesign_opt.settings import Settings


class Fitted(Protocol):
    """The fit to one value."""

    def errors(self, inputs: Inputs, weights: Floats) -> Floats:
        """The standard errors of weighted sums of its values, with the axes (group, sum)."""


@dataclass(frozen=True)
class Output:
    """Where a quantity's values are: under these keys of a function's result.

    If that stands in for a costly model, `fitted` has the fit to each value.
    """

    function: Function
    keys: tuple[str, ...]
    fitted: tuple[Fitted, ...] = ()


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
    checks: tuple[Check, ...] = ()  # of the fit against the costly model itself
    calls: int = 0

    @property
    def response_names(self) -> list[str]:
        """Of the modes' quantities."""
        return [mode.name or RESPONSE for mode in self.modes]

    @cached_property
    def scales(self) -> ModeScales:
        return ModeScales([mode.scale for mode in self.modes])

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

    def values(self, name: str, inputs: Inputs) -> Floats:
        """One quantity's: a row a value and a column an input."""
        return self._values([name], inputs, True)[name]

    def fit_errors(self, name: str, inputs: Inputs, weights: Floats, sign: float = 1.0) -> Floats:
        """The standard errors that a fit gives weighted sums of a quantity's relative changes.

        `inputs` has the points of one group after another, and `weights` the axes (sum, point). The
        result has the axes (group, sum). Of several values, the largest times `sign` counts.
        """
        groups = len(next(iter(inputs.values()))) // weights.shape[1]
        errors = np.zeros((groups, len(weights)))
        if fits := self.outputs[name].fitted:
            by_value = relative_weights(self.values(name, inputs), weights, sign)
            for fit, own in zip(fits, by_value, strict=True):
                if own.any():  # neighbouring values tend to be off together
                    errors += fit.errors(inputs, own)
        return errors

    def nominal_fit_errors(self, name: str, designs: Floats, sign: float = 1.0) -> Floats:
        """The relative standard error of a quantity's fit, for each design."""
        return self.fit_errors(name, self.space.nominal(designs), np.ones((1, 1)), sign)[:, 0]

    def outside_data(self, name: str, values: Floats) -> Flags:
        """Where a variable is clearly past the runs; a sample never quite reaches its ends."""
        low, high = self.data_range.get(name, (-np.inf, np.inf))
        leeway = 0.05 * (high - low)
        return (values < low - leeway) | (values > high + leeway)

    def in_parallel(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> list[Result]:
        """Do as `pool.in_parallel` for work that calls this model, and count its copies' calls."""
        counted = in_parallel(partial(self._counted, work), tasks, self.settings, stage)
        self.calls += sum(calls for _, calls in counted)
        return [result for result, _ in counted]

    def _counted(self, work: Callable[[Task], Result], task: Task) -> tuple[Result, int]:
        before = self.calls
        result = work(task)
        calls, self.calls = self.calls - before, before
        return result, calls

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


def relative_weights(values: Floats, weights: Floats, sign: float) -> Floats:
    """Weights on each of several `values`, from `weights` on the relative change of their worst.

    The axes are (value, group, sum, point).
    """
    values = values.reshape(len(values), -1, 1, weights.shape[1])
    is_worst = np.arange(len(values))[:, None, None, None] == (sign * values).argmax(axis=0)
    sizes = np.abs((values * is_worst).sum(axis=0))
    least = 0.05 * sizes.max(axis=-1, keepdims=True) + 1e-300  # a value may pass through zero
    return is_worst * weights / np.maximum(sizes, least)
