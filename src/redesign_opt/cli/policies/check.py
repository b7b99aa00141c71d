"""The command `check`: read a problem back, and check it for mistakes."""

import argparse

from redesign_opt.cli.common import Commands, add_command
from redesign_opt.cli.policies import shared
from redesign_opt.errors import InputError


def add(commands: Commands) -> None:
    parser = add_command(commands, "check", "read a problem back, and look for mistakes", _check)
    shared.add_problem(parser)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _check(options: argparse.Namespace) -> None:
    from redesign_opt.api.check_problem import check_problem

    with shared.stdout_to_stderr():
        result = check_problem(shared.problem_from(options))
    # No warnings follow, since the result itself lists the failed checks.
    shared.print_result(result, as_json=options.json)
    if result.refusal:
        raise InputError(result.refusal)
