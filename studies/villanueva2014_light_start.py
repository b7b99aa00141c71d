"""Villanueva, Haftka and Sankar (2014): starting light against heavy, Figs. 9 to 12, Table 3.

The redesign margin scatters by about 1 K in Fig. 10, because the optimum is flat there.
"""

from dataclasses import astuple, replace

import numpy as np
from support.results import BARS, POINTS, Results, bars, mark_inferred, mark_paper, points

import redesign_opt as ro

NOT_THE_BEST = (
    "Ours is the best policy. The paper's redesigns to a larger margin than the limits need: see "
    "the inferred policy's rows."
)
# The paper does not print this policy. Its triggers are those that give Table 3's 25.5% and 1.5%,
# and its redesign margin is the upper bound.
INFERRED = ro.Policy(initial=48.9, lower=32.8, upper=83.7, redesign=65)
results = Results("villanueva2014", part=3)
panel = ro.load_example("itps")
heavy = ro.optimize(panel)
light = ro.optimize(replace(panel, policy_bounds=replace(panel.policy_bounds, initial=48.9)))
inferred = ro.simulate(panel, INFERRED)

first = light.outcomes[0]
name = "Fig. 9: least probability of redesign from 48.9 K (%)"
results.compare(name, 27, 100 * first.redesign_probability, within=2, reason=NOT_THE_BEST)
results.compare(
    "Fig. 9: its mean mass (kg/m²)", 25.2, first.mean_cost, within=0.1, reason=NOT_THE_BEST
)
figure = ro.plot_front(
    heavy, label="Conservative start", beside={"Unconservative start (48.9 K)": light.outcomes}
)
mark_paper(figure.axes[0], [8], [25.2], "Paper: conservative")
figure.axes[0].plot(27, 25.2, "P", color="black", markersize=8, label="Paper: unconservative")
mark_inferred(figure.axes[0], [inferred.evaluation])
rows = points("conservative", heavy.outcomes) + points("unconservative", light.outcomes)
results.figure("fig09", figure, POINTS, rows + points("inferred", [inferred.evaluation]))

rows = [[outcome.redesign_probability, *astuple(outcome.policy)] for outcome in light.outcomes]
results.figure("fig10", ro.plot_margins(light), ["redesign_probability", *vars(first.policy)], rows)
figure = ro.plot_redesigns(light)
mark_paper(figure.axes[0], [27, 27], [25.5, 1.5], "Paper (Table 3)")
rows = [
    [outcome.redesign_probability, outcome.for_safety, outcome.for_weight]
    for outcome in light.outcomes
]
results.figure("fig11", figure, ["redesign_probability", "for_safety", "for_weight"], rows)

# Fig. 12 and Table 3, at the paper's two probabilities of redesign.
starts = {
    "Unconservative start, 27% redesign": light.cheapest(max_redesign_probability=0.27),
    "Conservative start, 8% redesign": heavy.cheapest(max_redesign_probability=0.08),
}
futures = {name: ro.simulate(panel, policy) for name, policy in starts.items()}
figure = ro.plot_histograms(futures, "cost")
rows, masses = [], {}
for axes, (name, simulation) in zip(figure.axes, futures.items(), strict=True):
    axes.axvline(simulation.evaluation.mean_cost, color="black", label="Mean")
    axes.axvline(25.2, color="black", linestyle="--", label="Mean in the paper")
    for outcome, group in [
        ("no redesign", ~simulation.redesigned),
        ("for safety", simulation.for_safety),
        ("for weight", simulation.redesigned & ~simulation.for_safety),
        ("all", simulation.weight > 0),
    ]:
        masses[name[0], outcome] = np.average(
            simulation.cost[group], weights=simulation.weight[group]
        )
        rows.append([name, outcome, simulation.weight[group].sum(), masses[name[0], outcome]])
results.figure("fig12", figure, BARS, bars(figure))
results.table("table3", ["policy", "outcome", "probability", "mean_mass"], rows)
name = "Table 3: mass after a redesign for weight, conservative start (kg/m²)"
results.compare(name, 22.7, masses["C", "for weight"], within=0.2)
name = "Table 3: mass after a redesign for safety, unconservative start (kg/m²)"
results.compare(name, 26.8, masses["U", "for safety"], within=0.2, reason=NOT_THE_BEST)

for outcome, paper, group, tolerance in [
    ("in all", 25.2, inferred.weight > 0, 0.1),
    ("after a redesign for safety", 26.8, inferred.for_safety, 0.2),
    ("after a redesign for weight", 23.5, inferred.redesigned & ~inferred.for_safety, 0.2),
]:
    ours = np.average(inferred.cost[group], weights=inferred.weight[group])
    name = f"Table 3, inferred policy: mean mass {outcome} (kg/m²)"
    results.compare(name, paper, ours, within=tolerance)
results.finish()
