"""Calling a user's function on many inputs, whether it takes arrays or only floats."""

import contextlib
import inspect
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError, InputError, suggestion
from redesign_opt.models.parallel.pool import in_parallel, run_all
from redesign_opt.problem.formula import Formula, variables_of
from redesign_opt.problem.python_file import explain
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings

_CHUNK = 2048  # fixed, so that the numbers do not depend on the workers
MOST_VALUES = 1000  # from one call
WORTH_WAITING = 2.0  # seconds: a longer batch goes to the cluster, or to every job
_WORTH_SENDING = 0.25  # seconds: a shorter batch would not repay the start of local workers


class Function:
    """A user's function, given the variables that it names. `role` names it in messages.

    If it returns a dict, `keys` are taken from it; a plain result stands for the first key. Each
    may be several values. Results have a row a value and a column an input, and `rows` says
    which rows are whose, once a call has succeeded.
    """

    def __init__(
        self, function: Callable[..., Any], role: str, known: Collection[str], keys: Collection[str]
    ) -> None:
        self.function, self.role, self.keys = function, role, list(keys)
        self.names = _arguments(function, role, known)
        self.takes_arrays = False
        self.rows: dict[str, slice] = {}
        self._width = 0
        self._inputs_first: set[str] = set()  # keys whose arrays have a row an input
        self._known: tuple[Inputs, Floats] | None = None  # one input, and its values

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker imports the user's modules afresh, without what a script changed in them."""
        vars(self).update(state)
        if self._known and not isinstance(self.function, Formula):
            inputs, values = self._known
            if not np.allclose(self.values(inputs), values, rtol=1e-9, atol=0):
                raise AnalysisError(f"the {self.role} gives other values in another process")

    def learn_to_batch(self, probes: Inputs) -> None:
        """Pass arrays from now on, if that gives what one call a point gives at the `probes`.

        Running without an error is not enough: `np.max([a, b])` mixes the points silently.
        """
        apart = self.require(probes, self.values(probes))
        if not np.allclose(apart, self.values(probes), rtol=1e-9, atol=0):
            raise InputError(
                f"the {self.role} gave two different values for the same inputs; state what "
                "varies as a random variable instead"
            )

        self._known = _rows(probes, slice(1)), apart[:, :1]

        def agrees(found: Floats, expected: Floats) -> bool:
            return np.allclose(found, expected, rtol=1e-6, atol=1e-12 * np.abs(expected).max())

        try:
            results = self._call({name: probes[name].copy() for name in self.names})
            for key, result in results.items():
                expected = apart[self.rows[key]]
                if result.T.shape == expected.shape and agrees(result.T, expected):
                    self._inputs_first.add(key)
            together = self._stacked(results, apart.shape[1])
            self.takes_arrays = all(agrees(together[own], apart[own]) for own in self.rows.values())
        except (Exception, SystemExit):
            self.takes_arrays = False

    def __call__(self, inputs: Inputs, settings: Settings) -> Floats:
        """The values at every input; NaN where the function raises."""
        count = len(next(iter(inputs.values())))
        size = _CHUNK if self.takes_arrays else _CHUNK // 16
        if count <= size:
            return self.values(inputs)
        started = time.perf_counter()
        values = [self.values(_rows(inputs, slice(size)))]
        seconds = (time.perf_counter() - started) * (count - size) / size
        stage = f"calling the {self.role}"
        if seconds > WORTH_WAITING:  # it may be waiting, or go to a cluster
            values += run_all(self.values, _chunks(inputs, size, size), settings, stage)
        elif seconds > _WORTH_SENDING:
            values += in_parallel(self.values, _chunks(inputs, size, size), settings, stage)
        else:
            values += [self.values(chunk) for chunk in _chunks(inputs, size, size)]
        return np.hstack(values)

    def values(self, inputs: Inputs) -> Floats:
        """As calling it, but here and in one piece."""
        count = len(next(iter(inputs.values())))
        if not self.takes_arrays or count == 1:
            found = [self.at(inputs, row)[0] for row in range(count)]
            failed = np.full(self._width or 1, np.nan)
            return np.array([failed if own is None else own for own in found]).T
        try:
            return self._stacked(self._call({n: inputs[n].copy() for n in self.names}), count)
        except (Exception, SystemExit):
            halves = (slice(None, count // 2), slice(count // 2, None))
            return np.hstack([self.values(_rows(inputs, half)) for half in halves])

    def at(self, inputs: Inputs, row: int) -> tuple[Floats | None, str]:
        """The values at one input, or None and what went wrong."""
        point = {name: float(inputs[name][row]) for name in self.names}
        try:
            results = self._by_key(self.result_at(point))
        except _Unusable as error:
            return None, str(error)
        except (Exception, SystemExit) as error:
            return None, f"raised {explain(error)}"
        if not self.rows:
            self._learn_rows(results)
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
        """Whatever it returns for one input: as floats, or failing that, as arrays of one."""
        with np.errstate(all="ignore"):
            try:
                return self.function(**point)
            except (TypeError, AttributeError, IndexError, ValueError, ArithmeticError):
                with contextlib.suppress(Exception, SystemExit):
                    return self.function(**{name: np.array([x]) for name, x in point.items()})
                raise

    def require(self, inputs: Inputs, values: Floats) -> Floats:
        """Return `values`, unless one is not a number: then name the inputs at fault."""
        for row in np.flatnonzero(~np.isfinite(values).all(axis=0))[:1]:
            problem = self.at(inputs, int(row))[1] or "returned NaN"
            point = ", ".join(f"{name} = {inputs[name][row]:.6g}" for name in self.names)
            raise InputError(f"the {self.role} {problem} at {point}")
        return values

    def _learn_rows(self, results: dict[str, Floats]) -> None:
        width = sum(result.size for result in results.values())
        if width > MOST_VALUES or not all(result.size for result in results.values()):
            raise InputError(
                f"the {self.role} returned {width:,} numbers; each of its results needs at least "
                f"one, and the limit is {MOST_VALUES:,} in all"
            )
        for key, result in results.items():
            self.rows[key] = slice(self._width, self._width + result.size)
            self._width += result.size

    def _stacked(self, results: dict[str, Floats], count: int) -> Floats:
        values = np.empty((self._width, count))
        for key, result in results.items():
            turned = result.T if key in self._inputs_first else result
            values[self.rows[key]] = turned.reshape(-1, count) if turned.ndim else turned
        return values

    def _call(self, arguments: dict[str, Any]) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            return self._by_key(self.function(**arguments))

    def _by_key(self, result: Any) -> dict[str, Floats]:
        if not isinstance(result, Mapping):
            if len(self.keys) > 1 and result is not None:
                raise _Unusable(f"must return a dict with {', '.join(self.keys)}, but did not")
            return {self.keys[0]: as_floats(result)}
        for key in self.keys:
            if key not in result:
                raise _Unusable(f"returned no '{key}' ({suggestion(key, map(str, result))})")
        return {key: as_floats(result[key]) for key in self.keys}


class _Unusable(Exception):
    """The function ran, but its result lacks what is wanted."""


def as_floats(value: Any) -> Floats:
    if value is None:
        raise TypeError("it returned None instead of a number")
    if isinstance(value, list | tuple) and any(isinstance(item, np.ndarray) for item in value):
        value = np.broadcast_arrays(*value)  # a value may not depend on the inputs
    value = np.asarray(value)
    if value.dtype.kind == "c":
        value = np.where(value.imag == 0, value.real, np.nan)
    return value.astype(float, copy=False)


def _rows(inputs: Inputs, rows: slice) -> Inputs:
    return {name: values[rows] for name, values in inputs.items()}


def _chunks(inputs: Inputs, first: int, size: int) -> list[Inputs]:
    count = len(next(iter(inputs.values())))
    return [_rows(inputs, slice(start, start + size)) for start in range(first, count, size)]


def _arguments(function: Callable[..., Any], role: str, known: Collection[str]) -> list[str]:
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
