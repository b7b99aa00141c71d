"""The command `evaluate`: judge one policy or rule."""

import argparse

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command
from redesign_opt.cli.policies import shared


def add(commands: Commands) -> None:
    parser = add_command(commands, "evaluate", "judge one policy or rule", _evaluate)
    shared.add_problem_and_policy(parser)
    shared.add_verbose(parser)


def _evaluate(options: argparse.Namespace) -> None:
    with shared.stdout_to_stderr():
        problem = shared.problem_from(options)
        result = ro.evaluate(
            problem,
            shared.policy_from(options, problem),
            seed=options.seed,
            settings=shared.settings_from(options),
        )
    shared.print_judged(result, options)
