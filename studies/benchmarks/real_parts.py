"""Parts with several modes, and how a study grows with its size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot
import two_modes
from benchmarks.timing import in_new_process, timed, timed_in_turns
from scipy import optimize

import redesign_opt as ro

FUTURES = 1000


def cold(*arguments):
    return in_new_process("-m", "benchmarks.large_parts", *map(str, arguments), repeats=1)


def against_the_panel():
    panel = in_new_process("-m", "redesign_opt", "run")[0]
    for name, most in [("cantilever", 4), ("spring", 8), ("weld", 12), ("truss", 20)]:
        seconds, memory = cold(name)
        yield (
            f"A cold `run` of the {name}, against the panel's",
            f"at most {most} times",
            f"{seconds / panel:.1f} times ({seconds:.0f} s against {panel:.1f}), {memory:.0f} MB",
            seconds <= most * panel,
        )


def scaling():
    for name, few, many in [
        ("parts", 2, 20),
        ("scenarios", 2, 20),
        ("variables", 2, 20),
        ("modes", 1, 5),
        ("rows", 1000, 10_000),
    ]:
        (short, _), (long, memory) = cold(name, few), cold(name, many)
        most = 12 if many == 10 * few else None
        yield (
            f"A cold `run` with {many:,} {name}, against {few:,}",
            f"at most {most} times, under 1 GB" if most else "under 1 GB",
            f"{long / short:.1f} times ({long:.0f} s against {short:.1f}), {memory:.0f} MB",
            (most is None or long <= most * short) and memory < 1000,
        )


def two_jobs():
    for title, study in [("the truss", ["truss"]), ("20 parts", ["parts", 20])]:
        with tempfile.TemporaryDirectory() as folder:
            places = {jobs: Path(folder, str(jobs)) for jobs in (1, 2)}
            runs = [partial(cold, *study, "--jobs", jobs, "--out", places[jobs]) for jobs in places]
            (one, _), (two, _) = timed_in_turns(runs, repeats=3)
            same = ro.load_result(places[1]) == ro.load_result(places[2])
        yield (
            f"A cold `run` of {title}, two jobs against one",
            "1.5 times as fast, with the same result",
            f"{one / two:.2f} times ({two:.0f} s against {one:.0f}); "
            f"{'the same' if same else 'another'} result",
            one >= 1.5 * two and same,
        )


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


def against_system_form():
    problem, policy = two_modes.cantilever(), two_modes.POLICY
    theirs, pf = timed(lambda: future_by_future(policy), 1)
    set_up, _ = timed(lambda: ro.evaluate_all(problem, [policy]))
    whole, outcomes = timed(lambda: ro.evaluate_all(problem, [policy] * 1001), 1)
    ours, exact = (whole - set_up) / 1000, two_modes.outcome(policy, 2**17)[2][2]
    our_error, their_error = (abs(x / exact - 1) for x in (outcomes[0].pf_after.mean, pf))
    return (
        f"One cantilever policy against SLSQP and OpenTURNS's system FORM on {FUTURES:,} futures",
        "1,000 times as fast, no less accurate",
        f"{theirs / ours:,.0f} times ({1e3 * ours:.1f} ms against {theirs:.1f} s), after "
        f"{set_up:.1f} s of set-up; mean p_f {our_error:.1%} off, against {their_error:.1%}",
        theirs >= 1000 * ours and our_error <= their_error,
    )


def measure():
    yield against_system_form()
    yield from against_the_panel()
    yield from scaling()
    yield from two_jobs()
