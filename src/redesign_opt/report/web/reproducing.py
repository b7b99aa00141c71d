"""A result's identity, and the commands that give it again. A command is a list of shell words."""

import hashlib
import json
import re
import shlex
from collections.abc import Mapping

from redesign_opt.problem.by_mode import UNNAMED
from redesign_opt.problem.mode_sets import mode_sets
from redesign_opt.problem.origin import Origin
from redesign_opt.problem.terms import Choice, stated_fields
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.study import Study
from redesign_opt.results.comparison import Comparison
from redesign_opt.results.front import Front, policy_of
from redesign_opt.results.margins import margins_by_mode, margins_by_test
from redesign_opt.results.number_text import counted, exact
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.stored import plain_data
from redesign_opt.results.summaries import PlannedTestSummary, ProblemSummary, mode_summaries

# The line on the first page is kept short. The end of the page has every digest in full.
_SHORT_DIGEST = 12
_MOST_FILES_NAMED = 4

Command = list[str]


def identity_line(study: Study) -> str:
    """Return the date, the version, and the start of each input's digest."""
    first = study.parts[0].front
    date = first.identity.date if first.identity else "Date not recorded"
    items = [date, f"redesign_opt {first.accuracy.versions.get('redesign_opt', '')}"]
    for part in study.parts:
        origin = _origin(part.front)
        if origin is None:
            items.append(f"problem as recorded {_summary_digest(part.problem)[:_SHORT_DIGEST]}")
            continue
        for file in origin.digests[:_MOST_FILES_NAMED]:
            items.append(f"{file.name} {file.sha256[:_SHORT_DIGEST]}")
        if others := origin.digests[_MOST_FILES_NAMED:]:
            items.append(counted(len(others), "more file"))
    return " · ".join(dict.fromkeys(items))


def digest_table(result: Front | Comparison) -> Table:
    """Return the digest of each input file, or else that of the problem as it is recorded."""
    origin = _origin(result)
    if origin and origin.digests:
        rows = [[f"{file.name} ({file.role})", file.sha256] for file in origin.digests]
    else:
        rows = [["The problem as recorded", _summary_digest(result.problem)]]
    return Table("SHA-256 of the inputs", [], rows)


def files_are_known(study: Study) -> bool:
    return all(_origin(part.front) for part in study.parts)


def run_commands(study: Study) -> list[Command]:
    """Return the commands that write out any examples, and then repeat the study.

    They leave out the workers and the output folder, which change no figure.
    """
    first = study.parts[0].front
    run = ["redesign-opt", "run", *_problem_files(study), *_programme_flags(first.problem)]
    weights = [part.weight for part in study.parts]
    if len(set(weights)) > 1:
        run += ["--weights", *map(exact, weights)]
    run += [*_sampling_flags(first), "--method", first.method]
    if recommendation := study.recommendation:
        if not recommendation.choice_assumed:
            run += _choice_flags(recommendation.choice)
        if recommendation.purchases:
            run.append("--value-of-testing")
        if recommendation.bounds:
            run.append("--lower-bound")
    origins = [_origin(part.front) for part in study.parts]
    return [_quoted(command) for command in (*_init_commands(origins), run)]


def compare_commands(comparison: Comparison) -> list[Command]:
    """Return the commands that write out any example, and then repeat the comparison."""
    origin = _origin(comparison)
    compare = ["redesign-opt", "compare", _file_of(origin) or "problem.toml"]
    compare += _sampling_flags(comparison)
    if not comparison.choice_assumed:
        compare += _choice_flags(comparison.choice)
    return [_quoted(command) for command in (*_init_commands([origin]), compare)]


def evaluate_commands(study: Study, outcome: Outcome) -> list[Command]:
    """Return, for each part, the command that audits this outcome's policy.

    For several tests it reads the policy from the file, once `rule_to_paste` is there. So there is
    none if the file's own rule sets the limits.
    """
    if len(study.problems[0].tests) > 1 and rule_sets_limits(study.problems[0]):
        return []
    commands = []
    for part, file in zip(study.parts, _problem_files(study), strict=True):
        flags = _programme_flags(part.problem)
        if len(part.problem.tests) <= 1:
            flags += _policy_flags(part.problem, outcome)
        flags += _sampling_flags(part.front)
        commands.append(_quoted(["redesign-opt", "evaluate", file, *flags]))
    return commands


def rule_sets_limits(problem: ProblemSummary) -> bool:
    """Return whether the limits of any mode come from the problem file's own rule."""
    return any(mode_set.limits.as_safe_as_rule for mode_set in mode_sets(problem))


def rule_to_paste(problem: ProblemSummary, outcome: Outcome) -> str:
    """Return the policy as a problem file's [rule]."""
    policy = policy_of(outcome)
    initial = {name: margins.initial for name, margins in margins_by_mode(problem, policy).items()}
    lines = ["[rule]", f"initial = {_toml_numbers(initial)}"]
    for test, by_mode in margins_by_test(problem, policy).items():
        if problem.tests:
            lines += ["", f"[rule.test.{_toml_key(test)}]"]
        for key in _trigger_keys(problem.tests.get(test)):
            numbers = {name: getattr(margins, key) for name, margins in by_mode.items()}
            lines.append(f"{key} = {_toml_numbers(numbers)}")
    return "\n".join(lines)


def recommended_rule_to_paste(study: Study) -> str:
    """Return the recommended [rule]; empty for several parts, whose modes may differ."""
    parts = study.advised_parts
    return rule_to_paste(parts[0].problem, parts[0].outcome) if len(parts) == 1 else ""


def _trigger_keys(test: PlannedTestSummary | None) -> list[str]:
    """Return the keys that a test's margins need. One that never lightens has no `upper`."""
    may_lighten = test is None or test.for_weight
    return ["lower", "upper", "redesign"] if may_lighten else ["lower", "redesign"]


def _toml_numbers(by_mode: Mapping[str, float]) -> str:
    if UNNAMED in by_mode:
        return exact(by_mode[UNNAMED])
    pairs = [f"{_toml_key(name)} = {exact(number)}" for name, number in by_mode.items()]
    return f"{{ {', '.join(pairs)} }}"


def _toml_key(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return name
    # TOML reads JSON's strings, but for a bare DEL.
    return json.dumps(name, ensure_ascii=False).replace("\x7f", "\\u007f")


def _programme_flags(problem: ProblemSummary) -> list[str]:
    name = problem.programme
    if name is None:
        return []
    # A name with a leading hyphen would pass for a flag.
    return [f"--programme={name}"] if name.startswith("-") else ["--programme", name]


def _policy_flags(problem: ProblemSummary, outcome: Outcome) -> list[str]:
    modes = mode_summaries(problem)
    margins = margins_by_mode(problem, policy_of(outcome))
    tested = [name for name, mode in modes.items() if mode.tested] or list(modes)
    test = next(iter(problem.tests.values()), None)
    words = []
    for key in ["initial", *_trigger_keys(test)]:
        names = list(modes) if key == "initial" else tested
        values = []
        for name in names:
            number = exact(getattr(margins[name], key))
            values.append(f"{name}={number}" if name else number)
        if any(name.startswith("-") for name in names):  # which would pass for a flag
            words += [f"--{key}={value}" for value in values]
        else:
            words += [f"--{key}", *values]
    return words


def _init_commands(origins: list[Origin | None]) -> list[Command]:
    examples = dict.fromkeys(origin.example for origin in origins if origin and origin.example)
    return [["redesign-opt", "init", name, "--example", name] for name in examples]


def _choice_flags(choice: Choice) -> list[str]:
    words = []
    for name, value in stated_fields(choice).items():
        words += [f"--{name.replace('_', '-')}", exact(value)]
    return words


def _sampling_flags(result: Front | Comparison) -> list[str]:
    return ["--seed", str(result.accuracy.seed), "--futures", str(result.accuracy.futures)]


def _problem_files(study: Study) -> list[str]:
    """Return each part's file as the user named it, or an invented name if none is recorded."""
    files = []
    for number, part in enumerate(study.parts, start=1):
        invented = f"part{number}.toml" if len(study.parts) > 1 else "problem.toml"
        files.append(_file_of(_origin(part.front)) or invented)
    return files


def _file_of(origin: Origin | None) -> str | None:
    if origin is None:
        return None
    if origin.example:
        return f"{origin.example}/problem.toml"
    passes_for_a_flag = origin.path.startswith("-")
    return f"./{origin.path}" if passes_for_a_flag else origin.path


def _quoted(command: Command) -> Command:
    return [shlex.quote(word) for word in command]


def _origin(result: Front | Comparison) -> Origin | None:
    return result.identity.origin if result.identity else None


def _summary_digest(problem: ProblemSummary) -> str:
    return hashlib.sha256(json.dumps(plain_data(problem)).encode()).hexdigest()
