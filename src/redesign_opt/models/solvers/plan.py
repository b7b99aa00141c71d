"""Which runs to make: a scrambled Sobol sequence over the design bounds and the scatter."""

import math
from collections.abc import Collection

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.problem.distributions import from_normal
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.variables import Inputs, InputSpace, stock_sizes

Ranges = dict[str, tuple[float, float]]  # each variable's least and greatest value

# How far out the runs go in each variable that scatters, in u (a standard normal variable).
# Among many variables a failure is shared, and each of them goes less far out.
_FEW_VARIABLES = 4
_REACH_AMONG_FEW = 4.0
_REACH_AMONG_MANY = 3.0
_LOG_SCALE_RATIO = 10  # over a wider range, evenly spaced runs would leave its low end bare
_SPARE_DOUBLINGS = 3  # runs of stock sizes alone may repeat, so eight times as many are drawn
_DIGITS = 6  # that tell runs apart within a range


def covered_ranges(problem: Problem, names: Collection[str]) -> Ranges:
    """Return the range that the runs cover in each of `names`, in the problem's order."""
    space = InputSpace(problem.design, problem.random, {}, names)
    reach = _REACH_AMONG_FEW if space.dimensions <= _FEW_VARIABLES else _REACH_AMONG_MANY
    covered = {name: np.array(variable.bounds) for name, variable in problem.design.items()}
    covered |= exact_stock_sizes(problem)
    covered |= {name: np.array([variable.nominal]) for name, variable in problem.random.items()}
    for name, distribution in space.varying.items():
        extremes = from_normal(distribution, [[-reach], [reach]])
        covered[name] = np.append(covered[name], space.varied(name, covered[name], extremes))
    return {
        name: (float(values.min()), float(values.max()))
        for name, values in covered.items()
        if name in names
    }


def varying_in(ranges: Ranges) -> list[str]:
    """Return the variables that vary, sorted, so that reordering a problem file changes no run."""
    return sorted(name for name, (low, high) in ranges.items() if low < high)


def exact_stock_sizes(problem: Problem) -> dict[str, Floats]:
    """Return the stock sizes of the variables that take no other value.

    A variable with scatter is left out, since parts are built between its sizes.
    """
    with_scatter = InputSpace(problem.design, {}, {}).varying
    sizes_by_name = {}
    for name, variable in problem.design.items():
        sizes = stock_sizes(variable)
        if sizes is not None and name not in with_scatter:
            sizes_by_name[name] = sizes
    return sizes_by_name


def plan_runs(problem: Problem, names: Collection[str], count: int, seed: int = 0) -> Inputs:
    """Return the first `count` runs of one endless plan, so that more runs extend fewer.

    There are fewer if the stock sizes allow no more. Correlations are left out, since the fit must
    tell the variables' effects apart.
    """
    ranges = covered_ranges(problem, names)
    sizes = exact_stock_sizes(problem)
    varying = varying_in(ranges)
    may_repeat = set(varying) <= set(sizes)
    doublings = math.ceil(math.log2(count)) + (_SPARE_DOUBLINGS if may_repeat else 0)
    unit_cube = qmc.Sobol(max(len(varying), 1), rng=stream(seed, "runs")).random_base2(doublings)

    runs = {name: np.full(len(unit_cube), low) for name, (low, _) in ranges.items()}
    for name, fractions in zip(varying, unit_cube.T, strict=False):
        if name in sizes:
            runs[name] = sizes[name][(fractions * len(sizes[name])).astype(int)]
        else:
            runs[name] = _values_across(fractions, *ranges[name])

    rows = np.arange(len(unit_cube))
    if may_repeat and runs:
        rows = distinct_rows(np.column_stack(list(runs.values())))
    return {name: values[rows[:count]] for name, values in runs.items()}


def _values_across(fractions: Floats, low: float, high: float) -> Floats:
    if low > 0 and high > _LOG_SCALE_RATIO * low:
        return rounded(low * (high / low) ** fractions, low, high)
    return rounded(low + fractions * (high - low), low, high)


def distinct_rows(points: Floats) -> np.ndarray:
    """Return the indices, in order, of the rows that repeat no earlier one."""
    return np.sort(np.unique(points, axis=0, return_index=True)[1])


def rounded(values: Floats, low: float, high: float) -> Floats:
    """Round the values of a variable with this range.

    They then fit an input deck, and are the same on machines that differ in the last bit.
    """
    shared_digits = max(0, int(math.log10(max(abs(low), abs(high)) / (high - low))))
    return np.array([float(f"{value:.{_DIGITS + shared_digits}g}") for value in values])
