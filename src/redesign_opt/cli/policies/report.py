"""The command `report`: rebuild the pages of saved results."""

import argparse
from pathlib import Path

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command


def add(commands: Commands) -> None:
    parser = add_command(commands, "report", "rebuild the page of a saved result", _report)
    parser.add_argument("folder", metavar="DIR", help="an output folder, or a result's file")


def _report(options: argparse.Namespace) -> None:
    from redesign_opt.results.comparison import FILE_STEM
    from redesign_opt.results.load import result_files

    for file in result_files(Path(options.folder)):
        result = ro.load_result(file)
        name = FILE_STEM if isinstance(result, ro.Comparison) else "report"
        page = file.with_name(f"{name}.html")
        ro.write_report(result, page)
        print(f"Wrote {page}")
