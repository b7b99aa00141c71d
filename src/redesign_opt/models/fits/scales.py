"""The linear or logarithmic scales on which a surface is fitted."""

import numpy as np

from redesign_opt.arrays import Floats

_LARGEST_LOG = 200.0


class Scales:
    """Maps the runs' inputs onto -1 to 1, and their values to what is fitted, and back."""

    def __init__(self, points: Floats, *, log_inputs: bool, log_values: bool) -> None:
        self.log_values = log_values
        self._logged = np.flatnonzero((points.min(axis=0) > 0) & log_inputs)
        self._floor = points.min(axis=0)[self._logged] / 4
        stretched = self._stretched(points)
        low, high = stretched.min(axis=0), stretched.max(axis=0)
        self._centre, self._half = (low + high) / 2, (high - low) / 2

    def __str__(self) -> str:
        logged = ["inputs"] * bool(len(self._logged)) + ["values"] * self.log_values
        return f", {' and '.join(logged)} on a log scale" if logged else ""

    @property
    def logarithms(self) -> int:
        """One for the inputs, and one for the values."""
        return bool(len(self._logged)) + self.log_values

    def inputs(self, points: Floats) -> Floats:
        return (self._stretched(points) - self._centre) / self._half

    def forward(self, values: Floats) -> Floats:
        return np.log(values) if self.log_values else values

    def back(self, fitted: Floats) -> Floats:
        return np.exp(np.clip(fitted, -_LARGEST_LOG, _LARGEST_LOG)) if self.log_values else fitted

    def slope(self, values: Floats) -> Floats:
        """Of `back`, where it gives these values."""
        return np.abs(values) if self.log_values else np.ones_like(values)

    def _stretched(self, points: Floats) -> Floats:
        # Far below the runs the log goes on as its tangent: a normal variable can be negative.
        values = points[:, self._logged]
        above = np.maximum(values, self._floor)
        stretched = points.copy()
        stretched[:, self._logged] = np.log(above) + (values - above) / self._floor
        return stretched


def possible_scales(points: Floats, values: Floats) -> list[Scales]:
    """The plain scales first, then every use of logarithms that the signs allow."""
    return [
        Scales(points, log_inputs=log_inputs, log_values=log_values)
        for log_inputs in ([False, True] if (points.min(axis=0) > 0).any() else [False])
        for log_values in ([False, True] if values.min() > 0 else [False])
    ]
