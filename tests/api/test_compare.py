"""`compare`: every programme under the same limits, on one part, beside no test."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from compared import PROOF
from scipy import optimize, special

import redesign_opt as ro
from redesign_opt.preparation.programmes import prepare_programmes, prepare_shared
from redesign_opt.report.text import programme_comparison

QUICK = ro.Settings(futures=2048)


def rod_with(tests, **changes):
    programmes = {name: [name] for name in tests}
    return replace(ro.load_example("rod"), tests=tests, programmes=programmes, **changes)


def arm_with_a_test_for_each_mode(**changes):
    tests = {name: ro.PlannedTest(modes=(name,)) for name in ("stress", "deflection")}
    programmes = {name: [name] for name in tests}
    return replace(ro.load_example("cantilever"), tests=tests, programmes=programmes, **changes)


def least_factor_of_the_rod(limits):
    """Load and strength are both lognormal, so p_f has a closed form at each model error."""
    errors = np.linspace(-0.2, 0.2, 4001)
    load_variance, strength_variance = np.log1p([0.10**2, 0.06**2])

    def excess(factor):
        mean_log_ratio = np.log(400 * factor / (350 * (1 - errors)))
        mean_log_ratio += (load_variance - strength_variance) / 2
        pf = special.ndtr(-mean_log_ratio / np.sqrt(load_variance + strength_variance))
        return max(pf.mean() / limits.mean, np.quantile(pf, 0.95) / limits.p95) - 1

    return optimize.brentq(excess, 1.2, 2.5)


def test_no_test_comes_first_with_the_least_round_margin(comparison):
    no_test = comparison.programmes[0]
    assert [row.name for row in comparison.programmes] == ["no test", "static", PROOF]
    assert (no_test.redesigns, no_test.mean_tests, no_test.mean_test_price) == (0, 0, 0)
    assert no_test.verdict == "meets"
    least = least_factor_of_the_rod(comparison.problem.limits.after)
    assert least - 0.003 <= no_test.rule.initial <= least + 0.013


def test_the_total_counts_the_cost_the_redesigns_and_every_test(comparison):
    for row, test_price in zip(comparison.programmes, [0, 60, 1], strict=True):
        total = 1000 * row.mean_cost + 100 * row.redesigns + test_price * row.mean_tests
        assert row.total == pytest.approx(total)
    _, static, proof = comparison.programmes
    assert static.mean_tests == pytest.approx(1)
    assert proof.mean_tests > 1
    assert comparison.cheapest == min(comparison.programmes, key=lambda row: row.total).name


def test_a_rule_has_the_same_figures_when_it_is_evaluated_alone(comparison, compared_problem):
    row = comparison.programmes[-1]
    alone = ro.evaluate(compared_problem.with_programme(row.name), row.rule, settings=QUICK)
    assert alone.mean_cost == pytest.approx(row.mean_cost, rel=1e-3)
    assert alone.redesigns == pytest.approx(row.redesigns, abs=1e-3)
    assert alone.pf_after.mean == pytest.approx(row.outcome.pf_after.mean, rel=0.02)


def test_the_files_hold_the_comparison_and_leave_those_of_run(comparison, comparison_folder):
    assert (comparison_folder / "front.csv").read_text() == "of an earlier run"
    assert ro.load_result(comparison_folder) == comparison
    stored = json.loads((comparison_folder / "comparison.json").read_text(encoding="utf-8"))
    with (comparison_folder / "comparison.csv").open(encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    for row, record, line in zip(comparison.programmes, stored["programmes"], lines, strict=True):
        assert record["name"] == line["name"] == row.name
        assert record["verdict"] == line["verdict"] == row.verdict
        for key in ("mean_cost", "redesigns", "mean_tests"):
            assert record[key] == pytest.approx(float(line[key]))
    assert float(lines[-1]["proof.lower"]) == comparison.programmes[-1].rule.lower


def test_report_gives_the_page_again(comparison, comparison_folder, command, tmp_path):
    comparison.save(tmp_path / "saved.json")
    assert command("report", tmp_path / "saved.json")[0] == 0
    page = (comparison_folder / "comparison.html").read_bytes()
    assert (tmp_path / "comparison.html").read_bytes() == page


def test_the_table_gives_the_level_of_a_pass_fail_test(comparison):
    table = programme_comparison.table(comparison)
    proof = dict(zip(table.header, table.rows[-1], strict=True))
    assert proof["Test levels"] == [f"proof: at {comparison.programmes[-1].rule.lower:g}"]
    assert "Total" in proof


def test_the_table_tells_a_mode_that_is_left_out_from_one_that_never_lightens(comparison):
    rules = [ro.Policy(1.5, -math.inf, upper, 1.4) for upper in (math.inf, -math.inf)]
    rows = tuple(replace(comparison.programmes[1], rule=rule) for rule in rules)
    table = programme_comparison.table(replace(comparison, programmes=rows))
    (never,), (left_out,) = (row[table.header.index("Test levels")] for row in table.rows)
    assert never.endswith(": any") and left_out.endswith(": decides nothing")


@pytest.mark.long
def test_a_programme_without_a_rule_gets_a_row_that_says_so(rod_file, command, tmp_path):
    path = rod_file(
        ("initial = [1.2, 2.0]", "initial = [1.2, 1.55]"),
        "[test.static]\n[test.vague]\nscatter = 0.5",
        '[programmes]\nvague = ["vague"]\nstatic = ["static"]',
    )
    flags = ["--budget", 0.01, "--futures", 2048, "--out", tmp_path]
    status, printed, _ = command("compare", path, *flags)
    no_test, vague, static = ro.load_result(tmp_path).programmes
    assert status == 0
    assert no_test.verdict == "meets"  # past the policy bounds
    assert (vague.verdict, vague.mean_cost, vague.front) == ("no feasible policy", None, None)
    assert (static.verdict, static.rule) == ("none within the budget", None)
    assert static.front.outcomes
    assert "vague: No policy within the bounds" in printed
    assert "static: It needs" in printed


def test_programmes_share_the_part_and_the_limits_but_not_their_tested_modes():
    today = ro.Policy(1.7, {"deflection": 1.5}, {"deflection": 2.0}, {"deflection": 1.7})
    arm = arm_with_a_test_for_each_mode(rule=today, limits=ro.Limits(as_safe_as_rule=True))
    shared = prepare_shared(arm, 0, QUICK)
    assert shared.problem.programme == "deflection"
    stress, deflection = prepare_programmes(shared).values()
    assert stress.model is deflection.model is shared.model
    assert stress.part.sampled is deflection.part.sampled
    assert stress.problem.limits == deflection.problem.limits == shared.problem.limits
    assert shared.problem.limits.after.mean
    for prepared, tested in [(stress, [True, False]), (deflection, [False, True])]:
        assert [mode.tested for mode in prepared.part.modes] == tested
        assert [group.tested for group in prepared.groups] == tested


def test_a_programme_that_cannot_be_used_is_named_before_any_work():
    tests = {"rig": ro.PlannedTest(test_error=ro.uniform(-0.02, 0.02)), "bare": ro.PlannedTest()}
    with pytest.raises(ro.InputError, match=r"programmes\.bare.*'test' is missing"):
        ro.compare(rod_with(tests, test_error=None))


@pytest.mark.long
def test_the_one_plain_test_gets_the_rule_that_run_recommends():
    rod = ro.load_example("rod")
    _, row = ro.compare(rod, settings=QUICK).programmes
    advice = ro.advise(rod, ro.optimize(rod, settings=QUICK), settings=QUICK).advice
    assert (row.name, row.mean_tests, row.rule) == ("one test", 1, advice.recommended.policy)
    assert row.redesigns == row.outcome.redesign_probability


@pytest.mark.long
def test_the_result_does_not_depend_on_the_jobs():
    arm = arm_with_a_test_for_each_mode()
    alone = ro.compare(arm, settings=QUICK)
    assert ro.compare(arm, settings=replace(QUICK, jobs=2)) == alone
    assert [list(row.rule.lower) for row in alone.programmes[1:]] == [["stress"], ["deflection"]]


@pytest.mark.long
def test_a_costly_model_is_run_once_for_all_programmes():
    areas = []

    def stress(load, area):
        areas.append(area)
        return load / area

    tests = {"static": ro.PlannedTest(), "proof": ro.PlannedTest(reading="pass_fail")}
    model = ro.CostlyFunction(stress, runs=16, sampling="adaptive")
    comparison = ro.compare(rod_with(tests, model=model), settings=QUICK)
    assert len(areas) <= 16
    assert comparison.accuracy.fits[0].check_runs
    assert [row.verdict for row in comparison.programmes] == ["meets"] * 3
