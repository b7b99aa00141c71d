"""How often each estimate of a 1% p_f is conservative, when the data are normal and when not."""

import numpy as np
from scipy import stats
from support.results import Results

import redesign_opt as ro

POPULATIONS = {"normal": stats.norm(100, 6), "weibull": stats.weibull_min(20, scale=100)}
ESTIMATORS = ["classical", "csp", "cec", "bootstrap_p95", "exact", "lognormal", "weibull"]
PF, REPEATS, FULL_REPEATS = 0.01, 5000, 600


def shares(population, n, rng):
    """Rows of estimator, share conservative and its standard error."""
    samples, limit = population.rvs((REPEATS, n), random_state=rng), population.ppf(PF)
    records = ro.compare_estimators(samples, PF, fails_below=limit, estimators=ESTIMATORS)
    for name, record in records.items():
        yield name, record.conservative, record.conservative_error
    estimates = (
        ro.estimate_pf(row, fails_below=limit, resamples=200) for row in samples[:FULL_REPEATS]
    )
    share = np.mean([estimate.recommended >= PF for estimate in estimates])
    yield "recommended", share, np.sqrt(share * (1 - share) / FULL_REPEATS)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    rows = [
        (name, n, *row)
        for name, population in POPULATIONS.items()
        for n in (10, 100)
        for row in shares(population, n, rng)
    ]
    header = ["population", "n", "estimator", "conservative", "conservative_error"]
    Results("picheny2007").table("coverage", header, rows)
    print("results/picheny2007/coverage.csv")
