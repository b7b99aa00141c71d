"""How often a B-basis is below the true tenth percentile, on simulated batches of six.

The handbook's flow falls short of 95% in three ways. The test between batches misses real
differences, and ANOVA itself is a little short with three batches. Levene's test misses a scatter
that grows with the mean, so the pooled sd is too small for the strongest of three conditions. And
18 values seldom reject a normal model for Weibull strengths.
"""

import numpy as np
from scipy import stats
from support.results import Results

import redesign_opt as ro

REPEATS, SIZE, CV = 1000, 6, 0.06
NORMAL_TENTH = 1 + CV * stats.norm.ppf(0.1)
WEIBULL = stats.weibull_min(20)


def normal_batches(count, between, rng):
    """Values about 1, with the share `between` of their variance from batch to batch."""
    means = rng.normal(0, between**0.5, (count, 1))
    return 1 + CV * (means + rng.normal(0, (1 - between) ** 0.5, (count, SIZE))).ravel()


def alone(values):
    return ro.basis_values(values, batches=np.arange(len(values)) // SIZE)


def first_of_three(count, between, rng):
    values = [mean * normal_batches(count, between, rng) for mean in (1, 0.9, 0.8)]
    conditions = np.repeat(["A", "B", "C"], count * SIZE)
    batches = np.tile(np.arange(count * SIZE) // SIZE, 3)
    return ro.basis_by_condition(np.ravel(values), conditions, batches=batches).conditions["A"]


def shares(results, tenth):
    """For the recommended value; ANOVA's where a warning names it; ANOVA's; and no batches."""
    values = [
        (
            result.recommended.b,
            result.anova.b
            if "ANOVA's B-basis" in " ".join(result.warnings)
            else result.recommended.b,
            result.anova.b,
            result.normal.b,
        )
        for result in results
    ]
    return np.mean(np.array(values) < tenth, axis=0).tolist()


if __name__ == "__main__":
    rng, rows = np.random.default_rng(0), []
    for count in (3, 5):
        for between in (0, 0.25, 0.5, 0.75):
            results = (alone(normal_batches(count, between, rng)) for _ in range(REPEATS))
            rows.append(["normal", count, between, *shares(results, NORMAL_TENTH)])
    for between in (0, 0.5):
        results = (first_of_three(3, between, rng) for _ in range(REPEATS))
        rows.append(["normal, three conditions", 3, between, *shares(results, NORMAL_TENTH)])
    results = (alone(WEIBULL.rvs(3 * SIZE, random_state=rng)) for _ in range(REPEATS))
    rows.append(["Weibull", 3, 0, *shares(results, WEIBULL.ppf(0.1))])
    header = ["case", "batches", "between", "recommended", "heeding_warning", "anova", "normal"]
    Results("basis").table("coverage", header, rows)
    print("results/basis/coverage.csv")
