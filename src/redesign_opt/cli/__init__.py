"""The command line: it parses, calls the API and prints.

Commands import the API only when they run, so that `--help` pays for no numerical library.
"""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

import redesign_opt as ro
from redesign_opt.cli import measurements, policies
from redesign_opt.cli.common import Parser
from redesign_opt.cli.policies.shared import with_a_flag_for_each_value
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.garbage import collect_garbage_seldom

# Exit statuses. The last two are a shell's: 128 plus the number of the signal.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status. By default it is the process's command line."""
    if arguments is None:
        collect_garbage_seldom()  # only here, where no other program shares the process
        arguments = sys.argv[1:]
    options = _parser().parse_args(with_a_flag_for_each_value(arguments))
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
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        _drop_output()
        return _BROKEN_PIPE
    except OSError as error:
        place = error.filename or "the output"
        print(f"error: cannot use {place}: {error.strerror or error}", file=sys.stderr)
        if not error.filename:
            _drop_output()
        return _FAILED
    except KeyboardInterrupt:
        print("interrupted; earlier results are unchanged", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="redesign-opt",
        description="Choose safety margins and redesign rules by simulating the future test.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {ro.__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    policies.add_commands(commands)
    measurements.add_commands(commands)
    return parser


def _drop_output() -> None:
    """Discard what could not be written, which would fail with a traceback as Python ends."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
