"""The command line: it parses, calls the API and prints.

Commands import the API only when they run, so that `--help` pays for no numerical library.
"""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from redesign_opt.cli import measurements, policies
from redesign_opt.cli.common import Parser
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.garbage import collect_garbage_seldom


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    if arguments is None:  # the process is ours
        collect_garbage_seldom()
    parser = Parser(
        prog="redesign-opt",
        description="Choose safety margins and redesign rules by simulating the future test.",
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for group in (policies, measurements):
        group.add_commands(commands)
    options = parser.parse_args(
        policies.spelt_out(sys.argv[1:] if arguments is None else arguments)
    )
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a unit that the console cannot show is no error
    try:
        # What a library warns of is either harmless or among the result's own checks.
        with warnings.catch_warnings(record=not sys.warnoptions):
            options.handler(options)
        sys.stdout.flush()
    except (InputError, AnalysisError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        _drop_output()
        return 141
    except OSError as error:
        place = error.filename or "the output"
        print(f"error: cannot use {place}: {error.strerror or error}", file=sys.stderr)
        if not error.filename:
            _drop_output()
        return 1
    except KeyboardInterrupt:
        print("interrupted; earlier results are unchanged", file=sys.stderr)
        return 130
    return 0


def _drop_output() -> None:
    """What could not be written would otherwise fail again, with a traceback, as Python ends."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
