"""Problems whose p_f has a closed form, and their outcomes by quadrature alone."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special, stats

import redesign_opt as ro


def log_moments(mean, cv):
    variance = np.log1p(cv**2)
    return np.log(mean) - variance / 2, variance


@dataclass(frozen=True)
class Known:
    """A part sized by a safety factor, with a lognormal response and a lognormal allowable.

    The rod's stress is load / size, and fails above. The column's buckling load is
    stiffness * size², and fails below.
    """

    fails: str = "above"
    mean: float = 50e3
    cv: float = 0.10
    allowable: tuple = (400, 0.06)
    design_value: float = 350
    model_error: object = stats.uniform(-0.2, 0.4)
    test_error: object = stats.uniform(-0.04, 0.08)
    sizes: tuple = (100, 600)
    initial: tuple = (1.2, 2.0)
    redesign: tuple = (1.2, 2.0)
    window: float = 0.6
    before: tuple = (1e-3, 5e-3)
    after: tuple = (1e-5, 5e-5)

    def problem(self, **changes):
        power = -1 if self.fails == "above" else 2
        problem = ro.Problem(
            model=lambda x, size: x * size**power,
            cost=lambda size: 7.85e-3 * size,
            design={"size": ro.DesignVariable(self.sizes)},
            random={"x": ro.lognormal(mean=self.mean, cv=self.cv)},
            fails=self.fails,
            margin="factor",
            design_value=self.design_value,
            allowable=ro.lognormal(mean=self.allowable[0], cv=self.allowable[1]),
            model_error=self.model_error,
            test_error=self.test_error,
            policy_bounds=ro.PolicyBounds(
                initial=self.initial, redesign=self.redesign, window=self.window
            ),
            limits=ro.Limits(
                before=ro.Limit(mean=self.before[0], p95=self.before[1]),
                after=ro.Limit(mean=self.after[0], p95=self.after[1]),
            ),
        )
        return replace(problem, **changes)

    def size(self, factor):
        if self.fails == "above":
            return np.clip(self.mean * factor / self.design_value, *self.sizes)
        return np.clip(np.sqrt(self.design_value * factor / self.mean), *self.sizes)

    def response(self, size):
        return self.mean / size if self.fails == "above" else self.mean * size**2

    def pf(self, size, model_error):
        response = log_moments(self.response(size) * (1 - model_error), self.cv)
        allowable = log_moments(*self.allowable)
        excess = (response[0] - allowable[0]) / np.sqrt(response[1] + allowable[1])
        return special.ndtr(excess if self.fails == "above" else -excess)

    def outcome(self, policy, nodes=(3001, 151)):
        """Mean cost, probability of redesign, and p_f's (mean, p95) before and after."""
        model, model_weights = _grid(self.model_error, nodes[0])
        test, test_weights = _grid(self.test_error, nodes[1])
        model, weights = model[:, None], np.outer(model_weights, test_weights)
        gain = ((1 - model) / (1 - test)) ** (-1 if self.fails == "above" else 1)
        corrected = policy.initial * gain
        redesigned = (corrected < policy.lower) | (corrected > policy.upper)
        sizes = np.where(redesigned, self.size(policy.redesign / gain), self.size(policy.initial))
        return (
            7.85e-3 * (sizes * weights).sum(),
            weights[redesigned].sum(),
            _mean_and_p95(self.pf(self.size(policy.initial), model[:, 0]), model_weights),
            _mean_and_p95(self.pf(sizes, model).ravel(), weights.ravel()),
        )

    def worst_ratio(self, policy, **options):
        _, _, before, after = self.outcome(policy, **options)
        return max(np.divide([*before, *after], [*self.before, *self.after]))

    def least_cost(self, budget):
        """By scipy's differential evolution over the four numbers. It takes half a minute."""

        def penalised(x):
            policy = ro.Policy(x[0], x[0] - x[1], x[0] + x[2], x[3])
            cost, chance, before, after = self.outcome(policy, nodes=(1201, 31))
            ratio = max(np.divide([*before, *after], [*self.before, *self.after]))
            return cost * (1 + max(np.log(ratio), 0) + 10 * max(chance - budget, 0))

        bounds = [self.initial, (0, self.window), (0, self.window), self.redesign]
        return optimize.differential_evolution(penalised, bounds, rng=0, tol=2e-5, polish=False).fun


@functools.cache
def _grid(distribution, count):
    edges = np.linspace(*distribution.ppf([1e-11, 1 - 1e-11]), count + 1)
    return (edges[1:] + edges[:-1]) / 2, np.diff(distribution.cdf(edges))


def _mean_and_p95(values, weights):
    p95 = np.quantile(values, 0.95, weights=weights, method="inverted_cdf")
    return values @ weights, float(p95)


ROD = Known()
COLUMN = Known(
    fails="below",
    mean=0.02,
    cv=0.07,
    allowable=(900, 0.08),
    design_value=1000,
    model_error=stats.norm(0, 0.08),
    test_error=stats.norm(0, 0.02),
    initial=(1.1, 2.2),
    redesign=(1.1, 2.2),
    window=1.0,
)
BUDGETS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
ROD_POLICY = ro.Policy(1.6, 1.3, 1.85, 1.45)
PANEL_POLICY = ro.Policy(60, 28, 80, 42)


@functools.cache
def front_of(name):
    """Fronts that several tests read."""
    return ro.optimize({"rod": ROD, "column": COLUMN}[name].problem())
