"""A study to copy: a safety factor for each failure mode, against one that the modes share.

Sharing costs little while deflection alone sizes the arm. Allow more sag, and it oversizes the
arm for stress, which needs a smaller factor than deflection does.
"""

from dataclasses import replace
from pathlib import Path

import redesign_opt as ro

folder = Path(__file__).resolve().parents[1] / "results/margins_by_mode"  # in a copy, your own
arm = ro.load_example("cantilever")

for sag in (17, 25):  # mm; the example allows 17
    deflection = replace(arm.modes["deflection"], design_value=sag, allowable=sag)
    problem = replace(arm, modes={**arm.modes, "deflection": deflection})
    shared = replace(problem, policy_bounds=ro.PolicyBounds(shared=True))

    print(f"With {sag} mm of sag and at most 20% redesign:")
    fronts = {}
    for name, case in [("By mode", problem), ("Shared", shared)]:
        fronts[name] = ro.optimize(case)
        advice = ro.advise(case, fronts[name], ro.Choice(budget=0.2)).advice
        best = advice.recommended
        factors = ", ".join(f"{mode} {margin:.2f}" for mode, margin in best.initial_margin.items())
        print(f"  {name}: {best.mean_cost:.3f} kg from {factors}; verdict: {advice.verdict}")

    beside = {"Shared": fronts["Shared"].outcomes}
    figure = ro.plot_front(fronts["By mode"], label="By mode", beside=beside)
    figure.axes[0].set_title(f"Cantilever arm that may sag {sag} mm")
    ro.save_figure(figure, folder / f"sag_{sag}_mm.png")
