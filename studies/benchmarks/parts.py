"""Verdicts and stated errors on random parts, beside their exact answers.

A run of at least 120 parts writes results/parts/summary.csv. `make parts` runs it, with tests/ on
the path for the generator.
"""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

os.environ["OMP_NUM_THREADS"] = "1"  # the parts run side by side

import numpy as np
from random_parts.trial import has_programme, is_searched, run_trial
from support.results import Results, markdown

import redesign_opt as ro

FULL_SET = 120


def attempt(seed):
    """The trial, or None if the package refuses the part; every part here has an answer."""
    started = time.perf_counter()
    try:
        trial = run_trial(seed)
    except (ro.InputError, ro.AnalysisError) as error:
        print(f"{seed:4d}  refused: {error}", flush=True)
        return None
    print(
        f"{seed:4d}  {time.perf_counter() - started:3.0f} s  {trial.verdict}, at "
        f"{trial.over_limit:.3f} of its limit; off by at most "
        f"{np.abs(trial.deviations).max():.1f} stated errors; "
        f"at {trial.over_cost:.4f} of its cost. "
        f"{trial.reason if trial.verdict == 'not established' else ''}",
        flush=True,
    )
    return trial


def figures(attempts):
    """Rows of a name, a target, what was measured, and whether that meets the target."""
    trials = [trial for trial in attempts if trial]
    meeting = [trial.over_limit for trial in trials if trial.verdict == "meets"]
    worst = max(meeting, default=0.0)
    over_cost = max(trial.over_cost for trial in trials) - 1
    inside = np.abs([trial.deviations for trial in trials]) <= 1.96
    undecided = len(attempts) - sum(trial.verdict != "not established" for trial in trials)
    return [
        (
            "Worst true figure over its limit, of the rules said to meet",
            "at most 1.05",
            f"{worst:.3f}, of {len(meeting)} rules",
            worst <= 1.05,
        ),
        (
            "Worst excess over the exact cost without redesign",
            "at most 0.5%",
            f"{over_cost:.2%}",
            over_cost <= 0.005,
        ),
        (
            "True p_f inside the stated 95% interval",
            "at least 90%",
            f"{inside.mean():.1%}, of {inside.size} figures",
            inside.mean() >= 0.9,
        ),
        (
            "Parts that end `not established`, or are refused",
            "at most 5%",
            f"{undecided / len(attempts):.1%}, of {len(attempts)} parts",
            undecided <= 0.05 * len(attempts),
        ),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", nargs=2, type=int, default=(0, FULL_SET), metavar=("FIRST", "END")
    )
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    seeds = range(*arguments.seeds)
    if not seeds or seeds.start < 0 or arguments.jobs < 1:
        parser.error("the seeds must rise from 0 or more, and there must be a job")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        rows = figures(list(pool.map(attempt, seeds)))
    sample = (
        f"seeds {seeds[0]} to {seeds[-1]}: {sum(map(is_searched, seeds))} searched, "
        f"{sum(map(has_programme, seeds))} with a programme of tests"
    )
    header = ["What", "Target", "Measured", "Met"]
    table = [["Parts", "", sample, ""], *([*row[:3], "yes" if row[3] else "no"] for row in rows)]
    print(markdown(header, table))
    if len(seeds) >= FULL_SET:
        Results("parts").table("summary", header, table)
    return 0 if all(row[3] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
