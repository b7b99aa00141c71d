"""The commands about a problem file. Each module has one: it parses, calls and prints."""

from redesign_opt.cli.common import Commands
from redesign_opt.cli.policies import (
    check,
    compare,
    decide,
    evaluate,
    init,
    report,
    run,
    sample,
    schema,
)


def add_commands(commands: Commands) -> None:
    """Add the commands, in the order in which --help lists them."""
    for module in (init, check, schema, run, compare, evaluate, decide, sample, report):
        module.add(commands)
