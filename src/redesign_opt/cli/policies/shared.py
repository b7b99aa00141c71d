"""The flags and the printing that the commands about a problem file share."""

import argparse
import contextlib
import math
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import redesign_opt as ro
from redesign_opt.cli.common import (
    Parser,
    add_seed_jobs_and_json,
    print_json,
    print_warnings,
    whole_number,
)
from redesign_opt.cli.policies import by_mode
from redesign_opt.errors import InputError

if TYPE_CHECKING:
    from redesign_opt.results.stored import Stored

_POLICY_FLAGS = {
    "--initial": "margin that the first design is sized to",
    "--lower": "redesign for safety if the corrected margin is below this, or never",
    "--upper": "redesign for weight if it is above this, or never; MODE=any leaves a mode out",
    "--redesign": "margin that a redesign is sized to",
}
_STDOUT, _STDERR = 1, 2  # file descriptors


def add_settings(parser: Parser, *, out_help: str) -> None:
    """Add the flags that `settings_from` reads, and --seed and --json."""
    parser.add_argument("--out", default="out", metavar="DIR", help=f"{out_help} (default: out)")
    parser.add_argument(
        "--futures", type=whole_number(1), metavar="N", help="futures to simulate (default: 16384)"
    )
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run the model on")
    add_seed_jobs_and_json(parser)


def settings_from(options: argparse.Namespace) -> "ro.Settings":
    from redesign_opt.settings import STORE_FOLDER

    # A count that the user states is not the same as the default, even if the two are equal.
    futures = {} if options.futures is None else {"futures": options.futures}
    store = Path(options.out) / STORE_FOLDER
    return ro.Settings(
        jobs=options.jobs, cluster=options.cluster, store=store, progress=True, **futures
    )


def add_choice(parser: Parser) -> None:
    """Add the budget and the prices, which `choice_from` reads."""
    for flag, metavar, summary in [
        ("--budget", "P", "the most redesigns to expect, or their chance (default: 0.2)"),
        ("--redesign-price", "PRICE", "or by the price of one redesign"),
        ("--cost-price", "PRICE", "and that of one unit of the cost, such as a kilogram"),
    ]:
        parser.add_argument(flag, type=float, metavar=metavar, help=summary)


def choice_from(options: argparse.Namespace) -> "ro.Choice | None":
    if options.budget is None and options.redesign_price is None and options.cost_price is None:
        return None
    return ro.Choice(
        budget=options.budget, redesign_price=options.redesign_price, cost_price=options.cost_price
    )


def add_programme(parser: Parser) -> None:
    parser.add_argument(
        "--programme", metavar="NAME", help="one of the problem's [programmes] (default: the first)"
    )


def add_problem(parser: Parser) -> None:
    """Add the problem file and --programme, which `problem_from` reads."""
    parser.add_argument("problem", metavar="PROBLEM")
    add_programme(parser)


def problem_from(options: argparse.Namespace) -> "ro.Problem":
    return with_programme(ro.load_problem(options.problem), options.programme)


def with_programme(problem: "ro.Problem", name: str | None) -> "ro.Problem":
    """Return the problem with the programme that --programme names, if it names one."""
    if name is None:
        return problem
    if not problem.programmes:
        raise InputError(f"--programme {name}: the problem states no [programmes]")
    return problem.with_programme(name)


def add_problem_and_policy(parser: Parser) -> None:
    """Add the problem file, the flags that `policy_from` reads, and the settings."""
    add_problem(parser)
    group = parser.add_argument_group(
        "policy",
        "all four, or none for the problem's own [rule]; each takes one number for all modes, "
        "or MODE=S for each; a test that never lightens needs no --upper",
    )
    for flag, summary in _POLICY_FLAGS.items():
        group.add_argument(
            flag, type=by_mode.parse_entry, action="append", metavar="S", help=summary
        )
    add_settings(parser, out_help="the output folder that keeps a costly model's runs")


def policy_from(options: argparse.Namespace, problem: "ro.Problem") -> "ro.Policy | None":
    """Return the policy that the flags state for the problem; None if there are none."""
    from redesign_opt.problem.problem import programme_of
    from redesign_opt.problem.programmes import may_lighten

    entries = {flag: getattr(options, flag.removeprefix("--")) for flag in _POLICY_FLAGS}
    if not any(entries.values()):
        return None
    programme = programme_of(problem)
    if len(programme) > 1:
        tables = " and ".join(f"[rule.test.{name}]" for name in programme)
        raise InputError(
            f"the flags state the margins of one test, and the programme has {len(programme)}. "
            f"State initial under [rule] in the problem file, and the others under {tables}"
        )
    (test,) = programme.values()
    if entries["--upper"] is None and not may_lighten(test):
        entries["--upper"] = [(None, math.inf)]
    missing = [flag for flag in entries if entries[flag] is None]
    if missing:
        raise InputError(f"a policy needs {', '.join(missing)} too")
    return ro.Policy(*(by_mode.numbers_by_mode(flag, entries[flag]) for flag in entries))


def with_a_flag_for_each_value(words: Sequence[str]) -> list[str]:
    """Return the command line with a flag before each of the values by mode, as argparse needs."""
    if not words or words[0] not in ("evaluate", "decide"):
        return list(words)
    return by_mode.repeat_flags(words, number_flags=_POLICY_FLAGS, list_flags=["--measured"])


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what a user's model prints, and what its programs print, out of the results."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # there may be no such stream
            original = os.dup(_STDOUT)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, _STDOUT)
            os.dup2(_STDERR, _STDOUT)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def print_result(result: "Stored", *, as_json: bool) -> None:
    from redesign_opt.cli.summaries import print_summary
    from redesign_opt.results.stored import record

    if as_json:
        print_json(record(result))
    else:
        print_summary(result)
    sys.stdout.flush()  # so that any warnings come after it


def add_verbose(parser: Parser) -> None:
    """Add --verbose, which `print_judged` reads."""
    summary = "also print the decision tables, what drives the risk, and the notes"
    parser.add_argument("--verbose", action="store_true", help=summary)


def print_judged(
    result: "ro.Front | ro.JointFront | ro.Evaluation", options: argparse.Namespace
) -> None:
    """Print a result with a verdict as the flags ask, and then its warnings."""
    from redesign_opt.cli.details import print_details

    print_result(result, as_json=options.json)
    if options.verbose and not options.json:
        print_details(result)
        sys.stdout.flush()
    print_warnings(result.warnings)
