"""A test is a step from state to state, so steps can follow one another."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from known import ROD
from two_modes import cantilever

import redesign_opt as ro
from redesign_opt.futures.evaluator import follow, play
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.stages import PartStages
from redesign_opt.preparation.memory import futures_for
from redesign_opt.preparation.prepared_problem import PreparedProblem


def test_a_second_step_reads_the_current_design_of_each_future():
    prepared = PreparedProblem(ROD.problem(), 0, ro.Settings(futures=256))
    part, futures = prepared.part, prepared.futures
    first, second = ro.Policy(1.6, 1.4, 1.8, 1.5), ro.Policy(1.6, 1.55, 1.7, 1.65)
    states = follow(PartStages.of(part), futures, MarginDecider.of(part, [first]))
    states = states.after(
        MarginDecider.of(part, [second]).decide(states, futures.readings[0]), part.build
    )

    expected = []
    for theta in futures.thetas[0, :, 0]:
        margin = first.initial
        for policy in (first, second):
            if not policy.lower <= margin / theta <= policy.upper:
                margin = policy.redesign * theta
        expected.append(margin)
    margins = part.modes[0].margin.from_signed(states.signed_responses()[0, 0])
    assert margins == pytest.approx(expected, rel=1e-3)
    assert (states.redesigned[0] == (np.array(expected) != first.initial)).all()


def test_stated_futures_are_used_even_if_they_equal_the_default():
    problem, default = cantilever().with_similarity(0.9, at_change=0.1), ro.Settings()
    assert futures_for(problem, ro.Settings(futures=16_384)) == 16_384
    assert futures_for(problem, default) == futures_for(problem, replace(default, jobs=2)) == 65_536


@pytest.mark.parametrize("retests", [0, 1])
def test_played_states_are_freed_without_the_garbage_collector(retests):
    problem = replace(ROD.problem(), tests={"static": ro.PlannedTest(retests=retests)})
    prepared = PreparedProblem(problem, 0, ro.Settings(futures=256))
    decider = MarginDecider.of(prepared.part, [ro.Policy(1.6, 1.4, 1.8, 1.5)])
    stages, futures = PartStages.of(prepared.part), prepared.futures
    gc.disable()
    try:
        states = weakref.ref(play(stages, futures, decider).states)
        assert states() is None
    finally:
        gc.enable()
