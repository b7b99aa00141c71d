"""The choice from a list of designs, against a plain loop."""

import numpy as np

from redesign_opt.sizing.listed_designs import choose, cost_ranks


def test_each_target_gets_the_cheapest_design_that_meets_it_or_else_the_nearest():
    rng = np.random.default_rng(0)
    responses, targets = rng.random((2, 60)), rng.uniform(-0.1, 1, (2, 1500))
    costs = (2 - responses.sum(axis=0)).round(1)  # so that some are equal, and some are not

    def best_for(target):
        excesses = responses - target[:, None]
        shortfalls = np.maximum(excesses, 0).sum(axis=0)
        return np.lexsort([excesses.max(axis=0), costs, shortfalls])[0]

    chosen = choose(cost_ranks(costs), responses, targets)
    assert chosen.tolist() == [best_for(target) for target in targets.T]
