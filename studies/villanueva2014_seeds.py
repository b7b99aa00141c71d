"""Villanueva, Haftka and Sankar (2014): can chance in the paper's own chain explain its Fig. 14?

Each seed draws new runs for the response surface, new Kriging points and a new cloud of policies.
"""

from dataclasses import replace

import numpy as np
from support.results import UNEXPLAINED, Results

import redesign_opt as ro

SEEDS = 12  # about three minutes
PAPER = 24.87
results = Results("villanueva2014", part=6)
better = ro.load_example("itps").with_model_error(ro.uniform(-0.06, 0.06))
better = replace(better, model=ro.CostlyFunction(better.model, runs=180, fit="quadratic"))

rows = []
for seed in range(SEEDS):
    front = ro.optimize(better, method="paper", seed=seed)
    # The front is checked again without Kriging. The paper had only the cloud's own figures.
    by_kriging = min(mass for probability, mass in front.cloud if probability <= 0.003)
    rows.append([seed, by_kriging, front.best(max_redesign_probability=0.003).mean_cost])
results.table("fig14_seeds", ["seed", "mean_mass_by_kriging", "mean_mass_checked"], rows)

masses = np.array(rows)[:, 1:]
results.claim(
    f"Fig. 14 by the paper's chain, {SEEDS} seeds: mean mass at 0.3% redesign (kg/m²)",
    PAPER,
    f"{masses.min():.2f} to {masses.max():.2f}",
    "within the range",
    masses.min() <= PAPER <= masses.max(),
    reason="Chance in the runs, the Kriging points and the cloud is too small.",
    otherwise=UNEXPLAINED,
)
results.finish()
