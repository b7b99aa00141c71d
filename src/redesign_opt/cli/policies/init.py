"""The command `init`: write an example problem to start from."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command
from redesign_opt.problem.examples import EXAMPLES


def add(commands: Commands) -> None:
    parser = add_command(commands, "init", "write an example problem to start from", _init)
    parser.add_argument("folder", metavar="DIR")
    parser.add_argument("--example", default="rod", choices=EXAMPLES, help="(default: rod)")


def _init(options: argparse.Namespace) -> None:
    problem_file = ro.write_example(options.example, options.folder)
    print(f"Wrote {problem_file} and the files it names.")
