"""Options and printing that the commands share."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from redesign_opt.results.number_text import one_line, without_exponents

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviated flags, and reads -1e-3 and -inf as numbers."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")


def add_command(
    commands: Commands, name: str, summary: str, handler: Callable[[argparse.Namespace], None]
) -> Parser:
    """Add a subcommand that calls `handler` with the parsed options."""
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(handler=handler)
    return parser


def add_seed_jobs_and_json(parser: Parser, *, with_json: bool = True) -> None:
    """Add --seed, --jobs and --json, which mean the same in every command."""
    parser.add_argument("--seed", type=whole_number(0), default=0, help="random seed (default: 0)")
    parser.add_argument(
        "--jobs",
        type=whole_number(1),
        default=1,
        help="workers to use where they help; the result does not depend on it (default: 1)",
    )
    if with_json:
        parser.add_argument("--json", action="store_true", help="print the result as JSON")


def whole_number(least: int) -> Callable[[str], int]:
    """Return an argument type for whole numbers from `least` up."""

    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {least} or more")
        return int(text)

    return parse


def print_json(record: object) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {without_exponents(one_line(warning))}", file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, with_notes: bool = False
) -> None:
    """Print aligned columns: the first, and a last one of notes, to the left; the rest right."""
    lines = [[one_line(cell) for cell in line] for line in (header, *rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    if with_notes:
        widths[-1] = 0  # so that the notes are not padded
    for first, *rest in lines:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())
