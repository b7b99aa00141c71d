"""A rod whose stress comes from a table, or from a small program that counts its calls."""

import importlib.util
import json
import os
import shutil
import sys
import time

import numpy as np
import psutil
import pytest

import redesign_opt as ro
from redesign_opt.preparation.prepared_problem import PreparedProblem

SOLVER = """\
import json, os, sys, time
x = json.load(open(sys.argv[1]))
with open({calls!r}, "a") as calls:
    calls.write(f"{{os.getpid()}} {{x['area']}}\\n")
result = {{"stress": x["load"] / x["area"], "mass": 7850e-6 * x["area"]}}
{extra}
json.dump(result, open(sys.argv[2], "w"))
"""

# Load and strength are both lognormal, so these come from p_f's closed form.
EXACT_FRONT = {0.02: 1.8041, 0.1: 1.7644, 0.2: 1.7228, 0.3: 1.6906, 0.5: 1.6470}
EXACT_PF = (1.099e-5, 7.50e-5, 1.229e-5, 7.13e-5)
# Well inside a verdict's 5%. The stress is a power law, so the fit states an error under 0.01%;
# sampling, and the three digits above, leave at most 0.2%.
PF_TOLERANCE = 0.01


def stress_at_200(model):
    return model.nominal(np.array([[200.0]]))["response"].item()


class Rod:
    def __init__(self, folder):
        self.folder, self.store = folder, folder / "out" / "runs"
        self.path = ro.write_example("rod", folder)
        self.text = self.path.read_text(encoding="utf-8")

    def use(self, model, cost=None):
        text = self.text.replace('python = "rod.py:stress"', model)
        self.path.write_text(
            text.replace('python = "rod.py:mass"', cost) if cost else text, "utf-8"
        )
        return ro.load_problem(self.path)

    def use_solver(self, extra="", options="", runs=10, cost=None):
        script = SOLVER.format(calls=str(self.folder / "calls.log"), extra=extra)
        (self.folder / "solver.py").write_text(script)
        command = json.dumps([sys.executable, "-S", "solver.py", "{input}", "{output}"])
        return self.use(f"command = {command}\nruns = {runs}\n{options}", cost)

    def open(self, problem=None, **settings):
        problem = problem or ro.load_problem(self.path)
        return PreparedProblem(problem, 0, ro.Settings(**{"store": self.store} | settings)).model

    def calls(self):
        """The process id and the area of every call so far."""
        log = self.folder / "calls.log"
        lines = log.read_text().splitlines() if log.exists() else []
        return [(int(pid), float(area)) for pid, area in map(str.split, lines)]

    def check_exact(self, problem):
        settings = ro.Settings(store=self.store)
        front = ro.optimize(problem, settings=settings)
        for budget, mass in EXACT_FRONT.items():
            best = front.best(max_redesign_probability=budget)
            assert best.mean_cost == pytest.approx(mass, abs=0.01)
        outcome = ro.evaluate(problem, ro.Policy(1.6, 1.3, 1.85, 1.45), settings=settings)
        before, after = outcome.pf_before, outcome.pf_after
        pf = before.mean, before.p95, after.mean, after.p95
        assert pf == pytest.approx(EXACT_PF, rel=PF_TOLERANCE)
        return front


@pytest.fixture
def rod(tmp_path):
    return Rod(tmp_path / "a rod")


@pytest.fixture
def wait_until():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it did not happen in time"
            time.sleep(0.01)

    return wait


@pytest.fixture
def alive():
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return is_alive


def require(is_installed, what):
    if not is_installed:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="session")
def needs_ccx():
    require(shutil.which("ccx"), "CalculiX (ccx)")


@pytest.fixture(scope="session")
def needs_dask():
    require(importlib.util.find_spec("distributed"), "Dask (the extra `cluster`)")
