"""The commands about a problem file, from init and check to run, decide and report."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import redesign_opt as ro
from redesign_opt.cli.by_mode import entry, one_each, several_each, with_flags_repeated
from redesign_opt.cli.common import (
    Commands,
    Parser,
    add_command,
    add_common,
    print_json,
    print_warnings,
    whole_number,
)
from redesign_opt.errors import InputError
from redesign_opt.problem.examples import EXAMPLES

_POLICY = {
    "initial": "margin that the first design is sized to",
    "lower": "redesign for safety if the corrected margin is below this",
    "upper": "redesign for weight if it is above this",
    "redesign": "margin that a redesign is sized to",
}


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "init", "write an example problem to start from", _init)
    parser.add_argument("folder", metavar="DIR")
    parser.add_argument("--example", default="rod", choices=EXAMPLES, help="(default: rod)")

    parser = add_command(commands, "check", "read a problem back, and check it for slips", _check)
    parser.add_argument("problem", metavar="PROBLEM")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")

    add_command(commands, "schema", "print the problem file's JSON Schema, for editors", _schema)

    parser = add_command(commands, "run", "find the front of policies, and recommend one", _run)
    parser.add_argument(
        "problems",
        metavar="PROBLEM",
        nargs="*",
        help="a problem file (default: the ITPS panel); several get one policy for all",
    )
    _add_analysis(parser, "folder for the results and a costly model's runs")
    _add_choice(parser)

    parser = add_command(commands, "evaluate", "judge one policy or rule", _evaluate)
    _add_policy(parser)

    parser = add_command(commands, "decide", "apply a policy or rule to a real test", _decide)
    _add_policy(parser)
    parser.add_argument(
        "--measured",
        type=entry,
        action="append",
        required=True,
        metavar="X ...",
        help="the measured response, without the baseline, one a test; with modes, MODE=X",
    )
    parser.add_argument(
        "--article",
        type=_assignment,
        nargs="+",
        action="extend",
        metavar="NAME=X",
        help="the test article's own measured value of a variable",
    )

    parser = add_command(commands, "sample", "write the runs to make in your own solver", _sample)
    parser.add_argument("problem", metavar="PROBLEM")
    parser.add_argument(
        "--runs",
        type=whole_number(1),
        required=True,
        metavar="N",
        help='how many; for a table with sampling = "adaptive", how many more',
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the CSV file to write")
    add_common(parser, with_json=False)

    parser = add_command(commands, "report", "rebuild report.html from a saved result", _report)
    parser.add_argument("folder", metavar="DIR")


def spelt_out(words: Sequence[str]) -> list[str]:
    """The command line, with a flag before each of the values by mode."""
    if not words or words[0] not in ("evaluate", "decide"):
        return list(words)
    return with_flags_repeated(words, [f"--{name}" for name in _POLICY], ["--measured"])


def _add_analysis(parser: Parser, out: str) -> None:
    parser.add_argument("--out", default="out", metavar="DIR", help=f"{out} (default: out)")
    parser.add_argument(
        "--futures", type=whole_number(1), metavar="N", help="futures to simulate (default: 16384)"
    )
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run the model on")
    add_common(parser)


def _add_choice(parser: Parser) -> None:
    for flag, name, summary in [
        ("--budget", "P", "recommend within this probability of redesign (default: 0.2)"),
        ("--redesign-price", "PRICE", "or by the price of one redesign"),
        ("--cost-price", "PRICE", "and that of one unit of the cost, such as a kilogram"),
    ]:
        parser.add_argument(flag, type=float, metavar=name, help=summary)
    for flag, summary in [
        ("--value-of-testing", "also find what a better model or test would save"),
        ("--lower-bound", "also bound the mean cost of every possible rule"),
    ]:
        parser.add_argument(flag, action="store_true", help=summary)
    parser.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="of several parts (default: equal)"
    )
    parser.add_argument(
        "--method",
        default="nsga2",
        choices=["nsga2", "cloud", "paper"],
        help="NSGA-II (default), a Latin hypercube cloud, or the cloud on the paper's surrogates",
    )


def _add_policy(parser: Parser) -> None:
    parser.add_argument("problem", metavar="PROBLEM")
    group = parser.add_argument_group(
        "policy",
        "all four, or none for the problem's own [rule]; each takes one number for all modes, "
        "or MODE=S for each",
    )
    for name, summary in _POLICY.items():
        group.add_argument(f"--{name}", type=entry, action="append", metavar="S", help=summary)
    _add_analysis(parser, "the output folder that keeps a costly model's runs")


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=NUMBER") from None


def _settings(options: argparse.Namespace) -> "ro.Settings":
    from redesign_opt.settings import STORE_FOLDER

    futures = {"futures": options.futures} if options.futures else {}
    store = Path(options.out) / STORE_FOLDER
    return ro.Settings(
        jobs=options.jobs, cluster=options.cluster, store=store, progress=True, **futures
    )


def _policy(options: argparse.Namespace) -> "ro.Policy | None":
    missing = [f"--{name}" for name in _POLICY if getattr(options, name) is None]
    if len(missing) == len(_POLICY):
        return None
    if missing:
        raise InputError(f"a policy needs {', '.join(missing)} too")
    return ro.Policy(*(one_each(f"--{name}", getattr(options, name)) for name in _POLICY))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """What a user's model prints must not end up among the results, nor what its programs do."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # there may be no such stream
            original = os.dup(1)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, 1)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _show(result: Any, options: argparse.Namespace, *, warn: bool = True) -> None:
    from redesign_opt.cli.summaries import print_summary
    from redesign_opt.results.stored import record

    if options.json:
        print_json(record(result))
    else:
        print_summary(result)
    sys.stdout.flush()
    print_warnings(result.warnings if warn else ())


def _init(options: argparse.Namespace) -> None:
    print(f"Wrote {ro.write_example(options.example, options.folder)} and the files it names.")


def _check(options: argparse.Namespace) -> None:
    from redesign_opt.api.check_problem import check_problem

    with _quietly():
        result = check_problem(ro.load_problem(options.problem))
    _show(result, options, warn=False)  # the failed checks are the result
    if result.refusal:
        raise InputError(result.refusal)


def _schema(options: argparse.Namespace) -> None:
    schema = resources.files("redesign_opt") / "problem" / "file" / "problem.schema.json"
    print_json(json.loads(schema.read_text(encoding="utf-8")))


def _run(options: argparse.Namespace) -> None:
    terms = {name: getattr(options, name) for name in ("budget", "redesign_price", "cost_price")}
    choice = ro.Choice(**terms) if any(value is not None for value in terms.values()) else None
    with _quietly():
        result = ro.run_study(
            [ro.load_problem(path) for path in options.problems] or ro.load_example("itps"),
            options.out,
            choice=choice,
            weights=options.weights,
            value_of_testing=options.value_of_testing,
            lower_bound=options.lower_bound,
            method=options.method,
            seed=options.seed,
            settings=_settings(options),
        )
    _show(result, options)
    if not options.json:
        print(f"\nWrote report.html, front.csv, front.png and result.json to {options.out}")


def _evaluate(options: argparse.Namespace) -> None:
    with _quietly():
        problem, policy = ro.load_problem(options.problem), _policy(options)
        result = ro.evaluate(problem, policy, seed=options.seed, settings=_settings(options))
    _show(result, options)


def _decide(options: argparse.Namespace) -> None:
    article = dict(options.article or [])
    if len(article) < len(options.article or []):
        raise InputError("--article names a variable twice")
    with _quietly():
        result = ro.decide(
            ro.load_problem(options.problem),
            _policy(options),
            measured=several_each("--measured", options.measured),
            article=article,
            seed=options.seed,
            settings=_settings(options),
        )
    _show(result, options)


def _sample(options: argparse.Namespace) -> None:
    with _quietly():
        ro.sample_runs(
            ro.load_problem(options.problem), options.runs, options.out, seed=options.seed
        )
    print(f"Wrote the runs to {options.out}. Fill in the empty cells from your solver.")


def _report(options: argparse.Namespace) -> None:
    result, folder = ro.load_result(options.folder), Path(options.folder)
    path = (folder if folder.is_dir() else folder.parent) / "report.html"
    ro.write_report(result, path)
    print(f"Wrote {path}")
