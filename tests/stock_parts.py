"""A coil spring with 333 combinations of stock sizes beside a continuous variable."""

import itertools

import numpy as np
from scipy import special, stats

import redesign_opt as ro

WIRES = np.array([2.4, 2.6, 2.8, 3.0, 3.3, 3.6, 4.0, 4.4, 4.8])
COILS = np.arange(2, 20.5, 0.5)
RATES = (12, 13.5)
LOAD, LOAD_CV, STRENGTH, STRENGTH_CV, MODEL_CV, TEST_CV = 260, 0.06, 920, 0.05, 0.07, 0.02


def spring(limit=None):
    """Its surge frequency is so far above what is needed that shear has all the risk."""
    return ro.Problem(
        cost=ro.Formula("0.0194 * wire^2 * coil * (turns + 2)"),
        design={
            "wire": ro.DesignVariable(values=WIRES.tolist()),
            "coil": ro.DesignVariable((18, 42)),
            "turns": ro.DesignVariable((2, 20), step=0.5),
        },
        random={"load": ro.lognormal(mean=LOAD, cv=LOAD_CV)},
        modes={
            "shear": ro.Mode(
                response=ro.Formula("2.55 * load * (coil + wire / 2) / wire^3"),
                fails="above",
                design_value=850,
                allowable=ro.lognormal(mean=STRENGTH, cv=STRENGTH_CV),
            ),
            "surge": ro.Mode(
                response=ro.Formula("3.6e5 * wire / turns / coil^2"),
                fails="below",
                design_value=150,
                allowable=ro.lognormal(mean=150, cv=0.04),
            ),
        },
        constraints={
            "rate": ro.Constraint(
                ro.Formula("1e4 * wire^4 / coil^3 / turns"), at_least=RATES[0], at_most=RATES[1]
            )
        },
        model_factor=ro.lognormal(mean=1, cv=MODEL_CV),
        test_factor=ro.lognormal(mean=1, cv=TEST_CV),
        margin="factor",
        limits=ro.Limits(after=limit or ro.Limit(mean=1e-4)),
    )


def best_springs():
    """The mass, and the factors in shear and in surge, of each combination that meets the rate.

    The smallest coil is the best in every way, so each has only one design worth having.
    """
    wire, turns = np.transpose(list(itertools.product(WIRES, COILS)))
    largest, smallest = (np.cbrt(1e4 * wire**4 / turns / rate) for rate in RATES)
    coil = np.maximum(smallest, 18)
    mass = 0.0194 * wire**2 * coil * (turns + 2)
    shear = 850 / (2.55 * LOAD * (coil + wire / 2) / wire**3)
    surge = 3.6e5 * wire / turns / coil**2 / 150
    return np.array([mass, shear, surge])[:, coil <= np.minimum(largest, 42)]


def sized_springs(shear, surge):
    """The columns of `best_springs` that are cheapest for these factors, or else nearest."""
    springs = best_springs()
    asked = np.array([np.atleast_1d(shear), np.atleast_1d(surge)])[..., None]
    shortfalls = np.maximum(np.log(asked / springs[1:, None]), 0).sum(axis=0)
    return springs[:, (np.log(springs[0]) + 1e6 * shortfalls).argmin(axis=1)]


def spring_outcome(policy):
    """The mean mass, and the mean and the 95th percentile of p_f after redesign."""
    normals = special.ndtri(stats.qmc.Sobol(4, seed=0).random(2**16))
    model, test = _lognormal(MODEL_CV, normals.T[:2]), _lognormal(TEST_CV, normals.T[2:])
    initial, lower, upper, redesign = (
        np.array([[margins["shear"]], [margins["surge"]]])
        for margins in (policy.initial, policy.lower, policy.upper, policy.redesign)
    )
    signs = np.array([[1], [-1]])
    first = sized_springs(*initial)
    corrections = (model / test) ** signs
    corrected = first[1:] / corrections
    redesigned = (corrected < lower).any(axis=0) | (corrected > upper).all(axis=0)
    built = np.repeat(first, len(redesigned), axis=1)
    built[:, redesigned] = sized_springs(*(redesign * corrections[:, redesigned]))
    mass, shear, surge = built

    load, strength, excitation = np.log1p(np.square([LOAD_CV, STRENGTH_CV, 0.04]))
    usage = np.log(850 / shear * model[0] / STRENGTH) + (strength - load) / 2
    in_shear = special.ndtr(usage / np.sqrt(load + strength))
    in_surge = special.ndtr((-np.log(surge * model[1]) - excitation / 2) / np.sqrt(excitation))
    pf = in_shear + in_surge - in_shear * in_surge
    return mass.mean(), pf.mean(), np.quantile(pf, 0.95)


def _lognormal(cv, normals):
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * normals - variance / 2)
