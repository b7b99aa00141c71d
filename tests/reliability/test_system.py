"""Modes that are planes in normal space, of which any fails with a multinormal probability."""

import numpy as np
import pytest
from scipy import special

import redesign_opt as ro


def planes(directions):
    """Each mode's log response is a unit normal along its direction, times 0.1."""
    names = [f"u{k}" for k in range(directions.shape[1])]

    def responses(**inputs):
        u = directions @ np.array([inputs[name] for name in names])
        return {f"m{k}": np.exp(0.1 * u[k]) / inputs["size"] for k in range(len(u))}

    return ro.Problem(
        model=responses,
        cost=lambda size: size,
        design={"size": ro.DesignVariable((0.5, 3))},
        random=dict.fromkeys(names, ro.normal(mean=0, std=1)),
        modes={f"m{k}": ro.Mode(fails="above", design_value=1) for k in range(len(directions))},
        margin="factor",
        model_error=ro.uniform(-0.05, 0.05),
        test_error=0,
    )


def one_factor(loadings):
    return np.column_stack([loadings, np.diag(np.sqrt(1 - loadings**2))])


def any_fails(loadings, indices):
    """Given the common factor, the modes are independent. `indices` has a row a mode."""
    u = np.linspace(-8, 8, 801)[:, None, None]
    by_mode = loadings[:, None]
    survives = special.log_ndtr((indices - by_mode * u) / np.sqrt(1 - by_mode**2)).sum(axis=1)
    return np.exp(-(u.ravel() ** 2) / 2) @ -np.expm1(survives) * 0.02 / np.sqrt(2 * np.pi)


LOADINGS = [[0.0, 0.0], [0.99, 0.99], [0.9, -0.9], [0.97, 0.95, 0.6, 0.2], [0.9] * 5]


@pytest.mark.parametrize("loadings", list(map(np.array, LOADINGS)), ids=list(map(str, LOADINGS)))
def test_in_every_future(loadings):
    policy, few = ro.Policy.without_redesign(1.45), ro.Settings(futures=256)
    simulation = ro.simulate(planes(one_factor(loadings)), policy, settings=few)
    exact = any_fails(
        loadings, 10 * np.log(1.45 / (1 - np.array(list(simulation.model_error.values()))))
    )
    assert simulation.pf_before == pytest.approx(exact, rel=0.07)
    assert simulation.pf_before.mean() == pytest.approx(exact.mean(), rel=0.03)


def test_of_one_design():
    loadings = np.array([0.97, 0.95, 0.6])
    errors = {"m0": 0.02, "m1": 0.0, "m2": -0.01}
    estimate = ro.failure_probability(
        planes(one_factor(loadings)), {"size": 1.5}, model_error=errors
    )
    indices = 10 * np.log(1.5 / (1 - np.array([list(errors.values())]).T))
    assert estimate.interval[0] < any_fails(loadings, indices).item() < estimate.interval[1]
    assert list(estimate.by_mode.values()) == pytest.approx(special.ndtr(-indices[:, 0]), rel=0.03)
