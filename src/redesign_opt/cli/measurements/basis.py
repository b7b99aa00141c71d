"""The command `redesign-opt basis`."""

import argparse
import dataclasses
from typing import TYPE_CHECKING

import redesign_opt as ro
from redesign_opt.cli.common import (
    Commands,
    add_command,
    add_seed_jobs_and_json,
    print_table,
    print_warnings,
)
from redesign_opt.cli.measurements import shared
from redesign_opt.results.number_text import counted

if TYPE_CHECKING:
    from redesign_opt.measurements import Basis, BasisValues, ConditionBasisValues, Sample

_METHOD_LABELS = {
    "normal": "normal",
    "lognormal": "lognormal",
    "weibull": "Weibull",
    "nonparametric": "distribution-free",
    "hanson_koopmans": "Hanson-Koopmans",
    "anova": "ANOVA",
    "pooled_sd": "pooled sd",
    "pooled_cv": "pooled cv",
}
_METHODS_FOR_GROUPS = ("anova", "pooled_sd", "pooled_cv")
_MEANING = "With 95% confidence, 99% of parts exceed the A-basis and 90% the B-basis."


def add(commands: Commands) -> None:
    """Add the `basis` command and its options."""
    parser = add_command(commands, "basis", "find A- and B-basis values from test results", run)
    shared.add_data(parser)
    option = parser.add_argument
    option("--batch", metavar="C", help="the column that names each result's batch")
    option("--condition", metavar="C", help="the column that names its test condition")
    option("--modified-cv", action="store_true", help="raise a cv below 8%%, as CMH-17-1G allows")
    shared.add_plot(parser, "the results by batch, with the recommended values")
    add_seed_jobs_and_json(parser)


def run(options: argparse.Namespace) -> None:
    """Read the results, find their basis values and print them."""
    sample = ro.read_sample(
        options.data,
        options.column,
        batch=options.batch,
        condition=options.condition,
        **shared.row_choices(options),
    )
    print_warnings(sample.warnings)
    result: BasisValues | ConditionBasisValues
    if sample.conditions is None:
        result = ro.basis_values(
            sample.values, batches=sample.batches, modified_cv=options.modified_cv
        )
    else:
        result = ro.basis_by_condition(
            sample.values,
            sample.conditions,
            batches=sample.batches,
            modified_cv=options.modified_cv,
        )
    print_warnings(result.warnings)
    if options.plot:
        ro.save_figure(ro.plot_basis(result, name=sample.name, unit=sample.unit), options.plot)
    if options.json:
        record = {"column": sample.name, "unit": sample.unit, "differs_by": sample.differs_by}
        shared.print_record(record | _record(result), sample.warnings + result.warnings)
        return
    shared.print_caution(sample)
    if isinstance(result, ro.BasisValues):
        a, b = _a_and_b(result.recommended)
        heading = "As one population" if sample.differs_by else "Recommended"
        print(f"{heading}: A-basis {a}, B-basis {b} ({_method_text(result)}).\n{_MEANING}\n")
        print(f"{shared.describe(sample)}{_batches_text(result)}")
        _print_checks_and_methods(result)
    else:
        _print_conditions(result, sample)


def _record(result: "BasisValues | ConditionBasisValues") -> dict[str, object]:
    checks = [dataclasses.asdict(check) for check in result.checks]
    if not isinstance(result, ro.BasisValues):
        conditions = {name: _record(condition) for name, condition in result.conditions.items()}
        count = sum(condition.n for condition in result.conditions.values())
        return {"n": count, "conditions": conditions, "checks": checks}
    return {
        "n": result.n,
        "mean": result.mean,
        "std": result.std,
        "recommended": dataclasses.asdict(result.recommended) | {"method": result.method},
        **{key: dataclasses.asdict(getattr(result, key)) for key in _METHOD_LABELS},
        "modified_cv": result.modified_cv,
        "batches": {name: len(values) for name, values in result.batches.items()},
        "checks": checks,
        "sizes_needed": result.sizes_needed,
        "fits": {model: shared.fit_record(fit) for model, fit in result.fits.items()},
        "outliers": result.outliers,
    }


def _print_conditions(result: "ConditionBasisValues", sample: "Sample") -> None:
    unit = f" ({sample.unit})" if sample.unit else ""
    print(f"Recommended for {sample.name}{unit}\n")
    rows = [
        (name, *_a_and_b(condition.recommended), _method_text(condition))
        for name, condition in result.conditions.items()
    ]
    print_table(("Condition", "A-basis", "B-basis", ""), rows, with_notes=True)
    print(f"\n{_MEANING}")
    if result.checks:
        pooled = any(
            condition.method.startswith("pooled") for condition in result.conditions.values()
        )
        print(f"\nThe conditions are {'pooled' if pooled else 'not pooled'}:")
        shared.print_checks(result.checks)
    for name, condition in result.conditions.items():
        moments = f"mean {condition.mean:.6g}, standard deviation {condition.std:.4g}"
        print(f"\n{name}: {condition.n} values, {moments}{_batches_text(condition)}")
        _print_checks_and_methods(condition)


def _print_checks_and_methods(result: "BasisValues") -> None:
    shared.print_checks(result.checks)
    rows = []
    for key, label in _METHOD_LABELS.items():
        basis = getattr(result, key)
        notes = [shared.fit_text(result.fits[key])] if key in result.fits else []
        if key == result.method:
            notes = ["CHOSEN", *notes]
        elif result.method == "anova" and key not in _METHODS_FOR_GROUPS and basis.b is not None:
            notes = ["ignores the batches"]
        if key not in _METHODS_FOR_GROUPS or basis.b is not None:
            rows.append((label, *_a_and_b(basis), "; ".join(filter(None, [*notes, basis.note]))))
    print()
    print_table(("Method", "A-basis", "B-basis", ""), rows, with_notes=True)


def _a_and_b(basis: "Basis") -> list[str]:
    return ["-" if value is None else f"{value:.6g}" for value in (basis.a, basis.b)]


def _method_text(result: "BasisValues") -> str:
    return "; ".join(filter(None, [_METHOD_LABELS[result.method], result.recommended.note]))


def _batches_text(result: "BasisValues") -> str:
    return f"; {counted(len(result.batches), 'batch', 'batches')}" if result.batches else ""
