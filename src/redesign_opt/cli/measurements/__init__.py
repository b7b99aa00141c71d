"""The commands that work on a few measurements."""

from redesign_opt.cli.common import Commands
from redesign_opt.cli.measurements import basis, estimate, learn, planning, strength


def add_commands(commands: Commands) -> None:
    """Add estimate, basis, strength, plan-tests and learn."""
    for module in (estimate, basis, strength, planning, learn):
        module.add(commands)
