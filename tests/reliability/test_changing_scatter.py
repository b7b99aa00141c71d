"""Parts whose scatter changes from design to design, though their sizing is a plain power law."""

import numpy as np
import pytest
from scipy import special

import redesign_opt as ro

POLICY = ro.Policy(1.7, 1.5, 1.85, 1.5)
FACTORS = 0.85 + 0.3 * (np.arange(2000)[:, None] + 0.5) / 2000
THETAS = FACTORS / (0.97 + 0.06 * (np.arange(200) + 0.5) / 200)
AREAS = np.where((1.7 / THETAS < 1.5) | (1.7 / THETAS > 1.85), 1.5 * THETAS, 1.7)


def evaluated(formula, area, **random):
    problem = ro.Problem(
        cost=ro.Formula("area"),
        design={"area": area},
        random=random,
        modes={"stress": ro.Mode(response=ro.Formula(formula), fails="above", design_value=1)},
        margin="factor",
        model_error=ro.uniform(-0.15, 0.15),
        test_error=ro.uniform(-0.03, 0.03),
        limits=ro.Limits(after=ro.Limit(mean=3e-4)),
    )
    return ro.evaluate(problem, POLICY)


def above_one(mean, cv):
    spread = np.sqrt(np.log1p(cv**2))
    return special.ndtr(np.log(mean) / spread - spread / 2)


def test_a_load_case_that_never_sizes_the_part_but_fails_the_lightest_redesigns():
    evaluation = evaluated(
        ["steady / area", "0.5 * gust * (1.3 / area)^8"],
        ro.DesignVariable((0.3, 6)),
        steady=ro.lognormal(mean=1, cv=0.1),
        gust=ro.lognormal(mean=1, cv=0.25),
    )
    steady = above_one(FACTORS / AREAS, 0.1)
    gust = above_one(FACTORS * 0.5 * (1.3 / AREAS) ** 8, 0.25)
    assert evaluation.pf_after.mean == pytest.approx(
        np.mean(steady + gust - steady * gust), rel=0.03
    )
    assert evaluation.verdict == "meets"


def test_a_fixed_tolerance_on_a_dimension_that_divides():
    area = ro.DesignVariable((1.1, 6), scatter=ro.Scatter("normal", std=0.12))
    evaluation = evaluated("1 / area", area)
    exact = special.ndtr((FACTORS - AREAS) / 0.12).mean()
    assert evaluation.pf_after.mean == pytest.approx(exact, rel=0.03)
    assert (evaluation.verdict, evaluation.audit.refinements) == ("meets", 0)
