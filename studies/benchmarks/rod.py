"""The rod against OpenTURNS's SORM, and against a root search, both run future by future."""

import numpy as np
import openturns as ot
from benchmarks.timing import timed, timed_in_turns
from scipy import optimize, special

import redesign_opt as ro

ROD = ro.load_example("rod")
POLICY = ro.Policy(initial=1.6, lower=1.3, upper=1.85, redesign=1.45)
NODES, WEIGHTS = special.roots_legendre(32)


def exact_pf(area, scale):
    variances = np.log1p([0.10**2, 0.06**2])
    excess = np.log(scale * 50e3 / area / 400) - (variances[0] - variances[1]) / 2
    return special.ndtr(excess / np.sqrt(variances.sum()))


def areas_after(scale, test_error):
    theta = scale / (1 - test_error)
    kept = (POLICY.lower <= POLICY.initial / theta) & (POLICY.initial / theta <= POLICY.upper)
    return 50e3 / 350 * np.where(kept, POLICY.initial, POLICY.redesign * theta)


def sorm(area, scale, variables):
    margin = ot.SymbolicFunction(["load", "strength"], [f"strength - {scale / area} * load"])
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(margin, ot.RandomVector(variables)), ot.Less(), 0
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(variables.getMean())
    analysis = ot.SORM(solver, event)
    analysis.run()
    return analysis.getResult().getEventProbabilityBreitung()


def against_sorm():
    rng = np.random.default_rng(0)
    scales = 1 - rng.uniform(-0.2, 0.2, 1000)
    futures = list(zip(areas_after(scales, rng.uniform(-0.04, 0.04, 1000)), scales, strict=True))
    moments = [(50e3, 5e3), (400, 24)]
    variables = ot.JointDistribution([ot.LogNormalMuSigma(*x).getDistribution() for x in moments])
    theirs, pf = timed(lambda: [sorm(*future, variables) for future in futures])
    set_up, _ = timed(lambda: ro.evaluate_all(ROD, [POLICY]))
    whole, outcomes = timed(lambda: ro.evaluate_all(ROD, [POLICY] * 2001))
    ours = (whole - set_up) / 2000
    scales, test_errors = np.meshgrid(np.arange(0.80005, 1.2, 1e-4), np.arange(-0.0399, 0.04, 2e-4))
    exact = exact_pf(areas_after(scales, test_errors), scales).mean()
    our_error, their_error = (abs(x / exact - 1) for x in (outcomes[0].pf_after.mean, np.mean(pf)))
    return (
        "One rod policy against OpenTURNS's SORM on 1,000 futures",
        "1,000 times as fast, no less accurate",
        f"{theirs / ours:,.0f} times ({1e3 * ours:.2f} ms against {theirs:.2f} s), after "
        f"{set_up:.2f} s of set-up; mean p_f {our_error:.1%} off, against {their_error:.1%}",
        theirs >= 1000 * ours and our_error <= their_error,
    )


def redesigned_area(theta, first, rule):
    """One future as a user would write it, with p_f in closed form."""
    low, high = max(0.8, 0.96 * theta), min(1.2, 1.04 * theta)
    scales = low + (high - low) * (NODES + 1) / 2
    weights = WEIGHTS * scales / (WEIGHTS @ scales)
    if rule.lower <= exact_pf(first, scales) @ weights <= rule.upper:
        return first
    return optimize.brentq(
        lambda area: np.log(exact_pf(area, scales) @ weights / rule.target), 100, 600, xtol=1e-3
    )


def against_root_search():
    rule = ro.ProbabilityRule(initial=1.6, lower=0.5e-5, upper=1.5e-5, target=1e-5)

    def simulated(count):
        return ro.simulate(ROD, rule, settings=ro.Settings(futures=count))

    futures = simulated(10_256)
    first, thetas = futures.evaluation.initial_design["area"], futures.theta[:10_000, 0]
    (set_up, _), (whole, _), (theirs, areas) = timed_in_turns(
        [
            lambda: simulated(256),
            lambda: simulated(10_256),
            lambda: [redesigned_area(theta, first, rule) for theta in thetas],
        ],
        repeats=25,  # our side is a small difference of two times
    )
    ours, apart = whole - set_up, np.median(np.abs(futures.design["area"][:10_000] / areas - 1))
    return (
        "Probabilistic redesign of 10,000 rod futures against a root search in each",
        "at most a tenth of the time",
        f"{ours / theirs:.3f} ({1e3 * ours:.0f} ms against {theirs:.2f} s), after "
        f"{set_up:.2f} s of set-up; designs {apart:.3%} apart",
        ours <= theirs / 10,
    )


def measure():
    return [against_sorm(), against_root_search()]
