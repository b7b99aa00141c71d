"""The report's words and numbers, read from its HTML."""

import contextlib
import csv
import html
import math
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

import redesign_opt as ro
from redesign_opt.cli import main
from redesign_opt.files.output import csv_text
from redesign_opt.report.figures import plot_front
from redesign_opt.report.page import page_html
from redesign_opt.report.style import png_bytes
from redesign_opt.report.web import cells, risks
from redesign_opt.report.web.explorer import explorer
from redesign_opt.results.front import choose

EXTRAS = """
[rule]
initial = 1.5
lower = 1.2
upper = inf
redesign = 1.5

[[scenario]]
name = "Wider"
model = { distribution = "uniform", bounds = [-0.22, 0.22] }
"""
COMMAND = (
    "redesign-opt run problem.toml --seed 3 --futures 512 --method nsga2 --redesign-price 300.5 "
    "--cost-price 1000 --value-of-testing --lower-bound"
)
AWKWARD = ["<script>alert(1)</script>", "=1+1", "$x_{$ $x_{", '"><b>&amp;{{ 1 }}']


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rod")
    path = ro.write_example("rod", folder)
    path.write_text(path.read_text(encoding="utf-8") + EXTRAS, encoding="utf-8")
    with contextlib.chdir(folder):
        assert main([*COMMAND.split()[1:], "--out", "."]) == 0
    return folder


@pytest.fixture(scope="module")
def front(folder):
    return ro.load_result(folder)


def markup(result):
    """The page without its scripts."""
    return page_html(result).partition('<script type="application/json"')[0]


def words(result, section=None):
    page = markup(result).partition("<body>")[2]
    if section:
        page = re.search(rf'<section id="{section}">(.*?)</section>', page, re.S)[1]
    page = re.sub(r"</t[hd]>", " | ", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def advised(front, **changes):
    return replace(front, advice=replace(front.advice, **changes))


def test_the_report_command_rebuilds_the_same_bytes(folder, tmp_path):
    (tmp_path / "result.json").write_bytes((folder / "result.json").read_bytes())
    check = "import sys; from redesign_opt.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", check, "report", tmp_path], capture_output=True, text=True
    )
    assert (tmp_path / "report.html").read_bytes() == (folder / "report.html").read_bytes()
    assert {"jinja2", "plotly"} & set(done.stdout.split()) == {"jinja2"}


def test_the_page_gives_the_command_that_made_it(front):
    assert f"run {COMMAND} To rebuild" in words(front, "reproduce")


def test_other_results_are_refused_and_nothing_is_written(front, tmp_path):
    for other in (front.outcomes[0], None, replace(front, outcomes=())):
        with pytest.raises(ro.InputError, match="front"):
            ro.write_report(other, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_the_sections_come_in_the_order_of_a_decision(front):
    assert re.findall(r'<section id="(.*?)"', markup(front)) == [
        "recommendation",
        "explorer",
        "what-if",
        "buying",
        "assumptions",
        "accuracy",
        "reproduce",
    ]


def test_the_recommendation_is_compared_with_no_redesign_and_the_current_rule(front):
    text, advice = words(front, "recommendation"), front.advice
    assert advice.rule in text
    assert "the rounded rule was checked again" in text
    for other in (front.no_redesign, advice.current):
        gain = other.mean_cost - advice.recommended.mean_cost
        side = "less" if gain > 0 else "more"
        assert f"is {abs(gain):.4f} kg ({abs(gain) / other.mean_cost:.2%}) {side}." in text
    assert "The current rule misses the limits" in text
    assert "Scenario 'Wider': the final design's probability of failure (mean) is" in text
    assert "Meets the limits? | Yes | Yes | No |" in text
    row = re.search(r"Final design, mean \| (.*?) Final", text)[1].split("|")
    outcomes = [advice.recommended, front.no_redesign, advice.current]
    assert [float(cell.split()[0]) for cell in row[:4]] == pytest.approx(
        [1e6 * own.pf_after.mean for own in outcomes] + [10], rel=0.005
    )


@pytest.mark.parametrize(
    ("missed", "verdict", "cell"), [((), "meets", "Yes"), (("in a scenario",), "misses", "No")]
)
def test_the_current_rule_is_judged_in_the_scenarios_too(front, missed, verdict, cell):
    text = words(advised(front, current=front.advice.recommended, current_missed_limits=missed))
    assert f"The current rule {verdict} the limits" in text
    assert f"Meets the limits? | Yes | Yes | {cell} |" in text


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
            "Start from area = 230 mm². If the probability of failure estimated after the test",
        ),
    ],
)
def test_a_current_rule_of_another_kind_is_put_in_words(front, rule, sentence):
    assert sentence in words(advised(front, current=replace(front.advice.current, policy=rule)))


def test_warnings_stand_above_the_rule(front):
    assert "Warning" not in words(replace(front, warnings=()))
    text = words(replace(front, warnings=("the fit is extrapolated",)))
    assert text.index("Warning") < text.index("is extrapolated") < text.index(front.advice.rule)


def test_an_unrounded_recommendation_is_not_called_rounded(front):
    text = words(advised(front, recommended=front.advice.unrounded))
    assert "rounded rule was checked" not in text
    assert f"checked are: initial {front.advice.unrounded.policy.initial!r}," in text


def test_each_what_if_row_has_the_verdict_of_the_analysis(front):
    text, worlds = words(front, "what-if"), front.advice.what_if
    assert {bool(world.missed_limits) for world in worlds} == {True, False}
    for world in worlds:
        assert f"{world.name} | {'Misses' if world.missed_limits else 'Meets'}" in text


def test_further_analyses_are_shown_or_else_offered(front):
    text = words(front, "buying")
    assert "--" not in text
    for purchase in front.advice.purchases:
        assert f"{purchase.name} | {purchase.mean_cost:.4f}" in text
    for bound in front.advice.bounds:
        assert f"| {bound.mean_cost:.4f} kg |" in text
    text = words(advised(front, purchases=(), bounds=()), "buying")
    assert "--value-of-testing" in text
    assert "--lower-bound" in text


def test_a_buffered_measure_is_named_wherever_risks_are(front):
    limits = replace(front.problem.limits, measure="buffered")
    buffered = replace(front, problem=replace(front.problem, limits=limits))
    for section in ("recommendation", "explorer", "what-if", "assumptions"):
        assert "buffered probability of failure" in words(buffered, section)
        assert "buffered" not in words(front, section)


def test_fronts_with_parts_missing_still_read_well(front):
    never = front.no_redesign
    assert math.isinf(never.policy.upper)
    for result, expected in [
        (replace(front, advice=None), "no recommended rule"),
        (replace(front, no_redesign=None), "Without redesign, no design"),
        (replace(front, advice=None, outcomes=(never,)), "whatever the test shows"),
        (replace(front, advice=None, outcomes=front.outcomes[9:]), "Raise it to"),
        (advised(front, recommended=never), "mean mass is the same"),
    ]:
        text = words(result)
        assert expected in text
        assert not re.search(r"\b(inf|nan|None)\b", text.replace("inf |", ""))


def test_the_budget_of_a_clicked_policy_chooses_that_policy(front):
    budgets = [policy["budget"] for policy in explorer(front).data["policies"]]
    chosen = [choose(front.outcomes, ro.Choice(budget=budget)) for budget in budgets]
    assert chosen == list(front.outcomes)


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
    drawn = [own.get_text() for own in figure.findobj(Text)]
    assert text in [label.replace(r"\$", "$") for label in drawn]
    assert not any(re.search(r"(?<!\\)\$", label) for label in drawn)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(0, 1e6) | st.floats(0.999, 1.001))
def test_a_miss_never_reads_as_within_the_limit(ratio):
    text = risks.verdict(ratio)
    shown = float(re.search(r"[\d.,]+", text)[0].replace(",", "")) / (100 if "%" in text else 1)
    assert text.startswith("Misses") == isinstance(text, cells.Alarm) == (ratio > 1) == (shown > 1)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(1e-9, 1e12), st.floats(1e-9, 0.5))
def test_a_cost_keeps_five_digits_and_its_error_is_not_understated(value, share):
    shown, error = map(float, cells.cost(None, value, share * value).replace(",", "").split("±"))
    assert shown == pytest.approx(value, rel=5.1e-5, abs=0)
    assert error >= 0.99 * share * value
