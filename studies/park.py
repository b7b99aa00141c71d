"""Park, Kim and Haftka, on coupon and element tests: Tables 5 and 7 to 11, and Figs. 3 to 5.

Table 5 needs the printed bound of 0.04 on the elements' standard deviation. Tables 7 to 10
reproduce only with 0.4, which is inferred from that fit, and which the figures use. Each of their
statistics is judged by the cell farthest from the paper, named as coupons/elements. Table 11 has a
uniform factor, which the package does not offer, so it is integrated here.

Errata:

- Φ(0.975) stands for its inverse, 1.96.
- Eq. 9 divides by the coupons' mean where it should multiply; Eq. A5 is right.
- Eq. 20 is reversed: a design is unsafe when the estimate is above the true mean.
"""

from itertools import chain

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm
from support import park_paper as paper
from support.results import Results

import redesign_opt as ro

PRINTED_BOUND, FITTED_BOUND = 0.04, 0.4  # on the elements' standard deviation
# The name of each statistic, and its tolerance in points.
STATISTICS = {
    "mean_penalty": ("mean penalty", 0.2),
    "p95_penalty": ("95th percentile of the penalty", 0.2),
    "unsafe_probability": ("unsafe designs", 1.6),
}
results = Results("park")


def single_set():
    """Table 5."""
    rows = []
    for count, (mean, std, elements) in paper.TABLE_3.items():
        # Only the coupons' mean and standard deviation are printed, and only they matter.
        spread = np.linspace(-1, 1, count)
        coupons = mean + std * spread / spread.std(ddof=1)
        for tested, printed in zip(paper.ELEMENTS, paper.TABLE_5[count], strict=True):
            ours, wide = (
                ro.element_strength(
                    coupons, elements[:tested], theory_error=0.1, max_element_std=bound
                ).conservative_mean
                for bound in (PRINTED_BOUND, FITTED_BOUND)
            )
            rows.append([count, tested, printed, ours, 0.95 / ours - 1, wide])
            quantity = f"Table 5: strength with n_c = {count}, n_e = {tested}"
            results.compare(quantity, printed, ours, within=0.0015)
    header = ["coupons", "elements", "paper", "strength", "penalty", "strength_with_bound_0.4"]
    results.table("table05", header, rows)


def repeated_sets(number):
    """One of Tables 7 to 10, with both bounds. Returns the plans with the bound that fits."""
    true_ratio, theory_error = paper.SCENARIOS[number]
    settings = {"true_ratio": true_ratio, "theory_error": theory_error, "repeats": 100_000}
    plans = {
        bound: ro.plan_tests(paper.COUPONS, paper.ELEMENTS, max_element_cv=bound, **settings).plans
        for bound in (FITTED_BOUND, PRINTED_BOUND)
    }
    rows = []
    for (field, (name, points)), printed in zip(
        STATISTICS.items(), paper.TABLES[number], strict=True
    ):
        for bound, simulated in plans.items():
            ours = np.array([100 * getattr(plan, field) for plan in simulated])
            for plan, *pair in zip(simulated, printed, ours, strict=True):
                error = 100 * getattr(plan, f"{field}_error")
                rows.append([field, bound, plan.coupons, plan.elements, *pair, error])
            if bound == PRINTED_BOUND and field != "unsafe_probability":
                continue
            worst = np.abs(ours - printed).argmax()
            cell = f"{simulated[worst].coupons}/{simulated[worst].elements}"
            results.compare(
                f"Table {number}, bound {bound}: {name}, %, farthest of 12 cells ({cell})",
                printed[worst],
                ours[worst],
                within=points,
                reason="The table reproduces only with a bound of 0.4." * (bound == PRINTED_BOUND),
            )
    header = ["statistic", "std_bound", "coupons", "elements", "paper_percent", "percent", "error"]
    results.table(f"table{number:02}", header, rows)
    return {(plan.coupons, plan.elements): plan for plan in plans[FITTED_BOUND]}


def convolution():
    """Table 11: the product of a normal mean and a uniform factor, integrated and sampled."""

    def below(z, std):
        return quad(lambda k: norm.cdf(z / k, 1.1, std) / 0.2, 0.9, 1.1, epsabs=0)[0]

    rows = []
    for z, (printed, printed_scatter) in paper.TABLE_11.items():
        exact, unrounded = below(z, 0.0096), below(z, 0.068 / np.sqrt(50))
        scatter = 100 * np.sqrt((1 - exact) / (exact * 1e6))  # of a binomial count
        rows.append([z, printed, exact, unrounded, printed_scatter, scatter])
        reason = f"The printed 0.0096 seems rounded: 0.068 / √50 = 0.009617 gives {unrounded:.3g}."
        results.compare(f"Table 11: P(Z < {z})", printed, exact, share=0.01, reason=reason)
        quantity = f"Table 11: scatter of a million samples at {z}, %"
        results.compare(quantity, printed_scatter, scatter, share=0.05)
    header = ["z", "paper", "probability", "with_std_0.009617", "paper_cv_percent", "cv_percent"]
    results.table("table11", header, rows)


def density(plan):
    """The density of the weight penalty, in per cent."""
    percent = 100 * plan.penalties
    edges = np.linspace(*np.quantile(percent, [1e-4, 1 - 1e-4]), 51)
    counts = np.histogram(percent, edges)[0]
    return (edges[1:] + edges[:-1]) / 2, counts / len(percent) / np.diff(edges)


def one_distribution(plan):
    """Fig. 3, which the paper only sketches."""
    x, y = density(plan)
    figure = ro.new_figure()
    (axes,) = figure.axes
    axes.plot(x, y, label=f"{plan.coupons} coupons, {plan.elements} elements")
    unsafe = np.append(x[x < 0], 0)
    label = f"Unsafe designs: {plan.unsafe_probability:.1%}"
    axes.fill_between(unsafe, np.interp(unsafe, x, y), color="#D55E00", alpha=0.6, label=label)
    for name, penalty, line in [
        ("Mean", plan.mean_penalty, "--"),
        ("95th percentile", plan.p95_penalty, ":"),
    ]:
        axes.axvline(100 * penalty, color="k", linestyle=line, label=f"{name}: {penalty:.1%}")
    axes.set(xlabel="Weight penalty (%)", ylabel="Probability density", ylim=(0, None))
    results.figure("fig03", figure, ["penalty_percent", "density"], np.column_stack([x, y]))


def distributions(name, tables):
    """Figs. 4 and 5: vary one number of tests about 50 coupons and 3 elements."""
    sweeps = {
        "50 coupons": [(50, n) for n in paper.ELEMENTS],
        "3 elements": [(n, 3) for n in paper.COUPONS],
    }
    colours = {pair: i for i, pair in enumerate(dict.fromkeys(chain(*sweeps.values())))}
    palette = ["#0072B2", "#D55E00", "black", "#009E73", "#CC79A7", "#E69F00"]
    figure, rows = ro.new_figure(2, 2), {}
    panels = iter(figure.axes)
    for number, plans in tables.items():
        true_ratio = paper.SCENARIOS[number][0]
        for fixed, pairs in sweeps.items():
            axes = next(panels)
            for pair in pairs:
                x, y = density(plans[pair])
                label = f"{pair[0]} coupons, {pair[1]} element{'s' * (pair[1] != 1)}"
                axes.plot(x, y, color=palette[colours[pair]], label=label)
                rows[number, pair] = [(true_ratio, *pair, *xy) for xy in zip(x, y, strict=True)]
            axes.axvline(0, color="0.5", linewidth=0.8)
            axes.set(xlabel="Weight penalty (%)", ylabel="Probability density", ylim=(0, None))
            axes.set_title(f"True mean {true_ratio}, {fixed}")
    header = ["true_mean", "coupons", "elements", "penalty_percent", "density"]
    results.figure(name, figure, header, [row for curve in rows.values() for row in curve])


if __name__ == "__main__":
    single_set()
    tables = {number: repeated_sets(number) for number in paper.SCENARIOS}
    convolution()
    one_distribution(tables[7][10, 5])
    distributions("fig04", {number: tables[number] for number in (7, 8)})
    distributions("fig05", {number: tables[number] for number in (9, 10)})
    results.finish()
