"""Speed, memory and accuracy beside the alternatives, as ratios within this one run.

It rewrites the tables in docs/performance.md. It needs the extra `benchmark`, and a Unix system.
"""

import compileall
import os
import platform
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # for both sides of every ratio

from benchmarks import (
    commands,
    estimator,
    paper,
    planning,
    programmes,
    real_parts,
    rod,
    solver,
    stages,
)
from support.results import replace_in_page

import redesign_opt


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def processor():
    info = Path("/proc/cpuinfo")
    names = [x for x in info.read_text().splitlines() if "model name" in x] if info.exists() else []
    return names[0].split(":")[1].strip() if names else platform.processor()


def publish(mark, table):
    print(table, end="\n\n", flush=True)
    replace_in_page("performance.md", mark, table)


# As an installation does. A checkout that may not write bytecode compiles at every start.
compileall.compile_dir(Path(redesign_opt.__file__).parent, quiet=1)
by_limit_state, rows = estimator.measure()
publish("limit states", markdown(estimator.HEADER, by_limit_state))
for part in (paper, rod, commands, solver, planning, real_parts, programmes):
    for row in part.measure():
        print(*row, sep=" | ", flush=True)
        rows.append(row)
machine = f"{processor()}, {os.cpu_count()} cores, {platform.system()}"
targets = [[*row[:3], "yes" if row[3] else "**no**"] for row in rows]
publish(
    "targets",
    f"Measured on {machine}, Python {platform.python_version()}.\n\n"
    + markdown(["What", "Target", "Measured", "Met"], targets),
)
publish("stages", markdown(stages.HEADER, stages.measure()))
