"""Villanueva, Haftka and Sankar (2014): margins without redesign, Figs. 3 and 5, Table D2."""

import numpy as np
from support.results import BARS, MORE_ACCURATE, Results, bars

import redesign_opt as ro

results = Results("villanueva2014", part=1)
panel = ro.load_example("itps")

for margin, mass in [(29.7, 23.9), (41.3, 24.3), (62.5, 25.3)]:
    ours = ro.size_design(panel, margin).cost
    results.compare(f"Mass at a margin of {margin} K (kg/m²)", mass, ours, within=0.1)
for margin in (48.9, 62.5):
    ours = ro.failure_probability(panel, ro.size_design(panel, margin).design).response_std
    results.compare(f"Standard deviation of the rise at {margin} K (K)", 12.4, ours, within=0.5)
for pf, margin in [(1e-3, 29.7), (1e-4, 41.3)]:
    ours = ro.required_margin(panel.with_model_error(ro.constant(0)), ro.Limit(mean=pf)).margin
    results.compare(f"Margin for p_f = {pf:.2%} with no model error (K)", margin, ours, within=2.5)
for stage, margin in [("before", 48.9), ("after", 62.5)]:
    ours = ro.required_margin(panel, getattr(panel.limits, stage)).margin
    results.compare(f'Margin for the "{stage}" limits with no redesign (K)', margin, ours, within=2)

# Fig. 3 is a sketch in the paper. This is the same picture for one real policy.
figure = ro.plot_futures(ro.simulate(panel, ro.Policy(initial=60, lower=28, upper=80, redesign=42)))
results.figure("fig03", figure, BARS, bars(figure))

# Fig. 5: most futures have more margin than they would need if the model error were known.
cases = [(48.9, 29.7, 79, 7.3e-6), (62.5, 41.3, 84, 3.2e-8)]
futures = {
    f"Initial margin {initial} K": ro.simulate(panel, ro.Policy.without_redesign(initial))
    for initial, *_ in cases
}
figure = ro.plot_histograms(futures, "corrected_margin")
for axes, simulation, (initial, needed, share, median) in zip(
    figure.axes, futures.values(), cases, strict=True
):
    ours = 100 * simulation.weight @ (simulation.corrected_margin > needed)
    axes.axvline(needed, color="black", linestyle="--", label="Needed with no model error (paper)")
    axes.set_title(f"{axes.get_title()}: {ours:.0f}% above {needed} K")
    results.compare(f"Fig. 5: corrected margins above {needed} K (%)", share, ours, within=1)
    results.compare(
        f"Median p_f at a margin of {initial} K",
        median,
        np.median(simulation.pf_before),
        factor=1.5,
        reason="The paper read it from a surrogate of the reliability index with 11% error.",
        otherwise=MORE_ACCURATE,
    )
results.figure("fig05", figure, BARS, bars(figure))

# Table D2, by Eqs. D.3 and D.5, for the values of Table D1.
rows = []
for case, share, stated in [
    ("before redesign", 1.0, (39.9, 26.8)),
    ("model error 10% smaller", 0.9, (36.4, 25.7)),
    ("model error 50% smaller", 0.5, (22.7, 22.2)),
]:
    error = share * 0.12 / np.sqrt(3)
    previous = np.linalg.norm([12.4, 550 * error, 12.4 * error])
    current = np.linalg.norm([3, 12.4, 250 * error, 12.4 * error, 16])
    rows.append([case, previous, current])
    for year, paper, ours in zip((2011, 2014), stated, (previous, current), strict=True):
        name = f"Table D2: sd of the {year} limit state, {case} (K)"
        results.compare(name, paper, ours, within=0.2)
results.table("tableD2", ["case", "std_2011_limit_state", "std_2014_limit_state"], rows)
results.finish()
