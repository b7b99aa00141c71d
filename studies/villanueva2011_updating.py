"""Villanueva, Haftka and Sankar (2011): Bayesian updating, Figs. 3 to 5, A1, B1 and Table A1.

Appendix A takes the test error as a fraction of the true value, where Eq. 10 takes it of the
measured one. That is what moves the lower bound in Fig. A1.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from support.given_panel import DESIGN, PANEL
from support.results import Results, mark_paper

import redesign_opt as ro

CURVES = ["series", "x", "y"]
results = Results("villanueva2011", part=1)


def save(name, figure):
    """The figure, with every labelled curve as its data."""
    lines = [line for axes in figure.axes for line in axes.lines if line.get_label()[0] != "_"]
    rows = [[line.get_label(), *point] for line in lines for point in line.get_xydata()]
    results.figure(name, figure, CURVES, rows)


def box(axes, x, density, label, **style):
    """A density that drops to zero at both ends."""
    axes.plot([x[0], *x, x[-1]], [0, *density, 0], label=label, **style)
    axes.set(xlabel="True over calculated temperature", ylabel="Probability density")


# Fig. 3: a calculation that is 5% too low. The slope of p_f in the allowable is a density.
figure, temperatures = ro.new_figure(), np.arange(440.0, 645)
small = replace(PANEL, rule=None)
beyond = [
    ro.failure_probability(replace(small, allowable=x), DESIGN).pf for x in np.arange(480.0, 590, 5)
]
slope = CubicSpline(np.arange(480.0, 590, 5), beyond).derivative()
calculated = np.arange(480.0, 586), np.maximum(-slope(np.arange(480.0, 586)), 0)
scales = np.linspace(0.9, 1.1, 201)[:, None]
for label, k in [("Calculated", [[1.0]]), ("True, error -5%", [[1.05]]), ("Possibly true", scales)]:
    density = (np.interp(temperatures / k, *calculated, left=0, right=0) / k).mean(axis=0)
    figure.axes[0].plot(temperatures, density, label=label)
figure.axes[0].axvline(PANEL.design_value, color="black", linestyle="--", label="Allowable")
figure.axes[0].set(xlabel="Peak temperature (K)", ylabel="Probability density (1/K)")
save("fig03", figure)

# The worked example: a calculation of 1 within 10%, and a test of 1.05 within 7%.
example = ro.Problem(
    model=lambda size: 2 - size,
    cost=lambda size: size,
    design={"size": ro.DesignVariable((0.5, 1.5))},
    fails="above",
    margin="difference",
    design_value=1.2,
    allowable=ro.normal(mean=1.2, std=0.03),
    model_error=ro.uniform(-0.1, 0.1),
    test_error=ro.uniform(-0.07, 0.07),
)
updates, rows = {}, []
for likelihood, lowest, peak in [("simplified", 0.9765, 8.1), ("exact", 0.9813, 8.9)]:
    problem = replace(example, calibration=ro.Calibration(method="bayesian", likelihood=likelihood))
    update = ro.decide(problem, ro.Policy.without_redesign(0.2), measured=1.05).update
    updates[likelihood] = 1 - np.array(update.model_errors), update.density
    high, low = 1 - np.array(update.model_error_range)
    rows.append([likelihood, low, high, max(update.density)])
    results.compare(f"Table A1, {likelihood}: lowest true value", lowest, low, within=1e-4)
    results.compare(f"Table A1, {likelihood}: highest true value", 1.1, high, within=1e-4)
    results.compare(f"Table A1, {likelihood}: greatest density", peak, rows[-1][3], within=0.05)
results.table("tableA1", ["likelihood", "lowest", "highest", "greatest_density"], rows)

figure = ro.new_figure()
box(figure.axes[0], [0.9, 1.1], [1 / 0.2] * 2, "Before the test")
box(
    figure.axes[0], 1.05 * np.array([0.93, 1.07]), [1 / (0.14 * 1.05)] * 2, "Likelihood of the test"
)
box(figure.axes[0], *updates["simplified"], "After the test", linestyle="--")
mark_paper(figure.axes[0], [0.9765, 1.1], [8.1, 8.1])
save("fig04", figure)

figure = ro.new_figure()
box(figure.axes[0], *updates["simplified"], "Simplified likelihood")
box(figure.axes[0], *updates["exact"], "Exact likelihood", linestyle="--")
mark_paper(figure.axes[0], [0.9765, 0.9813], [8.1, 8.9])
save("figA1", figure)

# Fig. 5: the updated bounds carried to other designs, by Eqs. 15 and 21.
figure, sizes = ro.new_figure(), np.linspace(0.8, 1.2, 41)
axes, (_, low, high, _) = figure.axes[0], rows[0]
extra = 0.02 * np.abs(sizes - 1) / 0.1
for colour, name, middle, bounds in [
    ("#0072B2", "Calculated", 1, (0.9, 1.1)),
    ("#D55E00", "Calibrated", (low + high) / 2, (low * (1 - extra), high * (1 + extra))),
]:
    axes.plot(sizes, middle * (2 - sizes), color=colour, label=name)
    for side, bound, style in zip(("lower", "upper"), bounds, (":", "--"), strict=True):
        axes.plot(sizes, bound * (2 - sizes), style, color=colour, label=f"{name}: {side} bound")
axes.errorbar(1, 1.05, 0.07 * 1.05, fmt="*", color="black", markersize=11, capsize=4, label="Test")
axes.set(xlabel="Design over tested design", ylabel="Relative temperature")
save("fig05", figure)

figure, foam = ro.new_figure(), 71.3 * np.linspace(0.7, 1.3, 61)
for label, power, style in [("Linear", 1, "-"), ("Quadratic", 2, "--")]:
    figure.axes[0].plot(foam, 2 * (np.abs(foam / 71.3 - 1) / 0.1) ** power, style, label=label)
mark_paper(figure.axes[0], [0.9 * 71.3, 1.1 * 71.3], [2, 2])
figure.axes[0].set(xlabel="Foam thickness (mm)", ylabel="Bound on the extrapolation error (%)")
save("figB1", figure)
results.finish()
