import subprocess
import sys
import tracemalloc
from dataclasses import replace

import pytest

import redesign_opt as ro
from redesign_opt.preparation.memory import memory_needed

ROD = ro.load_example("rod")
WORLDS = [ro.Scenario(str(k), model_error=ro.uniform(-0.2, 0.2 + k / 1000)) for k in range(20)]
POLICY = ro.Policy(1.6, 1.3, 1.85, 1.45)


def never_called(load, area):
    raise AssertionError


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setattr("redesign_opt.preparation.memory.memory_here", lambda: 4e9)


def test_sizes_that_cannot_fit_together_are_refused_before_any_call(four_gigabytes):
    large = replace(ROD, model=never_called, scenarios=WORLDS, calibration=ro.Calibration(tests=50))
    with pytest.raises(ro.InputError, match=r"20 scenarios, 1 mode and 50 tests need .* 4\.0 GB"):
        ro.optimize(large, settings=ro.Settings(futures=1_000_000))


def test_parts_that_each_fit_are_refused_together(four_gigabytes):
    part, settings = (
        replace(ROD, model=never_called, scenarios=WORLDS),
        ro.Settings(futures=200_000),
    )
    assert memory_needed([part], settings) < 1e9
    with pytest.raises(ro.InputError, match="200,000 futures, 20 parts"):
        ro.optimize_jointly([part] * 20, settings=settings)


@pytest.mark.parametrize(("scenarios", "tests"), [(0, 1), (8, 1), (2, 20)])
def test_the_estimate_is_near_what_is_used_and_no_more(scenarios, tests):
    part = replace(ROD, scenarios=WORLDS[:scenarios], calibration=ro.Calibration(tests=tests))
    settings = ro.Settings(futures=50_000)
    tracemalloc.start()
    try:
        ro.evaluate(part, POLICY, settings=settings)
        used = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.4 < (memory_needed([part], settings) - memory_needed([], settings)) / used <= 1


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_a_batch_systems_limit_counts():
    code = (
        "import resource; from redesign_opt.preparation.memory import memory_here;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); print(memory_here())"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code])) == 2**30
