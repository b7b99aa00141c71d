"""How a rule's risk moves with each assumption, and where each breaks a limit.

The rule and its designs stay as they are. Only the errors as stated count, not the scenarios.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import optimize

from redesign_opt.assessment.advice.representative_design import RepresentativeDesign
from redesign_opt.errors import InputError
from redesign_opt.futures.draw import draw_futures
from redesign_opt.futures.outcomes import judge
from redesign_opt.problem.distributions import from_normal, is_constant, scattered, to_normal
from redesign_opt.problem.error_factors import log_spread, widened
from redesign_opt.problem.modes import Errors, FailureMode
from redesign_opt.problem.terms import Similarity
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.results import explanation as kinds
from redesign_opt.results.advice import Tolerance
from redesign_opt.results.explanation import RiskShare, Sensitivity
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome, limited_figures, worst_ratio
from redesign_opt.results.verdict import Transfer

_WIDER, _WIDEST = 0.2, 1.0  # of any spread
_SHIFT, _MOST_SHIFT = 0.02, 0.2  # of an allowable, or of the model's bias
_NIL = 1e-14
_LEAST_UNSHARED = 0.01  # 1 less the correlation
_VARIABLES, _LEAST_SHARE = 4, 0.01  # each variable tried costs model calls

RatioAt = Callable[[float], float]  # from a step to the worst figure over its limit


def sensitivities(
    stand_in: RepresentativeDesign,
    outcome: Outcome,
    shares: Sequence[RiskShare],
    tolerance: Tolerance,
    transfer: Transfer | None,
    seed: int,
) -> tuple[Sensitivity, ...]:
    """The largest first. `tolerance` and `transfer` already have three of the breaking points."""
    found = [
        *_of_scatter(stand_in, outcome, shares),
        *_of_errors(stand_in, outcome, tolerance, transfer, seed),
    ]
    return tuple(sorted(found, key=lambda own: -own.ratio))


def _of_scatter(
    stand_in: RepresentativeDesign, outcome: Outcome, shares: Sequence[RiskShare]
) -> Iterator[Sensitivity]:
    part, states, curves = stand_in.part, stand_in.states, stand_in.curves
    unmoved = np.zeros(len(states))
    base = stand_in.figures(states, curves, unmoved)

    # Over each limit, and scaled to the reported figure, unless bounded scatter makes that nil.
    scales = {
        (own.stage, own.statistic): _correction(own.value, base[own.stage, own.statistic])
        / own.limit
        for own in limited_figures(outcome, part.problem.limits)
    }

    def worst(figures: dict[tuple[str, str], float]) -> float:
        return max(scale * figures[key] for key, scale in scales.items())

    def variable_wider(name: str, step: float) -> float:
        distribution = part.model.space.varying[name]
        scores = to_normal(distribution, stand_in.samples.drawn[name]).clip(-8, 8)
        values = from_normal(scattered(distribution, 1 + step), scores)
        return worst(stand_in.figures(states, stand_in.curves_with(name, values), unmoved))

    def allowable_wider(row: int, step: float) -> float:
        mode, changed = part.modes[row], list(states)
        wider = replace(mode, allowable=scattered(mode.allowable, 1 + step))
        changed[row] = LimitState(wider, True, states[row].buffered)
        return worst(stand_in.figures(changed, curves, unmoved))

    def allowable_worse(row: int, step: float) -> float:
        mode, moved = part.modes[row], unmoved.copy()
        moved[row] = -mode.sign * step * abs(mode.margin.headroom)
        return worst(stand_in.figures(states, curves, moved))

    find = partial(_found, worst_ratio(outcome, part.problem.limits))
    names = [own.name for own in shares if own.kind == kinds.SCATTER and own.share > _LEAST_SHARE]
    for name in (names if shares else stand_in.variables_by_effect())[:_VARIABLES]:
        for widest in (_WIDEST, _WIDER):
            with contextlib.suppress(InputError):  # the model does not hold so far out
                yield find(kinds.SCATTER, name, _WIDER, widest, partial(variable_wider, name))
                break
    for row, mode in enumerate(part.modes):
        if mode.margin.headroom:
            worse = partial(allowable_worse, row)
            yield find(kinds.ALLOWABLE, mode.name, _SHIFT, _MOST_SHIFT, worse)
        if not is_constant(mode.allowable):
            wider = partial(allowable_wider, row)
            yield find(kinds.ALLOWABLE_SCATTER, mode.name, _WIDER, _WIDEST, wider)


def _of_errors(
    stand_in: RepresentativeDesign,
    outcome: Outcome,
    tolerance: Tolerance,
    transfer: Transfer | None,
    seed: int,
) -> Iterator[Sensitivity]:
    """Each changes in every mode at once. A Bayesian analyst still believes the stated errors."""
    part, count = stand_in.part, len(stand_in.futures.weights)

    def ratio_with(change: Callable[[FailureMode], Errors]) -> float:
        futures = draw_futures(part.problem, count, seed, list(map(change, part.modes)))
        return worst_ratio(judge(part, futures, [policy_of(outcome)])[0], part.problem.limits)

    def model(width: float, bias: float) -> float:
        return ratio_with(
            lambda x: replace(x.errors, model=widened(x.errors.model, width, -x.sign * bias))
        )

    def test_wider(step: float) -> float:
        return ratio_with(lambda x: replace(x.errors, test=widened(x.errors.test, 1 + step)))

    if (tried := tolerance.width_tried - 1) > 0:
        step, room = min(_WIDER, tried), tolerance.width - 1
        yield Sensitivity(
            kinds.MODEL_ERROR, "", step, model(1 + step, 0), _if_short(room, tried), tried
        )
    if (tried := tolerance.bias_tried) > 0:
        step, room = min(_SHIFT, tried), tolerance.bias
        yield Sensitivity(kinds.MODEL_BIAS, "", step, model(1, step), _if_short(room, tried), tried)
    if transfer is None:
        return  # a rule that never redesigns takes nothing from the test
    if any(mode.tested and log_spread(mode.errors.test) for mode in part.modes):
        stated = worst_ratio(outcome, part.problem.limits)
        yield _found(stated, kinds.TEST_ERROR, "", _WIDER, _WIDEST, test_wider)
    if transfer.least_correlation is not None:
        least = min((x.errors.similarity or Similarity(1)).correlation for x in part.modes)
        # The spread that the test leaves unknown is then as much wider as the other spreads.
        step = max(1 - np.sqrt(max(1 - (1 - least**2) * (1 + _WIDER) ** 2, 0)), _LEAST_UNSHARED)
        weaker = Similarity(1 - float(step), at_change=transfer.at_change)
        ratio = ratio_with(lambda x: replace(x.errors, similarity=weaker))
        breaks_at = _if_short(1 - transfer.least_correlation, 1.0)
        yield Sensitivity(kinds.SIMILARITY, "", float(step), ratio, breaks_at, 1.0)


def _found(
    stated: float, kind: str, name: str, step: float, tried: float, ratio_at: RatioAt
) -> Sensitivity:
    @cache
    def excess(at: float) -> float:
        return float(np.log(max(ratio_at(at) if at else stated, 1e-300)))

    breaks_at: float | None = None
    if stated >= 1:
        breaks_at = 0.0
    elif excess(step) > 0 or excess(tried) > 0:
        ends = (0.0, step) if excess(step) > 0 else (step, tried)
        near = min(0.02 * -excess(0.0), 0.005)  # each try may cost model calls, so stop early
        breaks_at = optimize.brentq(
            lambda at: 0.0 if abs(excess(at)) < near else excess(at), *ends, xtol=1e-3 * step
        )
    return Sensitivity(kind, name, step, float(np.exp(excess(step))), breaks_at, tried)


def _correction(reported: float, stood_in: float) -> float:
    return reported / stood_in if min(reported, stood_in) > _NIL else 1.0


def _if_short(room: float, tried: float) -> float | None:
    return room if room < tried else None
