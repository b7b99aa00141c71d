"""The panel of the 2010 and 2011 papers: a given design, of which only the foam is redesigned."""

from dataclasses import replace

import numpy as np
from support.results import statistics

import redesign_opt as ro

PANEL = ro.load_example("itps-2011")
DESIGN = PANEL.rule.design
KEEP = ro.RatioRule(design=DESIGN, lower=0, upper=np.inf, max_change=0)
RESTORE = ro.RatioRule(design=DESIGN, lower=0.95, upper=1.05)
TO_TARGET = PANEL.rule
HEADER = ["case", "quantity", "mean", "std", "least", "greatest"]


def with_initial_pf(problem, pf):
    """Neither paper states its allowable, so it is solved from the stated first p_f."""
    allowables, misses = [605.0, 625.0], []
    for step in range(5):  # the secant method, on a logarithm that is nearly linear
        solved = replace(problem, design_value=allowables[step], allowable=allowables[step])
        misses.append(np.log(ro.evaluate(solved, KEEP).pf_before.mean / pf))
        if step:
            slope = (misses[-1] - misses[-2]) / (allowables[step] - allowables[step - 1])
            allowables.append(allowables[step] - misses[-1] / slope)
    return solved


def by_factor(problem):
    return replace(problem, calibration=ro.Calibration(method="factor"))


def summary(futures):
    """The papers' four statistics of each quantity, in their units."""
    quantities = {
        "foam (mm)": 1000 * futures.design["foam_thickness"],
        "mass (kg/m²)": futures.cost,
        "true p_f (%)": 100 * futures.pf_after,
        "analyst's p_f (%)": 100 * futures.estimated_pf_after,
    }
    return {name: statistics(values, futures.weight) for name, values in quantities.items()}


def rows(cases):
    return [[case, name, *value] for case, x in cases.items() for name, value in summary(x).items()]


def compare_means(results, table, futures, stated, reason=""):
    """Means of foam, mass, true p_f and the analyst's p_f, as far as the paper states them."""
    tolerances = [{"within": 2.5}, {"within": 0.5}, {"factor": 3}, {"factor": 3}]
    for (name, ours), paper, tolerance in zip(
        summary(futures).items(), stated, tolerances, strict=False
    ):
        results.compare(f"{table}: mean {name}", paper, ours[0], **tolerance, reason=reason)
