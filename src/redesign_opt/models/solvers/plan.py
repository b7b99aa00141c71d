"""Which runs to make: a space-filling sequence over the design bounds and the scatter."""

import math
from collections.abc import Collection

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.problem.distributions import from_normal
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.variables import Inputs, InputSpace, stock_sizes

Ranges = dict[str, tuple[float, float]]

_FEW = 4  # variables that scatter


def covered_ranges(problem: Problem, names: Collection[str]) -> Ranges:
    """The least and greatest value that the runs give each of `names`, in the problem's order."""
    space = InputSpace(problem.design, problem.random, {}, names)
    # In normal scores. Among many variables a failure is shared, and each goes less far out.
    reach = 4.0 if space.dimensions <= _FEW else 3.0
    ends = {name: np.array(variable.bounds) for name, variable in problem.design.items()}
    ends |= only_sizes(problem)
    ends |= {name: np.array([item.nominal]) for name, item in problem.random.items()}
    for name, distribution in space.varying.items():
        extremes = from_normal(distribution, [[-reach], [reach]])
        ends[name] = np.append(ends[name], space.varied(name, ends[name], extremes))
    return {name: (float(e.min()), float(e.max())) for name, e in ends.items() if name in names}


def varying_in(ranges: Ranges) -> list[str]:
    """Sorted, so that reordering a problem file changes no run."""
    return sorted(name for name, (low, high) in ranges.items() if low < high)


def only_sizes(problem: Problem) -> dict[str, Floats]:
    """The stock sizes of the variables that take no other value: with scatter, a part does."""
    scattered = InputSpace(problem.design, {}, {}).varying
    sizes = {name: stock_sizes(variable) for name, variable in problem.design.items()}
    return {name: own for name, own in sizes.items() if own is not None and name not in scattered}


def plan_runs(problem: Problem, names: Collection[str], count: int, seed: int = 0) -> Inputs:
    """The first `count` runs of one endless plan, so that more runs extend fewer.

    Correlations are left out: the fit must tell the variables' effects apart.
    """
    ranges, sizes = covered_ranges(problem, names), only_sizes(problem)
    varying = varying_in(ranges)
    only_stock = set(varying) <= set(sizes)  # then runs may repeat, and spares are needed
    sobol = qmc.Sobol(max(len(varying), 1), rng=stream(seed, "runs"))
    cube = sobol.random_base2(math.ceil(math.log2(count)) + 3 * only_stock)
    runs = {name: np.full(len(cube), low) for name, (low, _) in ranges.items()}
    for name, unit in zip(varying, cube.T, strict=False):
        low, high = ranges[name]
        if name in sizes:
            runs[name] = sizes[name][(unit * len(sizes[name])).astype(int)]
        else:
            spans_decades = low > 0 and high > 10 * low
            values = low * (high / low) ** unit if spans_decades else low + unit * (high - low)
            runs[name] = rounded(values, low, high)
    rows = np.arange(len(cube))
    if only_stock and runs:
        firsts = np.unique(np.column_stack(list(runs.values())), axis=0, return_index=True)[1]
        rows = np.sort(firsts)
    return {name: values[rows[:count]] for name, values in runs.items()}


def rounded(values: Floats, low: float, high: float) -> Floats:
    """Short enough for an input deck, and the same on machines that differ in the last bit."""
    digits = 6 + max(0, int(math.log10(max(abs(low), abs(high)) / (high - low))))
    return np.array([float(f"{value:.{digits}g}") for value in values])
