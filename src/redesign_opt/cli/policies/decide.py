"""The command `decide`: apply a policy or rule to a real test."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command, print_warnings
from redesign_opt.cli.policies import by_mode, shared
from redesign_opt.errors import InputError


def add(commands: Commands) -> None:
    parser = add_command(commands, "decide", "say what is next, after real tests", _decide)
    shared.add_problem_and_policy(parser)
    parser.add_argument(
        "--measured",
        type=by_mode.parse_results,
        action="append",
        metavar="X ...",
        help="the results so far, in order: each a measured response without the baseline, pass, "
        "fail, or the articles' readings as X/X/X; with modes, MODE=X for each that is measured",
    )
    parser.add_argument(
        "--article",
        type=_parse_assignment,
        nargs="+",
        action="extend",
        metavar="NAME=X",
        help="the last test article's own measured value of a variable",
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
            measured=by_mode.results_from(options.measured) if options.measured else None,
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
