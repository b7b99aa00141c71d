"""Test planning against the 200 x 200 grid of Park, Kim and Haftka's Appendix B."""

import time

import numpy as np
from scipy.integrate import cumulative_trapezoid, simpson
from scipy.stats import norm

import redesign_opt as ro

# The grid's errors are to be measured on the very tests that the planning simulated.
from redesign_opt.measurements.elements.planning import Scenario, draw_tests

COUPONS, ELEMENTS, TRUE_RATIO = 50, (1, 3, 5), 0.95
THEORY_CV = 0.1 / norm.ppf(0.975)
BOUNDS = (0.04, 0.4)  # on the elements' standard deviation: as printed, and as the tables need
REPEATS, GRID_REPEATS, CHECKED = 20_000, 100, 20


def measure() -> list[tuple[str, str, str, bool]]:
    """Rows of what was measured, the target, the figure, and whether it was met."""
    ours, grid, errors = [], [], []
    for bound in BOUNDS:
        for n in ELEMENTS:
            seconds, plans = _fastest(
                ro.plan_tests, [COUPONS], [n], max_element_cv=bound, true_ratio=TRUE_RATIO
            )
            ours.append(seconds / REPEATS)
            planned = TRUE_RATIO / (1 + plans.plans[0].penalties[:CHECKED])
            sets = _test_sets(n, bound)
            seconds, gridded = _fastest(lambda sets: [_on_grid(*tests) for tests in sets], sets)
            grid.append(seconds / GRID_REPEATS)
            exact = [_reference(*tests) for tests in sets[:CHECKED]]
            errors.append(np.abs(np.array([planned, gridded[:CHECKED]]) - exact).max(axis=1))
    speed = sum(grid) / sum(ours)
    our_errors, grid_errors = np.transpose(errors)
    return [
        (
            "Test planning against the paper's 200 × 200 grid, per repeat",
            "50 times as fast",
            f"{speed:.0f} times ({1e6 * np.mean(ours):.1f} µs against {1e6 * np.mean(grid):.0f})",
            bool(speed >= 50),
        ),
        (
            "Its largest error in a conservative strength near 1",
            "no more than the grid's, in each of six cases",
            f"{our_errors.max():.0e}; grid {grid_errors.min():.0e} to {grid_errors.max():.0e}",
            bool(np.all(our_errors <= grid_errors)),
        ),
    ]


def _fastest(function, *arguments, **options):
    times = []
    for _ in range(3):
        start = time.process_time()
        result = function(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times), result


def _test_sets(n, bound):
    """The coupons' mean, its standard error, the element results and the bound, for each repeat."""
    scenario = Scenario(0.07, 0.03, THEORY_CV, bound, TRUE_RATIO)
    tests = draw_tests(scenario, COUPONS, n, REPEATS, seed=0)[1].part(slice(GRID_REPEATS))
    shape = np.arange(n) - (n - 1) / 2
    shape /= np.linalg.norm(shape) or 1
    results = tests.element_mean[:, None] + np.sqrt(tests.element_squares)[:, None] * shape
    columns = tests.predicted, tests.predicted * tests.coupon_cv, results
    return [(*row, bound) for row in zip(*columns, strict=True)]


def _prior(means, coupon_mean, coupon_error, points):
    """Eq. A5, up to a constant."""
    z = np.linspace(-7, 7, points)
    coupon = coupon_mean + coupon_error * z
    miss = (means[:, None] / coupon - 1) / THEORY_CV
    return np.exp(-0.5 * miss**2) @ (np.exp(-0.5 * z**2) / coupon)


def _on_grid(coupon_mean, coupon_error, results, bound):
    """Appendix B, vectorised: 201 means, and two Gauss points in each of 200 steps of scatter."""
    means = np.linspace(0.78, 1.22, 201)
    stds = (
        (np.arange(200)[:, None] + 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)).ravel() * bound / 200
    )
    # Eq. 12's product of likelihoods as one exponential, which favours the grid.
    squares = ((means[:, None] - results) ** 2).sum(axis=1)
    likelihood = np.exp(np.outer(squares, -0.5 / stds**2)) @ stds ** -float(len(results))
    return _percentile(means, likelihood * _prior(means, coupon_mean, coupon_error, 150))


def _reference(coupon_mean, coupon_error, results, bound):
    """The same integrals by brute force, on nodes fine enough for any core."""
    means = results.mean() + 0.45 * np.linspace(-1, 1, 4000) ** 3
    logs = np.linspace(np.log(bound) - 16, np.log(bound), 401)
    squares = ((means[:, None] - results) ** 2).sum(axis=1)
    exponent = np.outer(squares, -0.5 * np.exp(-2 * logs)) + (1 - len(results)) * logs
    likelihood = simpson(np.exp(np.maximum(exponent, -600)), x=logs)
    return _percentile(means, likelihood * _prior(means, coupon_mean, coupon_error, 41))


def _percentile(means, density):
    below = cumulative_trapezoid(density, means, initial=0)
    return np.interp(0.05 * below[-1], below, means)


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
