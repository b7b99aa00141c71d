"""The exact answer of a policy: sizing in closed form, p_f by quadrature, over many futures."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy import optimize, special, stats

from random_parts.part import log_spread

LOAD_SCORES = np.arange(-5, 8.1, 0.5)  # the trapezoid rule; the integrand is smooth
ROUNDING = 1e-9


@dataclass(frozen=True)
class Answer:
    """`pf` is by stage and statistic, such as ("after", "p95"). See `figures_of` for the rest."""

    mean_cost: float
    redesign_probability: float
    pf: dict


def answer(part, policy, *, seed=0):
    """`policy` has `initial`, `lower`, `upper` and `redesign`, each a mapping by mode."""
    futures = 2**19 if part.similarity else 2**17  # rare redesigns can then carry the mean
    weights, model_scores, test_scores, fresh_scores = draw(part, futures, seed)
    first = first_design(part, policy.initial)
    factors = model_factors(part, model_scores)

    for_safety, for_weight = np.zeros(futures, bool), np.ones(futures, bool)
    allowed = np.tile(
        [mode.usage_at(policy.initial[mode.name]) for mode in part.modes], (futures, 1)
    )
    for index, mode in enumerate(part.modes):
        if mode.tested:
            scores = model_scores[:, index], test_scores[:, index]
            corrected, allowed[:, index] = after_test(
                mode, mode.usages_at(first).max(), policy.redesign[mode.name], *scores
            )
            for_safety |= corrected < policy.lower[mode.name]
            for_weight &= corrected > policy.upper[mode.name]
    redesigned = for_safety | for_weight

    redesigns = cheapest(part, allowed[redesigned])
    alike = similarity(part, np.linalg.norm(redesigns / first - 1, axis=1))[:, None]
    new_scores = alike * model_scores[redesigned] + np.sqrt(1 - alike**2) * fresh_scores[redesigned]
    before = pf_by_set(part, first[None], factors)
    after, costs = before.copy(), np.full(futures, first @ part.prices)
    after[:, redesigned] = pf_by_set(part, redesigns, model_factors(part, new_scores))
    costs[redesigned] = redesigns @ part.prices

    return Answer(weights @ costs, weights @ redesigned, figures_of(weights, before, after))


def least_cost_without_redesign(part, limits, near):
    """The cost of the cheapest design found that any margins give, and that is within the limits.

    The search is about the margins `near`. It keeps 3% within the limits, so that no error of
    sampling lets it take a lighter stock size. It is infinite if no design will do.
    """
    weights, model_scores, *_ = draw(part, 2**12, seed=0)
    factors = model_factors(part, model_scores)
    usages = np.array([mode.usage_at(near[mode.name]) for mode in part.modes])
    feasible = [np.inf]

    def penalised_cost(changes):
        design = cheapest(part, usages * np.exp(changes[None]))
        pf = pf_by_set(part, design, factors)
        figures = figures_of(weights, pf, pf)
        ratio = max(figures[figure] / (0.97 * limit) for figure, limit in limits.items())
        cost = design[0] @ part.prices
        if ratio <= 1:
            feasible.append(cost)
        return cost * max(ratio, 1)

    box = [(-0.4, 0.4)] * len(usages)
    optimize.differential_evolution(
        penalised_cost, box, maxiter=30, popsize=8, tol=2e-4, rng=0, polish=False
    )
    return min(feasible)


def figures_of(weights, before, after):
    """Those of a mode with limits of its own have "alone " before the stage."""
    pf = {}
    for stage, by_set in (("before", before), ("after", after)):
        for prefix, values in zip(["", "alone "], by_set, strict=False):
            order = np.argsort(values)
            at_95 = order[np.searchsorted(np.cumsum(weights[order]), 0.95)]
            pf[prefix + stage, "mean"], pf[prefix + stage, "p95"] = weights @ values, values[at_95]
    return pf


def pf_by_set(part, designs, factors):
    sets = [slice(-1), slice(-1, None)] if part.last_is_alone else [slice(None)]
    parts = [(replace(part, modes=part.modes[rows]), factors[:, rows]) for rows in sets]
    return np.array([failure_probability(of_set, designs, errors) for of_set, errors in parts])


def first_design(part, initial):
    return cheapest(part, np.array([[mode.usage_at(initial[mode.name]) for mode in part.modes]]))[0]


def cheapest(part, allowed):
    """For each row of usages allowed, the cheapest design, or the strongest if none will do."""
    normals, needs = _half_planes(part, allowed)
    best = np.tile(np.log(part.bounds[:, 1:]), len(allowed))
    least = np.full(len(allowed), np.inf)
    for candidate in _candidates(part, normals, needs):
        cost = part.prices @ np.exp(np.minimum(candidate, 50))
        better = (cost < least) & (normals @ candidate >= needs - ROUNDING).all(axis=0)
        best, least = np.where(better, candidate, best), np.where(better, cost, least)
    return np.exp(best.T)


def failure_probability(part, designs, factors):
    """Given the shared load, what remains is independent and lognormal."""
    log_loads = np.log(_load_at(part, LOAD_SCORES))
    failing = np.zeros((len(factors), len(LOAD_SCORES)))
    for mode, factor in zip(part.modes, factors.T, strict=True):
        spread = log_spread(mode.cv)
        log_usages = np.log(mode.usages_at(designs)) + mode.sign * np.log(factor)[:, None]
        # A lognormal variable's median is below its mean.
        if mode.allowable_scatters:
            log_usages = log_usages.max(axis=1, keepdims=True) + mode.sign * spread**2 / 2
        else:
            log_usages = log_usages - mode.sign * spread**2 / 2
        for log_usage in log_usages.T:
            fails = special.ndtr((log_usage[:, None] + mode.load_power * log_loads) / spread)
            failing += (1 - failing) * fails
    density = stats.norm.pdf(LOAD_SCORES)
    return failing @ density / density.sum()


def after_test(mode, usage, redesign, model_scores, test_scores, articles=1):
    """The corrected margin of a design with this usage, and the usage that a redesign may have."""
    if mode.zero is None:
        theta = articles * mode.model.factor(model_scores) / mode.test.factor(test_scores)
        return mode.margin_at(usage * theta**mode.sign), mode.usage_at(redesign) / theta**mode.sign
    lost = mode.sign * (mode.offset(mode.model, model_scores) - mode.offset(mode.test, test_scores))
    return mode.margin_at(usage) - lost, mode.usage_at(redesign + lost)


def _half_planes(part, allowed):
    """Every requirement, as normal @ (ln x, ln y) >= need. `needs` has a column a future."""
    planes = [
        (powers, np.log(usage / limit))
        for mode, limit in zip(part.modes, allowed.T, strict=True)
        for usage, powers in zip(mode.usages, mode.powers, strict=True)
    ]
    for axis, (low, high) in zip(np.eye(2), np.log(part.bounds), strict=True):
        planes += [(axis, low), (-axis, -high)]
    if part.most_aspect:
        planes.append(((1, -1), -np.log(part.most_aspect)))
    normals = np.array([normal for normal, _ in planes])
    return normals, np.array([np.broadcast_to(need, len(allowed)) for _, need in planes])


def _candidates(part, normals, needs):
    """Points (ln x, ln y) among which the cheapest must be."""
    stock_x, stock_y = part.stock
    if stock_x is not None:
        holds_y = normals[:, 1] > 0
        for log_x in np.log(stock_x):
            log_y = ((needs[holds_y] - normals[holds_y, :1] * log_x) / normals[holds_y, 1:]).max(0)
            if stock_y is not None:
                next_up = np.searchsorted(np.log(stock_y), log_y - ROUNDING)
                log_y = np.log(stock_y)[np.minimum(next_up, len(stock_y) - 1)]
            yield np.array([np.full_like(log_y, log_x), log_y])
        return
    # The problem is convex in the logarithms: the optimum is a corner, or a point of tangency.
    for pair in map(list, combinations(range(len(normals)), 2)):
        if abs(np.linalg.det(normals[pair])) > ROUNDING:
            yield np.linalg.inv(normals[pair]) @ needs[pair]
    for normal, need in zip(normals, needs, strict=True):
        if (normal > 0).all():
            shape = np.log(normal / part.prices)
            yield shape[:, None] + (need - normal @ shape) / normal.sum()


def draw(part, futures, seed):
    """Weights, and normal scores of the model errors, the test errors and a redesign's own errors.

    Rare futures carry the mean p_f, so a share is moved towards each mode's and weighted back.
    """
    count, mixing = len(part.modes), error_mixing(part)
    # An unsafe model, and one that the test hides.
    moves = [(2, 0, 0), (0.5, 1.5, 0)]
    if part.similarity:  # a redesign, for weight or for safety, that is unlike the tested design
        moves += [(-1, 0.5, 2), (-2.2, 0.7, 2), (1.5, 0, 2)]
    shifts = [np.zeros(3 * count)] * count + [
        mode.sign * np.concatenate([model * row, test * axis, fresh * row])
        for (mode, row, axis), (model, test, fresh) in product(
            zip(part.modes, mixing, np.eye(count), strict=True), moves
        )
    ]
    shifts = np.array(shifts)
    points = stats.qmc.Sobol(3 * count, seed=seed).random(futures) + 2.0**-31
    block = np.arange(futures) * len(shifts) // futures
    scores = special.ndtri(points) + shifts[block]
    weights = 1 / np.exp(scores @ shifts.T - (shifts**2).sum(axis=1) / 2).mean(axis=1)
    model, test, fresh = np.split(scores, 3, axis=1)
    return weights / weights.sum(), model @ mixing.T, test, fresh @ mixing.T


def error_mixing(part):
    """The matrix that gives independent scores the correlation of the modes' model errors."""
    correlations = np.eye(len(part.modes))
    if len(part.modes) > 1:
        correlations[0, 1] = correlations[1, 0] = part.error_correlation
    return np.linalg.cholesky(correlations)


def model_factors(part, scores):
    pairs = zip(part.modes, scores.T, strict=True)
    return np.column_stack([mode.model_factor(score) for mode, score in pairs])


def similarity(part, changes):
    correlation, at_change = part.similarity or (1.0, None)
    # A redesign that gives the tested design again has its errors.
    return correlation ** ((changes / at_change) ** 2 if at_change else changes > ROUNDING)


def _load_at(part, scores):
    kind, cv = part.load
    if kind == "normal":
        return 1 + cv * scores
    if kind == "lognormal":
        return np.exp(log_spread(cv) * scores - log_spread(cv) ** 2 / 2)
    return 1 - cv * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-special.log_ndtr(scores)))
