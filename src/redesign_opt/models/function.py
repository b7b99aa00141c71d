"""Calling a user's function on many inputs, whether it takes arrays or only floats."""

import contextlib
import inspect
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError, InputError, suggestion
from redesign_opt.models.parallel.pool import in_parallel, progress, run_each
from redesign_opt.problem.catalogue import Catalogue, Rows, values_at
from redesign_opt.problem.formula import Formula, columns_in, variables_of
from redesign_opt.problem.python_file import describe_exception
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings

MOST_VALUES = 1000  # from one call
# Inputs in a chunk, for a function of arrays and for one of floats. They are fixed, so that the
# numbers do not depend on the workers.
_ARRAY_CHUNK = 2048
_FLOAT_CHUNK = 128
# A batch that takes longer than this goes to the cluster, or to as many workers as there are jobs:
# the function may be waiting for another program, and need no core.
SLOW_BATCH_SECONDS = 2.0
_QUICK_BATCH_SECONDS = 0.25  # a batch that takes less would not repay the start of local workers


class _UnusableResult(Exception):
    """The function ran, but its result lacks what the problem needs."""


class Function:
    """A user's function, called with the variables that it names.

    Its values come as an array with a row a value and a column an input. An input has row numbers
    for the variables in `catalogues`, but the function is given those rows' columns.

    Attributes:
        function: The user's function.
        role: What messages call it, such as "model".
        keys: What is taken from a dict that it returns. A plain result stands for the first key.
        names: The problem's variables that it takes.
        takes_arrays: Whether it is called with arrays, or else once for each input.
        rows: For each key, the rows that hold its values. Empty until a call has succeeded.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        role: str,
        known: Collection[str],
        keys: Collection[str],
        catalogues: Mapping[str, Catalogue] = frozendict(),
    ) -> None:
        self.function = function
        self.role = role
        self.keys = list(keys)
        self.names = variables_taken(function, role, known)
        self._catalogues = {name: catalogues[name] for name in self.names if name in catalogues}
        self._columns = columns_in(function, catalogues) if isinstance(function, Formula) else {}
        self.takes_arrays = False
        self.rows: dict[str, slice] = {}
        self._row_count = 0
        self._transposed_keys: set[str] = set()  # whose arrays come with a row an input
        self._reference: tuple[Inputs, Floats] | None = None  # one input, and its values

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle, and check that the function gives the same here as where it was pickled.

        A worker imports the user's modules afresh, without what a script changed in them.
        """
        vars(self).update(state)
        if self._reference and not isinstance(self.function, Formula):
            inputs, values = self._reference
            if not _are_equal(self.values(inputs), values):
                raise AnalysisError(f"the {self.role} gives other values in another process")

    def __call__(self, inputs: Inputs, settings: Settings) -> Floats:
        """Return the values at every input, with NaN where the function fails.

        Nothing else says how slow a user's function is, so the first chunk is timed. If the rest
        will take long, they are shared out.
        """
        count = input_count(inputs)
        size = _ARRAY_CHUNK if self.takes_arrays else _FLOAT_CHUNK
        if count <= size:
            return self.values(inputs)
        first, *rest = (_take(inputs, slice(row, row + size)) for row in range(0, count, size))
        started = time.perf_counter()
        values = [self.values(first)]
        seconds_left = (time.perf_counter() - started) * (count - size) / size
        stage = f"calling the {self.role}"
        if seconds_left > SLOW_BATCH_SECONDS:
            with contextlib.closing(run_each(self.values, rest, settings)) as results:
                values += progress(results, settings, stage, len(rest))
        elif seconds_left > _QUICK_BATCH_SECONDS:
            values += in_parallel(self.values, rest, settings, stage)
        else:
            values += [self.values(chunk) for chunk in rest]
        return np.hstack(values)

    def probe(self, probes: Inputs) -> None:
        """Try the function at a few inputs, and learn whether it can be called with arrays.

        Raises InputError if it fails at one of them, or does not give the same values twice.
        """
        one_by_one = self.values(probes)
        self.require_finite(probes, one_by_one)
        if not _are_equal(one_by_one, self.values(probes)):
            raise InputError(
                f"the {self.role} gave two different values for the same inputs; state what "
                "varies as a random variable instead"
            )
        self._reference = _take(probes, slice(1)), one_by_one[:, :1]
        with contextlib.suppress(Exception, SystemExit):
            self.takes_arrays = self._arrays_give(one_by_one, probes)

    def values(self, inputs: Inputs) -> Floats:
        """Return the values at every input, in this process and in one piece."""
        count = input_count(inputs)
        if not self.takes_arrays or count == 1:
            columns = [self.try_input(inputs, row)[0] for row in range(count)]
            failed = np.full(self._row_count or 1, np.nan)
            return np.array([failed if column is None else column for column in columns]).T
        try:
            return self._stacked(self._call_with_arrays(inputs), count)
        except (Exception, SystemExit):
            # One bad input must not spoil the others, so halve the batch until it is alone.
            halves = (slice(None, count // 2), slice(count // 2, None))
            return np.hstack([self.values(_take(inputs, half)) for half in halves])

    def try_input(self, inputs: Inputs, row: int) -> tuple[Floats | None, str]:
        """Return the values at one of the inputs; or None, and what went wrong."""
        point = {name: float(inputs[name][row]) for name in self.names}
        try:
            results = self._by_key(self.result_at(point))
        except _UnusableResult as error:
            return None, str(error)
        except (Exception, SystemExit) as error:
            return None, f"raised {describe_exception(error)}"
        if not self.rows:
            self._assign_rows(results)
        for key, result in results.items():
            usual = self.rows[key].stop - self.rows[key].start
            if result.size != usual:
                return None, f"returned {result.size} numbers, where it first returned {usual},"
        values = np.concatenate([result.ravel() for result in results.values()])
        if not np.isfinite(values).all():
            bad = values[~np.isfinite(values)][0]
            return None, f"returned {'NaN' if np.isnan(bad) else bad}"
        return values, ""

    def result_at(self, point: dict[str, float]) -> Any:
        """Return what the function returns for one input, given as floats or else as arrays."""
        with np.errstate(all="ignore"):
            try:
                return self._call(point)
            except (TypeError, AttributeError, IndexError, ValueError, ArithmeticError):
                arrays = {name: np.array([value]) for name, value in point.items()}
                with contextlib.suppress(Exception, SystemExit):
                    return self._call(arrays)
                raise

    def require_finite(self, inputs: Inputs, values: Floats) -> None:
        """Raise an InputError that names the first input at which a value is not finite."""
        is_finite = np.isfinite(values).all(axis=0)
        if is_finite.all():
            return
        row = int(is_finite.argmin())
        fault = self.try_input(inputs, row)[1] or "returned NaN"
        point = ", ".join(f"{name} = {self._text(name, inputs[name][row])}" for name in self.names)
        raise InputError(f"the {self.role} {fault} at {point}")

    def _text(self, name: str, value: float) -> str:
        catalogue = self._catalogues.get(name)
        return catalogue.rows[int(value)] if catalogue else f"{value:.6g}"

    def _call(self, variables: Mapping[str, Any]) -> Any:
        """Call the function. A Formula gets the columns that it names, and any other gets Rows."""
        arguments = dict(variables)
        for name, catalogue in self._catalogues.items():
            arguments[name] = Rows(catalogue, variables[name])
        for name, (variable, column) in self._columns.items():
            arguments[name] = values_at(self._catalogues[variable], column, variables[variable])
        return self.function(**arguments)

    def _arrays_give(self, one_by_one: Floats, probes: Inputs) -> bool:
        """Return whether one call with arrays gives these values, and note which come transposed.

        Running without an error is not enough: `np.max([a, b])` mixes the inputs silently.
        """
        results = self._call_with_arrays(probes)
        for key, result in results.items():
            expected = one_by_one[self.rows[key]]
            if result.T.shape == expected.shape and _are_close(result.T, expected):
                self._transposed_keys.add(key)
        together = self._stacked(results, input_count(probes))
        return all(_are_close(together[rows], one_by_one[rows]) for rows in self.rows.values())

    def _assign_rows(self, results: dict[str, Floats]) -> None:
        sizes = [result.size for result in results.values()]
        if sum(sizes) > MOST_VALUES or not all(sizes):
            raise InputError(
                f"the {self.role} returned {sum(sizes):,} numbers; each of its results needs at "
                f"least one, and the limit is {MOST_VALUES:,} in all"
            )
        for key, size in zip(results, sizes, strict=True):
            self.rows[key] = slice(self._row_count, self._row_count + size)
            self._row_count += size

    def _stacked(self, results: dict[str, Floats], count: int) -> Floats:
        """Return the results of one call with `count` inputs as one array."""
        values = np.empty((self._row_count, count))
        for key, result in results.items():
            by_row = result.T if key in self._transposed_keys else result
            values[self.rows[key]] = by_row.reshape(-1, count) if by_row.ndim else by_row
        return values

    def _call_with_arrays(self, inputs: Inputs) -> dict[str, Floats]:
        copies = {name: inputs[name].copy() for name in self.names}  # it may change its arguments
        with np.errstate(all="ignore"):
            return self._by_key(self._call(copies))

    def _by_key(self, result: Any) -> dict[str, Floats]:
        if not isinstance(result, Mapping):
            if len(self.keys) > 1 and result is not None:
                raise _UnusableResult(
                    f"must return a dict with {', '.join(self.keys)}, but did not"
                )
            return {self.keys[0]: as_floats(result)}
        for key in self.keys:
            if key not in result:
                raise _UnusableResult(f"returned no '{key}' ({suggestion(key, map(str, result))})")
        return {key: as_floats(result[key]) for key in self.keys}


def as_floats(value: Any) -> Floats:
    """Return a function's result as an array of floats. A complex number becomes NaN."""
    if value is None:
        raise TypeError("it returned None instead of a number")
    if isinstance(value, list | tuple) and any(isinstance(item, np.ndarray) for item in value):
        value = np.broadcast_arrays(*value)  # an item that is a constant is no array
    value = np.asarray(value)
    if np.iscomplexobj(value):
        value = np.where(value.imag == 0, value.real, np.nan)
    return value.astype(float, copy=False)


def input_count(inputs: Inputs) -> int:
    """Return how many inputs there are: the length of each variable's array."""
    return len(next(iter(inputs.values())))


def _take(inputs: Inputs, rows: slice) -> Inputs:
    return {name: values[rows] for name, values in inputs.items()}


def _are_equal(first: Floats, second: Floats) -> bool:
    """Return whether the values of two calls of the same kind differ by rounding at most."""
    return np.allclose(first, second, rtol=1e-9, atol=0)


def _are_close(values: Floats, expected: Floats) -> bool:
    """Compare more loosely than `_are_equal`: arithmetic on arrays may take another route."""
    return np.allclose(values, expected, rtol=1e-6, atol=1e-12 * np.abs(expected).max())


def variables_taken(function: Callable[..., Any], role: str, known: Collection[str]) -> list[str]:
    """Return those of the `known` variables that the function takes. It must need no others."""
    if isinstance(function, Formula):
        return variables_of(function, known)
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError) as error:
        raise InputError(f"the {role} must be a function with named arguments") from error
    for parameter in parameters:
        optional = parameter.default is not parameter.empty
        starred = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if parameter.name not in known and not optional and not starred:
            raise InputError(
                f"the {role} takes '{parameter.name}', which is not a variable of the problem; "
                f"{suggestion(parameter.name, known)}"
            )
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return list(known)
    return [parameter.name for parameter in parameters if parameter.name in known]
