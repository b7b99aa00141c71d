"""How often the learnt factor's intervals hold a new programme's, on simulated records."""

import numpy as np
from scipy import stats
from support.results import Results

# The fit alone: `learn_model_error` also backtests, which repeats it for every group.
from redesign_opt.measurements.model_error.components import fit_grouped

REPEATS = 400
CASES = {  # shares of the model's variance: shared, own, and the test's on top
    "none shared": (0.0, 1.0, 0.0),
    "65% shared": (0.65, 0.35, 0.0),
    "65% shared, test taken out": (0.65, 0.35, 0.2),
    "95% shared": (0.95, 0.05, 0.0),
}


def coverages(count, shared, unshared, test, rng):
    """The chance that one simulated set's 90% and 99.8% intervals hold a new design."""
    groups = np.repeat(np.arange(count), rng.integers(2, 9, count))
    values = rng.normal(0, shared**0.5, count)[groups]
    values += rng.normal(0, (unshared + test) ** 0.5, len(groups))
    fit = fit_grouped(values, groups)
    prediction = fit.predictive(test if test < fit.within_variance else 0)
    return [np.ptp(stats.norm.cdf(prediction.interval(share))) for share in (0.9, 0.998)]


if __name__ == "__main__":
    rng, rows = np.random.default_rng(0), []
    for name, variances in CASES.items():
        for count in (5, 10, 20, 50):
            by_repeat = [coverages(count, *variances, rng) for _ in range(REPEATS)]
            rows.append([name, count, *np.mean(by_repeat, axis=0), *stats.sem(by_repeat)])
    header = ["case", "groups", "held_90", "held_99.8", "held_90_error", "held_99.8_error"]
    Results("learning").table("coverage", header, rows)
    print("results/learning/coverage.csv")
