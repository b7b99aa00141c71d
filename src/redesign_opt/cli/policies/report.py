"""The command `report`: rebuild report.html from a saved result."""

import argparse
from pathlib import Path

import redesign_opt as ro
from redesign_opt.cli.common import (
    Commands,
    add_command,
)


def add(commands: Commands) -> None:
    parser = add_command(commands, "report", "rebuild report.html from a saved result", _report)
    parser.add_argument("folder", metavar="DIR")


def _report(options: argparse.Namespace) -> None:
    result = ro.load_result(options.folder)
    given = Path(options.folder)
    folder = given if given.is_dir() else given.parent  # the result's file may be named instead
    path = folder / "report.html"
    ro.write_report(result, path)
    print(f"Wrote {path}")
