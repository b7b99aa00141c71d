"""Results in a notebook: their rows, their tables and their plain text."""

import csv
import html
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest
from compared import PROOF

import redesign_opt as ro

FORMATS = Path(__file__).parents[1] / "formats"
OLD = ["1/front", "1/joint-front", "1/evaluation", "2/front", "2/evaluation"]
STUDIES = {
    "front": "folder",
    "study_with_modes": "modes_folder",
    "joint": "joint_folder",
    "programme": "programme_folder",
    "comparison": "comparison_folder",
}


def old(name):
    return ro.load_result(FORMATS / f"results-{name}.json")


def tables(result):
    """The table of rules, and any of p_f: their rows by heading, with their cells by column."""
    found = []
    for table in re.findall("<table>(.*?)</table>", result._repr_html_(), re.DOTALL):
        header, *rows = (
            [html.unescape(cell) for cell in re.findall("<t[hd]>(.*?)</t[hd]>", row)]
            for row in re.findall("<tr>(.*?)</tr>", table)
        )
        found.append({row[0]: dict(zip(header, row, strict=True)) for row in rows})
    return found[::-1]


def assert_plain(rows):
    assert all(list(row) == list(rows[0]) for row in rows)
    assert {type(value) for row in rows for value in row.values()} <= {float, str, type(None)}


@pytest.mark.parametrize("name", STUDIES)
def test_the_rows_are_those_of_the_csv_file(name, request):
    result, folder = request.getfixturevalue(name), request.getfixturevalue(STUDIES[name])
    path = folder / ("comparison.csv" if name == "comparison" else "front.csv")
    header, *lines = csv.reader(path.read_text(encoding="utf-8").splitlines())
    rows = result.rows()
    assert_plain(rows)
    assert list(rows[0]) == [key.removeprefix("'") for key in header]
    written = [float(line[header.index("mean_cost")]) for line in lines]
    assert [row["mean_cost"] for row in rows] == pytest.approx(written, rel=1e-7)


@pytest.mark.parametrize("name", STUDIES)
def test_it_is_short_and_users_text_stays_text(name, request):
    result = request.getfixturevalue(name)
    page = result._repr_html_()
    own_tags = {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td", "br"}
    assert set(re.findall(r"<(\w+)", page)) <= own_tags
    assert all(html.escape(warning) in page for warning in result.warnings)
    assert len(tables(result)[0]) <= 6
    assert len(repr(result)) < 500 and "\n" not in repr(result)


def test_a_front_gives_the_verdict_of_the_recommended_rule_alone(front):
    rules, risks = tables(front)
    advice, limit = front.advice, front.problem.limits.after.mean
    assert [row["verdict"] for row in rules.values()] == [advice.verdict, *["not audited"] * 5]
    assert "Only the recommended rule is audited" in front._repr_html_()
    assert float(rules["recommended"]["initial"]) == advice.recommended.policy.initial
    last = rules[f"outcomes[{len(front.outcomes) - 1}]"]
    assert float(last["mean mass (kg)"]) == pytest.approx(front.outcomes[-1].mean_cost, rel=1e-4)

    row = risks["final design, mean"]
    shown = [float(row[key].split()[0]) for key in ("p_f", "by the audit", "limit")]
    figures = [advice.recommended.pf_after.mean, advice.audit.pf_after.mean, limit]
    assert shown == pytest.approx(figures, rel=0.005)


def test_a_front_without_advice_has_no_verdict(front):
    bare = replace(front, advice=None)
    assert "None is audited" in bare._repr_html_() and "none audited" in repr(bare)
    assert "meets" not in bare._repr_html_() + repr(bare)


def test_a_joint_front_gives_each_parts_pf(joint):
    _, risks = tables(joint)
    for part, outcome in zip(joint.parts, joint.recommended.parts, strict=True):
        row = risks[f"{part.problem.title}: final design, mean"]
        assert float(row["p_f"].split()[0]) == pytest.approx(outcome.pf_after.mean, rel=0.005)


def test_a_comparison_says_why_a_programme_has_no_rule(comparison):
    no_test, _, proof = comparison.programmes
    without_rule = type(proof)(
        name=PROOF, verdict="no feasible policy", reason="it is too weak", problem=proof.problem
    )
    result = replace(comparison, programmes=(no_test, without_rule))
    (rules,) = tables(result)
    assert [row["verdict"] for row in rules.values()] == ["meets", "no feasible policy"]
    assert f"{html.escape(PROOF)}: it is too weak." in result._repr_html_()
    assert result.rows()[1]["initial"] is None
    assert_plain(result.rows())


@pytest.mark.parametrize(
    ("rule", "column"),
    [
        (ro.Policy(1.3, 1.1, math.inf, 1.3), "lower"),
        (ro.RatioRule(design={"area": 190}, lower=0.9, upper=1.1), "lower ratio"),
    ],
)
def test_an_evaluation_that_misses_says_why(rule, column):
    result = ro.evaluate(ro.load_example("rod"), rule, settings=ro.Settings(futures=512))
    assert "Verdict: misses" in result._repr_html_() and "misses" in repr(result)
    assert html.escape(result.audit.reason) in result._repr_html_()
    assert float(tables(result)[0]["this rule"][column]) == rule.lower
    assert ("never" in result._repr_html_()) == math.isinf(rule.upper)
    (row,) = result.rows()
    assert_plain([row])
    assert (row["verdict"], row["pf_after_mean"]) == ("misses", result.pf_after.mean)


@pytest.mark.parametrize("name", OLD)
def test_what_a_release_saved_is_shown(name):
    result = old(name)
    assert_plain(result.rows())
    assert all(row["limit"] for row in tables(result)[0].values())
    assert ("No verdict: the rule was not audited" in result._repr_html_()) == (name[0] == "1")
    assert "(limit " in repr(result)


@pytest.mark.parametrize(("upper", "word"), [(math.inf, "never"), (-math.inf, "any")])
def test_an_infinite_trigger_is_the_word_that_states_it(upper, word):
    result = replace(old("1/evaluation"), policy=ro.Policy(1.5, -math.inf, upper, 1.4))
    row = tables(result)[0]["this rule"]
    assert (row["lower"], row["upper"]) == ("never", word)
