"""Whole studies against each other, each in a new process. `large_parts.py` states them."""

import tempfile
from functools import cache, partial

from benchmarks.timing import in_new_process

import redesign_opt as ro

PANEL = "panel"
REPEATED_FOR = 15  # seconds: a short run is the likelier to be disturbed
BUDGETS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


@cache
def cold(study):
    """The study's least time, its peak memory in MB, and its result. Several rows may share it."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        arguments = "-m", "benchmarks.large_parts", *study.split(), "--out", folder
        while sum(seconds for seconds, _ in runs) < REPEATED_FOR:
            runs.append(in_new_process(*arguments, repeats=1))
        return *min(runs), ro.load_result(folder)


def ratio(title, study, against, most):
    (short, _, _), (long, memory, _) = cold(against), cold(study)
    yield (
        f"A cold {title}",
        f"at most {most} times, under 1 GB",
        f"{long / short:.1f} times ({long:.0f} s against {short:.1f}), {memory:.0f} MB",
        long <= most * short and memory < 1000,
    )


def against_the_panel(name, most):
    return partial(ratio, f"`run` of the {name}, against the panel's", name, PANEL, most)


def scaling(name, few, many, most=12):
    title = f"`run` with {many:,} {name}, against {few:,}"
    return partial(ratio, title, f"{name} {many}", f"{name} {few}", most)


def two_jobs(title, study, least):
    (one, _, by_one), (two, _, by_two) = cold(study), cold(f"{study} --jobs 2")
    yield (
        f"A cold {title}, two jobs against one",
        f"{least} times as fast, with the same result",
        f"{one / two:.2f} times ({two:.0f} s against {one:.0f}); "
        f"{'the same' if by_one == by_two else 'another'} result",
        one >= least * two and by_one == by_two,
    )


def kriging():
    for name in (PANEL, "cantilever"):
        with_it, _, front = cold(name)
        without, _, other_front = cold(f"{name} --without-kriging")
        heavier = [
            front.best(max_redesign_probability=budget).mean_cost
            / other_front.best(max_redesign_probability=budget).mean_cost
            - 1
            for budget in BUDGETS
        ]
        yield (
            f"A cold `run` of the {name} with Kriging, against one without",
            "none",
            f"{with_it / without:.2f} times as long ({with_it:.1f} s against {without:.1f}); "
            f"its front is {min(heavier):+z.2%} to {max(heavier):+z.2%} in cost, at seven budgets",
            None,
        )


# Rows that share a run stand together, since a machine's speed drifts.
MEASURES = {
    "kriging": kriging,
    "cantilever": against_the_panel("cantilever", 4),
    "radiator": against_the_panel("radiator", 4),
    "spring": against_the_panel("spring", 8),
    "weld": against_the_panel("weld", 12),
    "truss": against_the_panel("truss", 20),
    "truss-jobs": partial(two_jobs, "`run` of the truss", "truss", 1.5),
    "two-tests": partial(
        ratio, "`run` of the rod with two tests, against the panel's", "programmes", PANEL, 4
    ),
    "compare": partial(
        ratio,
        "`compare` of the rod's five programmes, against the panel's `run`",
        "programmes --compare",
        PANEL,
        10,
    ),
    "compare-jobs": partial(two_jobs, "`compare` of five programmes", "programmes --compare", 1.4),
    "retests": scaling("retests", 1, 10, most=10),
    "parts": scaling("parts", 2, 20),
    "parts-jobs": partial(two_jobs, "`run` of 20 parts", "parts 20", 1.4),
    "scenarios": scaling("scenarios", 2, 20),
    "variables": scaling("variables", 2, 20),
    "modes": scaling("modes", 1, 5, most=3.5),
    "catalogue": scaling("rows", 1000, 10_000),
}
