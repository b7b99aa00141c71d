"""Which results a problem needs from its model's runs, and what the runs gave."""

from dataclasses import dataclass

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.modes import Quantity
from redesign_opt.problem.problem import COST, Problem, modes_of, quantities_of
from redesign_opt.problem.sources import RunTable
from redesign_opt.problem.variables import Inputs

MOST_FITTED_VALUES = 200  # under one name; each needs a fit, so a whole stress field is refused


@dataclass(frozen=True)
class Runs:
    """The runs that succeeded.

    Attributes:
        inputs: Each variable's values, of shape (runs,).
        results: By the model's name for it, each result's values, of shape (values, runs).
        warnings: About runs that failed or are suspect.
    """

    inputs: Inputs
    results: dict[str, Floats]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class NeededResults:
    """The results that a problem needs from its model.

    Attributes:
        quantities: Those that have no formula or function, and so come from the model.
        responses: Those of them that are a mode's response.
        positive_responses: Those responses that their errors multiply; the others have offsets.
    """

    quantities: tuple[Quantity, ...]
    responses: tuple[Quantity, ...]
    positive_responses: tuple[Quantity, ...]

    @property
    def keys(self) -> list[str]:
        """The model's names for the quantities, each once."""
        keys = [key for quantity in self.quantities for key in quantity.columns]
        return list(dict.fromkeys(keys))


def needed_results(problem: Problem) -> NeededResults:
    """Return the results that the problem needs from its model.

    Raises InputError if a response shares its name with the cost, or with a table's variable.
    """
    quantities = quantities_of(problem)
    by_mode = zip(modes_of(problem), quantities, strict=False)  # the responses come first
    responses = [(mode, response) for mode, response in by_mode if response.function is None]
    needed = NeededResults(
        tuple(quantity for quantity in quantities if quantity.function is None),
        tuple(response for _, response in responses),
        tuple(response for mode, response in responses if not mode.has_offsets),
    )
    for response in needed.responses:
        _refuse_shared_name(problem, response)
    return needed


def _refuse_shared_name(problem: Problem, response: Quantity) -> None:
    role = response.role if problem.modes else "response"
    if isinstance(problem.cost, str) and problem.cost in response.columns:
        raise InputError(f"the {COST} and the {role} are both called '{problem.cost}'")
    if isinstance(problem.model, RunTable):
        for name in [*problem.design, *problem.random]:
            header = problem.model.columns.get(name, name)
            if header in response.columns:
                raise InputError(f"the {role} and a variable are both called '{header}'")
