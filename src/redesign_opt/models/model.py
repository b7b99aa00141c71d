"""A problem's responses, constraints and cost, ready to be called on arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.checks import Check
from redesign_opt.models.fits.fitting import Fit
from redesign_opt.models.function import Function, input_count
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.models.solvers.needed_results import Runs
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import RESPONSE
from redesign_opt.problem.response_scale import ModeScales
from redesign_opt.problem.variables import Inputs, InputSpace
from redesign_opt.results.summaries import FitReport
from redesign_opt.settings import Settings

_RANGE_LEEWAY = 0.05  # of the runs' range: a sample never quite reaches the ends that it covers
# A value may pass through zero, so its change is relative to at least this share of the largest.
_LEAST_RELATIVE_SIZE = 0.05


@dataclass(frozen=True)
class Output:
    """Where the values of one quantity (a response, a constraint or the cost) come from.

    Attributes:
        function: The function that calculates them.
        keys: The keys of its result that hold them.
        fitted: The fit to each value, if the function stands in for a costly model.
    """

    function: Function
    keys: tuple[str, ...]
    fitted: tuple[Fit, ...] = ()


@dataclass
class Model:
    """The user's functions, or the fits that stand in for them.

    A quantity may have several values, such as the stress at several places. The worst counts.

    Attributes:
        modes: The part's failure modes.
        outputs: Every quantity, by name. A function that serves several is called once.
        space: The variables, and how they scatter.
        settings: Where the calls may run.
        fits: A report on each fitted quantity.
        data_range: The range of each variable in the runs that were fitted.
        warnings: About those runs and their fit.
        runs: Those that were fitted.
        checks: Of the fit against the costly model itself.
        calls: The number of inputs at which it has been called.
    """

    modes: tuple[FailureMode, ...]
    outputs: dict[str, Output]
    space: InputSpace
    settings: Settings
    fits: tuple[FitReport, ...] = ()
    data_range: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    runs: Runs | None = None
    checks: tuple[Check, ...] = ()
    calls: int = 0

    @property
    def response_names(self) -> list[str]:
        """The name of each mode's response in `outputs`."""
        return [mode.name or RESPONSE for mode in self.modes]

    @cached_property
    def scales(self) -> ModeScales:
        """The scale of each mode's response."""
        return ModeScales([mode.scale for mode in self.modes])

    @property
    def signs(self) -> Floats:
        """For each mode, 1 if the part fails above its allowable and -1 if below."""
        return np.array([mode.sign for mode in self.modes])

    @property
    def varies(self) -> list[bool]:
        """For each mode, whether its response takes a variable that varies from part to part."""
        functions = [self.outputs[name].function for name in self.response_names]
        return [not self.space.varying.keys().isdisjoint(function.names) for function in functions]

    @property
    def takes_arrays(self) -> bool:
        """Whether every function can be called with arrays."""
        return all(output.function.takes_arrays for output in self.outputs.values())

    def takes(self, variable: str) -> bool:
        """Return whether any response depends on this variable."""
        return any(variable in self.outputs[name].function.names for name in self.response_names)

    def offset_unit(self, name: str) -> float | None:
        """Return the unit of a quantity's linear scale; None if its changes count as ratios."""
        modes = dict(zip(self.response_names, self.modes, strict=True))
        return modes[name].margin.offset_unit if name in modes else None

    def responses(self, inputs: Inputs, *, required: bool = False) -> Floats:
        """Return the responses, with a row a mode and a column an input.

        They are NaN where the model fails. If they are `required`, InputError names that input.
        """
        return self.worst(self._evaluate(self.response_names, inputs, required=required))

    def worst(self, values: dict[str, Floats]) -> Floats:
        """Return each mode's response: the worst of its values at each input."""
        pairs = zip(self.response_names, self.modes, strict=True)
        return np.array(
            [mode.sign * (mode.sign * values[name]).max(axis=0) for name, mode in pairs]
        )

    def nominal(self, designs: Floats, names: Sequence[str] = ()) -> dict[str, Floats]:
        """Return these quantities, or all, at nominal inputs: a row a value, a column a design."""
        inputs = self.space.nominal(designs)
        return self._evaluate(names or list(self.outputs), inputs, required=True)

    def values(self, name: str, inputs: Inputs) -> Floats:
        """Return one quantity, with a row a value and a column an input."""
        return self._evaluate([name], inputs, required=True)[name]

    def fit_errors(self, name: str, inputs: Inputs, weights: Floats, sign: float = 1.0) -> Floats:
        """Return the standard errors of weighted sums of a fitted quantity's relative errors.

        Those of a response with offsets are relative to its `offset_unit`.

        `inputs` has the points of one group after another, and `weights` the axes (sum, point). The
        result has the axes (group, sum), and is zero if the quantity is not fitted. Of several
        values, the largest times `sign` counts.
        """
        groups = input_count(inputs) // weights.shape[1]
        errors = np.zeros((groups, len(weights)))
        fits = self.outputs[name].fitted
        if not fits:
            return errors
        weights_by_value = self.value_weights(name, inputs, weights, sign)
        for fit, value_weights in zip(fits, weights_by_value, strict=True):
            if value_weights.any():
                # Added in full, since neighbouring values tend to be off together.
                errors += fit.errors(inputs, value_weights)
        return errors

    def value_weights(self, name: str, inputs: Inputs, weights: Floats, sign: float) -> Floats:
        """Turn weights on the relative change of a quantity into weights on each of its values.

        The arguments are those of `fit_errors`. At each point only the worst value gets a weight.
        The result has the axes (value, group, sum, point).
        """
        values = self.values(name, inputs)
        values = values.reshape(len(values), -1, 1, weights.shape[1])
        is_worst = np.arange(len(values))[:, None, None, None] == (sign * values).argmax(axis=0)
        if unit := self.offset_unit(name):
            return is_worst * weights / unit
        sizes = np.abs((values * is_worst).sum(axis=0))
        least_size = _LEAST_RELATIVE_SIZE * sizes.max(axis=-1, keepdims=True) + 1e-300
        return is_worst * weights / np.maximum(sizes, least_size)

    def nominal_fit_errors(self, name: str, designs: Floats, sign: float = 1.0) -> Floats:
        """Return the relative standard error of a quantity's fit, for each design."""
        return self.fit_errors(name, self.space.nominal(designs), np.ones((1, 1)), sign)[:, 0]

    def outside_data(self, name: str, values: Floats) -> Flags:
        """Return which values of a variable lie clearly outside the runs that were fitted."""
        low, high = self.data_range.get(name, (-np.inf, np.inf))
        leeway = _RANGE_LEEWAY * (high - low)
        return (values < low - leeway) | (values > high + leeway)

    def in_parallel(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> list[Result]:
        """Run work that calls this model by `pool.in_parallel`, and add up the workers' calls."""
        counted = in_parallel(partial(self._count_calls, work), tasks, self.settings, stage)
        self.calls += sum(calls for _, calls in counted)
        return [result for result, _ in counted]

    def _count_calls(self, work: Callable[[Task], Result], task: Task) -> tuple[Result, int]:
        """Return `work(task)` and the calls that it made, which are left for the caller to add."""
        before = self.calls
        result = work(task)
        calls = self.calls - before
        self.calls = before
        return result, calls

    def _evaluate(
        self, names: Sequence[str], inputs: Inputs, *, required: bool
    ) -> dict[str, Floats]:
        self.calls += input_count(inputs)
        results: dict[Function, Floats] = {}
        values = {}
        for name in names:
            output = self.outputs[name]
            function = output.function
            if function not in results:
                results[function] = function(inputs, self.settings)
                if required:
                    function.require_finite(inputs, results[function])
            blocks = [results[function][function.rows[key]] for key in output.keys]
            values[name] = blocks[0] if len(blocks) == 1 else np.vstack(blocks)
        return values
