"""The command `redesign-opt estimate`."""

import argparse
from typing import TYPE_CHECKING

import redesign_opt as ro
from redesign_opt.cli.common import (
    Commands,
    add_command,
    add_seed_jobs_and_json,
    print_table,
    print_warnings,
    whole_number,
)
from redesign_opt.cli.measurements import shared

if TYPE_CHECKING:
    from redesign_opt.measurements import PfEstimate

# By estimator: the model and the label of each bound; the label and the note of each estimate.
_BOUNDS = {
    "exact": ("normal", "normal (exact)"),
    "lognormal": ("lognormal", "lognormal"),
    "weibull": ("weibull", "Weibull"),
    "nonparametric": ("nonparametric", "distribution-free"),
}
_ESTIMATES = {
    "classical": ("classical", "too low half the time"),
    "rms": ("RMS fit", "not conservative"),
    "ks": ("Kolmogorov-Smirnov fit", "not conservative"),
    "csp": ("CSP", "leans safe, with no stated confidence"),
    "cec": ("CEC", "leans safer, with no stated confidence"),
    "bootstrap_p95": ("bootstrap p95", ""),
    "bootstrap_cvar90": ("bootstrap CVaR90", ""),
}
_ACCURACY_FACTORS = (10.0, 3.0, 2.0)
_LEAST_PF_PRINTED = 1e-300  # a p_f that underflows must not read as 0


def add(commands: Commands) -> None:
    """Add the `estimate` command and its options."""
    summary = "estimate a conservative probability of failure from a small sample"
    parser = add_command(commands, "estimate", summary, run)
    shared.add_data(parser)
    side = parser.add_mutually_exclusive_group(required=True)
    side.add_argument("--fails-above", type=float, metavar="X", help="for a stress or a load")
    side.add_argument("--fails-below", type=float, metavar="X", help="for a strength or a life")
    shared.add_confidence(parser)
    parser.add_argument(
        "--accuracy",
        type=float,
        metavar="FACTOR",
        help="say how many values keep the bound within this factor of the truth "
        "(default: 10, 3 and 2)",
    )
    parser.add_argument(
        "--target-pf",
        type=float,
        metavar="P",
        help="the true p_f to count those values for (default: the classical estimate)",
    )
    parser.add_argument(
        "--resamples",
        type=whole_number(1),
        default=5000,
        metavar="N",
        help="for the bootstrap (default: 5000)",
    )
    shared.add_plot(parser, "the data against the fits")
    add_seed_jobs_and_json(parser)


def run(options: argparse.Namespace) -> None:
    """Read the sample, estimate its probability of failure and print the estimates."""
    sample = ro.read_sample(options.data, options.column, **shared.row_choices(options))
    print_warnings(sample.warnings)
    result = ro.estimate_pf(
        sample.values,
        fails_above=options.fails_above,
        fails_below=options.fails_below,
        confidence=options.confidence,
        resamples=options.resamples,
        seed=options.seed,
    )
    target = options.target_pf
    if target is None:
        target = min(max(result.pf["classical"] or 0, 1e-15), 0.5)  # samples_needed's range
    sizes_needed = {
        factor: ro.samples_needed(target, factor, confidence=result.confidence)
        for factor in (_ACCURACY_FACTORS if options.accuracy is None else [options.accuracy])
    }
    print_warnings(result.warnings)
    if options.plot:
        ro.save_figure(ro.plot_estimate(result, name=sample.name, unit=sample.unit), options.plot)
    if options.json:
        sizes = [{"pf": target, "factor": factor, "n": n} for factor, n in sizes_needed.items()]
        record = {"column": sample.name, "unit": sample.unit, **_record(result)}
        shared.print_record(record | {"samples_needed": sizes}, sample.warnings + result.warnings)
        return
    shared.print_caution(sample)
    print(
        f"Recommended: p_f is at most {_probability(result.recommended)}, with "
        f"{100 * result.confidence:g}% confidence.\n{_reason_for_bound(result)}\n\n"
        f"{shared.describe(sample)}; fails {result.fails} {result.limit:.10g}\n"
    )
    _print_tables(result)
    print(f"\nIf p_f is {target:.2g}, the exact bound is, in 95% of samples, within a factor of")
    for factor, n in sizes_needed.items():
        print(f"  {factor:g} with {n:,} values")


def _reason_for_bound(result: "PfEstimate") -> str:
    if result.model == "nonparametric":
        return "This is the distribution-free bound, since no model fits."
    if result.fits[result.model].rejected:
        return "This is the normal bound, which is above those of the models that fit."
    name = result.model.replace("weibull", "Weibull")
    return f"This is the {name} bound, the highest of the models that the data allow."


def _record(result: "PfEstimate") -> dict[str, object]:
    return {
        "n": result.n,
        f"fails_{result.fails}": result.limit,
        "recommended": {
            "pf": result.recommended,
            "model": result.model,
            "confidence": result.confidence,
        },
        "pf": result.pf,
        "absent": result.absent,
        "bootstrap_errors": result.bootstrap_errors,
        "fits": {model: shared.fit_record(fit) for model, fit in result.fits.items()},
        "outliers": result.outliers,
    }


def _print_tables(result: "PfEstimate") -> None:
    bounds, estimates = [], []
    for key, (model, label) in _BOUNDS.items():
        note = shared.fit_text(result.fits[model]) if model in result.fits else "counts failures"
        bounds.append((label, _probability(result.pf[key]), result.absent.get(key, note)))
    for key, (label, note) in _ESTIMATES.items():
        if key in result.bootstrap_errors:
            caveat = "; unreliable below 100 values" if result.n < 100 else ""
            note = f"± {result.bootstrap_errors[key]:.1g} from resampling{caveat}"
        estimates.append((label, _probability(result.pf[key]), result.absent.get(key, note)))
    print_table(
        (f"Upper bounds, {100 * result.confidence:g}% confidence", "p_f", ""),
        [
            *((f"  {label}", *rest) for label, *rest in bounds),
            ("", "", ""),
            ("Estimates that assume normality", "", ""),
            *((f"  {label}", *rest) for label, *rest in estimates),
        ],
        with_notes=True,
    )


def _probability(pf: float | None) -> str:
    return "-" if pf is None else f"{max(pf, _LEAST_PF_PRINTED):.2e}"
