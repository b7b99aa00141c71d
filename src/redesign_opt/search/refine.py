"""The best policy at each of many redesign budgets, by differential evolution on all at once.

A policy that spends its budget has three free numbers: the initial margin, the share of the
budget that goes to redesigns for safety, and the redesign margin. Each budget is searched twice,
with that share below and above a half, since the two families of policies can cross.
"""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.search.cases import QuickJudge, between

_MEMBERS = 10
_PENALTY = 1e3  # on violations, against costs that are scaled to about 1


def refine(
    screen: QuickJudge,
    budgets: Floats,
    seeds: Floats,
    rng: np.random.Generator,
    *,
    slack: float,
    generations: int = 40,
) -> Floats:
    """A policy for each of the rising `budgets`, starting from the nearest of the `seeds`.

    Limits are tightened by the fraction `slack`. Where no policy meets them, the least bad is
    returned.
    """
    grain = max(case.futures.weights.max() for case in screen.cases)
    aims = np.maximum(budgets - 1.5 * grain, 0)[None, :, None]
    family = np.array([0.0, 0.5])[:, None, None]
    unit_cost = float(np.abs(screen(seeds).cost).mean()) or 1.0

    def assess(genes: Floats) -> tuple[Floats, Floats]:
        policies, spent = _decode(screen, genes, family + genes[..., 1] / 2, aims)
        found = screen(policies)
        violation = np.maximum(found.excess + slack, 0) + 10 * np.maximum(
            spent - aims - grain / 2, 0
        )
        return found.cost / unit_cost + _PENALTY * violation, policies

    genes = rng.random((2, len(budgets), _MEMBERS, 3))
    genes[:, :, :3] = _nearest_seeds(screen, budgets, seeds, 3)
    fitness, policies = assess(genes)
    for _ in range(generations):
        trials = _breed(genes, fitness, rng)
        trial_fitness, trial_policies = assess(trials)
        better = trial_fitness <= fitness
        genes[better], policies[better] = trials[better], trial_policies[better]
        fitness[better] = trial_fitness[better]
    fitness, policies = np.hstack(list(fitness)), np.hstack(list(policies))
    return policies[np.arange(len(budgets)), fitness.argmin(axis=1)]


def _decode(
    screen: QuickJudge, genes: Floats, share: Floats, aims: Floats
) -> tuple[Floats, Floats]:
    """The policies, and what they spend. What the window denies one trigger goes to the other."""
    initial, window = between(screen.bounds.initial, genes[..., 0]), screen.bounds.window

    def upper_for(for_weight: Floats) -> tuple[Floats, Floats]:
        upper = np.clip(screen.margin_with(initial, for_weight), initial, initial + window)
        return upper, screen.share_above(initial, upper)

    for_weight = upper_for((1 - share) * aims)[1]
    lower = np.clip(screen.margin_with(initial, 1 - aims + for_weight), initial - window, initial)
    for_safety = 1 - screen.share_above(initial, lower)
    upper, for_weight = upper_for(aims - for_safety)
    redesign = between(screen.bounds.redesign, genes[..., 2])
    return np.stack([initial, lower, upper, redesign], axis=-1), for_safety + for_weight


def _nearest_seeds(screen: QuickJudge, budgets: Floats, seeds: Floats, count: int) -> Floats:
    """For each family and budget, the genes of the seeds nearest in probability of redesign."""
    found = screen(seeds)
    shares = found.for_safety / np.maximum(found.redesign_probability, 1e-12)
    genes = []
    for family in (0.0, 0.5):
        own = np.column_stack(
            [
                _unit(screen.bounds.initial, seeds[:, 0]),
                2 * (shares - family),
                _unit(screen.bounds.redesign, seeds[:, 3]),
            ]
        )
        distance = np.abs(found.redesign_probability - budgets[:, None])
        distance += (own[:, 1] < 0) | (own[:, 1] > 1)
        genes.append(own[distance.argsort(axis=1, kind="stable")[:, np.arange(count) % len(seeds)]])
    return np.clip(genes, 0, 1)


def _breed(genes: Floats, fitness: Floats, rng: np.random.Generator) -> Floats:
    """Step towards the best member, here or at a neighbouring budget, plus a random difference."""
    shape, budgets = fitness.shape, genes.shape[1]
    families, own = np.arange(2)[:, None, None], np.arange(budgets)[:, None]
    best = np.take_along_axis(genes, fitness.argmin(axis=2)[..., None, None], axis=2)[:, :, 0]

    def nearby() -> np.ndarray:
        return np.clip(own + rng.integers(-3, 4, shape) * (rng.random(shape) < 0.5), 0, budgets - 1)

    first, second = (genes[families, own, rng.integers(_MEMBERS, size=shape)] for _ in range(2))
    pull, step = rng.uniform(0.4, 1.0, (2, *shape, 1))
    towards = best[families, nearby()] - genes
    # A difference between neighbours' best keeps a population moving after it has collapsed.
    drift = (best[families, nearby()] - best[families, nearby()]) * rng.normal(0, 0.5, (*shape, 1))
    return np.clip(genes + pull * towards + step * (first - second) + drift, 0, 1)


def _unit(ends: tuple[float, float], values: Floats) -> Floats:
    return (values - ends[0]) / ((ends[1] - ends[0]) or 1.0)
