"""How a rule's risk moves with each assumption, and where each breaks a limit."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.assessment.advice.assumptions import Assumption, Replay, breaking_point
from redesign_opt.assessment.advice.representative_design import RepresentativeDesign
from redesign_opt.assessment.advice.what_if import BIASED, WIDER, model_biased, model_error_wider
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import (
    from_normal,
    is_constant,
    to_normal,
    with_spread_scaled,
)
from redesign_opt.problem.error_factors import shift_spread, widened
from redesign_opt.problem.problem import programme_of
from redesign_opt.problem.programmes import covers, own_error, with_wider_error
from redesign_opt.problem.stated_errors import Similarity
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.results import explanation as kinds
from redesign_opt.results.advice import Tolerance
from redesign_opt.results.explanation import RiskShare, Sensitivity
from redesign_opt.results.outcome import Outcome, PfFigure, limited_figures, worst_ratio
from redesign_opt.results.verdict import Transfer

_WIDEST, _MOST_BIASED = 1.0, 0.2  # the largest steps tried: of a spread, and of an allowable
_LEAST_UNSHARED = 0.01  # 1 less the correlation: the step where a perfect similarity is stated
_MOST_VARIABLES, _LEAST_SHARE = 4, 0.01  # of the risk; each variable tried costs model calls
_NIL = 1e-14  # bounded scatter can leave a p_f below this, whose ratio to another means nothing
_LARGEST_U = 8  # a sample at the very end of a bounded distribution has an infinite u


def sensitivities(
    design: RepresentativeDesign,
    replay: Replay,
    shares: Sequence[RiskShare],
    tolerance: Tolerance,
    transfer: Transfer | None,
) -> tuple[Sensitivity, ...]:
    """Return the effect of each assumption, the largest first.

    `shares` are those of all the sets of modes.
    `tolerance` and `transfer` already have the breaking points of the model error and similarity.
    """
    effects = [*_of_scatter(design, replay.stated, shares), *_of_model_error(replay, tolerance)]
    if transfer:  # a rule that never redesigns takes nothing from the test
        effects += _of_the_test(replay, transfer)
    return tuple(sorted(effects, key=lambda effect: -effect.ratio))


def _sensitivity(assumption: Assumption, breaks_at: float | None) -> Sensitivity:
    kind, name, step = assumption.kind, assumption.name, assumption.step
    return Sensitivity(kind, name, step, assumption.ratio(step), breaks_at, assumption.largest_step)


def _with_breaking_point(assumption: Assumption) -> Sensitivity:
    return _sensitivity(assumption, breaking_point(assumption))


def _of_model_error(replay: Replay, tolerance: Tolerance) -> Iterator[Sensitivity]:
    for assumption, holds_to in (
        (model_error_wider(replay, tolerance.width_tried - 1), tolerance.width - 1),
        (model_biased(replay, tolerance.bias_tried), tolerance.bias),
    ):
        if assumption.largest_step > 0:
            yield _sensitivity(assumption, holds_to if holds_to < assumption.largest_step else None)


def _of_the_test(replay: Replay, transfer: Transfer) -> Iterator[Sensitivity]:
    """Yield the effects of the test's error and of the similarity, in every mode at once."""
    modes, stated_ratio = replay.part.modes, replay.stated_ratio
    programme = programme_of(replay.part.problem)

    def with_wider_test(step: float) -> float:
        return replay.ratio(
            [replace(mode.errors, test=widened(mode.errors.test, 1 + step)) for mode in modes],
            {name: with_wider_error(test, 1 + step) for name, test in programme.items()},
        )

    def with_less_similarity(step: float) -> float:
        similarity = Similarity(1 - step, at_change=transfer.at_change)
        return replay.ratio([replace(mode.errors, similarity=similarity) for mode in modes])

    if any(
        shift_spread(own_error(test) or mode.errors.test, mode.scale)
        for test in programme.values()
        for mode in modes
        if mode.tested and covers(test, mode.name)
    ):
        yield _with_breaking_point(
            Assumption(kinds.TEST_ERROR, "", WIDER, _WIDEST, stated_ratio, with_wider_test)
        )
    if transfer.least_correlation is not None:
        correlation = min((mode.errors.similarity or Similarity(1)).correlation for mode in modes)
        # The step widens the spread that the test leaves unknown as much as the other spreads.
        unknown_variance = (1 - correlation**2) * (1 + WIDER) ** 2
        step = float(max(1 - np.sqrt(max(1 - unknown_variance, 0)), _LEAST_UNSHARED))
        assumption = Assumption(kinds.SIMILARITY, "", step, 1.0, stated_ratio, with_less_similarity)
        holds_to = 1 - transfer.least_correlation
        yield _sensitivity(assumption, holds_to if holds_to < 1 else None)


def _of_scatter(
    design: RepresentativeDesign, outcome: Outcome, shares: Sequence[RiskShare]
) -> Iterator[Sensitivity]:
    """Yield the effects of the variables that matter most, and of each mode's allowable."""
    scatter = _ScatterAssumptions(design, outcome)
    if shares:
        of_variables = [share for share in shares if share.kind == kinds.SCATTER]
        of_variables.sort(key=lambda share: -share.share)
        large = [share.name for share in of_variables if share.share > _LEAST_SHARE]
        names = list(dict.fromkeys(large))
    else:
        names = design.variables_by_effect()
    for name in names[:_MOST_VARIABLES]:
        for largest_step in (_WIDEST, WIDER):
            with contextlib.suppress(InputError):  # the model does not hold so far out
                yield _with_breaking_point(scatter.variable_wider(name, largest_step))
                break
    for row, mode in enumerate(design.part.modes):
        if mode.scale.unit_at(mode.margin.headroom):
            yield _with_breaking_point(scatter.allowable_worse(row))
        if not is_constant(mode.allowable):
            yield _with_breaking_point(scatter.allowable_wider(row))


class _ScatterAssumptions:
    """The assumptions that change a design's own p_f, which the representative design judges."""

    def __init__(self, design: RepresentativeDesign, outcome: Outcome) -> None:
        self._design, problem = design, design.part.problem
        self._stated_ratio = worst_ratio(outcome, problem)
        # What turns each of the representative design's figures into the rule's over its limit.
        self._to_ratio = {}
        unchanged = design.figures()
        for figure in limited_figures(outcome, problem):
            key = figure.which
            comparable = min(figure.value, unchanged[key]) > _NIL
            correction = figure.value / unchanged[key] if comparable else 1.0
            self._to_ratio[key] = correction / figure.limit

    def variable_wider(self, name: str, largest_step: float) -> Assumption:
        design = self._design
        distribution = design.part.model.space.varying[name]
        u = to_normal(distribution, design.samples.drawn[name]).clip(-_LARGEST_U, _LARGEST_U)

        def ratio_at(step: float) -> float:
            values = from_normal(with_spread_scaled(distribution, 1 + step), u)
            return self._worst(design.figures(curves=design.curves_with(name, values)))

        return Assumption(kinds.SCATTER, name, WIDER, largest_step, self._stated_ratio, ratio_at)

    def allowable_wider(self, row: int) -> Assumption:
        mode = self._design.part.modes[row]

        def ratio_at(step: float) -> float:
            states = list(self._design.limit_states)
            wider = replace(mode, allowable=with_spread_scaled(mode.allowable, 1 + step))
            states[row] = LimitState(wider, varies=True, buffered=states[row].buffered)
            return self._worst(self._design.figures(limit_states=states))

        kind = kinds.ALLOWABLE_SCATTER
        return Assumption(kind, mode.name, WIDER, _WIDEST, self._stated_ratio, ratio_at)

    def allowable_worse(self, row: int) -> Assumption:
        mode = self._design.part.modes[row]

        def ratio_at(step: float) -> float:
            move = -mode.sign * step * mode.scale.unit_at(mode.margin.headroom)
            return self._worst(self._design.figures(allowable_moves={row: move}))

        kind = kinds.ALLOWABLE
        return Assumption(kind, mode.name, BIASED, _MOST_BIASED, self._stated_ratio, ratio_at)

    def _worst(self, figures: dict[PfFigure, float]) -> float:
        return max(factor * figures[key] for key, factor in self._to_ratio.items())
