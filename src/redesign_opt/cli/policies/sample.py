"""The command `sample`: write the runs for a user to make in their own solver."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command, add_seed_jobs_and_json, whole_number
from redesign_opt.cli.policies import shared


def add(commands: Commands) -> None:
    parser = add_command(commands, "sample", "write the runs to make in your own solver", _sample)
    shared.add_problem(parser)
    parser.add_argument(
        "--runs",
        type=whole_number(1),
        required=True,
        metavar="N",
        help='how many; for a table with sampling = "adaptive", how many more',
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the CSV file to write")
    add_seed_jobs_and_json(parser, with_json=False)


def _sample(options: argparse.Namespace) -> None:
    with shared.stdout_to_stderr():
        problem = shared.problem_from(options)
        ro.sample_runs(problem, options.runs, options.out, seed=options.seed)
    print(f"Wrote the runs to {options.out}. Fill in the empty cells from your solver.")
