"""The linear or logarithmic axes on which a surface is fitted."""

import numpy as np

from redesign_opt.arrays import Floats

_LARGEST_LOG = 200.0  # keeps a prediction far outside the runs finite
# A normal variable can be negative though its runs are not. So below the least run divided by
# this, the logarithm goes on as its tangent.
_TANGENT_BELOW = 4


class FitTransform:
    """Transforms the runs' inputs and values to those that a surface is fitted to, and back.

    `points` has a row a run. With `log_inputs`, each variable that is positive in every run is
    replaced by its logarithm. Every variable is then mapped so that the runs span -1 to 1.
    """

    def __init__(self, points: Floats, *, log_inputs: bool, log_values: bool) -> None:
        self.log_values = log_values
        self._log_columns = np.flatnonzero((points.min(axis=0) > 0) & log_inputs)
        self._tangent_starts = points.min(axis=0)[self._log_columns] / _TANGENT_BELOW
        logged = self._with_logarithms(points)
        low, high = logged.min(axis=0), logged.max(axis=0)
        self._centre = (low + high) / 2
        self._half_range = (high - low) / 2

    @property
    def logged(self) -> list[str]:
        """Which of "inputs" and "values" are on a log scale."""
        names = ["inputs"] if len(self._log_columns) else []
        return [*names, "values"] if self.log_values else names

    def inputs(self, points: Floats) -> Floats:
        """Return the points as the surface takes them."""
        return (self._with_logarithms(points) - self._centre) / self._half_range

    def forward(self, values: Floats) -> Floats:
        """Return the values as the surface is fitted to them."""
        return np.log(values) if self.log_values else values

    def back(self, transformed: Floats) -> Floats:
        """Return the surface's values in the user's unit."""
        if self.log_values:
            return np.exp(np.clip(transformed, -_LARGEST_LOG, _LARGEST_LOG))
        return transformed

    def slope(self, values: Floats) -> Floats:
        """Return the slope of `back` where it gives these values."""
        return np.abs(values) if self.log_values else np.ones_like(values)

    def _with_logarithms(self, points: Floats) -> Floats:
        values = points[:, self._log_columns]
        clipped = np.maximum(values, self._tangent_starts)
        logged = points.copy()
        logged[:, self._log_columns] = np.log(clipped) + (values - clipped) / self._tangent_starts
        return logged


def possible_transforms(points: Floats, values: Floats) -> list[FitTransform]:
    """Return the linear scales, and then every use of logarithms that the signs allow."""
    input_options = [False, True] if (points.min(axis=0) > 0).any() else [False]
    value_options = [False, True] if values.min() > 0 else [False]
    return [
        FitTransform(points, log_inputs=log_inputs, log_values=log_values)
        for log_inputs in input_options
        for log_values in value_options
    ]
