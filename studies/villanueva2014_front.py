"""Villanueva, Haftka and Sankar (2014): the Pareto front, Figs. 6 to 8.

The paper's values that the figures mark come from its text and tables. Its errata:

- Section 7.1 pairs p_f = 0.1% with an index of 3.72, which belongs to 0.01%.
- "Eq. (11)" for the optimisation problem means Eq. (12), whose limits are per cent.
- Section 7.2 swaps 62.5 and 41.3 in its "84%" sentence. It prints 63.5 for 62.5, and kg/m³ for
  kg/m².
- Table 3's conservative redesigns add to 6.5%, not 8%. Eq. D.5 gives a variance.
"""

from dataclasses import astuple

import numpy as np
from support.results import POINTS, Results, mark_paper, points

import redesign_opt as ro

results = Results("villanueva2014", part=2)
front = ro.optimize(ro.load_example("itps"), seed=0)

# Fig. 6. The paper's masses are its 25.4 kg/m² less the savings in its Table 4.
stated = {20: 24.89, 30: 24.75, 40: 24.60, 50: 24.52}
for percent, mass in stated.items():
    ours = front.best(max_redesign_probability=percent / 100).mean_cost
    results.compare(f"Fig. 6: mean mass at {percent}% redesign (kg/m²)", mass, ours, within=0.1)
figure = ro.plot_front(front)
mark_paper(figure.axes[0], [0, *stated], [25.3, *stated.values()])
rows = points("front", front.outcomes) + [["feasible", *point] for point in front.cloud]
rows += [
    ["before redesign", outcome.redesign_probability, outcome.initial_cost]
    for outcome in front.outcomes
]
results.figure("fig06", figure, POINTS, rows)

# Fig. 7. The paper gives its margins in words only, so the shapes are compared.
rows = [[outcome.redesign_probability, *astuple(outcome.policy)] for outcome in front.outcomes[1:]]
_, initial, lower, upper, redesign = np.transpose(rows)
for name, paper, values, shape, holds in [
    ("initial margin", "near 63", initial, "steady, within 4 K", np.abs(initial - 63).max() < 4),
    ("lower trigger", "28 to 32", lower, "at the window's edge", (initial - lower).min() > 31),
    (
        "upper trigger",
        "100 falling to 65",
        upper,
        "falling, ends within 5 K",
        np.diff(upper[::10]).max() < 0 and np.abs(upper[[0, -1]] - [100, 65]).max() < 5,
    ),
    ("redesign margin", "under 48.9", redesign, "holds", redesign.max() < 48.9),
]:
    ours = f"{values.min():.1f} to {values.max():.1f}"
    results.claim(f"Fig. 7: {name} (K)", paper, ours, shape, holds)
figure = ro.plot_margins(front)
figure.axes[0].axhline(63, color="black", linestyle="--", label="Paper: initial margin")
figure.axes[0].axhline(48.9, color="black", linestyle=":", label="Paper: redesigns stay below")
figure.axes[1].axhspan(28, 32, color="#DDDDDD", label="Paper: lower trigger")
mark_paper(figure.axes[1], [2, 50], [100, 65], "Paper: upper trigger")
results.figure("fig07", figure, ["redesign_probability", *vars(front.outcomes[0].policy)], rows)

# Fig. 8
most = 100 * max(outcome.for_safety for outcome in front.outcomes)
results.claim("Fig. 8: probability of redesign for safety (%)", "under 5", most, "holds", most < 5)
figure = ro.plot_redesigns(front)
figure.axes[0].axhline(5, color="black", linestyle=":", label="Paper: for safety stays below")
rows = [
    [outcome.redesign_probability, outcome.for_safety, outcome.for_weight]
    for outcome in front.outcomes
]
results.figure("fig08", figure, ["redesign_probability", "for_safety", "for_weight"], rows)
results.finish()
