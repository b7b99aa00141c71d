"""Telling the user about runs that failed, and stored ones that may be out of date."""

from collections.abc import Sequence

from redesign_opt.models.solvers.processes import LOG
from redesign_opt.models.solvers.runner import Runner
from redesign_opt.models.solvers.store import Point, Run, RunStore
from redesign_opt.problem.model_files import named_files
from redesign_opt.settings import Settings

_LISTED = 10


def described(point: Point) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in point.items())


def warning(failed: dict[int, Run], total: int, store: RunStore) -> str:
    of_a_program = any(run.folder for run in failed.values())
    return (
        f"{len(failed)} of {total} runs failed and are left out of the fit; if the part itself "
        f"fails there, p_f is too low. {listing(failed, store, _LISTED)}"
        + ". To try them again, change `retries` or `timeout`"
        * of_a_program
    )


def doubts_about_reuse(
    runner: Runner, store: RunStore, reused: Sequence[Run], settings: Settings
) -> list[str]:
    if runner.identity is None and settings.store is not None:
        return [
            "no run was stored or reused, since a change to a function made in Python cannot be "
            'detected; name it in a problem file, as python = "file.py:function", to keep its runs'
        ]
    if not reused:
        return []
    made = min(store.path(run.inputs).stat().st_mtime for run in reused)
    covered = {file.resolve() for file in runner.files}
    return [
        f"{script.name} names {file.name}, which has changed since the stored runs were made. If "
        f"the model reads it, they are out of date: list it under `files`, or delete "
        f"{store.folder}"
        for script in runner.files
        for file in named_files(script)
        if file.resolve() not in covered
        and file.suffix != ".log"
        and file.name != "problem.toml"
        and file.stat().st_mtime > made
    ]


def listing(failed: dict[int, Run], store: RunStore, most: int) -> str:
    lines = []
    for number, run in list(failed.items())[:most]:
        place = f"see {store.folder / run.folder}" if run.folder else f"at {described(run.inputs)}"
        lines.append(f"run {number} {run.failure} ({place})")
    if others := list(failed)[most:]:
        lines.append(f"also failed: {', '.join(map(str, others))}")
    return "R" + "; ".join(lines)[1:]


def end_of_log(run: Run, store: RunStore) -> str:
    log = store.folder / run.folder / LOG
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 600))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    last = [f"\n    {line.strip()}" for line in lines if line.strip()][-4:]
    return f". Its log ends:{''.join(last)}" if last else ""
