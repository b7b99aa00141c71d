"""redesign-opt basis"""

import argparse
import dataclasses

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command, add_common, print_table, print_warnings
from redesign_opt.cli.measurements import shared

_METHODS = {
    "normal": "normal",
    "lognormal": "lognormal",
    "weibull": "Weibull",
    "nonparametric": "distribution-free",
    "hanson_koopmans": "Hanson-Koopmans",
}


def add(commands: Commands) -> None:
    parser = add_command(commands, "basis", "find A- and B-basis values from test results", run)
    shared.add_data(parser)
    add_common(parser)


def run(options: argparse.Namespace) -> None:
    sample = ro.read_sample(options.data, options.column)
    print_warnings(sample.warnings)
    result = ro.basis_values(sample.values)
    print_warnings(result.warnings)
    methods = {key: getattr(result, key) for key in _METHODS}
    if options.json:
        record = {
            "column": sample.name,
            "unit": sample.unit,
            "n": result.n,
            "mean": result.mean,
            "std": result.std,
            **{key: dataclasses.asdict(basis) for key, basis in methods.items()},
            "sizes_needed": result.sizes_needed,
            "fits": {model: shared.fit_record(fit) for model, fit in result.fits.items()},
            "outliers": result.outliers,
        }
        shared.print_record(record, sample.warnings + result.warnings)
        return
    rows = [
        (
            _METHODS[key],
            *("-" if value is None else f"{value:.6g}" for value in (basis.a, basis.b)),
            shared.fit_text(result.fits[key]) if key in result.fits else basis.note,
        )
        for key, basis in methods.items()
    ]
    print(f"{shared.describe(sample)}\n")
    print_table(("Method", "A-basis", "B-basis", ""), rows, with_notes=True)
    print("\nWith 95% confidence, 99% of parts exceed the A-basis and 90% the B-basis.")
    print(f"Outliers: {', '.join(f'{value:g}' for value in result.outliers) or 'none found'}")
