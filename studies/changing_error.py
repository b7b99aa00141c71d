"""Does "start heavy and trim" survive when a test says less about the redesign?

The panel's front as the correlation between the errors of two designs falls. Each is searched
within the paper's policy bounds and again without them, since bounds can rule a family out.

The paper's bounds do decide part of it. The corrected margin strays up to about 40 K from the
initial one, so the window of 35 K forces a light start to trim in over 1% of the futures, and those
are the largest trims. One redesign margin serves trims and repairs, so it must rise for both. That
keeps the heavy start ahead at 10% redesign. With or without bounds, the limit before redesign keeps
every start at 48.4 K or more. Gaps and steps in the figure are where the best family found changes.
"""

from dataclasses import astuple, replace

from support.results import Results, markdown

import redesign_opt as ro

CORRELATIONS = (1, 0.99, 0.97, 0.95, 0.9, 0.5)  # at a change of 10%
BUDGETS = (0.1, 0.2, 0.5)

panel = ro.load_example("itps")
bounds = {"The paper's bounds": panel.policy_bounds, "No bounds": ro.PolicyBounds()}
fronts = {
    (name, correlation): ro.optimize(
        replace(panel, policy_bounds=ends).with_similarity(correlation, at_change=0.1)
    )
    for name, ends in bounds.items()
    for correlation in CORRELATIONS
}

figure, rows = ro.new_figure(2, 2), []
masses, margins = (dict(zip(bounds, figure.axes[row : row + 2], strict=True)) for row in (0, 2))
for (name, correlation), front in fronts.items():
    percent = [100 * outcome.redesign_probability for outcome in front.outcomes]
    style = {"marker": "o", "markersize": 2, "linestyle": "", "label": f"Correlation {correlation}"}
    masses[name].plot(percent, [outcome.mean_cost for outcome in front.outcomes], **style)
    margins[name].plot(percent, [outcome.policy.initial for outcome in front.outcomes], **style)
    masses[name].set(title=name, ylabel="Mean mass (kg/m²)")
    margins[name].set(xlabel="Probability of redesign (%)", ylabel="Initial margin (K)")
    for outcome in front.outcomes:
        figures = [
            outcome.redesign_probability,
            outcome.for_safety,
            outcome.mean_cost,
            outcome.mean_cost_error,
        ]
        rows.append([name, correlation, *figures, *astuple(outcome.policy)])
for left, right in (masses.values(), margins.values()):
    right.sharey(left)
    left.autoscale()
header = ["bounds", "correlation", "redesign_probability", "for_safety", "mean_mass"]
header += ["mean_mass_error", "initial", "lower", "upper", "redesign"]
results = Results("changing_error")
results.figure("fronts", figure, header, rows)


def describe(outcome):
    """The mean mass, the initial margin, and what at least a fifth of the redesigns are for."""
    shares = {"repair": outcome.for_safety, "trim": outcome.for_weight}
    kinds = [kind for kind, share in shares.items() if share > outcome.redesign_probability / 5]
    family = " and ".join(kinds) or "no redesign"
    return f"{outcome.mean_cost:.2f}: {outcome.policy.initial:.0f} K, {family}"


cases = [(name, budget) for name in bounds for budget in BUDGETS]
header = ["Correlation", *(f"{name}, {budget:.0%}" for name, budget in cases)]
rows = [
    [correlation]
    + [describe(fronts[name, correlation].best(max_redesign_probability=p)) for name, p in cases]
    for correlation in CORRELATIONS
]
results.table("best_policies", header, rows)
print(markdown(header, rows))
