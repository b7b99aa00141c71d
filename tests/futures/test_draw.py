"""The futures themselves, and what may be said where too few of them carry the risk."""

import numpy as np
import pytest
from scipy import special

import redesign_opt as ro
from redesign_opt.futures.draw import draw_futures


def part(**terms):
    return ro.Problem(
        cost=ro.Formula("area"),
        design={"area": ro.DesignVariable((0.1, 20))},
        random={"load": ro.lognormal(mean=1, cv=0.015)},
        margin="factor",
        model_factor=ro.lognormal(mean=1, cv=0.15),
        test_factor=ro.lognormal(mean=1, cv=0.03),
        **terms,
    )


STRESS = ro.Mode(response=ro.Formula("load / area"), fails="above", design_value=1)


@pytest.mark.parametrize("names", ["ab", "abc"])
def test_futures_of_several_modes_fill_each_ones_tail_evenly(names):
    problem = part(modes=dict.fromkeys(names, STRESS))
    for seed in range(12):
        futures = draw_futures(problem, 16_384, seed)
        beyond = (futures.u_model > special.ndtri(0.95)) @ futures.weights
        assert np.abs(beyond - 0.05).max() < 0.001


def test_a_mean_that_rests_on_a_handful_of_futures_is_not_said_to_meet():
    # By quadrature it is 6.9e-12, nearly all from redesigns after a test that was far out.
    problem = part(
        modes={"stress": STRESS},
        limits=ro.Limits(after=ro.Limit(mean=5.3e-12)),
        policy_bounds=ro.PolicyBounds(initial=(1.1, 2), redesign=(1.1, 2), window=0.5),
    )
    outcome = ro.evaluate(problem, ro.Policy(1.6, 1.2, 2.2, 1.25), seed=5)
    assert outcome.pf_after.mean < 3e-12
    assert outcome.verdict == "not established"
    assert "more futures" in outcome.audit.remedy
