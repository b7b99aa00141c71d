import json
import subprocess
import sys

import pytest

import redesign_opt as ro

MODEL = """\
import os
def stress(load, area):
    print("iteration 1")
    os.write(1, b"from a native library")
    return os._exit(1) if area > 560 else load / area
"""


@pytest.mark.long
def test_workers_neither_print_among_the_results_nor_end_the_study(rod):
    (rod.folder / "part.py").write_text(MODEL)
    rod.use('python = "part.py:stress"\nruns = 10')
    rule = ["--initial", "1.6", "--lower", "-inf", "--upper", "inf", "--redesign", "1.6"]
    command = [sys.executable, "-m", "redesign_opt", "evaluate", rod.path, *rule, "--json"]
    study = subprocess.run(
        [*command, "--jobs", "2"], cwd=rod.folder, capture_output=True, check=True
    )
    assert "1 of 10 runs failed" in " ".join(json.loads(study.stdout)["warnings"])
    assert "ended the worker" in rod.open(ro.load_problem(rod.path)).warnings[0]
