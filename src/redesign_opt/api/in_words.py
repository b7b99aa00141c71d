"""The last step of advising: the report's sentence for the recommended rule joins the figures."""

from dataclasses import replace

from redesign_opt.report.text.wording import joint_sentence, rule_sentence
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
        rule=joint_sentence(problems, front.recommended.policy),
        part_advice=tuple(map(_advice_in_words, problems, front.part_advice)),
    )


def _advice_in_words(problem: ProblemSummary, advice: Advice) -> Advice:
    return replace(advice, rule=rule_sentence(problem, advice.recommended))
