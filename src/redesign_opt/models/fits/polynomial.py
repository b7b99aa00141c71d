"""Linear and quadratic response surfaces, in time linear in the runs and bounded memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy import linalg

from redesign_opt.arrays import Flags, Floats

_BLOCK = 4096  # rows at a time
SINGULAR = 1e-5  # of the largest singular value; rounded inputs hide an exact dependence


class Undetermined(Exception):
    """The runs do not fix the surface, or would not with one of them left out."""


@dataclass(frozen=True)
class Polynomial:
    """constant + slopes . x + x . curvature . x"""

    constant: float
    slopes: Floats
    curvature: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.constant + np.einsum("ij,ij->i", points @ self.curvature + self.slopes, points)


def coefficient_count(variables: int, degree: int) -> int:
    return comb(variables + degree, degree)


def from_coefficients(coefficients: Floats, variables: int) -> Polynomial:
    """From terms in the order of scikit-learn and smt: 1, x1, x2, ..., x1 x1, x1 x2, ..."""
    curvature = np.zeros((variables, variables))
    if len(coefficients) > 1 + variables:
        curvature[np.triu_indices(variables)] = coefficients[1 + variables :]
    return Polynomial(float(coefficients[0]), coefficients[1 : 1 + variables], curvature)


def fit_polynomial(points: Floats, values: Floats, degree: int) -> tuple[Polynomial, Floats]:
    """The least-squares surface, and each value less its prediction from the others.

    `points` must be scaled to about -1 to 1. Raises Undetermined.
    """
    from sklearn.linear_model import LinearRegression  # slow to import

    # A running QR factorisation reduces any number of runs to an equivalent square system.
    used = _usable_terms(points, degree)
    size = int(used.sum())
    reduced = np.empty((0, size + 1))
    for rows, terms in _blocks(points, degree, used):
        stacked = np.vstack([reduced, np.column_stack([terms, values[rows]])])
        reduced = np.asarray(np.linalg.qr(stacked, mode="r"))
    triangle, target = reduced[:size, :size], reduced[:size, size]
    regression = LinearRegression(fit_intercept=False).fit(triangle, target)
    if regression.rank_ < size or regression.singular_[-1] < SINGULAR * regression.singular_[0]:
        raise Undetermined
    leverage = np.concatenate(
        [
            (linalg.solve_triangular(triangle, terms.T, trans="T") ** 2).sum(axis=0)
            for _, terms in _blocks(points, degree, used)
        ]
    )
    if leverage.max() > 1 - 1e-9:
        raise Undetermined
    coefficients = np.zeros(len(used))
    coefficients[used] = regression.coef_
    surface = from_coefficients(coefficients, points.shape[1])
    return surface, (values - surface(points)) / (1 - leverage)


def level_counts(points: Floats) -> np.ndarray:
    return np.array([len(np.unique(column)) for column in points.T])


def _usable_terms(points: Floats, degree: int) -> Flags:
    """All but the square of a variable that has only two values."""
    first, second = np.triu_indices(points.shape[1])
    curved = (first != second) | (level_counts(points)[first] > 2)
    return np.append(np.ones(1 + points.shape[1], dtype=bool), curved[: None if degree == 2 else 0])


def _blocks(points: Floats, degree: int, used: Flags) -> Iterator[tuple[slice, Floats]]:
    from sklearn.preprocessing import PolynomialFeatures

    features = PolynomialFeatures(degree).fit(points[:1])
    for start in range(0, len(points), _BLOCK):
        rows = slice(start, start + _BLOCK)
        yield rows, features.transform(points[rows])[:, used]
