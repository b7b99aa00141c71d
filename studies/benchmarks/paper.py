"""The panel against the 2014 paper's procedure: smt's Kriging on each policy's 10,000 futures."""

from dataclasses import replace

import numpy as np
from benchmarks.timing import in_new_process, timed_in_turns
from scipy import special
from scipy.stats import qmc
from smt.surrogate_models import KRG

import redesign_opt as ro

PANEL = ro.load_example("itps")
HEADROOM, SUBSET, CLOUD, FUTURES = 323.15, 200, 10_000, 10_000
MARGINS = (-2.9, 100)  # from the lightest design up to the safest that a redesign can need
OUR_FUTURES = 2048


def kriging(points, values):
    fit = KRG(poly="quadratic", corr="squar_exp", nugget=1e-10, seed=0, print_global=False)
    fit.set_training_values(points, np.array(values))
    fit.train()
    return fit


def train():
    """Appendix C, on 40 and 20 points, from accurate values."""
    cube = qmc.LatinHypercube(3, rng=0).random(40)
    points = qmc.scale(
        cube, [HEADROOM - 10, MARGINS[0] + 10, -0.12], [HEADROOM + 10, MARGINS[1], 0.12]
    )
    masses, indices = [], []
    for headroom, margin, error in points:
        moved = replace(PANEL, baseline=ro.normal(mean=623.15 - headroom, std=3))
        sized = ro.size_design(moved, margin)
        masses.append(sized.cost)
        indices.append(
            ro.failure_probability(moved, sized.design, model_error=error).reliability_index
        )
    return kriging(points[:20, :2], masses[:20]), kriging(points, indices)


def by_the_paper(policy, mass, index, model_error, theta):
    corrected = HEADROOM - theta * (HEADROOM - policy.initial)
    redesigned = (corrected < policy.lower) | (corrected > policy.upper)
    equivalent = np.clip(HEADROOM - (HEADROOM - policy.redesign) / theta, *MARGINS)
    inputs = np.column_stack(
        [np.full(FUTURES, HEADROOM), np.full(FUTURES, policy.initial), model_error]
    )
    before = special.ndtr(-index.predict_values(inputs)[:, 0])
    after, masses = before.copy(), np.full(FUTURES, mass.predict_values(inputs[:1, :2]).item())
    if redesigned.any():  # only these futures need Kriging again
        inputs[:, 1] = equivalent
        after[redesigned] = special.ndtr(-index.predict_values(inputs[redesigned])[:, 0])
        masses[redesigned] = mass.predict_values(inputs[redesigned, :2])[:, 0]
    pf = [x for stage in (before, after) for x in (stage.mean(), np.percentile(stage, 95))]
    return [masses.mean(), redesigned.mean(), *pf]


def figures(outcomes):
    return np.array(
        [
            [o.mean_cost, o.redesign_probability]
            + [x for pf in (o.pf_before, o.pf_after) for x in (pf.mean, pf.p95)]
            for o in outcomes
        ]
    )


def errors(figures, reference):
    """Root-mean-square errors of the mass, of the probability of redesign, and of log p_f."""
    differences = [*(figures - reference).T[:2], np.log(figures / reference)[:, 2:]]
    return np.array([np.sqrt(np.mean(difference**2)) for difference in differences])


def measure():
    cube = qmc.scale(qmc.LatinHypercube(4, rng=0).random(CLOUD), [35, 0, 0, 35], [65, 35, 35, 65])
    policies = [ro.Policy(a, a - b, a + c, d) for a, b, c, d in cube]
    rng, surrogates = np.random.default_rng(0), train()
    model_error = rng.uniform(-0.12, 0.12, FUTURES)
    theta = (1 - model_error) / (1 - rng.uniform(-0.03, 0.03, FUTURES))
    settings = ro.Settings(futures=OUR_FUTURES)
    (theirs, by_paper), (set_up, _), (whole, outcomes), (cold, (_, memory)) = timed_in_turns(
        [
            lambda: [by_the_paper(p, *surrogates, model_error, theta) for p in policies[:SUBSET]],
            lambda: ro.evaluate_all(PANEL, policies[:1], settings=settings),
            lambda: ro.evaluate_all(PANEL, policies, settings=settings),
            lambda: in_new_process("-m", "redesign_opt", "run", repeats=1),
        ],
        repeats=3,
    )
    theirs, ours = theirs / SUBSET, (whole - set_up) / CLOUD
    many = ro.Settings(futures=500_000)
    reference = figures(ro.evaluate_all(PANEL, policies[:SUBSET], seed=1, settings=many))
    our_errors, their_errors = (
        errors(x, reference) for x in (figures(outcomes[:SUBSET]), np.array(by_paper))
    )

    fronts = [ro.optimize(PANEL, method=method) for method in ("cloud", "nsga2")]
    gains = [
        np.subtract(*(front.best(max_redesign_probability=budget).mean_cost for front in fronts))
        for budget in (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
    ]
    return [
        (
            "One panel policy against the paper's procedure",
            "100 times as fast",
            f"{theirs / ours:.0f} times ({1e3 * ours:.3f} ms against {1e3 * theirs:.1f} ms), after "
            f"{set_up:.2f} s of set-up",
            theirs >= 100 * ours,
        ),
        (
            "Its errors in mass (kg/m²), probability of redesign and log p_f",
            "no larger",
            " against ".join(
                ", ".join(f"{x:.2g}" for x in side_errors)
                for side_errors in (our_errors, their_errors)
            ),
            (our_errors <= their_errors).all(),
        ),
        (
            "A cold `run`, from imports to report, against the paper's search alone",
            "80 times as fast; the aim is 100",
            f"{CLOUD * theirs / cold:.0f} times ({cold:.1f} s against {CLOUD * theirs:.0f} s), "
            f"{memory:.0f} MB",
            CLOUD * theirs >= 80 * cold,
        ),
        (
            "Its front against that of a cloud of 10,000, at seven budgets",
            "lighter",
            f"{min(gains):.3f} to {max(gains):.3f} kg/m² lighter",
            min(gains) > 0,
        ),
    ]
