"""What each reading of the test leads to, by the same calibration and moves as `decide`."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from frozendict import frozendict
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import follow_policies
from redesign_opt.futures.policies import Policies, as_arrays
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.error_factors import factor_at
from redesign_opt.problem.problem import Problem, modes_of
from redesign_opt.reliability.part import Part
from redesign_opt.results.explanation import DecisionTable, Readings, Redesigns
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome, Range

_FARTHEST = 12.0  # in log theta: errors that explain this much explain anything
_HALVINGS = 32
_CORNERS = 1296  # every combination of four modes' ends; a sample, of more
_CLOSER_LOOKS, _NEAR_EACH = (0.03, 0.005), 128
_BETWEEN = 4096  # readings between the corners, since a design may jump to another stock size


class RuleTabulator:
    """For the rules of one problem. Several tests are taken to agree with each other."""

    def __init__(self, problem: Problem) -> None:
        self.modes, self.terms = modes_of(problem), problem.calibration
        self.calibrators = {
            row: Calibrator(mode.errors, self.terms)
            for row, mode in enumerate(self.modes)
            if mode.tested
        }
        self.explained = {row: self._explained(row) for row in self.calibrators}

    def table(self, part: Part, futures: Futures, outcome: Outcome) -> DecisionTable:
        names = [mode.name for mode in self.modes]
        calculated = list(per_mode(outcome.initial_response, names).values())
        triggers: list[Range] = list(per_mode(outcome.kept_between, names).values())
        numbers = as_arrays(self.modes, [policy_of(outcome)])
        readings, corners = [], np.ones((len(names), 6))
        for row, explained in self.explained.items():
            margins = np.append(numbers.lower[row], numbers.upper[row])
            factors = np.sort(self.modes[row].margin.to_response(margins)) / calculated[row]
            kept = triggers[row]
            if self.terms.method == "bayesian":
                low, high = (calculated[row] * self._theta_giving(row, own) for own in factors)
                kept = low, high
            ends = np.multiply(explained, calculated[row]).tolist()
            readings.append(Readings(names[row], calculated[row], kept, (ends[0], ends[1])))
            least, most = (self._factor(row, theta) for theta in self._finite(row))
            either_side = np.outer(factors, [1 - 1e-9, 1 + 1e-9])
            corners[row] = np.append(either_side.clip(least, most), [least, most])
        factors = np.hstack([self._combined(corners), _between(corners)])
        for reach in _CLOSER_LOOKS if part.design_map.sizer.design_set.sizes else ():
            kinds = _redesigns(part, replace(futures, correction_factors=factors), numbers)
            extremes = np.concatenate([_extremes(*own) for own in kinds])
            factors = np.hstack([factors, _around(factors[:, extremes], corners, reach)])
        kinds = _redesigns(part, replace(futures, correction_factors=factors), numbers)
        return DecisionTable(tuple(readings), *(_ranges(part, figures) for _, figures in kinds))

    def _explained(self, row: int) -> Range:
        """The least and the greatest measured over calculated that the errors can give."""
        errors = self.modes[row].errors
        centre = float(factor_at(errors.model, 0.0) / factor_at(errors.test, 0.0))

        def explains(theta: float) -> bool:
            with np.errstate(all="ignore"):
                return self.calibrators[row].explains(np.full(self.terms.tests, theta))

        def end(side: int) -> float:
            far = centre * np.exp(side * _FARTHEST)
            return side * np.inf if explains(far) else _last_where(explains, centre, far)

        return end(-1), end(1)

    def _finite(self, row: int) -> Floats:
        return np.clip(self.explained[row], np.exp(-_FARTHEST), np.exp(_FARTHEST))

    def _factor(self, row: int, theta: float) -> float:
        return self.calibrators[row].factors(np.full((1, self.terms.tests), theta)).item()

    def _theta_giving(self, row: int, factor: float) -> float:
        """Infinite if no explained reading is corrected by so much, or by so little."""
        low, high = self._finite(row)
        if factor <= self._factor(row, low):
            return -np.inf
        if factor >= self._factor(row, high):
            return np.inf
        return _last_where(lambda theta: self._factor(row, theta) <= factor, low, high)

    def _combined(self, corners: Floats) -> Floats:
        """A column for each combination of the modes' corners."""
        own = [np.unique(row) for row in corners]
        if np.prod([float(len(row)) for row in own]) <= _CORNERS:
            return np.array(list(itertools.product(*own))).T
        rng = stream(0, "corners")
        least, most = corners.min(axis=1), corners.max(axis=1)
        fails_above = [mode.sign > 0 for mode in self.modes]
        extremes = np.where(fails_above, least, most), np.where(fails_above, most, least)
        drawn = np.array([rng.choice(row, _CORNERS) for row in own])
        return np.column_stack([drawn, *extremes])


def _between(corners: Floats) -> Floats:
    """Columns that lie evenly from each mode's corner to its next, and often on one of them."""
    cube = qmc.Sobol(len(corners), rng=stream(0, "readings")).random(_BETWEEN).T
    places = np.linspace(0.1, 0.9, corners.shape[1])
    pairs = zip(cube, np.sort(corners), strict=True)
    return np.array([np.interp(shares, places, own) for shares, own in pairs])


def _last_where(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """By bisection on a log scale."""
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(inside * outside))
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def _around(factors: Floats, corners: Floats, reach: float) -> Floats:
    """Columns near these, by about the share `reach` of each mode's explained range."""
    least, most = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
    near = np.repeat(factors, _NEAR_EACH, axis=1)
    steps = stream(0, "closer look").normal(0, reach, near.shape) * np.log(most / least)
    return np.clip(near * np.exp(steps), least, most)


def _redesigns(part: Part, tests: Futures, policy: Policies) -> list[tuple[np.ndarray, Floats]]:
    """For safety, then for weight: which tests, and a row of the cost and the design for each."""
    states = follow_policies(part, tests, policy)
    built, for_safety = states.new_designs, states.for_safety[0, states.redesigns.futures]
    figures = np.column_stack([built.costs, built.dimensions()])
    return [(states.redesigns.futures[own], figures[own]) for own in (for_safety, ~for_safety)]


def _extremes(tests: np.ndarray, figures: Floats) -> np.ndarray:
    """The tests that give the least or the most of some figure."""
    if not len(tests):
        return tests
    return np.unique(tests[[*figures.argmin(axis=0), *figures.argmax(axis=0)]])


def _ranges(part: Part, figures: Floats) -> Redesigns | None:
    if not len(figures):
        return None
    cost, *design = zip(figures.min(axis=0).tolist(), figures.max(axis=0).tolist(), strict=True)
    return Redesigns(cost, frozendict(zip(part.problem.design, design, strict=True)))
