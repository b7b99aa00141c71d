"""The cantilever against SLSQP and OpenTURNS's system FORM, run future by future."""

import numpy as np
import openturns as ot
import two_modes
from benchmarks.timing import timed
from scipy import optimize

import redesign_opt as ro

FUTURES = 1000


def sized_by_slsqp(factors, start):
    def spare(logs):
        return np.log([40e3, 2.2535] / factors / two_modes.responses(*np.exp(logs)))

    solution = optimize.minimize(
        np.sum, np.log(start), method="SLSQP", constraints={"type": "ineq", "fun": spare}
    )
    assert solution.success, solution.message
    return np.exp(solution.x)


def system_form(width, height, scales, inputs):
    names = ["side", "down", "modulus", "strength"]
    stress = f"600 * (down / {width * height**2} + side / {width**2 * height})"
    sag = f"4e6 * sqrt((down / {height**2})^2 + (side / {width**2})^2) / modulus / {width * height}"
    margins = [f"1 - {scales[0]} * {stress} / strength", f"1 - {scales[1]} * {sag} / 2.2535"]
    events = [
        ot.ThresholdEvent(
            ot.CompositeRandomVector(ot.SymbolicFunction(names, [margin]), inputs), ot.Less(), 0
        )
        for margin in margins
    ]
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getDistribution().getMean())
    analysis = ot.SystemFORM(solver, ot.UnionEvent(events))
    analysis.run()
    return analysis.getResult().getEventProbability()


def future_by_future(policy):
    """The mean p_f after redesign, as a user would write it."""
    initial, lower, upper, redesign = (
        np.array([*margins.values()]) for margins in vars(policy).values()
    )
    moments = [(500, 100), (1000, 100), (2.9e7, 1.45e6), (40e3, 2e3)]
    inputs = ot.RandomVector(
        ot.JointDistribution([ot.Normal(*mean_and_std) for mean_and_std in moments])
    )
    rng, tested, pf = np.random.default_rng(0), sized_by_slsqp(initial, [2.7, 3.9]), []
    for scales in 1 - rng.uniform(-0.2, 0.2, (FUTURES, 2)):
        theta = scales / (1 - rng.uniform(-0.03, 0.03, 2))
        corrected = np.divide([40e3, 2.2535], two_modes.responses(*tested)) / theta
        redesigned = (corrected < lower).any() or (corrected > upper).all()
        design = sized_by_slsqp(redesign * theta, tested) if redesigned else tested
        pf.append(system_form(*design, scales, inputs))
    return np.mean(pf)


def measure():
    problem, policy = two_modes.cantilever(), two_modes.POLICY
    theirs, pf = timed(lambda: future_by_future(policy), 1)
    set_up, _ = timed(lambda: ro.evaluate_all(problem, [policy]))
    whole, outcomes = timed(lambda: ro.evaluate_all(problem, [policy] * 1001), 1)
    ours, exact = (whole - set_up) / 1000, two_modes.outcome(policy, 2**17)[2][2]
    our_error, their_error = (abs(x / exact - 1) for x in (outcomes[0].pf_after.mean, pf))
    yield (
        f"One cantilever policy against SLSQP and OpenTURNS's system FORM on {FUTURES:,} futures",
        "1,000 times as fast, no less accurate",
        f"{theirs / ours:,.0f} times ({1e3 * ours:.1f} ms against {theirs:.1f} s), after "
        f"{set_up:.1f} s of set-up; mean p_f {our_error:.1%} off, against {their_error:.1%}",
        theirs >= 1000 * ours and our_error <= their_error,
    )
