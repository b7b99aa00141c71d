"""The error that a fit states, against the one that it has."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from redesign_opt.models.fits.fitting import fit_runs
from redesign_opt.models.fits.kernel import Prior
from redesign_opt.models.fits.process import GaussianProcess


def random_process(seed, u=None):
    rng = np.random.default_rng(seed)
    points, prior = rng.uniform(-1, 1, (15, 3)), Prior(rng.normal(size=3), seed % 2 == 0)
    if u is None:
        u = rng.normal(size=prior.size)
        u[Prior.NOISE] += 2
    values = np.sin(2 * points).sum(axis=1)
    return GaussianProcess(prior.kernel(u), points, values), prior, u, values


def with_ones(points):
    return np.column_stack([np.ones(len(points)), points])


def stated_errors(fit, **inputs):
    return fit.errors(inputs, np.ones((len(inputs["a"]), 1, 1)))[:, 0]


@given(st.integers(0, 1000))
def test_the_process_solves_the_kriging_equations(seed):
    process, _, _, values = random_process(seed)
    kernel, known = process.kernel, process.points
    new, weights = np.random.default_rng(1).uniform(-2, 2, (4, 3)), np.array([1, -1, 0.5, 0])
    trend, new_trend = with_ones(known), with_ones(new)
    system = np.block(
        [[kernel(known, known) + kernel.noise * np.eye(15), trend], [trend.T, np.zeros((4, 4))]]
    )
    sides = np.vstack([kernel(known, new), new_trend.T])
    solved = np.linalg.solve(system, sides)
    covariance = process.variance * (kernel(new, new) - sides.T @ solved)
    assert process(new) == pytest.approx(values @ solved[:15], rel=1e-5, abs=1e-6)
    assert process.covariance(new, new) == pytest.approx(covariance, rel=1e-4, abs=1e-6)
    of_sum = weights @ (covariance + process.variance * kernel.noise * np.eye(4)) @ weights
    assert process.variance_of_sums(new[None], weights[None, None]).item() == pytest.approx(
        of_sum, rel=1e-4
    )
    others = GaussianProcess(kernel, known[1:], values[1:])
    assert process.leave_one_out()[0][0] == pytest.approx(
        values[0] - others(known[:1])[0], rel=1e-4
    )


def test_the_likelihoods_slopes_are_its_differences():
    process, prior, u, _ = random_process(0)
    slopes = prior.gradient(process.kernel, process.points, process.misfit_by_entry())
    differences = optimize.approx_fprime(u, lambda near: random_process(0, near)[0].misfit, 1e-6)
    assert slopes == pytest.approx(differences, abs=1e-3)


@pytest.mark.parametrize("levels", [[100.0, 200, 400], [100.0, 350, 600]])
def test_three_levels_give_a_power_law_and_a_wide_error_for_anything_else(levels):
    a, b = np.array(list(itertools.product(levels, [3e4, 5.5e4, 8e4]))).T
    between = {"a": np.array([150.0, 260]), "b": np.array([5e4, 7e4])}
    fit = fit_runs({"a": a, "b": b}, b / a, "auto", "stress")[0]
    assert fit(**between) == pytest.approx(between["b"] / between["a"])
    for method in ("auto", "quadratic"):
        fit = fit_runs({"a": a, "b": b}, b / (a - 60), method, "stress")[0]
        misses = np.abs(fit(**between) - between["b"] / (between["a"] - 60))
        assert (misses < 3 * stated_errors(fit, **between)).all()


def test_the_error_is_local_and_holds_the_truth():
    def truth(a, b, c):
        return np.hypot(a / b, c) + np.exp(a / 2) / c

    standardised = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        known, new = (dict(zip("abc", rng.uniform(1, 3, (3, n)), strict=True)) for n in (25, 40))
        fit = fit_runs(known, truth(**known), "adaptive", "stress")[0]
        standardised.append((fit(**new) - truth(**new)) / stated_errors(fit, **new))
        far = {name: 2 * column for name, column in new.items()}
        assert np.median(stated_errors(fit, **far)) > 5 * np.median(stated_errors(fit, **new))
    assert np.mean(np.abs(standardised) < 2) > 0.88
    assert np.mean(np.abs(standardised) < 0.1) < 0.5
