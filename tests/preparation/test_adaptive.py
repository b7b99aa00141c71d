"""Runs in rounds: where they go, when they stop, and that none is paid for twice."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from costly import stress_at_200

import redesign_opt as ro
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.results.verdict import BEARS_OUT

ADAPTIVE = 'python = "part.py:stress"\nsampling = "adaptive"\nruns = '
RULE = ro.Policy(1.6, 1.3, 1.85, 1.45)
CURVED = "load / (area - 60) * (1 + 0.3 * np.tanh(load / area / 150 - 2))"
MODEL = """\
import os
import numpy as np
def stress(load, area):
    if np.ndim(area) == 0:
        with open({log!r}, "a") as log:
            print(0, area, file=log)
        if os.environ.get("STOP_AT") == str(len(open({log!r}).readlines())):
            raise KeyboardInterrupt
    return {formula}
"""


def use(rod, runs, formula=CURVED, model=ADAPTIVE):
    text = MODEL.format(log=str(rod.folder / "calls.log"), formula=formula)
    (rod.folder / "part.py").write_text(text)
    return rod.use(f"{model}{runs}")


def settings(rod):
    return ro.Settings(store=rod.store, futures=1024)


def test_few_runs_give_the_models_figures_within_their_stated_error(rod):
    fitted = ro.evaluate(use(rod, 16), RULE, settings=settings(rod))
    assert len(rod.calls()) == 14  # two are kept for a recommendation
    exact = ro.evaluate(rod.use('python = "part.py:stress"'), RULE, settings=settings(rod))
    assert 0 < fitted.pf_after.fit_error < 0.1 and exact.pf_after.fit_error == 0
    miss = np.log(fitted.pf_after.mean / exact.pf_after.mean)
    assert abs(miss) < 0.01 + 3 * fitted.pf_after.fit_error
    assert fitted.mean_cost == pytest.approx(exact.mean_cost, abs=3 * fitted.mean_cost_error)


def test_it_stops_early_checks_the_recommendation_and_pays_once(rod):
    problem = use(rod, 30, "load / area")
    front = ro.run_study(problem, rod.store.parent, settings=settings(rod))
    (fit,), calls = front.accuracy.fits, rod.calls()
    assert (fit.runs, fit.check_runs, len(calls)) == (14, 3, 17)
    assert calls[14][1] == pytest.approx(front.advice.recommended.initial_design["area"], rel=1e-5)
    assert ro.Check(BEARS_OUT, True, "verdict") in front.checks
    assert ro.decide(problem, RULE, measured=200, settings=settings(rod)).accuracy.fits == (fit,)
    assert rod.calls() == calls


@pytest.mark.parametrize("stop_at", [3, 8])
def test_a_study_stopped_in_any_round_resumes_to_the_same_fit(rod, monkeypatch, stop_at):
    use(rod, 16)
    monkeypatch.setenv("STOP_AT", str(stop_at))
    with pytest.raises(KeyboardInterrupt):
        rod.open()
    resumed = rod.open()
    assert len(rod.calls()) == 14 + 1
    whole = rod.open(store=None)
    assert (resumed.fits, stress_at_200(resumed)) == (whole.fits, stress_at_200(whole))


def test_stored_runs_of_another_plan_are_used_and_count(rod):
    rod.open(use(rod, 10, model='python = "part.py:stress"\nruns = '))
    assert rod.open(use(rod, 16)).fits[0].runs == len(rod.calls()) == 14
    assert rod.open(use(rod, 20)).fits[0].runs == len(rod.calls()) == 18


def test_a_check_that_contradicts_the_fit_joins_it_and_withholds_the_verdict(rod):
    prepared = PreparedProblem(
        use(rod, 11, "load / area * (1 + 0.1 * (area == 222))"), 0, settings(rod)
    )
    run = {"area": np.array([222.0]), "load": np.array([5e4])}
    assert not prepared.adaptive.confirms_fit(prepared.model, [run], {"response": 30.0})
    model = rod.open()
    assert model.fits[0].runs == len(rod.calls()) == 10
    (check,) = model.checks
    assert (check.name, check.held, check.matters) == (BEARS_OUT, False, "verdict")
    assert "247.748, where the fit gave 225.225" in check.finding


def test_failed_runs_count_and_are_not_asked_for_again(rod):
    model = rod.open(use(rod, 16, f"{CURVED} if area > 215 else np.nan"))
    points = [json.loads(path.read_text())["inputs"] for path in rod.store.glob("*/*.json")]
    assert len(points) == len(rod.calls()) == 14
    assert f"{14 - model.fits[0].runs} of 14 runs failed" in " ".join(model.warnings)


def test_sample_writes_the_next_runs_where_the_part_is_built_and_fails(rod):
    problem, rows = rod.use('table = "runs.csv"\nsampling = "adaptive"'), []
    for count in (3, 4, 4):
        ro.sample_runs(problem, count, rod.folder / "next.csv")
        new = list(csv.reader((rod.folder / "next.csv").read_text().splitlines()))[1:]
        area, load = np.array([row[:2] for row in new], dtype=float).T
        rows += np.column_stack([area, load, load / (area - 60)]).tolist()
        np.savetxt(rod.folder / "runs.csv", rows, header="area load stress")
    assert len(np.unique(rows, axis=0)) == 11
    assert ((area > 180) & (area < 380)).all() and load.max() > 60e3
    assert stress_at_200(rod.open()) == pytest.approx(5e4 / 140, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 5}, "at least 6 runs"),
        ({"runs": 501}, "500"),
        ({"fit": "quadratic"}, "a fit of its own"),
        ({"sampling": "adaptve"}, "adaptive"),
        ({"sampling": "sobol", "runs_per_round": 4}, "is for sampling"),
    ],
)
def test_what_cannot_be_sampled_is_refused_before_any_run(rod, options, message):
    problem = use(rod, 16)
    with pytest.raises(ro.InputError, match=message):
        rod.open(replace(problem, model=replace(problem.model, **options)))
    assert not rod.calls()


def test_saved_rounds_need_no_new_run(rod, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "formats" / "rounds-1", rod.store)
    (rod.folder / "part.py").write_bytes(
        b"def stress(load, area):\n    return load / (area - 20)\n"
    )
    before = sorted(rod.store.rglob("*.json"))
    (fit,) = rod.open(rod.use(f"{ADAPTIVE}10")).fits
    assert (fit.runs, fit.check_runs) == (8, 2)
    assert sorted(rod.store.rglob("*.json")) == before


def test_rounds_take_stock_sizes_for_all_modes_at_once():
    plies_run = []

    def responses(plies, width, load):
        plies_run.append(plies)
        return {"stress": load / (plies * width), "sag": [load / plies**3, 0.2 * load / width]}

    modes = {"stress": 2.0, "sag": 1.5}
    problem = ro.Problem(
        model=ro.CostlyFunction(responses, runs=14, sampling="adaptive", runs_per_round=2),
        cost=ro.Formula("plies * width"),
        design={"plies": ro.DesignVariable(values=[4, 6, 8]), "width": ro.DesignVariable((5, 40))},
        random={"load": ro.lognormal(mean=100, cv=0.1)},
        modes={name: ro.Mode(fails="above", design_value=limit) for name, limit in modes.items()},
        margin="factor",
        model_error=ro.uniform(-0.1, 0.1),
        test_error=ro.uniform(-0.02, 0.02),
    )
    nominal = PreparedProblem(problem, 0, None).model.nominal(np.array([[6.0, 10.0]]))
    assert set(plies_run) == {4, 6, 8} and len(plies_run) == 7 + 2
    assert nominal["sag"][:, 0] == pytest.approx([100 / 216, 2])
