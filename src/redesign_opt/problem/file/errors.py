"""The errors in a problem file: of the problem, of a mode, and of a scenario."""

import math
from pathlib import Path

from redesign_opt import validate
from redesign_opt.measurements.model_error.learning import learn_model_error
from redesign_opt.problem.distributions import log_t
from redesign_opt.problem.file.distributions import read_distribution
from redesign_opt.problem.file.keys import ROW_KEYS, Table, as_tables, build, check_keys
from redesign_opt.problem.stated_errors import Scenario, Similarity

_ARGUMENT_BY_KEY = {
    "model": "model_error",
    "test": "test_error",
    "model_factor": "model_factor",
    "test_factor": "test_factor",
}
_KEYS = [*_ARGUMENT_BY_KEY, "similarity"]


def read_errors(value: object, folder: Path) -> Table:
    """Return an [errors] table as arguments of Problem, Mode or Scenario, with any warnings.

    A stated similarity replaces one that is learnt from past tests.
    """
    stated: Table = {}
    learnt: Table = {}
    for key, item in check_keys(value, [], _KEYS).items():
        with validate.at(key):
            if key == "similarity":
                stated[key] = build(Similarity, item)
            elif key == "model_factor" and isinstance(item, dict) and "data" in item:
                learnt = _learn_from_past_tests(item, folder)
            else:
                stated[_ARGUMENT_BY_KEY[key]] = read_distribution(item, allow_nominal=False)
    return learnt | stated


def read_scenarios(value: object, folder: Path) -> Table:
    """Return the [[scenario]] tables as arguments of Problem, with any warnings."""
    scenarios, warnings = [], []
    for item in as_tables(value, "scenario"):
        table = check_keys(item, ["name"], [*_KEYS, "modes"])
        name = table.pop("name")
        modes = table.pop("modes", None)
        with validate.at(name):
            errors = read_errors(table, folder)
            warnings += [f"scenario '{name}': {warning}" for warning in errors.pop("warnings", ())]
            scenarios.append(Scenario(name, modes=modes, **errors))
    return {"scenarios": scenarios, "warnings": warnings}


def _learn_from_past_tests(value: Table, folder: Path) -> Table:
    """Return the model factor that past tests predict for a new programme, and its similarity."""
    table = check_keys(value, ["data", "predicted", "measured"], ["group", "test_cv", *ROW_KEYS])
    for key in table.keys() & {"data", "predicted", "measured", "group"}:
        validate.text(key, table[key])
    learnt = learn_model_error(folder / table.pop("data"), **table)
    factor = log_t(
        median=math.exp(learnt.log_mean),
        scale=learnt.predictive_scale,
        degrees_of_freedom=learnt.degrees_of_freedom,
    )
    return {
        "model_factor": factor,
        "similarity": Similarity(learnt.correlation),
        "warnings": [f"the model factor's records: {warning}" for warning in learnt.warnings],
    }
