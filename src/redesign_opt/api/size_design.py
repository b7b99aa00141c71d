"""Sizing one design."""

import numpy as np

from redesign_opt.assessment.checks.designs import sizing_checks
from redesign_opt.assessment.checks.fits import designs_within_runs
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.assessment.checks.rule import margin_checks
from redesign_opt.checks import sorted_checks, warnings_of
from redesign_opt.futures.policies import margins_at, signed_responses_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import Numbers, plain_or_named
from redesign_opt.problem.problem import Problem, check_margins, design_by_name, numbers_by_mode
from redesign_opt.results.design import SizedDesign
from redesign_opt.settings import Settings
from redesign_opt.sizing.governing import governing_of_sized


@one_thread()
def size_design(
    problem: Problem, margin: Numbers, *, settings: Settings | None = None
) -> SizedDesign:
    """Find the cheapest design that has a margin.

    Args:
        problem: The part.
        margin: One for every mode, or a mapping by mode.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The design. If the margin is out of reach it is the nearest, with a warning.

    Raises:
        InputError: If the problem, its model or the margin cannot be used.
    """
    prepared = PreparedProblem(problem, 0, settings)
    check_margins(problem, "margin", margin)
    margins = np.array(list(numbers_by_mode(problem, "margin", margin).values()))
    targets = signed_responses_at(prepared.modes, margins)

    sized = prepared.sizer.cheapest(targets)

    designs, signed_responses = sized.design[None], sized.signed_responses
    checks = [
        *margin_checks(prepared.modes, targets, signed_responses),
        *problem_checks(prepared),
        *sizing_checks(converged=sized.converged, tried_all_sizes=sized.tried_all_sizes),
        *designs_within_runs(prepared.model, designs),
    ]
    responses = prepared.model.scales.response(signed_responses)
    real_margins = margins_at(prepared.modes, signed_responses)
    return SizedDesign(
        design=design_by_name(problem, sized.design),
        response=plain_or_named(prepared.names, responses.tolist()),
        margin=plain_or_named(prepared.names, real_margins.tolist()),
        cost=sized.cost,
        warnings=warnings_of(checks),
        governing=governing_of_sized(prepared.sizer, targets, sized),
        converged=sized.converged,
        checks=sorted_checks(checks),
    )
