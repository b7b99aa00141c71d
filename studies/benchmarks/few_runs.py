"""Adaptive sampling against one Sobol sample of as many runs, each judged by the exact model.

It writes its tables to results/few_runs/. A study's seed does not change its runs, so the plans
are varied here from within. Both kinds get the same fit: the Sobol sample's own would need more
runs.

parts.csv has one rule a part. Its errors are root mean squares over the plans, of the mean p_f
after redesign and of the mean cost. Honest stated errors hold the truth 68% and 95% of the time.
A few plans of the motor mount state over 100%, which dominates that root mean square.

panel.csv has the panel's whole front. Its gap is to the best front at seven budgets, for the
reported mass and the true one. The runs that are kept for the check are not spent.
"""

import itertools
import os
import sys
from dataclasses import replace
from functools import partial

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from benchmarks.costly_parts import PARTS
from support.results import Results

import redesign_opt as ro
from redesign_opt.assessment.front_search import search_front
from redesign_opt.futures.outcomes import play_rule
from redesign_opt.models.fits.sizes import describe_shortage
from redesign_opt.models.fitted import fit_quantities
from redesign_opt.models.loading import assemble_model, open_functions, prepare_campaign
from redesign_opt.models.solvers.plan import plan_runs
from redesign_opt.preparation.adaptive.rounds import AdaptiveRuns
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import worst_ratio

RUNS, PLANS = 40, 6
PANEL_PLANS = {40: 10, 30: 4, 25: 4}  # by the most runs
SETTINGS = ro.Settings(futures=2048)
# Of the panel, by differential evolution on the heat equation.
BEST_FRONT = {
    0.02: 25.234,
    0.05: 25.16,
    0.1: 25.043,
    0.2: 24.845,
    0.3: 24.695,
    0.4: 24.578,
    0.5: 24.489,
}


def adaptive(problem, runs, plan, settings=SETTINGS):
    costly = ro.CostlyFunction(problem.model, runs=runs, sampling="adaptive")
    problem = replace(problem, model=costly)
    return PreparedProblem(problem, 0, settings, AdaptiveRuns(problem, costly, settings, plan))


def sobol(problem, runs, plan):
    prepared = adaptive(problem, runs, plan)
    problem, functions = prepared.problem, open_functions(prepared.problem)
    campaign = prepare_campaign(problem, problem.model, functions, SETTINGS)
    with campaign.opened():
        campaign.make(campaign.points(plan_runs(problem, campaign.runner.names, runs, plan)))
        made = campaign.results(partial(describe_shortage, variables=1, method="adaptive"))
    prepared.model = assemble_model(
        problem, SETTINGS, functions, fit_quantities(problem, made, "adaptive", final=False)
    )
    return prepared


def outcome_of(prepared, rule):
    """Without limits, only the rule's own designs are sized."""
    model = prepared.model
    prepared = PreparedProblem(prepared.problem, 0, SETTINGS)
    prepared.model, prepared.has_limits = model, False
    return play_rule(prepared.stages(rule), prepared.futures, rule)[1]


def compare(name, plans=PLANS):
    problem, rule = PARTS[name]()
    exact = outcome_of(PreparedProblem(problem, 0, SETTINGS), rule)
    for label, sampling in [("adaptive", adaptive), ("Sobol", sobol)]:
        by_plan = [sampling(problem, RUNS, plan) for plan in range(plans)]
        outcomes = [outcome_of(prepared, rule) for prepared in by_plan]
        misses = np.log([outcome.pf_after.mean / exact.pf_after.mean for outcome in outcomes])
        # The futures are the same, so their error drops out; the two samplings of p_f's do not.
        stated = np.array([outcome.pf_after.fit_error for outcome in outcomes])
        allowed = np.hypot(stated, 0.01)
        costs = np.array([outcome.mean_cost / exact.mean_cost - 1 for outcome in outcomes])
        cost_errors = np.array([outcome.mean_cost_error / exact.mean_cost for outcome in outcomes])
        yield [
            name,
            label,
            f"{np.mean([prepared.model.fits[0].runs for prepared in by_plan]):.0f}",
            f"{rms(misses):.1%}",
            f"{rms(stated):.1%}",
            f"{(abs(misses) <= allowed).sum()}, {(abs(misses) <= 2 * allowed).sum()} of {plans}",
            f"{rms(costs):.3%}",
            f"{(abs(costs) <= 2 * cost_errors).sum()} of {plans}",
        ]


def panel_fronts(runs, plans):
    """Each front's policies, judged again by the heat equation."""
    problem, settings = PARTS["panel"]()[0], ro.Settings()
    gaps, ratios, stated = [], [], []
    for plan in range(plans):
        front = search_front(adaptive(problem, runs, plan, settings), "nsga2").front
        again = ro.evaluate_all(problem, [policy_of(outcome) for outcome in front.outcomes])
        ratios.append(max(worst_ratio(outcome, problem) for outcome in again))
        stated.append(max(outcome.pf_after.fit_error for outcome in front.outcomes))
        for budget, mass in BEST_FRONT.items():
            best = front.best(max_redesign_probability=budget)
            gaps.append([best.mean_cost - mass, again[front.outcomes.index(best)].mean_cost - mass])
    gaps = np.abs(gaps).reshape(plans, -1).max(axis=1)
    good = (gaps <= 0.015) & (np.array(ratios) <= 1.05)
    figures = f"{gaps.max():.4f}", f"{max(ratios):.3f}", f"{np.median(stated):.1%}"
    return [str(runs), *figures, f"{good.sum()} of {plans}"]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def show(name, header, rows):
    """Print each row as it is measured, and then write the table."""
    print(*header, sep=" | ")
    measured = []
    for row in rows:
        print(*row, sep=" | ", flush=True)
        measured.append(row)
    Results("few_runs").table(name, header, measured)


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["parts", "panel"]
    if "parts" in wanted:
        header = ["Part", "Sampling", "Runs fitted", "Error of p_f", "Stated", "Within 1, 2 stated"]
        header += ["Error of the cost", "Within 2 stated"]
        show("parts", header, (row for name in PARTS for row in compare(name)))
    if "panel" in wanted:
        header = [
            "Runs allowed",
            "Largest gap, kg/m²",
            "Worst p_f over its limit",
            "Stated error of p_f",
        ]
        show(
            "panel",
            [*header, "Within 0.015 and 1.05"],
            itertools.starmap(panel_fronts, PANEL_PLANS.items()),
        )
