"""The command `compare`: find and audit a rule for each test programme, and for no test."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command, print_warnings
from redesign_opt.cli.policies import shared


def add(commands: Commands) -> None:
    summary = "compare the test programmes with each other, and with no test"
    parser = add_command(commands, "compare", summary, _compare)
    parser.add_argument("problem", metavar="PROBLEM")
    shared.add_settings(parser, out_help="folder for the results and a costly model's runs")
    shared.add_choice(parser)


def _compare(options: argparse.Namespace) -> None:
    choice = shared.choice_from(options)
    with shared.stdout_to_stderr():
        result = ro.compare(
            ro.load_problem(options.problem),
            options.out,
            choice=choice,
            seed=options.seed,
            settings=shared.settings_from(options),
        )
    shared.print_result(result, as_json=options.json)
    print_warnings(result.warnings)
    if not options.json:
        print(f"\nWrote comparison.html, comparison.csv and comparison.json to {options.out}")
