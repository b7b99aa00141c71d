"""Villanueva, Haftka and Sankar (2011): the effect of a future test and redesign, Tables 3 to 8.

The extrapolation error is read as uniform within plus or minus Eq. 21's value. That fits Table 8,
and a one-sided worst case does not.
"""

from dataclasses import replace

import numpy as np
from support import given_panel as given
from support.results import Results, statistics

import redesign_opt as ro

COUNTED = "The paper counts failures in steps of 0.1%; a few failures more or less explain this."
results = Results("villanueva2011", part=2)
panel = given.with_initial_pf(given.PANEL, 0.00121)
results.table("allowable", ["initial_pf", "allowable"], [[0.00121, panel.design_value]])

# Table 3: three guesses at the test article's true temperature, over the calculated one.
kept = ro.simulate(panel, given.KEEP)
true = 1 - kept.model_error
guesses = {"calculated": 1, "measured": kept.theta[:, 0], "Bayesian": kept.factor}
errors = {name: 100 * np.abs(guess / true - 1) for name, guess in guesses.items()}
rows = [[name, *statistics(error, kept.weight)[:2]] for name, error in errors.items()]
results.table("table3", ["guess", "mean_error_percent", "std_percent"], rows)
for (name, mean, _), paper in zip(rows, (5.0, 1.5, 1.3), strict=True):
    results.compare(f"Table 3: mean error of the {name} temperature (%)", paper, mean, within=0.1)
for name, paper in [("measured", 90.0), ("calculated", 84.9)]:
    share = 100 * kept.weight @ (errors["Bayesian"] <= errors[name] + 1e-9)
    results.compare(f"Bayesian no worse than {name} (% of futures)", paper, share, within=1)

# Tables 4 and 5: a test, but no redesign.
results.table("table4", given.HEADER, given.rows({"no redesign": kept})[2:])
true_pf, analysts = (given.summary(kept)[f"{name} p_f (%)"] for name in ("true", "analyst's"))
results.compare("Table 4: mean of the analyst's p_f (%)", 0.121, analysts[0], share=0.03)
results.compare("Table 4: sd of the analyst's p_f (%)", 0.274, analysts[1], share=0.1)
results.compare("Table 4: sd of true p_f (%)", 0.390, true_pf[1], share=0.1)
results.compare("Table 4: greatest true p_f (%)", 2.0, true_pf[3], share=0.1, reason=COUNTED)
stated = {25: 0, 50: 0, 75: 0, 88.8: 0.15, 90: 0.20, 95: 1.10, 97.5: 1.80}
rows = [[k, paper, 100 * np.percentile(kept.pf_before, k)] for k, paper in stated.items()]
results.table("table5", ["percentile", "paper_percent", "true_pf_percent"], rows)
for percentile, paper, ours in rows[3:]:
    name = f"Table 5: percentile {percentile} of true p_f (%)"
    results.compare(name, paper, ours, within=0.1, reason=COUNTED)

# Tables 6 and 7: restore the margin.
free, bounded = (
    ro.simulate(given.by_factor(panel), replace(given.RESTORE, max_change=change))
    for change in (None, 0.1)
)
share = 100 * free.evaluation.redesign_probability
results.compare("Table 6: redesigned (%)", 49.6, share, within=6)
for table, futures, means, spreads in [
    ("Table 6", free, (71.5, 35.1, 0.0007), (1.2, 2.8)),
    ("Table 7", bounded, (71.4, 35.1, 0.0007), (0.5, 1.2)),
]:
    results.table(table.replace("Table ", "table"), given.HEADER, given.rows({table: futures})[:3])
    given.compare_means(results, table, futures, means, COUNTED)
    foam, mass, *_ = given.summary(futures).values()
    misprint = "A misprint: the 2010 version has ten times this."
    results.compare(f"{table}: sd of foam (mm)", spreads[0], foam[1], within=2.5, reason=misprint)
    results.compare(f"{table}: sd of mass (kg/m²)", spreads[1], mass[1], within=0.5)
foam = given.summary(free)["foam (mm)"]
reason = "Far from the tested design our thermal model and the paper's response surface part."
results.compare("Table 6: least foam (mm)", 44.8, foam[2], within=2.5, reason=reason)
results.compare("Table 6: most foam (mm)", 99.4, foam[3], within=2.5, reason=reason)

# Tables 8 and B1: redesign to a target p_f.
quadratic = replace(panel.calibration.extrapolation, growth="quadratic")
cases = {
    "free": ro.simulate(panel, given.TO_TARGET),
    "within 10%": ro.simulate(panel, replace(given.TO_TARGET, max_change=0.1)),
    "quadratic": ro.simulate(
        replace(panel, calibration=replace(panel.calibration, extrapolation=quadratic))
    ),
}
results.table("table8", given.HEADER, given.rows({x: cases[x] for x in ("free", "within 10%")}))
results.table(
    "tableB1", given.HEADER, given.rows({"linear": cases["free"], "quadratic": cases["quadratic"]})
)
outcome = cases["free"].evaluation
results.compare("Table 8: redesigned for safety (%)", 27.1, 100 * outcome.for_safety, within=6)
results.compare("Table 8: redesigned for weight (%)", 51.3, 100 * outcome.for_weight, within=6)
given.compare_means(results, "Table 8, free", cases["free"], (65.3, 33.7, 0.003, 0.007))
given.compare_means(results, "Table 8, within 10%", cases["within 10%"], (68.8, 34.5, 0.003, 0.003))
given.compare_means(results, "Table B1, quadratic", cases["quadratic"], (66.4, 33.9, 0.004, 0.007))
results.finish()
