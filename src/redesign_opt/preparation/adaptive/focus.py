"""Where a fit must be right: at the designs that a front's rules lead to, and where those fail.

No search is needed to know them. Whatever its triggers, a good rule starts from a design that meets
the limits under a bad model error, and redesigns to one that meets them under the error found.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.models.model import Model
from redesign_opt.preparation.margin_ranges import indices_to_span, pilot_signed_responses
from redesign_opt.problem.problem import COST, Problem, design_bounds, errors_in
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Limit, Limits, stated
from redesign_opt.reliability.fit_error import FailureRegions, failure_regions
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.reliability.part import typical_pf
from redesign_opt.reliability.profiles import Profile
from redesign_opt.reliability.sampled_designs import steepness_of
from redesign_opt.sizing.sizer import Sizer

# What a relative error does, in the units of one in p_f: 0.05% of the cost is as bad as 1% of that.
COST_SENSITIVITY, CONSTRAINT_SENSITIVITY = 20.0, 10.0
_FIRST, _REDESIGNS = 8, 16
_ASIDE = 0.06  # of each variable's range: the best design may lie beside the fit's
_ASIDE_WEIGHT = 0.2
_LEAST_RELEVANCE = 0.01


@dataclass(frozen=True)
class Focus:
    """`sensitivities` has, for each quantity and design, what a relative error there does."""

    designs: Floats
    sensitivities: dict[str, Floats]
    signs: dict[str, float]  # which of a quantity's several values is the worst
    regions: FailureRegions

    def error(self) -> float:
        """What the fits' errors come to, as a relative one in p_f."""
        model = self.regions.model
        errors = dict(zip(model.response_names, self.regions.errors(self.designs), strict=True))
        for name in self.signs.keys() - errors.keys():
            errors[name] = model.nominal_fit_errors(name, self.designs, self.signs[name])
        effects = np.sum([errors[name] * own for name, own in self.sensitivities.items()], axis=0)
        return float(np.sqrt(np.mean(effects[: len(effects) // 2] ** 2)))  # not those aside


def focus_of(problem: Problem, model: Model) -> Focus:
    """Raises InputError if the part cannot be sized or sampled on this model."""
    sizer = Sizer(problem, model, design_bounds(problem))
    index = float(-special.ndtri(typical_pf(problem)))
    requests = _requests(problem, sizer, index)
    sized = [sizer.cheapest(requests[:, 0], tries=3)]
    for column in range(1, requests.shape[1]):
        nearest = np.abs(requests[:, :column].T - requests[:, column]).sum(axis=1).argmin()
        sized.append(sizer.cheapest(requests[:, column], [sized[nearest].design], tries=0))
    designs = np.array([own.design for own in sized])

    states, sampler = limit_states(model, "pf"), TailSampler(model, designs[:1], 0)
    samples = sampler.draw(4096, "focus")
    tails = sampler.tails(designs[0], samples)
    pairs = list(zip(states, tails, strict=True))
    # The futures that carry the mean p_f have more than the limit.
    scales = np.array([Profile(s, t.curve).factors_at(np.array([index - 0.5])) for s, t in pairs])
    regions = failure_regions(model, states, samples, tails, scales[:, 0])

    figures, signs = sizer.figures(designs), signs_of(problem, model)
    found = {COST: np.full(len(designs), COST_SENSITIVITY)}
    for row, name in enumerate(model.response_names):
        steepness = steepness_of(*pairs[row], scales[row])[0]
        doubt = 2 * model.nominal_fit_errors(name, designs, signs[name])
        spare = np.maximum(requests[row] - figures.signed_responses[row] - doubt, 0)
        found[name] = steepness * np.maximum(np.exp(-steepness * spare / 2), _LEAST_RELEVANCE)
    for name, violations in zip(problem.constraints, figures.violations, strict=True):
        doubt = 0.02 + 2 * model.nominal_fit_errors(name, designs, signs[name])
        found[name] = CONSTRAINT_SENSITIVITY * np.exp(np.minimum(violations, 0) / doubt)
    return Focus(
        np.vstack([designs, _aside(sizer, designs)]),
        {name: np.append(own, _ASIDE_WEIGHT * own) for name, own in found.items()},
        signs,
        regions,
    )


def signs_of(problem: Problem, model: Model) -> dict[str, float]:
    """For each quantity: 1 if the largest of its values is the worst, and else -1."""
    signs = dict(zip(model.response_names, model.signs.tolist(), strict=True))
    signs |= {x: -1.0 if own.at_most is None else 1.0 for x, own in problem.constraints.items()}
    return signs | {COST: 1.0}


def _requests(problem: Problem, sizer: Sizer, index: float) -> Floats:
    """Demands, a column a design: first designs, a typical one first, and then redesigns."""
    modes, count = sizer.model.modes, _FIRST + _REDESIGNS
    futures = draw_futures(problem, 256, 0, errors_in(problem, None), "focus")
    cube = qmc.Sobol(2 * len(modes) + 1, scramble=False).random_base2(5)[1 : count + 1].T
    has_limits = stated(problem.limits.before) or stated(problem.limits.after)
    if not has_limits:
        problem = replace(problem, limits=Limits(after=Limit(mean=typical_pf(problem))))
    spanned = indices_to_span(problem)[::-1], pilot_signed_responses(problem, sizer, 0)[:, ::-1]
    firsts, aims, corrections = np.zeros((3, len(modes), count))
    for row, mode in enumerate(modes):
        # The modes' errors go together in some futures, and apart in others.
        places = np.where(np.arange(count) % 2, cube[-1], cube[row])
        aims[row] = np.interp(index - 0.3 + cube[len(modes) + row], spanned[0], spanned[1][row])
        firsts[row] = aims[row] - _quantiles(futures, futures.shifts[row], 0.55 + 0.43 * places)
        corrections[row] = _quantiles(futures, futures.corrections[row], places)
        for signed_responses, ends in [(firsts, mode.bounds.initial), (aims, mode.bounds.redesign)]:
            if ends:
                signed_responses[row] = np.clip(
                    signed_responses[row], *np.sort(mode.margin.to_signed(ends))
                )
    if isinstance(problem.rule, Policy):
        rule, its = as_arrays(modes, [problem.rule]), slice(-1, None, -4 if has_limits else -1)
        firsts[:, its], aims[:, its] = (
            signed_responses_at(modes, x) for x in (rule.initial, rule.redesign)
        )
    is_redesigned = np.outer([mode.tested for mode in modes], np.arange(count) >= _FIRST)
    return np.where(is_redesigned, aims - corrections, firsts)


def _quantiles(futures: Futures, values: Floats, shares: Floats) -> Floats:
    order = np.argsort(values)
    return np.interp(shares, np.cumsum(futures.weights[order]), values[order])


def _aside(sizer: Sizer, designs: Floats) -> Floats:
    design_set, rng = sizer.design_set, stream(0, "aside")
    points = np.array([design_set.point(own) for own in designs])
    points = np.clip(points + rng.normal(0, _ASIDE, points.shape), 0, 1)
    picks = np.array([design_set.picks(own) for own in designs], dtype=np.intp)
    picks = np.clip(picks + rng.integers(-1, 2, picks.shape), 0, design_set.counts - 1)
    return design_set.designs(points, picks.astype(np.intp))
