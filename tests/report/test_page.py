"""The report's words and numbers, read from its HTML."""

import csv
import hashlib
import html
import json
import math
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

import redesign_opt as ro
from redesign_opt.files.output import csv_text
from redesign_opt.report.figures import plot_front
from redesign_opt.report.page import page_html
from redesign_opt.report.style import png_bytes
from redesign_opt.report.text import cells, risks
from redesign_opt.results import number_text as numbers

FORMATS = Path(__file__).parent.parent / "formats"
AWKWARD = ["<script>alert(1)</script>", "=1+1", "$x_{$ $x_{", '"><b>&amp;{{ 1 }}']


def markup(result):
    """The page without its scripts."""
    return page_html(result).partition('<script type="application/json"')[0]


def words(result, section=None):
    page = markup(result).partition("<body>")[2]
    if section:
        page = re.search(rf'<section id="{section}"[^>]*>(.*?)</section>', page, re.S)[1]
    page = re.sub(r"</t[hd]>", " | ", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def advised(front, **changes):
    return replace(front, advice=replace(front.advice, **changes))


def test_the_report_command_rebuilds_the_same_bytes(folder, tmp_path):
    (tmp_path / "result.json").write_bytes((folder / "result.json").read_bytes())
    check = "import sys; from redesign_opt.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    process = subprocess.run(
        [sys.executable, "-c", check, "report", tmp_path], capture_output=True, text=True
    )
    assert (tmp_path / "report.html").read_bytes() == (folder / "report.html").read_bytes()
    assert {"jinja2", "plotly"} & set(process.stdout.split()) == {"jinja2"}


def test_the_page_has_the_identity_and_the_command_that_made_it(front, folder, rod_command):
    text = words(front, "reproduce")
    assert f"numbers: {rod_command} To give the recommended rule" in text
    for name, role in [("my rod.toml", "problem"), ("rod.py", "model")]:
        digest = hashlib.sha256((folder / name).read_bytes()).hexdigest()
        assert f"{name} ({role}) | {digest} |" in text
        assert f"{name} {digest[:12]}" in words(front).partition("Verdict")[0]
    assert re.search(r"\d{4}-\d\d-\d\d · redesign_opt \d", words(front))


def test_data_have_digests_and_a_changed_problem_claims_no_file():
    problem = ro.load_problem(FORMATS / "problem-1" / "problem.toml")
    roles = {file.name: file.role for file in problem.origin.digests}
    assert roles == {"problem.toml": "problem", "part.py": "model", "coupons.csv": "data"}
    assert problem.with_similarity(0.9).origin is None


def test_a_solvers_scripts_and_folders_have_digests(rod_file):
    solver = 'command = ["sh", "go.sh"]\nruns = 20\nfiles = ["mesh"]'
    path = rod_file(('python = "rod.py:stress"', solver))
    (path.parent / "mesh").mkdir()
    for name, text in {"go.sh": "sh inner.sh", "inner.sh": "", "mesh/a.inp": ""}.items():
        (path.parent / name).write_text(text)
    names = {file.name for file in ro.load_problem(path).origin.digests}
    assert names == {"problem.toml", "rod.py", "go.sh", "inner.sh", "mesh/a.inp"}


def test_other_results_are_refused_and_nothing_is_written(front, tmp_path):
    for other in (front.outcomes[0], None, replace(front, outcomes=())):
        with pytest.raises(ro.InputError, match="front"):
            ro.write_report(other, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_the_sections_come_in_the_order_of_a_decision(front):
    assert re.findall(r'<section id="(.*?)"', markup(front)) == [
        "recommendation",
        "tests",
        "comparison",
        "explorer",
        "drivers",
        "what-if",
        "buying",
        "checks",
        "assumptions",
        "accuracy",
        "reproduce",
    ]


def test_the_recommendation_is_compared_with_no_redesign_and_the_current_rule(front):
    text, advice = words(front, "recommendation"), front.advice
    assert "".join(advice.rule.partition("This part")[0].split()) in "".join(text.split())
    assert "Verdict: meets the limits. An audit agrees" in text
    assert "rounded, and checked again" in text
    assert "Margins are calculated with load = 50,000 (its mean)." in text
    assert "or state a similarity" in text
    for other in (front.no_redesign, advice.current):
        gain = other.mean_cost - advice.recommended.mean_cost
        side = "less" if gain > 0 else "more"
        assert f" kg ({abs(gain) / other.mean_cost:.2%}) {side} mass, at " in text
    text = words(front, "comparison")
    assert "Verdict on the current rule: misses the limits" in text
    assert "Scenario 'Wider': limits.after.mean" in text
    assert "Verdict | meets | not audited | misses |" in text
    row = re.search(r"by rule.*?Final design, mean \| (.*?) Final", text)[1].split("|")
    outcomes = [advice.recommended, front.no_redesign, advice.current]
    assert [float(cell.split()[0]) for cell in row[:4]] == pytest.approx(
        [1e6 * outcome.pf_after.mean for outcome in outcomes] + [10], rel=0.005
    )


def test_nothing_is_said_to_meet_the_limits_without_that_verdict(front, joint):
    audit = replace(front.advice.audit, reason="sizing did not converge", remedy="Look for noise")
    doubted = advised(front, verdict="not established", audit=audit)
    assert "Verdict: not established. Sizing did not converge. Look for noise." in words(doubted)
    parts = [
        replace(advice, verdict="not established", audit=audit) for advice in joint.part_advice
    ]
    old = [
        ro.load_result(FORMATS / "results-1" / f"{name}.json") for name in ("front", "joint-front")
    ]
    for result in (doubted, replace(joint, verdict="not established", part_advice=parts), *old):
        text = words(result)
        assert not re.search(r"\b(meets?|met|within the limits\.)\b", text, re.I)
    assert "Verdict: none, since the rule was not audited" in words(old[0])


def test_a_budget_has_one_rule_and_each_is_round_and_within_its_limits(
    study_with_modes, front, joint
):
    for rules in (front.advice.rules, study_with_modes.advice.rules, joint.rules):
        budgets = [rule.budget for rule in rules]
        assert budgets == sorted(set(budgets))
        assert len(budgets) >= 4
        assert sum(rule.recommended for rule in rules) == 1
        assert all(rule.redesign_probability <= rule.budget for rule in rules)
    for rule in front.advice.rules:
        (outcome,) = rule.outcomes
        assert all(round(margin, 4) == margin for margin in vars(outcome.policy).values())
        assert outcome.pf_after.mean <= 1e-5
        assert rule.recommended == (outcome == front.advice.recommended)


def test_the_command_under_another_rule_gives_it_its_verdict(
    study_with_modes, modes_folder, command
):
    commands = re.findall(r"<pre><code>(.*?)</code>", markup(study_with_modes))
    line = shlex.split(html.unescape(re.sub(r"<[^>]*>", "", commands[-1])))
    evaluation = json.loads(command(*line[1:], "--json")[1])
    last = study_with_modes.advice.rules[-1]
    assert evaluation["policy"]["upper"] == last.outcomes[0].policy.upper
    assert evaluation["mean_cost"] == pytest.approx(last.mean_cost, rel=1e-3)
    # Stating all the margin that an untested mode happens to have would forbid lighter redesigns.
    assert last.mean_cost < 1.003 * study_with_modes.outcomes[-1].mean_cost


def test_a_joint_report_has_each_parts_table_drivers_and_what_ifs(joint):
    page = markup(joint)
    for section in ("recommendation", "comparison", "drivers", "what-if", "reproduce"):
        assert (
            "<h3>Steel tie rod</h3>"
            in re.search(rf'id="{section}"[^>]*>(.*?)</section>', page, re.S)[1]
        )
    assert words(joint, "tests").count("Keep the design") == 2
    assert 'id="buying"' not in page


@pytest.mark.parametrize(
    ("rule", "sentence"),
    [
        (
            ro.RatioRule(lower=0.9, upper=1.1, initial=1.5, max_change=0.3),
            "is below 0.9 or above 1.1, redesign to restore the first safety factor. Change no "
            "dimension by more than 30%.",
        ),
        (
            ro.ProbabilityRule(lower=1e-7, upper=1e-4, target=1e-5, design={"area": 230}),
            "Start from area = 230.0 mm². If the probability of failure estimated after the test",
        ),
    ],
)
def test_a_current_rule_of_another_kind_is_put_in_words(front, rule, sentence):
    assert sentence in words(advised(front, current=replace(front.advice.current, policy=rule)))


def test_warnings_stand_above_the_rule(front):
    assert "Warning" not in words(replace(front, warnings=()))
    text = words(replace(front, warnings=("the fit is extrapolated",)))
    assert text.index("Warning") < text.index("is extrapolated") < text.index("Size to")


def test_an_unrounded_recommendation_is_not_called_rounded(front):
    text = words(advised(front, recommended=front.advice.unrounded))
    assert "rounded, and checked again" not in text
    assert f"checked are: initial {front.advice.unrounded.policy.initial!r}," in text


def test_each_what_if_row_stands_out_if_it_is_over_a_limit(front):
    worlds = front.advice.what_if
    assert {bool(world.missed_limits) for world in worlds} == {True, False}
    for world in worlds:
        cell = re.search(rf"{world.name}</th>(<td[^>]*>)", markup(front))[1]
        assert ("alarm" in cell) == bool(world.missed_limits)


def test_further_analyses_are_shown_or_else_left_out(front):
    text = words(front, "buying")
    for purchase in front.advice.purchases:
        assert f"{purchase.name} | {purchase.mean_cost:.4f}" in text
    for bound in front.advice.bounds:
        assert f"| {bound.mean_cost:.4f} kg |" in text
    assert "buying" not in markup(advised(front, purchases=(), bounds=()))


def test_a_buffered_measure_is_named_wherever_risks_are(front):
    limits = replace(front.problem.limits, measure="buffered")
    buffered = replace(front, problem=replace(front.problem, limits=limits))
    for section in ("recommendation", "comparison", "explorer", "what-if", "assumptions"):
        assert "buffered probability of failure" in words(buffered, section).lower()
        assert "buffered" not in words(front, section)


def test_fronts_with_parts_missing_still_read_well(front):
    never = front.no_redesign
    assert math.isinf(never.policy.upper)
    for result, expected in [
        (replace(front, advice=None), "no recommended rule"),
        (replace(advised(front, rules=()), no_redesign=None), "Without redesign, no rule"),
        (replace(front, advice=None, outcomes=(never,)), "front.csv lists"),
        (advised(front, rules=front.advice.rules[2:]), "Raise it to"),
        (advised(front, recommended=never, table=None), "whatever the test shows"),
    ]:
        text = words(result)
        assert expected in text
        without_flags_and_keys = re.sub(r"(--\w+|\w+ =) -?inf", "", text)
        assert not re.search(r"\b(inf|nan|None)\b", without_flags_and_keys)
        assert not re.search(r"\de\+\d", text)


@pytest.mark.parametrize("text", AWKWARD)
def test_a_users_text_stays_text_in_the_page_the_csv_and_the_figure(front, text):
    labels = ro.Labels(response=text, unit=text, cost=text, cost_unit=text)
    problem = replace(front.problem, title=text, labels=labels, random={text: "constant 1"})
    awkward = replace(front, problem=problem)
    assert words(awkward).count(text) > 20
    assert set(re.findall(r"<\w+", markup(awkward))) == set(re.findall(r"<\w+", markup(front)))
    assert page_html(awkward).count("</script") == page_html(front).count("</script")

    (cell,), _ = csv.reader(csv_text([text], [[1.0]]).splitlines())
    assert cell == (f"'{text}" if text.startswith("=") else text)

    figure = plot_front(awkward)
    assert png_bytes(figure).startswith(b"\x89PNG")  # broken mathematics would raise
    drawn = [text.get_text() for text in figure.findobj(Text)]
    assert text in [label.replace(r"\$", "$") for label in drawn]
    assert not any(re.search(r"(?<!\\)\$", label) for label in drawn)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(0, 1e6) | st.floats(0.999, 1.001))
def test_a_miss_never_reads_as_within_the_limit(ratio):
    text = risks.share_of_limit(ratio)
    shown = float(re.search(r"\d[\d.,]*", text)[0].replace(",", "")) / (100 if "%" in text else 1)
    assert isinstance(text, cells.Alarm) == (ratio > 1) == (shown > 1)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(1e-9, 1e12), st.floats(1e-9, 0.5))
def test_a_cost_keeps_five_digits_and_its_error_is_not_understated(value, share):
    shown, error = map(float, cells.cost(None, value, share * value).replace(",", "").split("±"))
    assert shown == pytest.approx(value, rel=5.1e-5, abs=0)
    assert error >= 0.99 * share * value


def test_names_of_modes_and_constraints_stay_text(study_with_modes, modes_folder, front):
    names = [*study_with_modes.problem.modes, *study_with_modes.problem.constraints]
    assert all(name in words(study_with_modes, "assumptions") for name in names)
    assert set(re.findall(r"<\w+", markup(study_with_modes))) <= set(
        re.findall(r"<\w+", markup(front))
    )
    with (modes_folder / "front.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    keys = ["initial", "lower", "upper", "redesign"]
    assert header[:12] == [
        f"{name}.{key}" for name in (f"'{names[0]}", *names[1:3]) for key in keys
    ]
    assert all(row[9:12] == ["-inf", "inf", row[8]] for row in rows)  # the mode that is not tested

    problem = ro.load_problem(modes_folder / "problem.toml")
    policy = study_with_modes.advice.recommended.policy
    simulation = ro.simulate(problem, policy, settings=ro.Settings(futures=256))
    for figure in (
        ro.plot_margins(study_with_modes),
        ro.plot_futures(simulation),
        ro.plot_histograms({"one": simulation}, "corrected_margin"),
    ):
        figure.set_layout_engine("none")
        drawn = [text.get_text() for text in figure.findobj(Text)]
        assert all(any(name in text.replace(r"\$", "$") for text in drawn) for name in names[:3])
        assert not any(re.search(r"(?<!\\)\$x", text) for text in drawn)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (numbers.quantity(1860.2, "N", 3), "1860 N"),
        (numbers.quantity(2.5e6, "N\nm"), "2,500,000 N m"),
        (numbers.quantity(2.1e11, "Pa"), "2.1e11 Pa"),
        (numbers.quantity(100.0, ""), "100"),
        (numbers.significant(0.00124, 4), "0.001240"),
        (numbers.significant(0.066177, 4), "0.06618"),
        (numbers.significant(9.9996, 4), "10.00"),
        (numbers.percent(1e-5), "under 0.1%"),
        (numbers.counted(1, "policy", "policies"), "1 policy"),
        (numbers.without_exponents("(1.86e+03 times the limit)"), "(1860 times the limit)"),
    ],
)
def test_numbers_read_as_an_engineer_writes_them(text, expected):
    assert text == expected
