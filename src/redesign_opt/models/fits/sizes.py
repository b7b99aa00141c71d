"""How many runs a fit needs."""

from redesign_opt.errors import InputError
from redesign_opt.models.fits.polynomial import coefficient_count
from redesign_opt.problem.sources import ADAPTIVE, CostlyFunction, RunTable, Solver

MOST_FITTED_VARIABLES = 50
MOST_KRIGING_RUNS = 500
_SPARE = 3  # runs beyond a trend's coefficients, without which nothing says how far off it is


def method_of(source: CostlyFunction | RunTable | Solver) -> str:
    """The `fit`, or else "adaptive"."""
    return ADAPTIVE if source.sampling == ADAPTIVE else source.fit


def runs_needed(variables: int, method: str) -> int:
    """Enough to fix the surface, with runs to spare for judging it."""
    if method == ADAPTIVE:
        return coefficient_count(variables, 1) + _SPARE
    coefficients = coefficient_count(variables, 2)
    quadratic, kriging = coefficients + max(_SPARE, coefficients // 10), max(10, 5 * variables)
    return {"quadratic": quadratic, "kriging": kriging, "auto": min(quadratic, kriging)}[method]


def shortage(runs: int, variables: int, method: str) -> str:
    """How many runs are needed, if these are too few; else nothing."""
    if runs >= runs_needed(variables, method):
        return ""
    lack = (
        f"a fit in {variables} variable{'s' * (variables != 1)} needs at least "
        f"{runs_needed(variables, method)} runs, but there are {runs}"
    )
    if method == ADAPTIVE:
        return lack
    return (
        f"{lack} (a quadratic has {coefficient_count(variables, 2)} coefficients and needs "
        f"{runs_needed(variables, 'quadratic')}; Kriging needs "
        f"{runs_needed(variables, 'kriging')}; "
        f'sampling = "adaptive" starts from {runs_needed(variables, ADAPTIVE)})'
    )


def check_size(runs: int, variables: int, method: str) -> None:
    """Refuse what cannot be fitted, before any run is paid for."""
    if not 1 <= variables <= MOST_FITTED_VARIABLES:
        raise InputError(
            f"a fit takes from 1 to {MOST_FITTED_VARIABLES} variables that vary, not {variables}"
        )
    if method == "kriging" and runs > MOST_KRIGING_RUNS:
        raise InputError(
            f'fit = "kriging" takes at most {MOST_KRIGING_RUNS} runs, not {runs:,}; use "auto"'
        )
    if message := shortage(runs, variables, method):
        raise InputError(f"too few runs: {message}")
