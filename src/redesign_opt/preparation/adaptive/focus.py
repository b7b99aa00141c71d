"""Where a fit must be right: at the designs that a front's rules lead to, and where those fail.

No search is needed to know them. Whatever its triggers, a good rule starts from a design that meets
the limits under a bad model error, and redesigns to one that meets them under the error found.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.models.model import Model
from redesign_opt.preparation.margin_ranges import indices_to_span, pilot_signed_responses
from redesign_opt.problem.mode_sets import all_limit_values
from redesign_opt.problem.problem import COST, Problem, design_bounds, errors_in
from redesign_opt.problem.rules import MarginRule
from redesign_opt.reliability.fit_error import FailureRegions, failure_regions
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.reliability.part import typical_pf_by_mode
from redesign_opt.reliability.profiles import Profile
from redesign_opt.reliability.sampled_designs import steepness_of
from redesign_opt.sizing.sizer import Sizer

# A sensitivity turns a quantity's relative error into one of p_f that is just as bad.
COST_SENSITIVITY = 20.0  # 0.05% of the cost is as bad as 1% of p_f
CONSTRAINT_SENSITIVITY = 10.0  # and so is 0.1% of a constraint that is at its limit
_LEAST_RELEVANCE = 0.01  # of a mode with margin to spare: the fit may be wrong about that margin
_NEAR_LIMIT = 0.02  # a constraint's sensitivity falls by 1/e this far inside its limit

# The designs that stand for those of the whole front. More would only slow each round.
_FIRST_DESIGNS = 8
_REDESIGNS = 16
_DESIGNS = _FIRST_DESIGNS + _REDESIGNS
_STATED_RULE_STEP = 4  # one design in so many follows the problem's own rule
# Their reliability indices span one unit, starting this far below the limit's.
_INDEX_BELOW_LIMIT = 0.3
# A first design allows for a model error between the 55th and the 98th percentile.
_MILDEST_ERROR_QUANTILE = 0.55
_ERROR_QUANTILE_SPAN = 0.43
# The futures that carry the mean p_f have a reliability index about this far below the limit's.
_RISKY_INDEX_DROP = 0.5

# The true best design may lie beside the fit's, so each design gets a random neighbour.
_NEIGHBOUR_DISTANCE = 0.06  # a standard deviation, as a share of each variable's range
_NEIGHBOUR_WEIGHT = 0.2

# Sample sizes. They only steer the runs, so they can be small.
_FUTURES = 256
_TAIL_SAMPLES = 4096


@dataclass(frozen=True)
class Focus:
    """The places at which a fit's error matters, and how much.

    Attributes:
        designs: A row a design: the sized ones, and then a neighbour of each.
        sensitivities: By quantity, the effect of a relative error at each design.
        signs: By quantity, 1 if the largest of its values is the worst, and else -1.
        regions: The values of the random variables at which each mode fails.
    """

    designs: Floats
    sensitivities: dict[str, Floats]
    signs: dict[str, float]
    regions: FailureRegions

    def error(self) -> float:
        """Return the relative error of p_f from all fits: the RMS over the sized designs."""
        model = self.regions.model
        errors = dict(zip(model.response_names, self.regions.errors(self.designs), strict=True))
        for name in self.signs.keys() - errors.keys():  # the constraints and the cost
            errors[name] = model.nominal_fit_errors(name, self.designs, self.signs[name])
        effects = [errors[name] * weights for name, weights in self.sensitivities.items()]
        at_sized_designs = np.sum(effects, axis=0)[:_DESIGNS]
        return float(np.sqrt(np.mean(at_sized_designs**2)))


def focus_of(problem: Problem, model: Model) -> Focus:
    """Size typical designs on the fit so far, and find where they fail.

    Raises InputError if the part cannot be sized or sampled on this model.
    """
    sizer = Sizer(problem, model, design_bounds(problem))
    limit_indices = -special.ndtri(typical_pf_by_mode(problem))
    targets = _typical_targets(problem, sizer, limit_indices)
    designs = _size_in_turn(sizer, targets)
    regions, steepnesses = _regions_and_steepnesses(
        model, designs[0], limit_indices - _RISKY_INDEX_DROP
    )
    figures = sizer.figures(designs)
    signs = signs_of(problem, model)

    def fit_uncertainty(name: str) -> Floats:
        return 2 * model.nominal_fit_errors(name, designs, signs[name])

    sensitivities = {COST: np.full(len(designs), COST_SENSITIVITY)}
    for row, name in enumerate(model.response_names):
        # A mode counts for less where it surely has margin to spare.
        spare = np.maximum(targets[row] - figures.signed_responses[row] - fit_uncertainty(name), 0)
        relevance = np.maximum(np.exp(-steepnesses[row] * spare / 2), _LEAST_RELEVANCE)
        sensitivities[name] = steepnesses[row] * relevance
    for name, violations in zip(problem.constraints, figures.violations, strict=True):
        relevance = np.exp(np.minimum(violations, 0) / (_NEAR_LIMIT + fit_uncertainty(name)))
        sensitivities[name] = CONSTRAINT_SENSITIVITY * relevance

    with_neighbours = {
        name: np.append(values, _NEIGHBOUR_WEIGHT * values)
        for name, values in sensitivities.items()
    }
    return Focus(np.vstack([designs, _neighbours(sizer, designs)]), with_neighbours, signs, regions)


def signs_of(problem: Problem, model: Model) -> dict[str, float]:
    """Return for each quantity 1 if the largest of its values is the worst, and else -1."""
    signs = dict(zip(model.response_names, model.signs.tolist(), strict=True))
    for name, constraint in problem.constraints.items():
        signs[name] = -1.0 if constraint.at_most is None else 1.0
    return signs | {COST: 1.0}


def _typical_targets(problem: Problem, sizer: Sizer, limit_indices: Floats) -> Floats:
    """Return sizing targets, of shape (modes, designs): first designs, and then redesigns.

    A Sobol sequence spreads them over model errors and reliability indices. It starts at its
    centre, so the very first design is a typical one.
    """
    modes = sizer.model.modes
    futures = draw_futures(problem, _FUTURES, 0, errors_in(problem, None), "focus")
    sobol = qmc.Sobol(2 * len(modes) + 1, scramble=False)
    fractions = sobol.random_base2(_DESIGNS.bit_length())[1 : _DESIGNS + 1].T
    error_fractions = fractions[: len(modes)]
    index_fractions = fractions[len(modes) : -1]
    shared_error_fractions = fractions[-1]

    has_limits = bool(all_limit_values(problem))
    # For each mode, two reliability indices, rising, and its true signed responses at them.
    pilot_indices = indices_to_span(problem)[:, ::-1]
    pilot_responses = pilot_signed_responses(problem, sizer, 0)[:, ::-1]

    initial, redesign, corrections = np.zeros((3, len(modes), _DESIGNS))
    for row, mode in enumerate(modes):
        # The modes' errors go together in every other design, and apart in the rest.
        ranks = np.where(np.arange(_DESIGNS) % 2, shared_error_fractions, error_fractions[row])
        indices = limit_indices[row] - _INDEX_BELOW_LIMIT + index_fractions[row]
        redesign[row] = np.interp(indices, pilot_indices[row], pilot_responses[row])
        bad_ranks = _MILDEST_ERROR_QUANTILE + _ERROR_QUANTILE_SPAN * ranks
        initial[row] = redesign[row] - _quantiles(futures, futures.shifts[row], bad_ranks)
        corrections[row] = _quantiles(futures, futures.last_corrections[row], ranks)
        for targets, bounds in [(initial, mode.bounds.initial), (redesign, mode.bounds.redesign)]:
            if bounds:
                targets[row] = np.clip(targets[row], *np.sort(mode.margin.to_signed(bounds)))
            if mode.bounds.at_least is not None:
                targets[row] = np.minimum(targets[row], mode.margin.to_signed(mode.bounds.at_least))

    if isinstance(problem.rule, MarginRule):
        rule = as_arrays(modes, [problem.rule])
        step = _STATED_RULE_STEP if has_limits else 1  # without limits, only that rule is judged
        initial[:, ::-step] = signed_responses_at(modes, rule.initial)
        redesign[:, ::-step] = signed_responses_at(modes, rule.redesign[-1])
    is_redesigned = np.outer([mode.tested for mode in modes], np.arange(_DESIGNS) >= _FIRST_DESIGNS)
    return np.where(is_redesigned, redesign - corrections, initial)


def _quantiles(futures: Futures, values: Floats, probabilities: Floats) -> Floats:
    order = np.argsort(values)
    return np.interp(probabilities, np.cumsum(futures.weights[order]), values[order])


def _size_in_turn(sizer: Sizer, targets: Floats) -> Floats:
    """Return a design (a row) for each target. Each later one starts from the nearest so far."""
    designs = [sizer.cheapest(targets[:, 0], tries=3).design]
    for column in range(1, targets.shape[1]):
        target = targets[:, column]
        nearest = np.abs(targets[:, :column].T - target).sum(axis=1).argmin()
        designs.append(sizer.cheapest(target, [designs[nearest]], tries=0).design)
    return np.array(designs)


def _regions_and_steepnesses(
    model: Model, design: Floats, indices: Floats
) -> tuple[FailureRegions, list[float]]:
    """Return a design's failure regions, and each mode's slope of log p_f in its signed response.

    Both are taken under the error factors that give each mode its reliability index.
    """
    states = limit_states(model, "pf")
    sampler = TailSampler(model, design[None], 0)
    samples = sampler.draw(_TAIL_SAMPLES, "focus")
    tails = sampler.tails(design, samples)
    error_factors = []
    steepnesses = []
    for state, tail, index in zip(states, tails, indices, strict=True):
        factors = Profile(state, tail.curve).factors_at(np.array([index]))
        error_factors.append(factors[0])
        steepnesses.append(steepness_of(state, tail, factors)[0])
    return failure_regions(model, states, samples, tails, np.array(error_factors)), steepnesses


def _neighbours(sizer: Sizer, designs: Floats) -> Floats:
    """Return each design moved a little at random, and by at most one step in each stock size."""
    design_set = sizer.design_set
    rng = stream(0, "aside")
    points = np.array([design_set.point(design) for design in designs])
    points = np.clip(points + rng.normal(0, _NEIGHBOUR_DISTANCE, points.shape), 0, 1)
    picks = np.array([design_set.picks(design) for design in designs], dtype=np.intp)
    picks = np.clip(picks + rng.integers(-1, 2, picks.shape), 0, design_set.counts - 1)
    return design_set.designs(points, picks.astype(np.intp))
