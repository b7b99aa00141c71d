"""Picheny, Kim and Haftka (2007): Tables 2 and 7, and Figs. 3, 5, 7 and 8.

The tables' files also give the reliability indices, the standard errors, and the exact bound, which
the paper does not have. The laminate is fitted, so Table 7 tests the estimators and not it.

Errata: the loads are 4,800 and 2,400 lb/in, not 33 and 16 MPa. E1 is in psi, and the stress-free
temperature is 300 °F.
"""

import numpy as np
from scipy.stats import norm
from support import laminate
from support.results import Results

import redesign_opt as ro

REPEATS = 5000
NAMES = {
    "classical": "Classical",
    "csp": "CSP",
    "cec": "CEC",
    "bootstrap_p95": "Bootstrap p95",
    "bootstrap_cvar90": "Bootstrap CVaR90",
    "exact": "Exact",
}
# The 5th percentile, the 95th, the mean, and the per cent of estimates that are conservative.
TABLE_2 = {
    "classical": (0.37, 2.1, 1.05, 48),
    "csp": (0.63, 3.6, 1.86, 82),
    "cec": (0.95, 5.5, 2.97, 94),
    "bootstrap_p95": (0.83, 3.7, 2.06, 92),
    "bootstrap_cvar90": (0.88, 3.8, 2.15, 93),
}
TABLE_7 = {
    "classical": (0.7, 15.4, 5.7, 48),
    "csp": (2.1, 47.5, 17.3, 85),
    "cec": (4.3, 78.5, 29.6, 95),
    "bootstrap_p95": (3.2, 43.9, 17.6, 92),
    "bootstrap_cvar90": (3.5, 45.2, 18.5, 93),
}
LONG_TAIL = (
    "The constrained optimum, confirmed by a general optimiser, has a longer upper tail than "
    "the paper reports. The paper does not describe its solver."
)
results = Results("picheny2007")


def compare_table(number, paper, records, unit, unit_name, lower_share):
    rows = []
    for key, record in records.items():
        index = norm.isf(record.pf)
        figures = [record.p05, record.p95, record.mean, record.mean_error]
        shares = [record.conservative, record.conservative_error]
        rows.append([key, *figures, *np.quantile(index, [0.05, 0.95]), index.mean(), *shares])
    header = ["estimator", "pf_p05", "pf_p95", "pf_mean", "pf_mean_error", "index_p05", "index_p95"]
    header += ["index_mean", "conservative", "conservative_error"]
    results.table(f"table{number:02}", header, rows)

    for key, (p05, p95, mean, conservative) in paper.items():
        record, label = records[key], f"Table {number}, {NAMES[key]}"
        shares = (0.15, 0.15, 0.15) if key in ("csp", "cec") else (lower_share, 0.12, 0.10)
        cells = {"5th percentile": (p05, record.p05), "95th percentile": (p95, record.p95)}
        cells["mean"] = (mean, record.mean)
        for (name, (printed, ours)), share in zip(cells.items(), shares, strict=True):
            known = (number, key) == (7, "cec") and name != "5th percentile"
            quantity = f"{label}: {name} of p_f, {unit_name}"
            results.compare(quantity, printed, ours / unit, share=share, reason=LONG_TAIL * known)
        points = {"csp": 6, "cec": 2}.get(key, 2.5)
        ours = 100 * record.conservative
        results.compare(f"{label}: conservative, %", conservative, ours, within=points)


def standard_normal(rng):
    samples = rng.standard_normal((REPEATS, 100))
    records = ro.compare_estimators(samples, norm.sf(2.33), fails_above=2.33)
    compare_table(2, TABLE_2, records, 0.01, "%", lower_share=0.12)


def cryogenic_laminate(rng):
    strains = laminate.draw_strains(REPEATS * 100, rng)
    capacity = norm(laminate.FAILURE_STRAIN, laminate.FAILURE_STRAIN * laminate.FAILURE_STRAIN_CV)
    chances = capacity.cdf(strains)
    true_pf, error = chances.mean(), chances.std() / np.sqrt(len(chances))
    nominal = laminate.transverse_strain(**laminate.MEANS)[0]
    results.table("laminate", ["transverse_strain", "pf", "pf_error"], [[nominal, true_pf, error]])
    agrees = 3.5e-4 <= true_pf <= 5e-4
    results.claim("Table 7: actual p_f, 1e-4", 4.4, true_pf / 1e-4, "3.5 to 5", agrees)
    excess = (strains - capacity.rvs(len(strains), random_state=rng)).reshape(REPEATS, 100)
    records = ro.compare_estimators(excess, true_pf, fails_above=0)
    compare_table(7, TABLE_7, records, 1e-4, "1e-4", lower_share=0.2)


def fitted_curves(rng):
    """Fig. 3. The paper does not print its sample: take the first with three distinct fits."""
    estimates = (ro.estimate_pf(row, fails_above=2.33) for row in rng.standard_normal((100, 10)))
    estimate = next(e for e in estimates if 1.5 * e.pf["rms"] < e.pf["csp"] < e.pf["cec"] / 1.5)
    x = np.union1d(np.linspace(-3, 3.5, 131), estimate.values)
    empirical = np.searchsorted(estimate.values, x, side="right") / estimate.n
    curves = {key: norm.cdf(x, *estimate.curves[key]) for key in ("rms", "csp", "cec")}
    figure = ro.new_figure()
    (axes,) = figure.axes
    axes.step(x, empirical, "k", where="post", linewidth=1, label="Ten values from N(0, 1)")
    for (key, curve), line in zip(curves.items(), ["-", "--", "-."], strict=True):
        label = f"{NAMES.get(key, 'No constraint')}: $p_f$ = {estimate.pf[key]:.2%}"
        axes.plot(x, curve, line, label=label)
    axes.axvline(2.33, color="k", linestyle=":", linewidth=1, label="Limit: true $p_f$ = 0.99%")
    axes.set(xlabel="x", ylabel="Cumulative probability")
    rows = np.column_stack([x, empirical, *curves.values()])
    results.figure("fig03", figure, ["x", "empirical", *curves], rows)


def bootstrap_distribution(rng):
    """Fig. 5."""
    estimate = ro.estimate_pf(rng.standard_normal(100), fails_above=2.33)
    counts, edges = np.histogram(estimate.bootstrap, 50)
    figure = ro.new_figure()
    (axes,) = figure.axes
    axes.stairs(counts, 100 * edges, fill=True, color="0.75", label="5,000 resamples of 100 values")
    lines = {"classical": "-", "bootstrap_p95": "--", "bootstrap_cvar90": "-."}
    for key, line in lines.items():
        pf = estimate.pf[key]
        axes.plot([100 * pf] * 2, [0, counts.max()], line, label=f"{NAMES[key]}: {pf:.2%}")
    axes.set(xlabel="Estimate of $p_f$ (%); the true value is 0.99%", ylabel="Resamples")
    rows = zip(edges[:-1], edges[1:], counts, strict=True)
    results.figure("fig05", figure, ["pf_from", "pf_to", "resamples"], rows)


def sample_sizes(rng):
    """Figs. 7 and 8: how far the bootstrap p95 overshoots, in all but 5% of samples."""
    pf = np.array([1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2])
    ratios, errors = {}, {}
    for n in (100, 200, 500):
        samples, key = rng.standard_normal((REPEATS, n)), "bootstrap_p95"
        upper = [
            ro.compare_estimators(samples, p, fails_above=norm.isf(p), estimators=[key])[key].p95
            for p in pf
        ]
        ratios[n], errors[n] = upper / pf, 100 * (1 - norm.isf(upper) / norm.isf(pf))
    for name, curves, label in [
        ("fig07", ratios, "Estimated over true $p_f$, 95th percentile"),
        ("fig08", errors, "Error in the reliability index, 95th percentile (%)"),
    ]:
        figure = ro.new_figure()
        (axes,) = figure.axes
        for (n, curve), marker in zip(curves.items(), "os^", strict=True):
            axes.semilogx(pf, curve, marker=marker, label=f"{n} values")
        axes.set(xlabel="True $p_f$", ylabel=label, ylim=(0, 1.1 * curves[100].max()))
        kind = "ratio" if curves is ratios else "index_error_percent"
        header = ["true_pf", *(f"{kind}_n{n}" for n in curves)]
        results.figure(name, figure, header, np.column_stack([pf, *curves.values()]))
    worst, error = ratios[100][0], errors[100].max()
    results.claim("Fig. 7: overestimate at n = 100, p_f = 1e-5", "over 30", worst, "", worst > 30)
    results.claim("Fig. 8: largest index error at n = 100, %", "under 25", error, "", error < 25)
    results.compare("Fig. 8: largest index error at n = 500, %", 11, errors[500].max(), within=1)


if __name__ == "__main__":
    steps = standard_normal, cryogenic_laminate, fitted_curves, bootstrap_distribution, sample_sizes
    for seed, step in enumerate(steps):
        step(np.random.default_rng(seed))
    results.finish()
