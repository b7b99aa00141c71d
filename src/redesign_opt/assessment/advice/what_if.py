"""A policy whose model error is not the stated one (Section 7.4 of Villanueva et al. 2014)."""

from dataclasses import replace

import numpy as np

from redesign_opt.assessment.advice.assumptions import Assumption, Replay, breaking_point
from redesign_opt.futures.evaluator import redesigns_of
from redesign_opt.futures.policies import as_arrays
from redesign_opt.problem.distributions import from_normal, spread
from redesign_opt.problem.error_factors import is_factor, shift_spread
from redesign_opt.problem.modes import FailureMode
from redesign_opt.results.advice import Tolerance, WhatIf, bias_offsets, bias_text
from redesign_opt.results.explanation import MODEL_BIAS, MODEL_ERROR
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import missed_limits
from redesign_opt.results.summaries import mode_summaries, summarize_problem

_WIDTHS = (1.25, 1.5, 2.0)  # factors on the model error's spread
WIDER, BIASED = 0.2, 0.02  # the steps at which sensitivities to a spread and a bias are reported
# The largest bias tried is the error's spread: at most the first of these for a factor, and the
# second where it has no spread.
_MOST_BIAS_OF_A_FACTOR, _BIAS_OF_A_CONSTANT = 0.5, 0.05
# An error of 1 would leave no response. So its value at this u must stay below this.
_FAR_U, _LARGEST_ERROR = 3.7, 0.95
# The part is refined for so many redesigns of the widest error. Roughly will do, for a what-if.
_REDESIGNS_REFINED_FOR, _ACCURACY = 512, 0.25


def what_if(replay: Replay) -> tuple[tuple[WhatIf, ...], Tolerance]:
    """Return the policy's outcome under other widths and biases, and how far each may go.

    Every mode's error is widened, or biased to its own unsafe side, at once.
    """
    modes, problem = replay.part.modes, replay.part.problem
    widest, most_bias = np.min([_most_to_try(mode) for mode in modes], axis=0).tolist()
    changes = [("As stated", 1.0, 0.0)]  # each a name, a width, and a bias to the unsafe side
    if any(shift_spread(mode.errors.model, mode.scale) for mode in modes):
        changes.append(("Half as wide", 0.5, 0.0))
        changes += [
            (f"{width:g} times as wide", width, 0.0) for width in _WIDTHS if width <= widest
        ]
    else:
        widest = 1.0
    unit = modes[0].margin.offset_unit if all(mode.has_offsets for mode in modes) else None
    round_bias = float(f"{most_bias / 2 * (unit or 1):.1g}") / (unit or 1)
    summaries = mode_summaries(summarize_problem(problem))
    amount = bias_text(summaries, round_bias, f"{100 * round_bias:g}%")
    changes.append((f"Biased {amount} to the safe side", 1.0, -round_bias))
    changes.append((f"Biased {amount} to the unsafe side", 1.0, round_bias))

    replay = _refined_for(replay, widest)
    rows = []
    for name, width, bias in changes:
        outcome = replay.stated
        if width != 1 or bias:
            outcome = replay.outcome(replay.model_errors(width=width, bias=bias))
        added_to_error = -modes[0].sign * bias if bias else 0.0
        missed, offsets = missed_limits(outcome, problem), bias_offsets(summaries, bias)
        rows.append(WhatIf(name, width, added_to_error, outcome, missed, offsets))

    wider_by = breaking_point(model_error_wider(replay, widest - 1), thorough=True)
    biased_by = breaking_point(model_biased(replay, most_bias), thorough=True)
    tolerated_bias = most_bias if biased_by is None else biased_by
    tolerance = Tolerance(
        width=widest if wider_by is None else 1 + wider_by,
        bias=tolerated_bias,
        width_tried=widest,
        bias_tried=most_bias,
        offsets=bias_offsets(summaries, tolerated_bias),
    )
    return tuple(rows), tolerance


def model_error_wider(replay: Replay, largest_step: float) -> Assumption:
    """Return the spread of the model error. A step is the fraction by which it is wider."""

    def ratio_at(step: float) -> float:
        return replay.ratio(replay.model_errors(width=1 + step))

    step = min(WIDER, largest_step)
    return Assumption(MODEL_ERROR, "", step, largest_step, replay.stated_ratio, ratio_at)


def model_biased(replay: Replay, largest_step: float) -> Assumption:
    """Return the model's bias. A step is to the unsafe side, as in `Replay.model_errors`."""

    def ratio_at(step: float) -> float:
        return replay.ratio(replay.model_errors(bias=step))

    step = min(BIASED, largest_step)
    return Assumption(MODEL_BIAS, "", step, largest_step, replay.stated_ratio, ratio_at)


def _most_to_try(mode: FailureMode) -> tuple[float, float]:
    """Return the greatest width and the greatest bias that the mode's model error allows."""
    error = mode.errors.model
    if mode.has_offsets:
        return max(_WIDTHS), shift_spread(error, mode.scale) or _BIAS_OF_A_CONSTANT
    if is_factor(error):
        return max(_WIDTHS), min(shift_spread(error, mode.scale), _MOST_BIAS_OF_A_FACTOR)
    allowed = _LARGEST_ERROR - error.nominal
    reach = float(from_normal(error, _FAR_U)) - error.nominal
    widest = min(max(_WIDTHS), allowed / max(reach, 1e-9))
    most_bias = min(spread(error) or _BIAS_OF_A_CONSTANT, allowed - reach)
    return max(1.0, widest), max(0.0, most_bias)


def _refined_for(replay: Replay, width: float) -> Replay:
    """Return the replay on a part that has the redesigns which so wide an error calls for."""
    part, futures = replay.part, replay.futures(replay.model_errors(width=width))
    targets = redesigns_of(part, futures, as_arrays(part.modes, [policy_of(replay.stated)])).targets
    if not targets.size:
        return replay
    return replace(replay, part=part.refined(targets[:, :_REDESIGNS_REFINED_FOR], _ACCURACY))
