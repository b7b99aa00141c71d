"""Making the cases accurate, or quick, for the policies that a search has reached."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.evaluator import follow_policies
from redesign_opt.futures.policies import Policies, signed_responses_at
from redesign_opt.results.context import KrigingReport
from redesign_opt.search.cases import Case, with_each_part
from redesign_opt.search.kriging import fit_surrogates
from redesign_opt.search.paper_kriging import paper_surrogates

_REQUESTS = 600
_FEW_POLICIES = 16


def focused(
    cases: Sequence[Case], policies: Policies, seed: int, accuracy: float = 1.0
) -> list[Case]:
    """The cases, with more designs sized and sampled where these policies need them."""

    def refined(group: list[Case]) -> dict:
        return {"part": group[0].part.refined(_requests(group, policies, seed), accuracy)}

    cases = with_each_part(cases, refined)
    # A first design is built in most futures, so a few of them are each worth a check.
    return list(with_first_designs(cases, policies) if len(policies) <= _FEW_POLICIES else cases)


def with_first_designs(cases: Sequence[Case], policies: Policies) -> Sequence[Case]:
    """The cases, right for each policy's first design; themselves if they already are."""

    def checked(group: list[Case]) -> dict:
        part = group[0].part
        return {
            "part": part.accurate_for_each(
                signed_responses_at(part.modes, group[0].own(policies).initial)
            )
        }

    found = with_each_part(cases, checked)
    return (
        cases if all(new.part is old.part for new, old in zip(found, cases, strict=True)) else found
    )


def on_kriging(
    cases: Sequence[Case], policies: Policies, seed: int, *, as_in_paper: bool = False
) -> tuple[list[Case], tuple[KrigingReport, ...]]:
    """The cases as the search sees them: on Kriging, and in fewer and other futures."""
    reports: list[KrigingReport] = []

    def fitted(group: list[Case]) -> dict:
        part, requests = group[0].part, _requests(group, policies, seed)
        if as_in_paper:
            fits = paper_surrogates(part, requests, seed)
        else:
            moving = any(case.futures.errors_change for case in group)
            fits = fit_surrogates(part, requests, with_dimensions=moving)
        reports.extend(fits.reports)
        return {"part": fits.part, "builder": fits.build}

    kriged = [replace(case, futures=case.few_futures) for case in with_each_part(cases, fitted)]
    return kriged, tuple(reports)


def _requests(cases: Sequence[Case], policies: Policies, seed: int) -> Floats:
    """The first designs of these policies in one part, and a sample of their redesigns."""
    rng, requests = stream(seed, "requests"), []
    policies = policies.take(rng.permutation(len(policies))[:100])
    for case in cases:
        states = follow_policies(case.part, case.few_futures, case.own(policies))
        chances = np.sqrt(case.few_futures.weights[states.redesigns.futures])
        if count := min(len(chances), _REQUESTS // len(cases)):
            requests.append(
                states.redesigns.targets[
                    :, rng.choice(len(chances), count, False, chances / chances.sum())
                ]
            )
    return np.hstack([states.first_targets, *requests])
