"""The tests of a problem file, and a rule that has margins for each of them."""

from pathlib import Path

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.file.errors import read_errors
from redesign_opt.problem.file.keys import Table, as_table, build, check_keys, optional_keys
from redesign_opt.problem.programmes import PlannedTest
from redesign_opt.problem.rules import ProgrammePolicy, Triggers

# The keys of a test's errors, and the arguments that they give.
_ERROR_KEYS = {"test": "test_error", "test_factor": "test_factor", "test_offset": "test_offset"}


def read_tests(value: object, folder: Path) -> Table:
    """Return the [test.NAME] tables as an argument of Problem."""
    keys = ["errors", *optional_keys(PlannedTest, without=_ERROR_KEYS.values())]
    tests = {}
    for name, item in as_table(value).items():
        if not isinstance(item, dict):
            raise InputError(f"each test has a name, as in [test.static]; '{name}' is not a test")
        with validate.errors_at(name):
            table = check_keys(item, [], keys)
            with validate.errors_at("errors"):
                errors = read_errors(check_keys(table.pop("errors", {}), [], _ERROR_KEYS), folder)
            tests[name] = PlannedTest(**table, **errors)
    return {"tests": tests}


def read_programme_policy(value: Table) -> ProgrammePolicy:
    """Return a [rule] that has a [rule.test.NAME] for each test."""
    table = check_keys(value, ["initial", "test"])
    by_test = {}
    for name, item in as_table(table["test"]).items():
        with validate.errors_at(f"test.{name}"):
            by_test[name] = build(Triggers, item)
    return ProgrammePolicy(table["initial"], by_test)


def move_rule_under_its_test(document: Table) -> None:
    """Move the margins of a [rule] without `upper` under the test that they are for.

    That is the test of the first programme, if it has only one. That test then decides whether
    `upper` may be left out.
    """
    rule, tests = document.get("rule"), document.get("test")
    if not (isinstance(rule, dict) and isinstance(tests, dict)) or {"upper", "test"} & set(rule):
        return
    programmes = document.get("programmes")
    names = next(iter(programmes.values()), []) if isinstance(programmes, dict) else list(tests)
    if isinstance(names, list) and len(names) == 1 and isinstance(names[0], str):
        rule["test"] = {
            names[0]: {key: rule.pop(key) for key in ("lower", "redesign") if key in rule}
        }
