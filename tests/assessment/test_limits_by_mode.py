"""Modes with limits of their own, on a part whose p_f is known in closed form.

Each mode has its own dimension and a lognormal allowable, and its model error is a lognormal
factor. So without redesign its mean p_f is Φ(-ln(factor) / spread), and the modes are independent.
"""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import redesign_opt as ro
from redesign_opt.api.check_problem import check_problem
from redesign_opt.cli.summaries import print_summary
from redesign_opt.preparation.prepared_problem import PreparedProblem

SCATTER, MODEL = 0.08, 0.06  # standard deviations of logarithms
SPREAD = np.hypot(SCATTER, MODEL)
COLLAPSE, SERVICE = 1e-5, 0.03
FACTORS = {"sag": 1.25, "tear": 1.6, "crush": 1.55}
NO_REDESIGN = ro.Policy.without_redesign(FACTORS)
RULE = ro.Policy(FACTORS, {"sag": 1.15, "tear": 1.45, "crush": 1.4}, np.inf, FACTORS)


def about_one(spread):
    """A lognormal whose median is 1."""
    return ro.lognormal(mean=np.exp(spread**2 / 2), cv=np.sqrt(np.expm1(spread**2)))


def on_the_mean(limit):
    return ro.Limits(after=ro.Limit(mean=limit)) if limit else None


def part(sag=SERVICE, tear=None, crush=None, together=COLLAPSE, **changes):
    limits = {"sag": sag, "tear": tear, "crush": crush}
    problem = ro.Problem(
        cost=ro.Formula("x_sag + x_tear + x_crush"),
        design={f"x_{name}": ro.DesignVariable((0.5, 3)) for name in limits},
        modes={
            name: ro.Mode(
                response=ro.Formula(f"1 / x_{name}"),
                fails="above",
                design_value=1,
                allowable=about_one(SCATTER),
                limits=on_the_mean(limit),
            )
            for name, limit in limits.items()
        },
        margin="factor",
        model_factor=about_one(MODEL),
        test_factor=about_one(0.01),
        limits=on_the_mean(together) or ro.Limits(),
    )
    return replace(problem, **changes)


def pf(*names, spread=SPREAD):
    return 1 - np.prod([special.ndtr(np.log(FACTORS[name]) / spread) for name in names])


def factor_for(limit):
    return np.exp(-special.ndtri(limit) * SPREAD)


@functools.cache
def study():
    return ro.advise(part(), ro.optimize(part()))


def test_a_mode_with_limits_is_left_out_of_the_others():
    evaluation = ro.evaluate(part(), NO_REDESIGN)
    for figures in (evaluation, evaluation.audit):
        assert figures.pf_after.mean == pytest.approx(pf("tear", "crush"), rel=0.04)
        assert figures.pf_by_mode["sag"].pf_after.mean == pytest.approx(pf("sag"), rel=0.02)
    at_95 = special.ndtr((special.ndtri(0.95) * MODEL - np.log(FACTORS["sag"])) / SCATTER)
    assert evaluation.pf_by_mode["sag"].pf_before.p95 == pytest.approx(at_95, rel=0.03)
    assert evaluation.estimated_pf_after.mean == pytest.approx(pf("tear", "crush"), rel=0.05)
    assert evaluation.pf_shares_after["sag"] == 0
    assert evaluation.verdict == "meets"


def test_a_missed_limit_names_its_mode(tmp_path, capsys):
    evaluation = ro.evaluate(part(sag=0.01), NO_REDESIGN)
    assert evaluation.verdict == "misses"
    assert evaluation.missed_limits[0].startswith("mode.sag.limits.after.mean is 0.01,")
    print_summary(evaluation)
    screen = " ".join(capsys.readouterr().out.split())
    assert "tear or crush: final design" in screen
    assert "The final design's probability of failure in sag (mean) is 1.2" in screen
    evaluation.save(tmp_path / "result.json")
    assert ro.load_result(tmp_path / "result.json") == evaluation


def test_a_scenario_must_meet_them_too():
    wider = ro.Scenario("wider", model_factor=about_one(2 * MODEL), modes=["sag"])
    evaluation = ro.evaluate(part(scenarios=(wider,)), NO_REDESIGN)
    assert evaluation.verdict == "misses"
    assert evaluation.missed_limits[0].startswith("scenario 'wider': mode.sag.limits")


def test_if_every_mode_has_limits_the_plain_pf_is_that_of_any():
    evaluation = ro.evaluate(part(tear=1e-5, crush=1e-5, together=None), NO_REDESIGN)
    assert evaluation.pf_after.mean == pytest.approx(pf(*FACTORS), rel=0.02)
    assert evaluation.pf_by_mode["crush"].pf_after.mean == pytest.approx(pf("crush"), rel=0.04)
    assert evaluation.verdict == "meets"
    with pytest.raises(ro.InputError, match="these cover none"):
        part(tear=1e-5, crush=1e-5)


def test_a_mode_under_no_limit_is_named():
    problem = part(together=None)
    assert any("covers the mode 'tear'" in text for text in check_problem(problem).warnings)
    with pytest.raises(ro.InputError, match="no limit on p_f covers the mode 'tear'"):
        ro.optimize(problem)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (ro.Limits(), "give a mean or a p95"),
        (ro.Limits(after=ro.Limit(mean=0.1), measure="buffered"), "for the whole problem"),
        (ro.Limits(as_safe_as_rule=True), r"mode\.sag\.limits: as_safe_as_rule needs"),
    ],
)
def test_unusable_limits_are_refused(limits, message):
    modes = part().modes
    with pytest.raises(ro.InputError, match=message):
        part(modes={**modes, "sag": replace(modes["sag"], limits=limits)})


def test_the_required_margins_put_each_set_on_its_limit():
    required = ro.required_margin(part(), ro.Limit(mean=COLLAPSE))
    shared = factor_for(COLLAPSE / 2)
    expected = {"sag": factor_for(SERVICE), "tear": shared, "crush": shared}
    assert dict(required.margin) == pytest.approx(expected, rel=0.01)
    assert required.outcome.mean_cost == pytest.approx(sum(expected.values()), rel=0.002)


def test_as_safe_as_the_rule_is_by_set():
    problem = part(rule=NO_REDESIGN, limits=ro.Limits(as_safe_as_rule=True))
    stated = ro.evaluate(problem).problem
    assert stated.limits.after.mean == pytest.approx(pf("tear", "crush"), rel=0.04)
    assert stated.modes["sag"].limits == on_the_mean(SERVICE)

    modes = {**problem.modes, "sag": replace(problem.modes["sag"], limits=problem.limits)}
    stated = ro.evaluate(replace(problem, modes=modes)).problem
    assert stated.modes["sag"].limits.after.mean == pytest.approx(pf("sag"), rel=0.02)


def test_a_mode_is_as_safe_as_a_rule_that_is_for_another_programme():
    triggers = ro.Triggers(lower=-np.inf, upper=np.inf, redesign=FACTORS)
    problem = part(
        tests={"new": ro.PlannedTest(), "old": ro.PlannedTest()},
        programmes={"new": ["new"], "old": ["old"]},
        rule=ro.ProgrammePolicy(FACTORS, {"old": triggers}),
    )
    sag = replace(problem.modes["sag"], limits=ro.Limits(as_safe_as_rule=True))
    problem = replace(problem, modes={**problem.modes, "sag": sag})
    prepared = PreparedProblem(problem, 0, ro.Settings(futures=1024)).problem
    assert prepared.modes["sag"].limits.after.mean == pytest.approx(pf("sag"), rel=0.03)


def test_one_design():
    estimate = ro.failure_probability(part(), {f"x_{name}": x for name, x in FACTORS.items()})
    of_others = estimate.by_mode["tear"] + estimate.by_mode["crush"]
    assert estimate.pf == pytest.approx(of_others, rel=1e-3)
    assert estimate.by_mode["sag"] == pytest.approx(pf("sag", spread=SCATTER), rel=0.02)


def test_a_decision_gives_the_pf_of_each_set():
    measured = {name: 1 / factor for name, factor in FACTORS.items()}
    update = ro.decide(part(), RULE, measured=measured).update
    after_test = np.hypot(SCATTER, (MODEL**-2 + 0.01**-2) ** -0.5)
    assert update.pf_by_mode["sag"].pf_prior == pytest.approx(pf("sag"), rel=0.02)
    assert update.pf_by_mode["sag"].pf_final == pytest.approx(pf("sag", spread=after_test), 0.02)
    assert update.pf_final == pytest.approx(pf("tear", "crush", spread=after_test), rel=0.05)


@pytest.mark.long
def test_a_study_uses_up_both_limits():
    advice = study().advice
    assert advice.verdict == "meets"
    assert 0.9 < advice.unrounded.pf_after.mean / COLLAPSE <= 1
    assert 0.9 < advice.unrounded.pf_by_mode["sag"].pf_after.mean / SERVICE <= 1
    assert max(row["sag.pf_after_mean"] for row in study().rows()) <= SERVICE
    assert [share.name for share in advice.risk_shares_by_mode["sag"]] == ["sag"]
    assert {share.name for share in advice.risk_shares} == {"tear", "crush"}
    weaker = next(
        row for row in advice.sensitivities if (row.kind, row.name) == ("allowable", "sag")
    )
    assert weaker.ratio > 1.2
