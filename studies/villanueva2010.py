"""Villanueva, Haftka and Sankar (2010), the conference version of the 2011 paper: Tables 3 to 6."""

from dataclasses import replace

from support import given_panel as given
from support.results import UNEXPLAINED, Results

import redesign_opt as ro

COUNTED = (
    "The paper's figure rests on seven failures, counted in steps of 0.1%. It equals that of 2011, "
    "though the materials vary twice as much here."
)
FEW = (
    "The paper's value is close to that of 2011, though the materials vary twice as "
    "much here; it rests on 1,000 samples."
)
IMPOSSIBLE = (
    "The paper's table cannot be right: it redesigns only to save weight, which cannot lower the "
    "mean p_f from 0.109% to 0.035%."
)
results = Results("villanueva2010")

# Table 1: the materials vary twice as much as in 2011. It leaves out the web, whose
# scatter is taken as that of the other dimensions.
materials = ("density", "conductivity", "specific_heat")
random = {
    name: ro.normal(mean=distribution.nominal, cv=0.0577)
    if name.endswith(materials) and name != "foam_density"
    else distribution
    for name, distribution in given.PANEL.random.items()
}
panel = given.with_initial_pf(replace(given.PANEL, random=random), 0.00109)
results.table("allowable", ["initial_pf", "allowable"], [[0.00109, panel.design_value]])

kept = ro.simulate(panel, given.KEEP)
results.table("table3", given.HEADER, given.rows({"no redesign": kept})[2:])
true_pf, analysts = (given.summary(kept)[f"{name} p_f (%)"] for name in ("true", "analyst's"))
results.compare("Table 3: mean of the analyst's p_f (%)", 0.108, analysts[0], share=0.03)
results.compare(
    "Table 3: sd of true p_f (%)", 0.374, true_pf[1], share=0.1, reason=FEW, otherwise=UNEXPLAINED
)
results.compare(
    "Table 3: greatest true p_f (%)", 2.0, true_pf[3], share=0.1, reason=FEW, otherwise=UNEXPLAINED
)

for number, change, means, spreads in [
    (4, None, (70.4, 34.9, 0.0007), (12.1, 2.8)),
    (5, 0.1, (70.9, 35.0, 0.0007), (5.1, 1.2)),
]:
    futures = ro.simulate(given.by_factor(panel), replace(given.RESTORE, max_change=change))
    table = f"Table {number}"
    results.table(f"table{number}", given.HEADER, given.rows({table: futures})[:3])
    share = 100 * futures.evaluation.redesign_probability
    results.compare(f"{table}: redesigned (%)", 50.7, share, within=6)
    given.compare_means(results, table, futures, means, COUNTED)
    foam, mass, *_ = given.summary(futures).values()
    results.compare(f"{table}: sd of foam (mm)", spreads[0], foam[1], within=2.5)
    results.compare(f"{table}: sd of mass (kg/m²)", spreads[1], mass[1], within=0.5)

# Table 6: here every redesign, even one for safety, must save 4% of the mass.
rule = replace(given.TO_TARGET, min_saving=0.04, min_saving_for="all")
cases = {
    "free": ro.simulate(panel, rule),
    "within 10%": ro.simulate(panel, replace(rule, max_change=0.1)),
}
results.table("table6", given.HEADER, given.rows(cases))
share = 100 * cases["free"].evaluation.redesign_probability
results.compare("Table 6: redesigned (%)", 59.8, share, within=6, reason=IMPOSSIBLE)
for case, means in [
    ("free", (61.2, 32.7, 0.035, 0.474)),
    ("within 10%", (67.0, 34.1, 0.032, 0.034)),
]:
    given.compare_means(results, f"Table 6, {case}", cases[case], means, IMPOSSIBLE)
results.finish()
