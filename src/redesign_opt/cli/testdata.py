"""The commands that work on a few measurements."""

from redesign_opt.cli.common import Commands


def add_commands(commands: Commands) -> None:
    """Add estimate, basis, strength and plan-tests."""
