"""The errors in a problem file: of the problem, of a mode, and of a scenario."""

import math
from pathlib import Path

from redesign_opt import validate
from redesign_opt.measurements.model_error.learning import learn_model_error
from redesign_opt.problem.distributions import log_t, student_t
from redesign_opt.problem.file.distributions import read_distribution
from redesign_opt.problem.file.keys import ROW_KEYS, Table, as_tables, build, check_keys
from redesign_opt.problem.stated_errors import Scenario, Similarity

_ARGUMENT_BY_KEY = {
    "model": "model_error",
    "test": "test_error",
    "model_factor": "model_factor",
    "test_factor": "test_factor",
    "model_offset": "model_offset",
    "test_offset": "test_offset",
}
_KEYS = [*_ARGUMENT_BY_KEY, "similarity"]
_CAN_BE_LEARNT = ("model_factor", "model_offset")


def read_errors(value: object, folder: Path) -> Table:
    """Return an [errors] table as arguments of Problem, Mode or Scenario, with any warnings.

    A stated similarity replaces one that is learnt from past tests.
    """
    stated: Table = {}
    learnt: Table = {}
    for key, item in check_keys(value, [], _KEYS).items():
        with validate.errors_at(key):
            if key == "similarity":
                stated[key] = build(Similarity, item)
            elif key in _CAN_BE_LEARNT and isinstance(item, dict) and "data" in item:
                learnt |= _learn_from_past_tests(item, folder, offset=key == "model_offset")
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
        with validate.errors_at(name):
            errors = read_errors(table, folder)
            warnings += [f"scenario '{name}': {warning}" for warning in errors.pop("warnings", ())]
            scenarios.append(Scenario(name, modes=modes, **errors))
    return {"scenarios": scenarios, "warnings": warnings}


def _learn_from_past_tests(value: Table, folder: Path, *, offset: bool) -> Table:
    """Return the model error that past tests predict for a new programme, and its similarity."""
    optional = ["group", "test_std" if offset else "test_cv", *ROW_KEYS]
    table = check_keys(value, ["data", "predicted", "measured"], optional)
    for key in table.keys() & {"data", "predicted", "measured", "group"}:
        validate.text(key, table[key])
    learnt = learn_model_error(folder / table.pop("data"), offset=offset, **table)
    shape = {"scale": learnt.predictive_scale, "degrees_of_freedom": learnt.degrees_of_freedom}
    if learnt.mean_offset is None:
        error = log_t(median=math.exp(learnt.log_mean), **shape)
    else:
        error = student_t(median=learnt.mean_offset, **shape)
    kind = learnt.records.error_name
    return {
        f"model_{kind}": error,
        "similarity": Similarity(learnt.correlation),
        "warnings": [f"the model {kind}'s records: {warning}" for warning in learnt.warnings],
    }
