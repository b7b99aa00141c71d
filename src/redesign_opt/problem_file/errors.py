"""The errors in a problem file: of the problem, of a mode, and of a scenario."""

from pathlib import Path

from redesign_opt.problem import checks
from redesign_opt.problem.terms import Scenario, Similarity
from redesign_opt.problem_file.distributions import read_distribution
from redesign_opt.problem_file.keys import Table, as_tables, build, check_keys

_ARGUMENTS = {
    "model": "model_error",
    "test": "test_error",
    "model_factor": "model_factor",
    "test_factor": "test_factor",
}
_KEYS = [*_ARGUMENTS, "similarity"]


def read_errors(value: object, folder: Path) -> Table:
    """As arguments of Problem, Mode or Scenario."""
    arguments: Table = {}
    for key, item in check_keys(value, [], _KEYS).items():
        with checks.at(key):
            if key == "similarity":
                arguments[key] = build(Similarity, item)
            else:
                arguments[_ARGUMENTS[key]] = read_distribution(item, nominal=False)
    return arguments


def read_scenarios(value: object, folder: Path) -> Table:
    scenarios = []
    for item in as_tables(value, "scenario"):
        table = check_keys(item, ["name"], [*_KEYS, "modes"])
        name, modes = table.pop("name"), table.pop("modes", None)
        with checks.at(name):
            scenarios.append(Scenario(name, modes=modes, **read_errors(table, folder)))
    return {"scenarios": scenarios}
