"""Making the cases accurate, or quick, for the policies that a search has reached."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Flags, Floats, stream
from redesign_opt.futures.evaluator import redesigns_of
from redesign_opt.futures.policies import Policies, signed_responses_at
from redesign_opt.reliability.part import Part
from redesign_opt.results.summaries import KrigingReport
from redesign_opt.search.cases import Case, by_part, with_parts
from redesign_opt.search.kriging import fit_surrogates
from redesign_opt.search.paper_kriging import paper_surrogates

_SAMPLED_POLICIES, _SAMPLED_REDESIGNS = 100, 600  # enough to cover where a population has gone
# A first design is built in most futures, so of this many policies or fewer, each is checked.
_FEW_POLICIES = 16
_SAME_LOG_PF, _SAME_COST = 0.003, 1e-4  # smaller changes of a first design are within its error


def accurate_for(
    cases: Sequence[Case], policies: Policies, seed: int, accuracy: float = 1.0
) -> list[Case]:
    """Return the cases, with more designs sized and sampled where these policies need them."""

    def refined(same_part: list[Case]) -> Part:
        return same_part[0].part.refined(_sizing_targets(same_part, policies, seed), accuracy)

    cases = with_parts(cases, refined)
    return with_first_designs(cases, policies) if len(policies) <= _FEW_POLICIES else cases


def with_first_designs(cases: Sequence[Case], policies: Policies) -> list[Case]:
    """Return the cases, once each policy's first design has been checked on the model."""

    def checked(same_part: list[Case]) -> Part:
        return same_part[0].part.accurate_for_each(first_targets(same_part[0], policies))

    return with_parts(cases, checked)


def first_design_changed(old: Sequence[Case], new: Sequence[Case], policies: Policies) -> Flags:
    """Return, for each policy, whether the new cases change its first cost or p_f."""
    changed = np.zeros(len(policies), dtype=bool)
    for before, after in zip(old, new, strict=True):
        if before.part is not after.part and before.weight:
            old_cost, old_pf = _first_cost_and_pf(before, policies)
            new_cost, new_pf = _first_cost_and_pf(after, policies)
            changed |= ~np.isclose(new_cost, old_cost, rtol=_SAME_COST, atol=0)
            changed |= ~np.isclose(new_pf, old_pf, rtol=_SAME_LOG_PF, atol=0).all(axis=0)
    return changed


def on_kriging(
    cases: Sequence[Case], policies: Policies, seed: int, *, as_in_paper: bool = False
) -> tuple[list[Case], tuple[KrigingReport, ...]]:
    """Return the cases as NSGA-II sees them, on Kriging in few futures; and the fits' errors."""
    kriged: list[Case] = []
    reports: list[KrigingReport] = []
    for same_part in by_part(cases):
        part, targets = same_part[0].part, _sizing_targets(same_part, policies, seed)
        if as_in_paper:
            fits = paper_surrogates(part, targets, seed)
        else:
            errors_change = any(case.futures.errors_change for case in same_part)
            fits = fit_surrogates(part, targets, with_dimensions=errors_change)
        reports += fits.reports
        kriged += [
            replace(case, part=fits.part, builder=fits.build, futures=case.few_futures)
            for case in same_part
        ]
    return kriged, tuple(reports)


def first_targets(case: Case, policies: Policies) -> Floats:
    """Return what the policies' first designs are sized to in this case."""
    return signed_responses_at(case.part.modes, case.by_mode(policies).initial)


def _first_cost_and_pf(case: Case, policies: Policies) -> tuple[Floats, Floats]:
    first, futures = case.part.build(first_targets(case, policies)), case.few_futures
    return first.costs, case.part.pf(first, futures.shifts[:, None]) @ futures.weights


def _sizing_targets(same_part: Sequence[Case], policies: Policies, seed: int) -> Floats:
    """Return the targets of these policies' first designs, and of a sample of their redesigns."""
    rng = stream(seed, "requests")
    policies = policies.take(rng.permutation(len(policies))[:_SAMPLED_POLICIES])
    targets = [first_targets(same_part[0], policies)]
    for case in same_part:
        redesigns = redesigns_of(case.part, case.few_futures, case.by_mode(policies))
        # The root favours rare futures, which carry more of the risk than of the probability.
        chances = np.sqrt(case.few_futures.weights[redesigns.futures])
        count = min(len(redesigns), _SAMPLED_REDESIGNS // len(same_part))
        if count:
            chosen = rng.choice(len(redesigns), count, replace=False, p=chances / chances.sum())
            targets.append(redesigns.targets[:, chosen])
    return np.hstack(targets)
