"""The audit must catch figures that are wrong, whatever made them so."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from known import COLUMN, ROD, front_of

import redesign_opt as ro
from redesign_opt.reliability import part
from redesign_opt.sizing.design_map import DesignMap

# By the closed form these are 1.5 times over a limit, and at 0.7 of one.
UNSAFE, SAFE = ro.Policy(1.6, 1.29, 1.85, 1.43), ro.Policy(1.63, 1.3, 1.87, 1.46)


def spoil_table(monkeypatch, times):
    """The first so many tables are e times too low."""
    tabulate, calls = part.tabulate, []

    def spoilt(sampled, *arguments):
        table = tabulate(sampled, *arguments)
        calls.append(sampled.sampler)
        wrong = len(set(map(id, calls))) <= times
        return replace(table, log_hazards=table.log_hazards - wrong)

    monkeypatch.setattr(part, "tabulate", spoilt)


def test_a_sound_rule_meets_and_an_unsafe_one_misses():
    assert ROD.worst_ratio(SAFE) < 0.9 < 1.3 < ROD.worst_ratio(UNSAFE)
    evaluations = [ro.evaluate(ROD.problem(), policy) for policy in (SAFE, UNSAFE)]
    assert [evaluation.verdict for evaluation in evaluations] == ["meets", "misses"]
    assert evaluations[0].audit.pf_after.mean == pytest.approx(ROD.outcome(SAFE)[3][0], rel=0.02)
    assert ro.evaluate(ROD.problem(limits=ro.Limits()), SAFE).verdict is None


def test_a_spoilt_table_is_refined_until_the_audit_agrees(monkeypatch):
    spoil_table(monkeypatch, 1)
    evaluation = ro.evaluate(ROD.problem(), UNSAFE)
    assert (evaluation.verdict, evaluation.audit.agrees, evaluation.audit.refinements) == (
        "misses",
        True,
        1,
    )
    assert evaluation.pf_after.mean == pytest.approx(ROD.outcome(UNSAFE)[3][0], rel=0.02)


@pytest.mark.parametrize(("policy", "verdict"), [(UNSAFE, "misses"), (SAFE, "not established")])
def test_a_table_that_stays_spoilt_is_withheld(monkeypatch, policy, verdict):
    spoil_table(monkeypatch, np.inf)
    evaluation = ro.evaluate(ROD.problem(), policy)
    assert (evaluation.verdict, evaluation.audit.agrees) == (verdict, False)
    assert evaluation.pf_after.mean == pytest.approx(ROD.outcome(policy)[3][0], rel=0.05)


def test_a_front_on_a_spoilt_table_is_searched_again(monkeypatch, tmp_path):
    spoil_table(monkeypatch, 1)
    front = ro.run_study(ROD.problem(), tmp_path, settings=ro.Settings(futures=4096))
    assert front.advice.verdict == "meets"
    policies = [outcome.policy for outcome in (front.advice.recommended, *front.outcomes[::50])]
    assert max(map(ROD.worst_ratio, policies)) < 1.05


def test_spoilt_sizing_is_caught(monkeypatch):
    real = DesignMap.real_signed_responses
    monkeypatch.setattr(
        DesignMap, "real_signed_responses", lambda *arguments: real(*arguments) - 0.03
    )
    evaluation = ro.evaluate(ROD.problem(), UNSAFE)
    assert not evaluation.audit.agrees
    assert evaluation.verdict != "meets"


def test_a_rule_on_its_limit_with_few_futures_is_not_established():
    problem, few = ROD.problem(model_error=ro.normal(mean=0, std=0.1)), ro.Settings(futures=256)
    figures = ro.evaluate(problem, SAFE, settings=few).pf_after
    limits = ro.Limits(after=ro.Limit(p95=1.002 * figures.p95))
    evaluation = ro.evaluate(replace(problem, limits=limits), SAFE, settings=few)
    assert evaluation.verdict == "not established"
    assert "more futures" in evaluation.audit.remedy


def test_a_figure_a_tenth_over_its_limit_misses_however_uncertain_it_is():
    problem, few = ROD.problem(model_error=ro.normal(mean=0, std=0.1)), ro.Settings(futures=256)
    figures = ro.evaluate(problem, SAFE, settings=few).pf_after
    assert figures.p95_error > 0.04 * figures.p95
    limits = ro.Limits(after=ro.Limit(p95=figures.p95 / 1.1))
    assert ro.evaluate(replace(problem, limits=limits), SAFE, settings=few).verdict == "misses"


@pytest.mark.parametrize(
    ("ratio", "verdict"), [(0.98, "meets"), (1.0015, "not established"), (1.1, "misses")]
)
def test_a_figure_within_its_error_of_the_limit_is_no_miss(ratio, verdict):
    def limited_to(mean):
        return ROD.problem(limits=ro.Limits(after=ro.Limit(mean=mean)))

    pf = ro.evaluate(limited_to(ROD.outcome(SAFE)[3][0]), SAFE).pf_after.mean
    evaluation = ro.evaluate(limited_to(pf / ratio), SAFE)
    assert evaluation.verdict == verdict
    assert bool(evaluation.missed_limits) == (verdict == "misses")


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 1])
def test_a_fronts_rows_do_not_miss(seed):
    for outcome in front_of("column").outcomes[::10]:
        as_written = ro.Policy(*(float(f"{margin:.8g}") for margin in astuple(outcome.policy)))
        assert ro.evaluate(COLUMN.problem(), as_written, seed=seed).verdict != "misses"
