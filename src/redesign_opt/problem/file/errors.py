"""The errors in a problem file: of the problem, of a mode, and of a scenario."""

import math
from pathlib import Path

from redesign_opt import validate
from redesign_opt.measurements.model_error.learning import learn_model_error
from redesign_opt.problem.distributions import log_t
from redesign_opt.problem.file.distributions import read_distribution
from redesign_opt.problem.file.keys import Table, as_tables, build, check_keys
from redesign_opt.problem.terms import Scenario, Similarity

_ARGUMENTS = {
    "model": "model_error",
    "test": "test_error",
    "model_factor": "model_factor",
    "test_factor": "test_factor",
}
_KEYS = [*_ARGUMENTS, "similarity"]


def read_errors(value: object, folder: Path) -> Table:
    """As arguments of Problem, Mode or Scenario, and any warnings.

    A stated similarity beats a learnt one.
    """
    arguments: Table = {}
    learnt: Table = {}
    for key, item in check_keys(value, [], _KEYS).items():
        with validate.at(key):
            if key == "similarity":
                arguments[key] = build(Similarity, item)
            elif key == "model_factor" and isinstance(item, dict) and "data" in item:
                learnt = _learnt(item, folder)
            else:
                arguments[_ARGUMENTS[key]] = read_distribution(item, nominal=False)
    return learnt | arguments


def _learnt(value: Table, folder: Path) -> Table:
    """The factor that past tests predict for a new programme, and how much of it is shared."""
    table = check_keys(value, ["data", "predicted", "measured"], ["group", "test_cv", "where"])
    for key in table.keys() & {"data", "predicted", "measured", "group"}:
        validate.text(key, table[key])
    found = learn_model_error(folder / table.pop("data"), **table)
    factor = log_t(
        median=math.exp(found.log_mean),
        scale=found.predictive_scale,
        degrees_of_freedom=found.degrees_of_freedom,
    )
    return {
        "model_factor": factor,
        "similarity": Similarity(found.correlation),
        "warnings": [f"the model factor's records: {warning}" for warning in found.warnings],
    }


def read_scenarios(value: object, folder: Path) -> Table:
    scenarios, warnings = [], []
    for item in as_tables(value, "scenario"):
        table = check_keys(item, ["name"], [*_KEYS, "modes"])
        name, modes = table.pop("name"), table.pop("modes", None)
        with validate.at(name):
            errors = read_errors(table, folder)
            warnings += [f"scenario '{name}': {own}" for own in errors.pop("warnings", ())]
            scenarios.append(Scenario(name, modes=modes, **errors))
    return {"scenarios": scenarios, "warnings": warnings}
