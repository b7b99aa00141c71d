"""Where redesign saves less than it can be worth, the result says so and has a rule without it."""

import pytest
from known import ROD, front_of
from scipy import stats

import redesign_opt as ro

pytestmark = pytest.mark.long

FEW = ro.Settings(futures=2048)
# The model is so good that a test has next to nothing to tell.
WELL_KNOWN = ROD.problem(
    model_error=stats.uniform(-0.02, 0.04), test_error=stats.uniform(-0.01, 0.02)
)


def pays(result):
    (check,) = [check for check in result.checks if check.name == "redesign pays"]
    return check


def test_a_trifling_saving_is_said_not_to_pay():
    front = ro.optimize(WELL_KNOWN, settings=FEW)
    advised = ro.advise(WELL_KNOWN, front)
    advice, check = advised.advice, pays(advised)
    assert (check.held, check.matters) == (False, "decision")
    assert check.finding.startswith("redesign does not pay here")
    assert check.text in advised.warnings
    assert advice.recommended.redesign_probability > 0.1

    plain = advice.without_redesign
    assert plain.policy == ro.Policy.without_redesign(plain.policy.initial)
    assert plain.mean_cost < 1.005 * front.no_redesign.mean_cost
    evaluation = ro.evaluate(WELL_KNOWN, plain.policy, settings=FEW)
    assert advice.without_redesign_verdict == evaluation.verdict == "meets"
    assert advice.without_redesign_audit == evaluation.audit


@pytest.mark.parametrize(
    "choice", [ro.Choice(budget=0.01), ro.Choice(redesign_price=322, cost_price=1000)]
)
def test_a_real_saving_pays_even_at_a_small_budget(choice):
    advised = ro.advise(ROD.problem(), front_of("rod"), choice)
    assert pays(advised).held
    assert advised.advice.without_redesign is None


def test_it_is_said_of_a_joint_study_too():
    joint = ro.optimize_jointly([WELL_KNOWN, WELL_KNOWN], settings=FEW)
    assert not pays(joint).held
    assert [advice.without_redesign_verdict for advice in joint.part_advice] == ["meets"] * 2
