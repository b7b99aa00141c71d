"""Rules in words, for any number of modes."""

from dataclasses import replace
from math import inf

import pytest

import redesign_opt as ro
from redesign_opt.report.text.wording import joint_sentence, policy_sentence
from redesign_opt.results.summaries import summarize_problem

ARM = ro.load_example("cantilever")
SAG_UNTESTED = replace(
    ARM,
    title="Stub",
    modes=ARM.modes | {"deflection": replace(ARM.modes["deflection"], tested=False)},
)
CORRECTED = "If the safety factor corrected by the test is"


@pytest.mark.parametrize(
    ("problem", "policy", "expected"),
    [
        (
            ARM,
            ro.Policy(1.6, 1.3, 1.8, 1.4),
            f"Size to a safety factor of 1.6 in every mode. {CORRECTED} below 1.3 in any tested "
            "mode, or else is above 1.8 in every tested mode, size again to 1.4 in every tested "
            "mode.",
        ),
        (  # one mode that never agrees rules out a redesign for weight
            ARM,
            ro.Policy(
                1.6, {"stress": 1.3, "deflection": -inf}, {"stress": 2, "deflection": inf}, 2
            ),
            f"Size to a safety factor of 1.6 in every mode. {CORRECTED} below 1.3 in stress, size "
            "again to 2 in every tested mode.",
        ),
        (
            SAG_UNTESTED,
            ro.Policy({"stress": 1.6, "deflection": 1.85}, -inf, 1.8, 1.4),
            f"Size to a safety factor of 1.6 in stress and 1.85 in deflection. {CORRECTED} above "
            "1.8 in stress, size again to 1.4 in stress, keeping 1.85 in deflection.",
        ),
    ],
)
def test_a_policy_by_mode(problem, policy, expected):
    assert policy_sentence(summarize_problem(problem), policy) == expected


def test_parts_with_other_modes_get_their_own_sentences():
    arm, stub, policy = *map(summarize_problem, (ARM, SAG_UNTESTED)), ro.Policy(1.6, 1.3, 1.8, 1.4)
    assert joint_sentence([arm, arm], policy) == policy_sentence(arm, policy)
    assert joint_sentence([arm, stub], policy) == (
        f"For Cantilever arm: {policy_sentence(arm, policy)} "
        f"For Stub: {policy_sentence(stub, policy)}"
    )
