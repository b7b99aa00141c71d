"""Villanueva, Haftka and Sankar (2014): the paper's own chain of surrogates, Tables A3 and C1."""

from dataclasses import replace

from support.results import DIFFERS, MORE_ACCURATE, POINTS, Results, mark_paper, points

import redesign_opt as ro

results = Results("villanueva2014", part=5)
panel = ro.load_example("itps")
surface = ro.CostlyFunction(panel.model, runs=180, fit="quadratic")
chain = ro.optimize(replace(panel, model=surface), method="paper")

(fit,) = chain.accuracy.fits
row = [fit.runs, fit.r_squared, 100 * fit.press, 100 * fit.test_error]
results.table("tableA3", ["runs", "r_squared", "press_percent", "test_error_percent"], [row])
results.claim("Table A3: R² of the quadratic surface", 0.99, row[1], "at least", row[1] >= 0.99)
results.compare("Table A3: its PRESS (%)", 0.20, row[2], within=0.1)
reason = (
    "Ours is on runs held back from a second fit, with few to spare. The paper's is a third of its "
    "PRESS, so it seems to be on the training runs."
)
results.compare("Table A3: its test error (%)", 0.07, row[3], within=0.1, reason=reason)

rows = []
for report, name, stated in zip(
    chain.accuracy.kriging, ("reliability index", "mass"), [(11, 7), (0.5, 0.1)], strict=True
):
    errors = [100 * error / report.mean for error in (report.leave_one_out, report.test_error)]
    rows.append([name, report.points, *errors])
    for kind, paper, ours in zip(("PRESS", "test error"), stated, errors, strict=True):
        results.compare(
            f"Table C1: {kind} of the {name} surrogate (%)",
            paper,
            ours,
            factor=3,
            reason="It is fitted within the designs' reach, on inputs in which the surface is "
            "nearly linear.",
            otherwise=MORE_ACCURATE if ours < paper else DIFFERS,
        )
results.table("tableC1", ["surrogate", "points", "press_percent", "test_error_percent"], rows)

ours = ro.optimize(panel)
stated = {20: 24.89, 30: 24.75, 40: 24.60, 50: 24.52}
for percent, mass in stated.items():
    cost = chain.best(max_redesign_probability=percent / 100).mean_cost
    name = f"The paper's chain: mean mass at {percent}% redesign (kg/m²)"
    results.compare(name, mass, cost, within=0.1)
figure = ro.plot_front(ours, label="Default method", beside={"The paper's chain": chain.outcomes})
mark_paper(figure.axes[0], list(stated), list(stated.values()))
rows = points("default", ours.outcomes) + points("paper's chain", chain.outcomes)
results.figure("fig06_paper_chain", figure, POINTS, rows)
results.finish()
