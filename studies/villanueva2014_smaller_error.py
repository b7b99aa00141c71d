"""Villanueva, Haftka and Sankar (2014): an overstated model error, Figs. 13 and 14, Table 4."""

import numpy as np
from support.results import POINTS, UNEXPLAINED, Results, mark_inferred, mark_paper, points

import redesign_opt as ro

results = Results("villanueva2014", part=4)
panel = ro.load_example("itps")
better = panel.with_model_error(ro.uniform(-0.06, 0.06))
front = ro.optimize(panel)
actual = ro.evaluate_all(better, [outcome.policy for outcome in front.outcomes])

figure = ro.plot_front(
    front, label="Predicted, error within 0.12", beside={"Actual, error within 0.06": actual}
)
rows, stated = (
    [],
    [("A", 20, 0.3, 0.09), ("B", 30, 6.1, 0.19), ("C", 40, 22, 0.49), ("D", 50, 40, 0.72)],
)
for point, budget, percent, _ in stated:
    predicted = front.best(max_redesign_probability=budget / 100)
    pair = (predicted, actual[front.outcomes.index(predicted)])
    chances = [100 * outcome.redesign_probability for outcome in pair]
    masses = [outcome.mean_cost for outcome in pair]
    rows.append([point, *chances, *(front.no_redesign.mean_cost - mass for mass in masses)])
    figure.axes[0].plot(chances, masses, "o:", color="black", fillstyle="none", linewidth=0.8)
    figure.axes[0].annotate(point, (chances[0], masses[0]), (5, 5), textcoords="offset points")
    results.compare(
        f"Table 4: actual probability of redesign at {point} (%)",
        percent,
        chances[1],
        share=0.1,
        reason="Ours is the best policy. The paper's has a larger initial margin and upper "
        "trigger: see the inferred policies' rows.",
    )

# The paper's own policies, inferred from its Fig. 7: 63 K at first, a lower trigger of 32 K, and
# the upper trigger that spends the rest of the budget. The redesign margin, on which no
# probability of redesign depends, is that of our best policy.
untouched = ro.simulate(panel, ro.Policy.without_redesign(63))
margins, weights = untouched.corrected_margin, untouched.weight
for_safety = weights @ (margins < 32)
policies = []
for _, budget, *_ in stated:
    for_weight = budget / 100 - for_safety
    upper = np.quantile(margins, 1 - for_weight, weights=weights, method="inverted_cdf")
    redesign = front.cheapest(max_redesign_probability=budget / 100).redesign
    policies.append(ro.Policy(initial=63, lower=32, upper=float(upper), redesign=redesign))
inferred = ro.evaluate_all(better, policies)
for (point, _, percent, _), ours in zip(stated, inferred, strict=True):
    results.compare(
        f"Table 4, inferred policy: actual probability of redesign at {point} (%)",
        percent,
        100 * ours.redesign_probability,
        share=0.1,
        reason="The paper gives its margins only to a few K, and its rates to a tenth of a point "
        "at best. An upper trigger 1 K higher would more than close the gap.",
    )
mark_inferred(figure.axes[0], inferred)
mark_paper(figure.axes[0], [x[2] for x in stated], [25.4 - x[3] for x in stated], "Paper: actual")
series = points("predicted", front.outcomes) + points("actual", actual)
results.figure("fig13", figure, POINTS, series + points("actual, inferred", inferred))
header = ["point", "predicted_percent", "actual_percent", "predicted_saving", "actual_saving"]
results.table("table4", header, rows)

known = ro.optimize(better)
results.compare(
    "Fig. 14: mean mass at 0.3% redesign, error within 0.06 (kg/m²)",
    24.87,
    known.best(max_redesign_probability=0.003).mean_cost,
    within=0.1,
    reason="The paper's own chain does not give it either: see the last row.",
    otherwise=UNEXPLAINED,
)
beside = {"Chosen for 0.12, in a world of 0.06": actual, "Front for 0.06": known.outcomes}
figure = ro.plot_front(front, label="Front for 0.12", beside=beside)
mark_paper(figure.axes[0], [0.3], [24.87], "Paper: front for 0.06")
rows = points("front for 0.12", front.outcomes) + points("actual", actual)
results.figure("fig14", figure, POINTS, rows + points("front for 0.06", known.outcomes))
results.finish()
