"""Warnings about a problem that is allowed, but more often a slip than meant."""

from redesign_opt.problem.distributions import is_constant, spread
from redesign_opt.problem.problem import Problem, margin_scale


def likely_slips(problem: Problem) -> list[str]:
    """With the warnings that the problem already carries."""
    slips = list(problem.warnings)
    for name, error in (("model", problem.model_error), ("test", problem.test_error)):
        if is_constant(error) and (size := abs(error.nominal)):
            slips.append(
                f"errors.{name} is a known bias of {error.nominal:g}, with no uncertainty. For an "
                f"error within ±{size:g}, give a uniform distribution with those bounds."
            )
    allowable = problem.allowable
    if (
        margin_scale(problem).sign * (problem.design_value - allowable.nominal)
        > spread(allowable) / 2
    ):
        slips.append(
            f"the design value ({problem.design_value:g}) is on the unsafe side of the allowable "
            f'({allowable.nominal:g}): check that the part fails "{problem.fails}" it'
        )
    wide = [
        f"random.{name}"
        for name, own in problem.random.items()
        if own.nominal and spread(own) >= 1.99 * abs(own.nominal)
    ]
    wide += ["allowable"] * (0 < 1.99 * abs(allowable.nominal) <= spread(allowable))
    wide += [
        f"design.{name}"
        for name, own in problem.design.items()
        if own.scatter and (own.scatter.cv or 0) >= 0.5
    ]
    return slips + [
        f"{name} scatters very widely; a cv is a fraction, so 3% is 0.03" for name in wide
    ]
