"""Speed, memory and accuracy beside the alternatives, each as a ratio within one run.

It writes its tables to results/benchmark/, and that of the targets to docs/performance.md too.
Given names, it measures only those, and keeps the other rows. It needs the extra `benchmark`, and
a Unix system.
"""

import argparse
import compileall
import csv
import os
import platform
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # for both sides of every ratio

from benchmarks import (
    cantilever,
    commands,
    estimator,
    paper,
    planning,
    rod,
    solver,
    stages,
    whole_runs,
)

import redesign_opt

ROOT = Path(__file__).resolve().parents[2]
RESULTS, PAGE = ROOT / "results" / "benchmark", ROOT / "docs" / "performance.md"
COLUMNS = ["name", "what", "target", "measured", "met", "machine"]
MET = {True: "yes", False: "no", None: ""}  # None where there is no target


def limit_states():
    by_limit_state, targets = estimator.measure()
    write_table("limit_states", estimator.HEADER, by_limit_state)
    return targets


def search_stages():
    write_table("stages", stages.HEADER, stages.measure())
    return []


# Each gives its rows of the targets: what was measured, the target, the figure, and if it is met.
MEASURES = {
    "limit-states": limit_states,
    "paper": paper.measure,
    "rod": rod.measure,
    "system-form": cantilever.measure,
    "commands": commands.measure,
    "solver": solver.measure,
    "planning": planning.measure,
    **whole_runs.MEASURES,
    "stages": search_stages,
}


def write_table(name, header, rows):
    RESULTS.mkdir(parents=True, exist_ok=True)
    with (RESULTS / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def saved_targets():
    path = RESULTS / "targets.csv"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return list(csv.reader(lines[1:]))


def write_page(rows):
    machines = "; and on ".join(dict.fromkeys(row[-1] for row in rows))
    lines = [f"Measured on {machines}.", "", "| What | Target | Measured | Met |"]
    lines.append("| --- | --- | --- | --- |")
    for _, what, target, measured, met, _ in rows:
        lines.append(f"| {what} | {target} | {measured} | {met.replace('no', '**no**')} |")
    start, end = "<!-- targets -->", "<!-- /targets -->"
    before, rest = PAGE.read_text(encoding="utf-8").split(start)
    text = "\n".join([before + start, *lines, end + rest.split(end)[1]])
    PAGE.write_text(text, encoding="utf-8", newline="\n")


def machine():
    info = Path("/proc/cpuinfo")
    names = [x for x in info.read_text().splitlines() if "model name" in x] if info.exists() else []
    processor = names[0].split(":")[1].strip() if names else platform.processor()
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {system}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(MEASURES)}")
    names = parser.parse_args().names or list(MEASURES)
    if unknown := [name for name in names if name not in MEASURES]:
        parser.error(f"there is no {unknown[0]}; choose from {', '.join(MEASURES)}")

    # As an installation does. A checkout that may not write bytecode compiles at every start.
    compileall.compile_dir(Path(redesign_opt.__file__).parent, quiet=1)
    rows = saved_targets()
    for name in names:
        started = time.perf_counter()
        rows = [row for row in rows if row[0] != name]
        for *texts, met in MEASURES[name]():
            print(*texts, MET[met], sep=" | ")
            rows.append([name, *texts, MET[met], machine()])
        print(f"{name} took {time.perf_counter() - started:.0f} s", flush=True)
        rows = [row for in_order in MEASURES for row in rows if row[0] == in_order]
        write_table("targets", COLUMNS, rows)
        write_page(rows)


if __name__ == "__main__":
    main()
