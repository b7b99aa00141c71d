"""Calling a user's function on many inputs, whether it takes arrays or only floats."""

import inspect
import time
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError, suggestion
from redesign_opt.models.python_file import explain
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings
from redesign_opt.workers.pool import run_all

_CHUNK = 2048  # fixed, so that the numbers do not depend on the workers
WORTH_WORKERS = 2.0  # seconds of work; starting workers costs over one


class Function:
    """A user's function, given the variables that it names. `role` names it in messages."""

    def __init__(self, function: Callable[..., Any], role: str, known: Collection[str]) -> None:
        self.function, self.role = function, role
        self.names = _arguments(function, role, known)
        self.takes_arrays = False

    def learn_to_batch(self, probes: Inputs) -> None:
        """Pass arrays from now on, if that gives what one call a point gives at the `probes`.

        Running without an error is not enough: `np.max([a, b])` mixes the points silently.
        """
        try:
            together = self._call({name: probes[name].copy() for name in self.names})
        except (Exception, SystemExit):
            together = np.empty(0)
        apart = self.require(probes, self.values(probes))
        if not np.allclose(apart, self.values(probes), rtol=1e-9, atol=0):
            raise InputError(
                f"the {self.role} gave two different values for the same inputs; state what "
                "varies as a random variable instead"
            )
        self.takes_arrays = together.shape == apart.shape and np.allclose(
            together, apart, rtol=1e-6, atol=0
        )

    def __call__(self, inputs: Inputs, settings: Settings) -> Floats:
        """The value at every input; NaN where the function raises."""
        count = len(next(iter(inputs.values())))
        size = _CHUNK if self.takes_arrays else _CHUNK // 16
        chunks = [_rows(inputs, slice(start, start + size)) for start in range(0, count, size)]
        started = time.perf_counter()
        values = [self.values(chunks[0])]
        if (time.perf_counter() - started) * (len(chunks) - 1) > WORTH_WORKERS:
            values += run_all(self.values, chunks[1:], settings, f"calling the {self.role}")
        else:
            values += map(self.values, chunks[1:])
        return np.concatenate(values)

    def values(self, inputs: Inputs) -> Floats:
        """As calling it, but here and in one piece."""
        count = len(next(iter(inputs.values())))
        if not self.takes_arrays or count == 1:
            return np.array([self.at(inputs, row)[0] for row in range(count)])
        try:
            return self._call({name: inputs[name].copy() for name in self.names}).reshape(count)
        except (Exception, SystemExit):
            halves = (slice(None, count // 2), slice(count // 2, None))
            return np.concatenate([self.values(_rows(inputs, half)) for half in halves])

    def at(self, inputs: Inputs, row: int) -> tuple[float, str]:
        """The value at one input, or NaN and what went wrong."""
        point = {name: float(inputs[name][row]) for name in self.names}
        try:
            value = self._call(point)
        except (Exception, SystemExit) as error:
            try:
                value = self._call({name: np.array([item]) for name, item in point.items()})
            except (Exception, SystemExit):
                return np.nan, f"raised {explain(error)}"
        if value.size != 1:
            return np.nan, f"returned {value.size} numbers instead of one"
        if not np.isfinite(value.item()):
            return np.nan, f"returned {'NaN' if np.isnan(value.item()) else value.item()}"
        return value.item(), ""

    def require(self, inputs: Inputs, values: Floats) -> Floats:
        """Return `values`, unless one is not a number: then name the inputs at fault."""
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            problem = self.at(inputs, int(row))[1] or "returned NaN"
            point = ", ".join(f"{name} = {inputs[name][row]:.6g}" for name in self.names)
            raise InputError(f"the {self.role} {problem} at {point}")
        return values

    def _call(self, arguments: dict[str, Any]) -> Floats:
        with np.errstate(all="ignore"):
            value = self.function(**arguments)
        if value is None:
            raise TypeError("it returned None instead of a number")
        if np.iscomplexobj(value):
            value = np.where(np.imag(value) == 0, np.real(value), np.nan)
        return np.asarray(value, dtype=float)


def _rows(inputs: Inputs, rows: slice) -> Inputs:
    return {name: values[rows] for name, values in inputs.items()}


def _arguments(function: Callable[..., Any], role: str, known: Collection[str]) -> list[str]:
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
