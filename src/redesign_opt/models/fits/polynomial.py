"""Linear and quadratic response surfaces, in time linear in the runs and in bounded memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy import linalg

from redesign_opt.arrays import Flags, Floats

# A singular value below this share of the largest counts as zero. It is far above the machine's
# precision, since rounded inputs hide an exact dependence between variables.
SINGULAR = 1e-5
_ROWS_AT_ONCE = 4096


class Undetermined(Exception):
    """The runs do not determine the surface, or would not with one of them left out."""


@dataclass(frozen=True)
class Polynomial:
    """The surface constant + slopes · x + x · curvature · x."""

    constant: float
    slopes: Floats
    curvature: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.constant + np.einsum("ij,ij->i", points @ self.curvature + self.slopes, points)


def coefficient_count(variables: int, degree: int) -> int:
    """Return how many coefficients a full polynomial has."""
    return comb(variables + degree, degree)


def _from_coefficients(coefficients: Floats, variables: int) -> Polynomial:
    """Return the polynomial whose terms are in the order 1, x1, x2, ..., x1 x1, x1 x2, ..."""
    curvature = np.zeros((variables, variables))
    if len(coefficients) > 1 + variables:
        curvature[np.triu_indices(variables)] = coefficients[1 + variables :]
    return Polynomial(float(coefficients[0]), coefficients[1 : 1 + variables], curvature)


def fit_polynomial(points: Floats, values: Floats, degree: int) -> tuple[Polynomial, Floats]:
    """Return the least-squares surface, and each value less its prediction from the others.

    Those are the PRESS residuals, residual / (1 - leverage). `points` has a row a run, and must be
    scaled to about -1 to 1. Raises Undetermined.
    """
    from sklearn.linear_model import LinearRegression  # slow to import

    used = _usable_terms(points, degree)
    size = int(used.sum())
    # A running QR factorisation reduces any number of runs to an equivalent square system.
    reduced = np.empty((0, size + 1))
    for rows, terms in _terms_in_blocks(points, degree, used):
        stacked = np.vstack([reduced, np.column_stack([terms, values[rows]])])
        reduced = np.asarray(np.linalg.qr(stacked, mode="r"))
    triangle, right_side = reduced[:size, :size], reduced[:size, size]
    regression = LinearRegression(fit_intercept=False).fit(triangle, right_side)
    if regression.rank_ < size or regression.singular_[-1] < SINGULAR * regression.singular_[0]:
        raise Undetermined

    leverages = np.empty(len(points))
    for rows, terms in _terms_in_blocks(points, degree, used):
        leverages[rows] = (linalg.solve_triangular(triangle, terms.T, trans="T") ** 2).sum(axis=0)
    if leverages.max() > 1 - 1e-9:  # some coefficient rests on that run alone
        raise Undetermined

    coefficients = np.zeros(len(used))
    coefficients[used] = regression.coef_
    surface = _from_coefficients(coefficients, points.shape[1])
    return surface, (values - surface(points)) / (1 - leverages)


def level_counts(points: Floats) -> np.ndarray:
    """Return how many different values each variable takes."""
    return np.array([len(np.unique(column)) for column in points.T])


def _usable_terms(points: Floats, degree: int) -> Flags:
    """Return which terms can be fitted: all but the square of a variable with only two values."""
    linear = np.ones(1 + points.shape[1], dtype=bool)
    if degree == 1:
        return linear
    first, second = np.triu_indices(points.shape[1])
    return np.append(linear, (first != second) | (level_counts(points)[first] > 2))


def _terms_in_blocks(points: Floats, degree: int, used: Flags) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of rows, each with the `used` terms of the polynomial at those points."""
    from sklearn.preprocessing import PolynomialFeatures

    features = PolynomialFeatures(degree).fit(points[:1])
    for start in range(0, len(points), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        yield rows, features.transform(points[rows])[:, used]
