"""What the commands, the tables and the page show of a test programme."""

import csv
import html
import json
import math
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

import redesign_opt as ro
from redesign_opt.cli import main
from redesign_opt.report.text.rule_words import rule_in_words
from redesign_opt.report.text.tree import programme_tree
from redesign_opt.report.web.reproducing import rule_sets_limits, rule_to_paste
from redesign_opt.results.summaries import summarize_problem

PROOF = ["--programme", "proof only", "--initial", "1.5", "--lower", "1.3", "--redesign", "1.6"]
TRIGGERS = ("lower", "upper", "redesign")
FEW_FUTURES = ["--futures", "512"]
TWO_MODES = """
format = 3
cost = { formula = "size" }
design.size = { bounds = [100, 600] }
random.load = { distribution = "lognormal", mean = 50e3, cv = 0.1 }
policy.margin = "factor"
errors.model = { distribution = "uniform", bounds = [-0.2, 0.2] }
errors.test = { distribution = "uniform", bounds = [-0.04, 0.04] }
mode.stress = { formula = "load / size", fails = "above", allowable.design_value = 350 }
mode."a.b \\"c\\"" = { formula = "size^2 / load", fails = "below", allowable.design_value = 0.6 }
test.first = { modes = ["stress"], retests = 1 }
test."second one" = { reading = "pass_fail", articles = 2 }
"""


def screen_of(capsys, *words, status=0):
    assert main([str(word) for word in words]) == status
    output = capsys.readouterr()
    return " ".join((output.out + output.err).split())


def test_the_columns_of_the_front_name_each_test(programme_folder, programme):
    with (programme_folder / "front.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    margins = [f"{test}.{key}" for test in ("<b>fine", "proof") for key in TRIGGERS]
    assert list(rows[0])[:8] == ["initial", *margins, "redesigns"]
    row, outcome = rows[-1], programme.outcomes[-1]
    assert float(row["proof.lower"]) == pytest.approx(outcome.policy.tests["proof"].lower)
    assert float(row["proof.upper"]) == math.inf
    assert float(row["redesigns"]) == pytest.approx(outcome.redesigns)
    assert float(row["mean_tests"]) == pytest.approx(outcome.mean_tests)


def test_the_figures_are_drawn_against_the_expected_redesigns(programme):
    redesigns = [outcome.redesigns for outcome in programme.outcomes]
    axes = ro.plot_front(programme).axes[0]
    assert axes.get_xlabel() == "Expected redesigns"
    assert list(axes.lines[0].get_xdata()) == redesigns
    titles = [axes.get_title() for axes in ro.plot_margins(programme).axes]
    assert titles == ["<b>fine", "<b>fine", "proof", "proof"]
    fine, proof = (
        sum(np.array(line.get_ydata()) for line in axes.lines)
        for axes in ro.plot_redesigns(programme).axes
    )
    assert 0.25 * fine + proof == pytest.approx(redesigns)


def test_the_page_calls_no_count_a_probability(programme_folder):
    page = (programme_folder / "report.html").read_text(encoding="utf-8")
    text = page[page.index("<main>") : page.index("</main>")]
    assert not re.search("probability of (a )?redesign", text, re.IGNORECASE)
    assert "budget of 0.3 expected redesigns" in text


def test_the_rule_to_paste_gives_the_same_figures(programme_folder, programme, tmp_path, capsys):
    page = (programme_folder / "report.html").read_text(encoding="utf-8")
    rule = html.unescape(re.search('id="rule-to-paste">(.*?)</code>', page, re.DOTALL)[1])
    command = re.search('id="command">(.*?)</code>', page, re.DOTALL)[1]
    words = shlex.split(html.unescape(re.sub("</?span>", "", command)))
    assert words[3:5] == ["--programme", "both"]

    problem = tmp_path / "problem.toml"
    problem.write_text((programme_folder / "problem.toml").read_text("utf-8") + rule, "utf-8")
    assert ro.load_problem(problem).rule.tests["proof"].upper is None
    assert main(["evaluate", str(problem), "--programme", "both", *FEW_FUTURES, "--json"]) == 0
    evaluation, recommended = json.loads(capsys.readouterr().out), programme.advice.recommended
    assert evaluation["mean_cost"] == pytest.approx(recommended.mean_cost, rel=1e-6)
    assert evaluation["redesigns"] == pytest.approx(recommended.redesigns)


def test_a_rule_for_the_one_plain_test_can_be_pasted_too(modes_folder, study_with_modes, tmp_path):
    page = (modes_folder / "report.html").read_text(encoding="utf-8")
    rule = html.unescape(re.search('id="rule-to-paste">(.*?)</code>', page, re.DOTALL)[1])
    stated = (modes_folder / "problem.toml").read_text("utf-8").split("[rule]")[0]
    (tmp_path / "problem.toml").write_text(stated + rule, "utf-8")
    pasted = ro.evaluate(
        ro.load_problem(tmp_path / "problem.toml"), settings=ro.Settings(futures=1024)
    )
    recommended = study_with_modes.advice.recommended
    assert pasted.mean_cost == pytest.approx(recommended.mean_cost, rel=1e-4)
    assert pasted.redesign_probability == pytest.approx(recommended.redesign_probability, abs=2e-3)


def test_check_reads_back_every_test_and_programme(programme_file, tmp_path, capsys):
    problem = tmp_path / "problem.toml"
    rule = "[rule]\ninitial = 1.5\nlower = 1.3\nredesign = 1.6\n"
    problem.write_text(programme_file.read_text("utf-8") + rule, "utf-8")
    screen = screen_of(capsys, "check", problem, "--programme", "both")
    assert "which is for the programme proof only: Size to a safety factor of 1.5." in screen
    assert "Programme both <b>fine, then proof" in screen
    assert "Test: <b>fine: Reading a value, the mean of the articles" in screen
    assert "Articles 4, with a scatter of 2%" in screen


def test_each_table_has_the_thresholds_and_redesigns_of_its_own_test(programme):
    advice = programme.advice
    outcome, first = advice.recommended, advice.table
    ((readings,), calculated) = first.readings, outcome.initial_response
    # Model error ±20%, the test's own ±8%, and 3.89 standard deviations of a mean of four.
    explained = calculated * np.array([0.8 / 1.08, 1.2 / 0.92]) * np.exp([-0.0389, 0.0389])
    assert readings.explained == pytest.approx(explained, rel=1e-3)
    redesign = outcome.policy.tests["<b>fine"].redesign
    least_area = 50e3 * redesign / 350 * explained[0] / calculated
    assert first.for_weight.design["area"][0] == pytest.approx(least_area, rel=1e-3)

    later = first.later_tests["proof"]
    level = outcome.policy.tests["proof"].lower
    assert later.readings[0].kept == pytest.approx((-math.inf, 350 / level))
    assert later.for_weight is None


def test_decide_explains_the_readings_that_the_table_does(programme_file, programme):
    problem = ro.load_problem(programme_file).with_programme("both")
    rule, settings = programme.advice.recommended.policy, ro.Settings(futures=256)
    low, high = programme.advice.table.readings[0].explained
    explained = [
        ro.decide(problem, rule, measured=[reading], settings=settings).explained
        for reading in (0.9999 * low, 1.0001 * low, 0.9999 * high, 1.0001 * high)
    ]
    assert explained == [False, True, True, False]


def test_a_pass_fail_test_needs_no_upper_and_its_tree_adds_up(programme_file, capsys):
    screen = screen_of(capsys, "evaluate", programme_file, *PROOF, *FEW_FUTURES)
    assert "Test at a safety factor of 1.3: the article must withstand 1.3 times the" in screen
    assert "Nominal conditions have load = 50,000 (its mean)" in screen
    assert "the problem's test_factor must allow for that." in screen
    assert "Probability of redesign" not in screen

    problem = ro.load_problem(programme_file)
    rule = ro.Policy(1.5, 1.4, math.inf, 1.45)
    evaluation = ro.evaluate(problem, rule, settings=ro.Settings(futures=512))
    ((passes, fails),) = programme_tree(evaluation.problem, evaluation).values()
    kept, redesigned, *ends = (
        float(branch.chance.rstrip("%")) / 100 for branch in (passes, fails, *fails.branches)
    )
    assert kept + redesigned == pytest.approx(1, abs=2e-3)
    assert sum(ends) == pytest.approx(evaluation.redesign_probability, abs=2e-3)
    assert np.dot([1, 2, 3], ends) == pytest.approx(evaluation.redesigns, abs=4e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--programme", "both", "--initial", "1.5"], "[rule.test.<b>fine] and [rule.test.proof]"),
        (["--programme", "bath"], "bath"),
        (["--initial", "1.5"], "a policy needs --lower, --redesign too"),
    ],
)
def test_flags_that_do_not_fit_the_programme_are_refused(programme_file, capsys, flags, message):
    assert message in screen_of(capsys, "evaluate", programme_file, *flags, status=2)


@pytest.mark.parametrize(
    ("definition", "level", "demand"),
    [
        ({}, 1.2, "withstand 1.2 times the stress that it sees in nominal conditions."),
        ({"baseline": 50}, 1.2, "nominal conditions, baseline included."),
        ({"kind": "margin_of_safety", "factor_of_safety": 1.25}, 0.2, "withstand 1.5 times"),
        ({"kind": "difference"}, 30, "withstand 30 MPa more than the stress"),
        ({"kind": "difference"}, -30, "withstand 30 MPa less than the stress"),
        ({"fails": "below"}, 1.2, "show a measured stress of at least 420 MPa."),
        ({"fails": "below", "baseline": 50}, 1.2, "at least 370 MPa, without the baseline."),
        ({"fails": "below", "kind": "difference"}, 30, "at least 380 MPa."),
        ({"fails": "below", "kind": "margin_of_safety", "factor_of_safety": 2}, 0.1, "770 MPa."),
    ],
)
def test_the_level_says_what_an_article_must_withstand(programme_file, definition, level, demand):
    problem = summarize_problem(ro.load_problem(programme_file))
    problem = replace(problem, scale=replace(problem.scale, **definition))
    words = rule_in_words(problem, ro.Policy(1.5, level, math.inf, 1.6))
    assert demand in words.tests["Test: proof (pass or fail)"][0]


def test_a_rule_by_mode_names_only_what_each_test_measures(tmp_path):
    path, other = tmp_path / "problem.toml", 'a.b "c"'
    path.write_text(TWO_MODES, encoding="utf-8")
    first = ro.Triggers(lower={"stress": 1.3}, upper={"stress": 1.7}, redesign={"stress": 1.5})
    levels = {"stress": -math.inf, other: 1.2}
    second = ro.Triggers(lower=levels, redesign={"stress": 1.5, other: 1.4})
    rule = ro.ProgrammePolicy({"stress": 1.5, other: 1.4}, {"first": first, "second one": second})
    evaluation = ro.evaluate(ro.load_problem(path), rule, settings=ro.Settings(futures=256))

    first_lines, second_lines = rule_in_words(evaluation.problem, rule).tests.values()
    assert first_lines == [
        "Correct the calculation by the reading.",
        "Strengthen if the corrected safety factor is below 1.3 in stress.",
        "Lighten if that safety factor is above 1.7 in stress.",
        "Otherwise keep the design.",
        f"Size a redesign to a corrected safety factor of 1.5 in stress; {other} keeps its sizing.",
        "Retest a redesign, once. A retest never lightens.",
        "If the last retest fails, strengthen once more, and build that untested.",
    ]
    assert f"redesign for 16.7% more {other}: from a safety factor of 1.2" in second_lines[2]
    assert "stress" not in " ".join(second_lines)
    path.write_text(TWO_MODES + rule_to_paste(evaluation.problem, evaluation), encoding="utf-8")
    assert ro.load_problem(path).rule == rule


def test_a_rule_sets_limits_if_only_one_mode_is_held_to_it():
    arm = replace(ro.load_example("cantilever"), rule=ro.Policy.without_redesign(1.8))
    held = replace(arm.modes["deflection"], limits=ro.Limits(as_safe_as_rule=True))
    assert not rule_sets_limits(summarize_problem(arm))
    assert rule_sets_limits(summarize_problem(replace(arm, modes=arm.modes | {"deflection": held})))
