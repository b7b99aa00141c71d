"""Solver runs on one job against two, and the fit of a table against one ten times as long."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import redesign_opt as ro

# Timed alone, since a whole study would add the search, which takes the same time either way.
from redesign_opt.models.loading import open_model

RUNS, ROWS = 60, (3_000, 30_000)
SOLVER = """\
import json, sys, time
inputs = json.load(open(sys.argv[1]))
time.sleep(0.2)
json.dump({"stress": inputs["load"] / inputs["area"]}, open(sys.argv[2], "w"))
"""


def measure() -> list[tuple[str, str, str, bool]]:
    """Rows of what was measured, the target, the figure, and whether it was met."""
    with tempfile.TemporaryDirectory() as name:
        one, two = _solver_seconds(Path(name))
        (few, _), (many, peak) = (_fit_in_new_process(Path(name), rows) for rows in ROWS)
    return [
        (
            f"{RUNS} runs of a 0.2 s solver, two jobs against one",
            "1.8 times as fast",
            f"{one / two:.2f} times ({two:.1f} s against {one:.1f})",
            one / two >= 1.8,
        ),
        (
            f"Reading and fitting {ROWS[1]:,} runs of the panel, against {ROWS[0]:,}",
            "at most 12 times the time",
            f"{many / few:.1f} times ({many:.1f} s against {few:.1f})",
            many / few <= 12,
        ),
        ("Its peak memory", "under 1 GB", f"{peak / 1e6:.0f} MB", peak < 1e9),
    ]


def _solver_seconds(folder):
    (folder / "solver.py").write_text(SOLVER)
    rod = ro.load_example("rod")
    command = (sys.executable, "solver.py", "{input}", "{output}")
    problem = replace(rod, model=ro.Solver(command, runs=RUNS, folder=folder))
    _pay_for_imports()
    seconds = []
    for jobs in (1, 2):
        start = time.perf_counter()
        open_model(problem, ro.Settings(jobs=jobs, store=folder / f"runs-{jobs}"))
        seconds.append(time.perf_counter() - start)
    return seconds


def _pay_for_imports():
    rod = ro.load_example("rod")
    costly = ro.CostlyFunction(rod.model, runs=10, fit="kriging")
    open_model(replace(rod, model=costly), ro.Settings())


def _fit_in_new_process(folder, rows):
    """Processor seconds, and the peak bytes of a process that has done nothing else."""
    panel, path = ro.load_example("itps"), folder / f"{rows}.csv"
    ro.sample_runs(panel, rows, path)
    names = [*panel.design, *panel.random]
    inputs = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(len(names)))
    blocks = np.array_split(inputs, rows // 2000)
    rises = [panel.model(**dict(zip(names, block.T, strict=True))) for block in blocks]
    table, header = np.column_stack([inputs, np.concatenate(rises)]), ",".join([*names, "rise"])
    np.savetxt(path, table, "%.8g", ",", header=header, comments="")
    return json.loads(subprocess.check_output([sys.executable, __file__, path]))


def _fit(path):
    _pay_for_imports()
    problem = replace(ro.load_example("itps"), model=ro.RunTable(path, column="rise"))
    start = time.process_time()
    open_model(problem, ro.Settings())
    return time.process_time() - start, _peak_bytes()


def _peak_bytes():
    if sys.platform == "linux":  # getrusage would count the parent's memory too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(_fit(sys.argv[1])))
    else:
        for row in measure():
            print(*row, sep=" | ")
