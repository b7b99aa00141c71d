"""How many runs a fit needs."""

from redesign_opt.errors import InputError
from redesign_opt.models.fits.polynomial import coefficient_count
from redesign_opt.problem.sources import ADAPTIVE, CostlyFunction, RunTable, Solver
from redesign_opt.results.number_text import counted

MOST_FITTED_VARIABLES = 50
MOST_KRIGING_RUNS = 500  # Kriging takes time cubic in its runs
_SPARE_RUNS = 3  # beyond a polynomial's coefficients: without them nothing says how far off it is
_KRIGING_RUNS_PER_VARIABLE = 5
_FEWEST_KRIGING_RUNS = 10


def method_of(source: CostlyFunction | RunTable | Solver) -> str:
    """Return how the source's runs are fitted: "adaptive" if they are so sampled, or its `fit`."""
    return ADAPTIVE if source.sampling == ADAPTIVE else source.fit


def runs_needed(variables: int, method: str) -> int:
    """Return the fewest runs that determine the surface, with some to spare for judging it."""
    if method == ADAPTIVE:
        return coefficient_count(variables, 1) + _SPARE_RUNS
    coefficients = coefficient_count(variables, 2)
    quadratic = coefficients + max(_SPARE_RUNS, coefficients // 10)
    kriging = max(_FEWEST_KRIGING_RUNS, _KRIGING_RUNS_PER_VARIABLE * variables)
    return {"quadratic": quadratic, "kriging": kriging, "auto": min(quadratic, kriging)}[method]


def describe_shortage(runs: int, variables: int, method: str) -> str:
    """Return a message that says how many runs are needed, or "" if these are enough."""
    needed = runs_needed(variables, method)
    if runs >= needed:
        return ""
    size = counted(variables, "variable")
    message = f"a fit in {size} needs at least {needed} runs, but there are {runs}"
    if method == ADAPTIVE:
        return message
    return (
        f"{message} (a quadratic has {coefficient_count(variables, 2)} coefficients and needs "
        f"{runs_needed(variables, 'quadratic')}; Kriging needs "
        f"{runs_needed(variables, 'kriging')}; "
        f'sampling = "adaptive" starts from {runs_needed(variables, ADAPTIVE)})'
    )


def check_size(runs: int, variables: int, method: str) -> None:
    """Raise InputError if so many runs in so many variables cannot be fitted by this method."""
    if not 1 <= variables <= MOST_FITTED_VARIABLES:
        raise InputError(
            f"a fit takes from 1 to {MOST_FITTED_VARIABLES} variables that vary, not {variables}"
        )
    if method == "kriging" and runs > MOST_KRIGING_RUNS:
        raise InputError(
            f'fit = "kriging" takes at most {MOST_KRIGING_RUNS} runs, not {runs:,}; use "auto"'
        )
    if message := describe_shortage(runs, variables, method):
        raise InputError(f"too few runs: {message}")
