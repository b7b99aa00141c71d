"""Rules in words, for any number of modes."""

from dataclasses import replace
from math import inf

import pytest

import redesign_opt as ro
from redesign_opt.report.text.rule_words import joint_rule_in_words, rule_in_words
from redesign_opt.report.text.spans import WEIGHT, Span, spans_of
from redesign_opt.report.text.wording import margins_text
from redesign_opt.results.explanation import Readings
from redesign_opt.results.summaries import summarize_problem

ARM = ro.load_example("cantilever")
SAG_UNTESTED = replace(
    ARM,
    title="Stub",
    modes=ARM.modes | {"deflection": replace(ARM.modes["deflection"], tested=False)},
)
FACTOR = "the corrected safety factor"
REDESIGN = "Size a redesign to a corrected safety factor of"
KEEP = "Otherwise keep the design."


@pytest.mark.parametrize(
    ("problem", "policy", "expected"),
    [
        (
            ARM,
            ro.Policy(1.6, 1.3, 1.8, 1.4),
            [
                f"Strengthen if {FACTOR} is below 1.3 in any mode.",
                "Lighten if that safety factor is above 1.8 in every mode.",
                KEEP,
                f"{REDESIGN} 1.4 in every mode.",
            ],
        ),
        (  # one mode that never agrees rules out lightening
            ARM,
            ro.Policy(
                1.6, {"stress": 1.3, "deflection": -inf}, {"stress": 2, "deflection": inf}, 2
            ),
            [
                f"Strengthen if {FACTOR} is below 1.3 in stress.",
                "Lighten: never.",
                KEEP,
                f"{REDESIGN} 2 in every mode.",
            ],
        ),
        (  # one that always agrees is left out
            ARM,
            ro.Policy(1.6, 1.3, {"stress": 1.3, "deflection": 1.9}, 1.5),
            [
                f"Strengthen if {FACTOR} is below 1.3 in any mode.",
                "Lighten if that safety factor is above 1.9 in deflection.",
                KEEP,
                f"{REDESIGN} 1.5 in every mode.",
            ],
        ),
        (
            ARM,
            ro.Policy(1.6, 1.3, 1.3, 1.5),
            [
                f"Strengthen if {FACTOR} is below 1.3 in any mode.",
                "Otherwise lighten.",
                f"{REDESIGN} 1.5 in every mode.",
            ],
        ),
        (
            SAG_UNTESTED,
            ro.Policy({"stress": 1.6, "deflection": 1.85}, -inf, 1.8, 1.4),
            [
                "Strengthen: never.",
                f"Lighten if {FACTOR} is above 1.8 in stress.",
                KEEP,
                f"{REDESIGN} 1.4 in stress; deflection keeps its sizing.",
            ],
        ),
    ],
)
def test_a_policy_by_mode(problem, policy, expected):
    (lines,) = rule_in_words(summarize_problem(problem), policy).tests.values()
    resized = "A mode that passed is sized again too, and may lose margin."
    assert [line for line in lines if line != resized] == expected
    strengthens_every_mode = "below" in expected[0] and "keeps its sizing" not in expected[-1]
    assert (resized in lines) == strengthens_every_mode


def test_parts_with_other_modes_get_their_own_words():
    arm, stub, policy = *map(summarize_problem, (ARM, SAG_UNTESTED)), ro.Policy(1.6, 1.3, 1.8, 1.4)
    assert joint_rule_in_words([arm, arm], policy) == rule_in_words(arm, policy)
    by_parts = joint_rule_in_words([arm, stub], policy).tests
    assert list(by_parts) == ["For Cantilever arm", "For Stub"]
    assert by_parts["For Cantilever arm"][1].endswith("below 1.3 in any mode.")
    assert by_parts["For Stub"][1].endswith("below 1.3 in stress.")


def test_one_margin_for_modes_in_different_units_is_given_in_each_unit():
    arm = summarize_problem(ARM)
    modes = {
        name: replace(mode, scale=replace(mode.scale, kind="difference"))
        for name, mode in arm.modes.items()
    }
    text = margins_text(replace(arm, modes=modes), 2.0)
    assert text == "a margin of 2 MPa in stress and 2 mm in deflection"


@pytest.mark.parametrize(("fails", "end"), [("above", inf), ("below", -inf)])
def test_a_mode_that_agrees_to_lighten_at_any_reading_keeps_at_none(fails, end):
    mode = summarize_problem(ARM).modes["stress"]
    mode = replace(mode, scale=replace(mode.scale, fails=fails))
    readings = Readings("stress", 200.0, kept=(end, end), explained=(-inf, inf))
    assert spans_of(readings, mode) == [Span(WEIGHT, None, None)]
