"""Finding runs whose value is no result: a code for a failed run, such as 1e30 or -999, or a typo.

No smooth surface passes through such a value, and it inflates the spread against which a fit is
judged. Whether the run failed or the part did is for the user to say, so these runs are named and
the fit is refused, unless `extremes_are_real` is stated. They are never left out on a guess.
"""

from collections.abc import Collection, Iterator

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.models.fits.fitting import describe_point, fit_runs
from redesign_opt.problem.sources import ADAPTIVE
from redesign_opt.problem.variables import Inputs
from redesign_opt.results.summaries import FitReport

# A value needs no further evidence if it is this large, and so many times the ordinary ones.
_HUGE = 1e20
_HUGE_RATIO = 1e9

# Other suspects are wild only if a fit to the remaining runs contradicts them.
_FAR = 10  # times as far from the median as any remaining value; or times that fit's error
_NEAR_ZERO = 1e-3  # of the next value up
_GOOD_FIT = 0.02  # a fit to all runs with a smaller relative error explains the suspects
_NOTABLE = 0.1  # of the remaining values' range: a smaller disagreement may be a kink
# The share of the jump to a suspect that this fit must leave unexplained. A steep response jumps
# too, but does not give the very same value twice.
_UNEXPLAINED = 0.9
_UNEXPLAINED_IF_REPEATED = 0.5

_RUNS_NAMED = 3


def refuse_huge_values(inputs: Inputs, values: Floats, quantity: str) -> None:
    """Raise InputError for values such as 1e30 among ordinary ones, which overflow in a fit."""
    sizes = np.unique(np.abs(values))
    is_after_jump = (sizes[1:] >= _HUGE) & (sizes[1:] / _HUGE_RATIO > sizes[:-1])
    if is_after_jump.any():
        is_huge = np.abs(values) >= sizes[1:][is_after_jump][0]
        finding = _describe(inputs, values, is_huge, quantity)
        raise InputError(refusal(quantity, finding, can_be_fitted=False))


def find_wild_values(
    inputs: Inputs, values: Floats, report: FitReport, complete: Collection[str], *, any_zero: bool
) -> str:
    """Return a sentence that names the runs with wild values, or "" if there are none.

    `report` is of the fit to all the runs, and the last two arguments are as for `fit_runs`.
    """
    for suspects in _suspects(values):
        # A good fit clears the suspects, but for this: on a grid, equal codes predict each other.
        if report.press <= _GOOD_FIT and not _is_one_distant_value(values, suspects):
            continue
        if _are_contradicted(inputs, values, suspects, complete, any_zero):
            return _describe(inputs, values, suspects, report.quantity)
    return ""


def refusal(quantity: str, finding: str, *, can_be_fitted: bool = True) -> str:
    """Return the message that refuses a fit for its wild values."""
    or_state = ", or state extremes_are_real = true under [model]" if can_be_fitted else ""
    return (
        f"no surface fits the {quantity}, so any result would be wrong: {finding}. If such a "
        "value marks a failed run, give NaN instead, or leave a table's cell blank: the run is "
        f"then listed and left out. If it is real, narrow the bounds to keep clear of it{or_state}"
    )


def _suspects(values: Floats) -> Iterator[Flags]:
    """Yield groups of runs whose values look like codes. At least three other values remain."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 4:
        return

    # Far from the rest, on either side.
    median = np.median(distinct)
    distances = np.sort(np.abs(distinct - median))[len(distinct) // 2 :]
    is_before_jump = distances[1:] > _FAR * distances[:-1]
    if is_before_jump.any():
        yield np.abs(values - median) > distances[:-1][is_before_jump][0]

    # The very same extreme in several runs; or zero, or less, where all else is positive.
    if counts[-1] > 1:
        yield values == distinct[-1]
    if counts[0] > 1 or (distinct[1] > 0 and distinct[0] < _NEAR_ZERO * distinct[1]):
        yield values == distinct[0]


def _are_contradicted(
    inputs: Inputs, values: Floats, suspects: Flags, complete: Collection[str], any_zero: bool
) -> bool:
    """Return whether the other runs predict values that fall far short of most of the suspects.

    A real plateau, such as that of max(0, x), is not contradicted: the others predict beyond it.
    """
    others = values[~suspects]
    jumps = values[suspects] - np.clip(values[suspects], others.min(), others.max())
    try:
        fit, _ = fit_runs(
            _of_runs(inputs, ~suspects), others, ADAPTIVE, "", complete, any_zero=any_zero
        )
    except InputError:  # too few others for a fit, so go by the values alone
        return _is_one_distant_value(values, suspects)
    if fit.useless:
        return False
    at_suspects = _of_runs(inputs, suspects)
    shortfalls = np.sign(jumps) * (values[suspects] - fit(**at_suspects))
    errors = fit.errors(at_suspects, np.ones((len(jumps), 1, 1)))[:, 0]
    is_repeated = len(np.unique(jumps)) < len(jumps)
    unexplained = _UNEXPLAINED_IF_REPEATED if is_repeated else _UNEXPLAINED
    is_contradicted = (
        (shortfalls > unexplained * np.abs(jumps))
        & (shortfalls > _FAR * errors)
        & (shortfalls > _NOTABLE * np.ptp(others))
    )
    return bool(is_contradicted.mean() >= 0.5)


def _is_one_distant_value(values: Floats, suspects: Flags) -> bool:
    """Return whether the suspects are several runs with the same value, far from all others."""
    others = values[~suspects]
    is_same = suspects.sum() > 1 and not np.ptp(values[suspects])
    return bool(is_same and np.abs(others - values[suspects][0]).min() > _FAR * np.ptp(others))


def _of_runs(inputs: Inputs, runs: Flags) -> Inputs:
    return {name: column[runs] for name, column in inputs.items()}


def _describe(inputs: Inputs, values: Floats, is_wild: Flags, quantity: str) -> str:
    rows = np.flatnonzero(is_wild)
    runs = []
    for row in rows[:_RUNS_NAMED]:
        point = {name: inputs[name][row] for name in sorted(inputs)}
        runs.append(f"{values[row]:.6g} at {describe_point(point)}")
    if len(rows) > _RUNS_NAMED:
        runs.append(f"and likewise in {len(rows) - _RUNS_NAMED} more")
    others = values[~is_wild]
    return (
        f"the {quantity} is {'; '.join(runs)}, while the other runs give from "
        f"{others.min():.4g} to {others.max():.4g}"
    )
