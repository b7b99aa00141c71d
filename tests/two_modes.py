"""The cantilever of Wu and others (2001) with a model error, and its outcomes by quadrature."""

import functools
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.stats import qmc

import redesign_opt as ro

STRESS = "600 * (down / (width * height^2) + side / (width^2 * height))"
DEFLECTION = "4e6 * hypot(down / height^2, side / width^2) / (modulus * width * height)"
LIMITS = [1e-2, 5e-2, 1e-4, 4e-4]
# The lowest mean areas that a long differential evolution found.
BUDGETS, BEST = [0, 0.1, 0.2, 0.4], [10.882, 10.713, 10.554, 10.419]


def pair(stress, deflection):
    return {"stress": stress, "deflection": deflection}


POLICY = ro.Policy(pair(1.6, 1.85), pair(1.4, 1.5), pair(1.75, 1.9), pair(1.5, 1.7))


def cantilever(deflection=(), **changes):
    """`deflection` has changes to that mode."""
    problem = ro.Problem(
        cost=ro.Formula("width * height"),
        design={"width": ro.DesignVariable((1, 6)), "height": ro.DesignVariable((1, 8))},
        random={
            "side": ro.normal(mean=500, std=100),
            "down": ro.normal(mean=1000, std=100),
            "modulus": ro.normal(mean=2.9e7, cv=0.05),
        },
        modes={
            "stress": ro.Mode(
                response=ro.Formula(STRESS),
                fails="above",
                design_value=40e3,
                allowable=ro.normal(mean=40e3, std=2e3),
            ),
            "deflection": ro.Mode(
                response=ro.Formula(DEFLECTION),
                fails="above",
                design_value=2.2535,
                **dict(deflection),
            ),
        },
        margin="factor",
        model_error=ro.uniform(-0.2, 0.2),
        test_error=ro.uniform(-0.03, 0.03),
        policy_bounds=ro.PolicyBounds(initial=(1.1, 2.2), redesign=(1.1, 2.2), window=0.6),
        limits=ro.Limits(before=ro.Limit(mean=1e-2, p95=5e-2), after=ro.Limit(mean=1e-4, p95=4e-4)),
    )
    return replace(problem, **changes)


@functools.cache
def front():
    return ro.optimize(cantilever())


def sized(stress_factors, deflection_factors):
    """Width and height. At each ratio of the two, either factor fixes the width."""

    def widths(ratio):
        by_stress = 600 * (1000 / ratio**2 + 500 / ratio) * stress_factors / 40e3
        by_deflection = 4e6 * np.hypot(1000 / ratio**2, 500) / ratio / 2.9e7 / 2.2535
        return np.maximum(by_stress ** (1 / 3), (by_deflection * deflection_factors) ** (1 / 4))

    low, high = np.broadcast_arrays(1.3, 2.1, stress_factors)[:2]
    for _ in range(40):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        leftwards = widths(left) ** 2 * left < widths(right) ** 2 * right
        low, high = np.where(leftwards, low, left), np.where(leftwards, right, high)
    return widths(low), low * widths(low)


def responses(width, height, side=500, down=1000):
    stress = 600 * (down / (width * height**2) + side / (width**2 * height))
    return stress, 4e6 * np.hypot(down / height**2, side / width**2) / (2.9e7 * width * height)


def pf(width, height, scales):
    """Given the loads, the strength and the modulus are independent normals."""
    scores, total = np.linspace(-4, 7, 21), 0.0
    weights = np.exp(-(scores**2) / 2) * (scores[1] - scores[0]) / np.sqrt(2 * np.pi)
    for side, weight in zip(500 + 100 * scores, weights, strict=True):
        stress, deflection = responses(width, height, side, 1000 + 100 * scores[:, None])
        yields = special.ndtr((scales[0] * stress - 40e3) / 2e3)
        sags = special.ndtr((scales[1] * deflection / 2.2535 - 1) / 0.05)
        total += weight * (weights @ (yields + sags - yields * sags))
    return total


def outcome(policy, futures=2**14, correlation=0.0):
    """Mean area, probability of redesign, and p_f's mean and 95th percentile before and after."""
    initial, lower, upper, redesign = (
        np.array([[margins[name]] for name in ("stress", "deflection")])
        for margins in vars(policy).values()
    )
    cube = qmc.Sobol(4, rng=1).random(futures).T
    first, fresh = special.ndtri(cube[:2])
    cube[1] = special.ndtr(correlation * first + np.sqrt(1 - correlation**2) * fresh)
    scales = 1.2 - 0.4 * cube[:2]
    thetas, tested = scales / (1.03 - 0.06 * cube[2:]), sized(*initial)
    corrected = np.array([[40e3], [2.2535]]) / np.array(responses(*tested)) / thetas
    redesigned = (corrected < lower).any(axis=0) | (corrected > upper).all(axis=0)
    width, height = np.where(redesigned, sized(*(redesign * thetas)), tested)
    stages = pf(*tested, scales), pf(width, height, scales)
    figures = [figure for pf in stages for figure in (pf.mean(), np.quantile(pf, 0.95))]
    return np.mean(width * height), redesigned.mean(), figures


def figures_of(outcome):
    return [x for pf in (outcome.pf_before, outcome.pf_after) for x in (pf.mean, pf.p95)]
