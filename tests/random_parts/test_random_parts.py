"""A few random parts; `make parts` runs many."""

import numpy as np
import pytest
from scipy import optimize

from random_parts import exact
from random_parts.generator import draw_part
from random_parts.trial import run_trial


# Between them: a search, one to three modes, each kind of stock size, and tight bounds.
@pytest.mark.parametrize(
    "seed", [22, 30, 48, *(pytest.param(seed, marks=pytest.mark.long) for seed in (7, 27))]
)
def test_what_is_said_of_a_rule_is_true(seed):
    trial = run_trial(seed)
    if trial.verdict == "meets":
        assert trial.over_limit < 1.05
    else:
        assert trial.verdict == "misses"
        assert trial.over_limit > 0.97
    assert np.abs(trial.deviations).max() < 3.5
    assert trial.stated.mean_cost == pytest.approx(trial.exact.mean_cost, rel=2e-3)
    assert trial.over_cost < 1.005
    chance = trial.exact.redesign_probability
    assert trial.stated.redesign_probability == pytest.approx(chance, abs=0.005)


@pytest.mark.parametrize("seed", [0, 4, 19, 20])  # without stock sizes
def test_no_optimiser_beats_the_exact_sizing(seed):
    part, policy = draw_part(np.random.default_rng(seed))

    def room(design):
        aspect = (part.most_aspect or 1e3) - design[1] / design[0]
        modes = [
            mode.usage_at(policy.initial[mode.name]) - mode.usages_at(design) for mode in part.modes
        ]
        return np.concatenate([[aspect], *modes])

    solution = optimize.minimize(
        lambda design: part.prices @ design,
        part.bounds[:, 1],
        bounds=part.bounds,
        constraints={"type": "ineq", "fun": room},
        tol=1e-10,
    )
    assert solution.success
    assert exact.first_design(part, policy.initial) == pytest.approx(solution.x, rel=1e-4)


@pytest.mark.long
def test_the_exact_answer_has_little_error_of_its_own():
    part, policy = draw_part(np.random.default_rng(3))
    one, other = (exact.answer(part, policy, seed=seed) for seed in (1, 2))
    assert one.pf == pytest.approx(other.pf, rel=0.005)
