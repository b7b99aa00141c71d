"""The command `decide`: apply a policy or rule to a real test."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import (
    Commands,
    add_command,
    print_warnings,
)
from redesign_opt.cli.policies import by_mode, shared
from redesign_opt.errors import InputError


def add(commands: Commands) -> None:
    parser = add_command(commands, "decide", "apply a policy or rule to a real test", _decide)
    shared.add_problem_and_policy(parser)
    parser.add_argument(
        "--measured",
        type=by_mode.parse_entry,
        action="append",
        required=True,
        metavar="X ...",
        help="the measured response, without the baseline, one a test; with modes, MODE=X",
    )
    parser.add_argument(
        "--article",
        type=_parse_assignment,
        nargs="+",
        action="extend",
        metavar="NAME=X",
        help="the test article's own measured value of a variable",
    )


def _decide(options: argparse.Namespace) -> None:
    assignments = options.article or []
    article = dict(assignments)
    if len(article) < len(assignments):
        raise InputError("--article names a variable twice")
    with shared.stdout_to_stderr():
        problem = shared.problem_from(options)
        result = ro.decide(
            problem,
            shared.policy_from(options, problem),
            measured=by_mode.lists_by_mode("--measured", options.measured),
            article=article,
            seed=options.seed,
            settings=shared.settings_from(options),
        )
    shared.print_result(result, as_json=options.json)
    print_warnings(result.warnings)


def _parse_assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=NUMBER") from None
