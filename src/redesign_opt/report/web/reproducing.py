"""A result's identity, and the commands that give it again. A command is a list of shell words."""

import hashlib
import json
import shlex

from redesign_opt.problem.origin import Origin
from redesign_opt.problem.terms import stated
from redesign_opt.report.text import parts
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.parts import Result
from redesign_opt.report.text.wording import Margins, margins_by_mode
from redesign_opt.results.context import mode_summaries
from redesign_opt.results.front import Front, JointFront, policy_of
from redesign_opt.results.numbers import counted, exact
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.stored import plain_data

_SHORT, _MOST_NAMED = 12, 4  # on the first page: the digits of a digest, and a part's files


def identity_line(result: Result) -> str:
    fronts = list(parts.named_parts(result).values())
    first = fronts[0]
    words = [first.identity.date if first.identity else "Date not recorded"]
    words.append(f"redesign_opt {first.accuracy.versions.get('redesign_opt', '')}")
    for front in fronts:
        origin = _origin(front)
        files = origin.digests if origin else ()
        words += [f"{own.name} {own.sha256[:_SHORT]}" for own in files[:_MOST_NAMED]]
        if more := files[_MOST_NAMED:]:
            words.append(counted(len(more), "more file"))
        if not origin:
            words.append(f"problem as recorded {_recorded(front)[:_SHORT]}")
    return " · ".join(dict.fromkeys(words))


def digests(front: Front) -> Table:
    origin = _origin(front)
    rows = [[f"{own.name} ({own.role})", own.sha256] for own in (origin.digests if origin else ())]
    return Table(
        "SHA-256 of the inputs", [], rows or [["The problem as recorded", _recorded(front)]]
    )


def files_are_known(result: Result) -> bool:
    return all(map(_origin, parts.named_parts(result).values()))


def run_commands(result: Result) -> list[list[str]]:
    """Any examples are written out first. Workers and the output folder change no figure."""
    fronts, found = list(parts.named_parts(result).values()), parts.recommending(result)
    words = ["redesign-opt", "run", *_files(result)]
    if isinstance(result, JointFront) and len(set(result.weights)) > 1:
        words += ["--weights", *map(exact, result.weights)]
    words += [*_settings(fronts[0]), "--method", fronts[0].method]
    if found and not found.choice_assumed:
        for name, value in stated(found.choice).items():
            words += [f"--{name.replace('_', '-')}", exact(value)]
    if isinstance(result, Front) and result.advice:
        words += ["--value-of-testing"] * bool(result.advice.purchases)
        words += ["--lower-bound"] * bool(result.advice.bounds)
    examples = dict.fromkeys(own.example for own in map(_origin, fronts) if own and own.example)
    writes = [["redesign-opt", "init", name, "--example", name] for name in examples]
    return [list(map(shlex.quote, own)) for own in (*writes, words)]


def evaluate_commands(result: Result, outcome: Outcome) -> list[list[str]]:
    """For each part, the command that audits this outcome's policy."""
    commands = []
    for front, file in zip(parts.named_parts(result).values(), _files(result), strict=True):
        words, modes = ["redesign-opt", "evaluate", file], mode_summaries(front.problem)
        numbers = margins_by_mode(front.problem, policy_of(outcome))
        tested = [name for name, mode in modes.items() if mode.tested] or list(modes)
        for key in Margins._fields:
            names = list(modes) if key == "initial" else tested
            values = [f"{x}=" * bool(x) + exact(getattr(numbers[x], key)) for x in names]
            if any(name.startswith("-") for name in names):  # which would pass for a flag
                words += [f"--{key}={value}" for value in values]
            else:
                words += [f"--{key}", *values]
        commands.append(list(map(shlex.quote, [*words, *_settings(front)])))
    return commands


def _settings(front: Front) -> list[str]:
    return ["--seed", str(front.accuracy.seed), "--futures", str(front.accuracy.futures)]


def _files(result: Result) -> list[str]:
    """As the user named them; stand-ins for those that a result does not record."""
    fronts, files = list(parts.named_parts(result).values()), []
    for number, origin in enumerate(map(_origin, fronts), start=1):
        if origin is None:
            files.append(f"part{number}.toml" if fronts[1:] else "problem.toml")
        elif origin.example:
            files.append(f"{origin.example}/problem.toml")
        else:
            files.append("./" * origin.path.startswith("-") + origin.path)
    return files


def _origin(front: Front) -> Origin | None:
    return front.identity.origin if front.identity else None


def _recorded(front: Front) -> str:
    """Of the problem without its code, where no file states it."""
    return hashlib.sha256(json.dumps(plain_data(front.problem)).encode()).hexdigest()
