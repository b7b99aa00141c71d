"""The command `run`: find the front of policies, recommend one, and write the report."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command
from redesign_opt.cli.policies import shared


def add(commands: Commands) -> None:
    parser = add_command(commands, "run", "find the front of policies, and recommend one", _run)
    parser.add_argument(
        "problems",
        metavar="PROBLEM",
        nargs="*",
        help="a problem file (default: the ITPS panel); several get one policy for all",
    )
    shared.add_programme(parser)
    shared.add_settings(parser, out_help="folder for the results and a costly model's runs")
    shared.add_choice(parser)
    shared.add_verbose(parser)
    for flag, summary in [
        ("--value-of-testing", "also find what a better model or test would save"),
        ("--lower-bound", "also bound the mean cost of every possible rule"),
    ]:
        parser.add_argument(flag, action="store_true", help=summary)
    parser.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="of several parts (default: equal)"
    )
    parser.add_argument(
        "--method",
        default="nsga2",
        choices=["nsga2", "cloud", "paper"],
        help="NSGA-II (default), a Latin hypercube cloud, or the cloud on the paper's surrogates",
    )


def _run(options: argparse.Namespace) -> None:
    choice = shared.choice_from(options)
    with shared.stdout_to_stderr():
        problems = [ro.load_problem(path) for path in options.problems] or [ro.load_example("itps")]
        result = ro.run_study(
            [shared.with_programme(problem, options.programme) for problem in problems],
            options.out,
            choice=choice,
            weights=options.weights,
            value_of_testing=options.value_of_testing,
            lower_bound=options.lower_bound,
            method=options.method,
            seed=options.seed,
            settings=shared.settings_from(options),
        )
    shared.print_judged(result, options)
    if not options.json:
        print(f"Wrote report.html, front.csv, front.png and result.json to {options.out}")
