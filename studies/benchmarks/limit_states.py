"""Limit states whose p_f is known by a closed form or a one-dimensional integral."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats

import redesign_opt as ro


@dataclass(frozen=True)
class LimitState:
    """It fails when `response`, of a matrix with a column a variable, exceeds `threshold`."""

    name: str
    variables: list
    response: object
    threshold: float
    exact: float
    correlation: float = 0.0

    def problem(self):
        names = [f"x{number}" for number in range(len(self.variables))]
        pairs = [(a, b) for k, a in enumerate(names) for b in names[:k]] if self.correlation else []
        return ro.Problem(
            model=lambda **x: self.response(np.column_stack([x[name] for name in names])),
            cost=lambda size: size,
            design={"size": ro.DesignVariable((1, 1))},
            random=dict(zip(names, self.variables, strict=True)),
            correlations=dict.fromkeys(pairs, self.correlation),
            fails="above",
            margin="difference",
            design_value=self.threshold,
            allowable=self.threshold,
            model_error=0,
            test_error=0,
        )


def _integral(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-9, limit=200)[0]


def _paraboloid(name, count, index, curvature):
    """x0 + curvature / 2 times the sum of the other squares, which is chi-squared."""
    others = stats.chi2(count - 1)
    exact = _integral(lambda q: others.pdf(q) * special.ndtr(curvature * q / 2 - index), 0, 400)
    return LimitState(
        name,
        [stats.norm()] * count,
        lambda x: 100 + x[:, 0] + curvature / 2 * (x[:, 1:] ** 2).sum(axis=1),
        100 + index,
        exact,
    )


def _sum(x):
    return x.sum(axis=1)


LIMIT_STATES = [
    LimitState(
        "Plane, 2 normal variables",
        [stats.norm(10)] * 2,
        _sum,
        20 + 2.33 * np.sqrt(2),
        special.ndtr(-2.33),
    ),
    LimitState(
        "Plane, 50 normal variables",
        [stats.norm(10)] * 50,
        _sum,
        500 + 6 * np.sqrt(50),
        special.ndtr(-6),
    ),
    _paraboloid("Paraboloid curving in, 10 variables", 10, 5.0, 0.1),
    _paraboloid("Paraboloid curving out, 10 variables", 10, 3.0, -0.3),
    LimitState(
        "Product of 5 correlated lognormals",
        [stats.lognorm(0.2)] * 5,
        lambda x: x.prod(axis=1),
        np.exp(5.2 * 0.2 * np.sqrt(5 + 20 * 0.5)),
        special.ndtr(-5.2),
        correlation=0.5,
    ),
    LimitState("Sum of 20 exponentials", [stats.expon()] * 20, _sum, 45, stats.gamma(20).sf(45)),
    LimitState("Sum of 4 uniforms", [stats.uniform()] * 4, _sum, 3.9, 0.1**4 / 24),
    LimitState(
        "Largest of 4 Gumbels: 4 regions",
        [stats.gumbel_r(10)] * 4,
        lambda x: x.max(axis=1),
        26,
        -np.expm1(-4 * np.exp(-16)),
    ),
    LimitState(
        "Product of 2 normals: 2 regions",
        [stats.norm()] * 2,
        lambda x: 100 + x[:, 0] * x[:, 1],
        112,
        _integral(lambda z: special.k0(z) / np.pi, 12, 80),
    ),
    LimitState(
        "Smallest of 3 normals: a corner",
        [stats.norm(10)] * 3,
        lambda x: x.min(axis=1),
        12.5,
        special.ndtr(-2.5) ** 3,
    ),
    LimitState(
        "Sphere, 5 variables: every direction",
        [stats.norm()] * 5,
        lambda x: 1 + (x**2).sum(axis=1),
        36,
        stats.chi2(5).sf(35),
    ),
    LimitState(
        "Largest of 20 normals: 20 regions",
        [stats.norm(10)] * 20,
        lambda x: x.max(axis=1),
        15,
        -np.expm1(20 * special.log_ndtr(5)),
    ),
    LimitState(
        "Sphere, 50 variables: every direction",
        [stats.norm()] * 50,
        lambda x: 1 + (x**2).sum(axis=1),
        121,
        stats.chi2(50).sf(120),
    ),
]
