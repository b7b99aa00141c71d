"""What a problem wants of its model's runs, and what the runs gave."""

from dataclasses import dataclass

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.modes import Quantity
from redesign_opt.problem.problem import COST, Problem, modes_of, quantities_of
from redesign_opt.problem.sources import RunTable
from redesign_opt.problem.variables import Inputs

MOST_FITTED_VALUES = 200


@dataclass(frozen=True)
class Runs:
    """The runs that succeeded. Each result has a row a value and a column a run."""

    inputs: Inputs
    results: dict[str, Floats]  # by the model's name for it
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Wanted:
    """The `quantities` that come from the model. Of these, the `responses` are the modes'."""

    quantities: tuple[Quantity, ...]
    responses: tuple[Quantity, ...]

    @property
    def keys(self) -> list[str]:
        """The model's names for them."""
        return list(dict.fromkeys(key for own in self.quantities for key in own.columns))


def wanted_of(problem: Problem) -> Wanted:
    every = quantities_of(problem)
    wanted = Wanted(
        tuple(own for own in every if own.function is None),
        tuple(own for own in every[: len(modes_of(problem))] if own.function is None),
    )
    for own in wanted.responses:
        what = own.role if problem.modes else "response"
        if isinstance(problem.cost, str) and problem.cost in own.columns:
            raise InputError(f"the {COST} and the {what} are both called '{problem.cost}'")
        if isinstance(problem.model, RunTable):
            variables = [*problem.design, *problem.random]
            for header in (problem.model.columns.get(name, name) for name in variables):
                if header in own.columns:
                    raise InputError(f"the {what} and a variable are both called '{header}'")
    return wanted
