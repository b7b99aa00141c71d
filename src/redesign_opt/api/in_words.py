"""Adding the recommended rule in words to an advised front."""

from dataclasses import replace

from redesign_opt.report.text.rule_words import (
    joint_rule_in_words,
    rule_in_words,
    triggering_readings,
)
from redesign_opt.results.advice import Advice
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.summaries import ProblemSummary


def front_in_words(front: Front) -> Front:
    """Return an advised front with its rule in words."""
    assert front.advice
    return replace(front, advice=_advice_in_words(front.problem, front.advice))


def joint_front_in_words(front: JointFront) -> JointFront:
    """Return a joint front with its rule in words, for all parts and for each."""
    problems = [part.problem for part in front.parts]
    return replace(
        front,
        rule=joint_rule_in_words(problems, front.recommended.policy).text,
        part_advice=tuple(map(_advice_in_words, problems, front.part_advice)),
    )


def _advice_in_words(problem: ProblemSummary, advice: Advice) -> Advice:
    words = rule_in_words(problem, advice.recommended.policy, advice.table)
    return replace(
        advice, rule=f"{words.text} {triggering_readings(problem, advice.recommended)}".rstrip()
    )
