"""A strut with two modes, and its test programme played one future at a time.

Nothing here uses the package's evaluator. The strut's size, its p_f and the law of its model error
all have closed forms.
"""

import math

import numpy as np
from known import log_moments
from scipy import special
from scipy.stats import qmc

import redesign_opt as ro

MODES = ("stress", "buckling")
MODEL_CV, CORRELATION, AT_CHANGE = 0.08, 0.8, 0.1
LOAD, STIFFNESS = log_moments(1, 0.10), log_moments(1, 0.12)
STRENGTH = log_moments(400, 0.06)
TESTS = {
    "analysis": ro.PlannedTest(
        modes=("stress",), test_factor=ro.lognormal(mean=1, cv=0.05), weight=0.2, price=1
    ),
    "static": ro.PlannedTest(articles=3, scatter=0.05, retests=1, price=10),
    "proof": ro.PlannedTest(reading="pass_fail", articles=2, scatter=0.03, retests=2, price=4),
}
TEST_CV = {"analysis": 0.05, "static": 0.02, "proof": 0.02}


def both(stress, buckling):
    return dict(zip(MODES, (stress, buckling), strict=True))


RULE = ro.ProgrammePolicy(
    both(1.55, 1.75),
    {
        "analysis": ro.Triggers(
            lower={"stress": 1.45}, upper={"stress": 1.7}, redesign={"stress": 1.55}
        ),
        "static": ro.Triggers(
            lower=both(1.35, 1.5), upper=both(1.6, 1.7), redesign=both(1.5, 1.65)
        ),
        "proof": ro.Triggers(lower=both(1.3, 1.45), redesign=both(1.42, 1.6)),
    },
)


def strut(tests=TESTS, **changes):
    terms = {
        "cost": ro.Formula("area"),
        "design": {"area": ro.DesignVariable((50, 900))},
        "random": {
            "load": ro.lognormal(mean=1, cv=0.10),
            "stiffness": ro.lognormal(mean=1, cv=0.12),
        },
        "modes": {
            "stress": ro.Mode(
                response=ro.Formula("50e3 * load / area"),
                fails="above",
                design_value=350,
                allowable=ro.lognormal(mean=400, cv=0.06),
            ),
            "buckling": ro.Mode(
                response=ro.Formula("1.8 * stiffness * area^2"), fails="below", design_value=50e3
            ),
        },
        "margin": "factor",
        "model_factor": ro.lognormal(mean=1, cv=MODEL_CV),
        "test_factor": ro.lognormal(mean=1, cv=0.02),
        "similarity": ro.Similarity(CORRELATION, at_change=AT_CHANGE),
        "limits": ro.Limits(after=ro.Limit(mean=1e-3)),
        "tests": tests,
    }
    return ro.Problem(**terms | changes)


def factors_of(area):
    return both(350 * area / 50e3, 1.8 * area**2 / 50e3)


def sized(factors):
    return max(factors["stress"] * 50e3 / 350, math.sqrt(factors["buckling"] * 50e3 / 1.8))


def lognormal(cv, u):
    mean, variance = log_moments(1, cv)
    return math.exp(mean + math.sqrt(variance) * u)


class Future:
    """One strut on its way through the programme."""

    def __init__(self, normals):
        self.normals, self.areas, self.u = iter(normals), [], {mode: [] for mode in MODES}
        self.redesigns = self.tests_made = self.price = 0
        self.build(dict(RULE.initial))

    def build(self, targets):
        """Size a design, and draw its model errors given those of the designs before it."""
        self.targets, self.area = targets, sized(targets)
        self.areas.append(self.area)
        changes = np.subtract.outer(self.areas, self.areas) / self.areas[0]
        matrix = CORRELATION ** ((changes / AT_CHANGE) ** 2) + 1e-10 * np.eye(len(changes))
        weights = np.linalg.solve(matrix[:-1, :-1], matrix[:-1, -1])
        unknown = math.sqrt(max(1 - weights @ matrix[:-1, -1], 0))
        for u in self.u.values():
            u.append(weights @ u + unknown * next(self.normals))
        self.errors = {mode: lognormal(MODEL_CV, u[-1]) for mode, u in self.u.items()}

    def corrected_factor(self, name, mode):
        test = TESTS[name]
        shown = self.errors[mode] / lognormal(TEST_CV[name], next(self.normals))
        articles = [
            shown * lognormal(test.scatter, next(self.normals)) for _ in range(test.articles)
        ]
        if test.reading == "pass_fail":
            ratio = max(articles) if mode == "stress" else min(articles)
        else:
            ratio = sum(articles) / len(articles)
        calculated = factors_of(self.area)[mode]
        return calculated / ratio if mode == "stress" else calculated * ratio

    def make(self, name, is_retest):
        """Make a test once, and return whether it called for a redesign."""
        test, triggers = TESTS[name], RULE.tests[name]
        self.tests_made, self.price = self.tests_made + 1, self.price + test.price
        corrected = {mode: self.corrected_factor(name, mode) for mode in test.modes or MODES}
        failed = [mode for mode in corrected if corrected[mode] < triggers.lower[mode]]
        if test.reading == "pass_fail":
            corrected = {mode: triggers.lower[mode] for mode in failed}
        elif not failed and (
            is_retest or any(corrected[mode] <= triggers.upper[mode] for mode in corrected)
        ):
            corrected = {}
        if corrected:
            calculated = factors_of(self.area)
            resized = {
                mode: triggers.redesign[mode] * calculated[mode] / corrected[mode]
                for mode in corrected
            }
            self.build(self.targets | resized)
            self.redesigns += test.weight
        return bool(corrected)

    def pf(self):
        stress = math.log(50e3 / self.area * self.errors["stress"]) + LOAD[0]
        yields = special.ndtr((stress - STRENGTH[0]) / math.sqrt(LOAD[1] + STRENGTH[1]))
        capacity = math.log(factors_of(self.area)["buckling"] * self.errors["buckling"])
        buckles = special.ndtr(-(capacity + STIFFNESS[0]) / math.sqrt(STIFFNESS[1]))
        return yields + buckles - yields * buckles


def played(count):
    """Return `count` futures at the end of the programme."""
    futures = []
    for normals in special.ndtri(qmc.Sobol(56, rng=1).random(count)).tolist():
        future = Future(normals)
        for name, test in TESTS.items():
            for retest in range(1 + test.retests):
                if not future.make(name, is_retest=retest > 0):
                    break
        futures.append(future)
    return futures
