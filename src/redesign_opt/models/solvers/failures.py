"""Telling the user about runs that failed, and stored ones that may be out of date.

Failed runs are passed as a dict, by their numbers in the order of the plan.
"""

from collections.abc import Sequence

from redesign_opt.models.fits.fitting import describe_point
from redesign_opt.models.solvers.processes import LOG
from redesign_opt.models.solvers.runner import Runner
from redesign_opt.models.solvers.store import Run, RunStore
from redesign_opt.problem.model_files import named_files
from redesign_opt.settings import Settings

_MOST_DESCRIBED = 10  # failed runs in a warning; the others are given by number only
_LOG_BYTES = 600  # read from the end of a log, which may be huge
_LOG_LINES = 4  # shown of those


def describe_failures(failed: dict[int, Run], store: RunStore, most: int) -> str:
    """Return a sentence that says why and where the first `most` runs failed."""
    numbers = list(failed)
    clauses = []
    for number in numbers[:most]:
        run = failed[number]
        if run.folder:
            place = f"see {store.folder / run.folder}"
        else:
            place = f"at {describe_point(run.inputs)}"
        clauses.append(f"run {number} {run.failure} ({place})")
    if numbers[most:]:
        clauses.append(f"also failed: {', '.join(map(str, numbers[most:]))}")
    sentence = "; ".join(clauses)
    return sentence[:1].upper() + sentence[1:]


def warning_about_failures(failed: dict[int, Run], total: int, store: RunStore) -> str:
    warning = (
        f"{len(failed)} of {total} runs failed and are left out of the fit; if the part itself "
        f"fails there, p_f is too low. {describe_failures(failed, store, _MOST_DESCRIBED)}"
    )
    if any(run.folder for run in failed.values()):  # only an external program has these keys
        warning += ". To try them again, change `retries` or `timeout`"
    return warning


def warnings_about_reuse(
    runner: Runner, store: RunStore, reused: Sequence[Run], settings: Settings
) -> list[str]:
    """Return warnings if runs cannot be stored, or if the `reused` ones may be out of date."""
    if runner.identity is None and settings.store is not None:
        return [
            "no run was stored or reused, since a change to a function made in Python cannot be "
            'detected; name it in a problem file, as python = "file.py:function", to keep its runs'
        ]
    if not reused:
        return []
    oldest_run_time = min(store.path(run.inputs).stat().st_mtime for run in reused)
    in_identity = {file.resolve() for file in runner.files}
    warnings = []
    for script in runner.files:
        for file in named_files(script):
            if file.resolve() in in_identity or file.suffix == ".log":
                continue
            if file.name != "problem.toml" and file.stat().st_mtime > oldest_run_time:
                warnings.append(
                    f"{script.name} names {file.name}, which has changed since the stored runs "
                    "were made. If the model reads it, they are out of date: list it under "
                    f"`files`, or delete {store.folder}"
                )
    return warnings


def end_of_log(run: Run, store: RunStore) -> str:
    """Return the last lines of the run's log, to follow a sentence; empty if there are none."""
    log = store.folder / run.folder / LOG
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - _LOG_BYTES))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    indented = [f"\n    {line.strip()}" for line in lines if line.strip()]
    return f". Its log ends:{''.join(indented[-_LOG_LINES:])}" if indented else ""
