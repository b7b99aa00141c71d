"""The command `redesign-opt plan-tests`."""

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
    whole_number,
)
from redesign_opt.cli.measurements import shared
from redesign_opt.errors import InputError

if TYPE_CHECKING:
    from redesign_opt.measurements import Plan

_ASSUMPTIONS = {
    "coupon_cv": (0.07, "the coupons' coefficient of variation"),
    "element_cv": (0.03, "the elements' coefficient of variation"),
    "theory_error": (0.1, "the fraction that the failure theory is within, with 95%% probability"),
    "max_element_cv": (0.4, "the most that the analyst thinks the elements' coefficient could be"),
}
_PRICES = {
    "coupon_price": "of one coupon test",
    "element_price": "of one element test",
    "weight_price": "of 1%% of extra weight, over all the parts to be built",
}


def add(commands: Commands) -> None:
    """Add the `plan-tests` command and its options."""
    parser = add_command(
        commands, "plan-tests", "choose how many coupons and elements to test", run
    )
    for name, sizes in {"coupons": "10,50,90", "elements": "0,1,3,5"}.items():
        parser.add_argument(
            f"--{name}",
            type=_whole_numbers,
            nargs="+",
            default=[_whole_numbers(sizes)],
            metavar="N",
            help=f"the numbers of {name} to compare (default: {sizes})",
        )
    for name, (default, meaning) in _ASSUMPTIONS.items():
        parser.add_argument(
            _flag(name),
            type=float,
            default=default,
            metavar="F",
            help=f"{meaning} (default: {default})",
        )
    parser.add_argument(
        "--true-ratio",
        type=float,
        metavar="R",
        help="true over predicted element strength (default: drawn within the theory error)",
    )
    parser.add_argument(
        "--repeats",
        type=whole_number(1),
        default=20_000,
        metavar="N",
        help="simulated sets of tests for each plan (default: 20000)",
    )
    prices = parser.add_argument_group("prices", "give all three to find the cheapest plan")
    for name, meaning in _PRICES.items():
        prices.add_argument(_flag(name), type=float, metavar="PRICE", help=meaning)
    prices.add_argument(
        "--max-unsafe",
        type=float,
        metavar="P",
        help="pass over plans whose probability of an unsafe design is higher (default: 0.1)",
    )
    shared.add_plot(parser, "the table")
    add_seed_jobs_and_json(parser)


def run(options: argparse.Namespace) -> None:
    """Simulate every plan and print them, with the cheapest if prices are given."""
    given = {name: getattr(options, name) for name in _PRICES}
    prices = {name: price for name, price in given.items() if price is not None}
    missing = [_flag(name) for name in _PRICES if name not in prices]
    limit = {} if options.max_unsafe is None else {"max_unsafe": options.max_unsafe}
    if (prices or limit) and missing:
        raise InputError(f"the cheapest plan also needs {' and '.join(missing)}")
    settings = {name: getattr(options, name) for name in (*_ASSUMPTIONS, "true_ratio", "repeats")}
    result = ro.plan_tests(
        [n for listed in options.coupons for n in listed],
        [n for listed in options.elements for n in listed],
        **settings,
        seed=options.seed,
        jobs=options.jobs,
    )
    cheapest = result.cheapest(**prices, **limit) if prices else None
    notes = list(result.warnings)
    if cheapest:
        notes += _largest_plan_warnings(cheapest, result.plans)
    print_warnings(notes)
    if options.plot:
        ro.save_figure(ro.plot_test_plans(result), options.plot)
    if options.json:
        record = {
            "settings": settings | prices | limit | {"seed": options.seed},
            "plans": [_record(plan, prices) for plan in result.plans],
            "cheapest": _record(cheapest, prices) if cheapest else None,
        }
        shared.print_record(record, notes)
        return
    if cheapest:
        print(
            f"Cheapest plan: {cheapest.coupons} coupon and {cheapest.elements} element tests, "
            f"at an expected cost of {cheapest.cost(**prices):,.2f}.\n"
        )
    header = ["Coupons", "Elements", "Mean penalty, %", "95th percentile, %", "Unsafe, %"]
    if prices:
        header.append("Cost")
    print_table(header, [_row(plan, prices) for plan in result.plans])
    truth = "drawn within the theory error" if options.true_ratio is None else options.true_ratio
    print(
        f"\nThe penalty is extra weight; ± is one standard error of {options.repeats:,} repeats.\n"
        f"Assumed: {', '.join(f'{_flag(name)} {settings[name]:g}' for name in _ASSUMPTIONS)};\n"
        f"true ratio {truth}."
    )


def _largest_plan_warnings(cheapest: "Plan", plans: "tuple[Plan, ...]") -> list[str]:
    """Return a warning for each kind of test of which the cheapest plan has the most."""
    sizes = {name: {getattr(plan, name) for plan in plans} for name in ("coupons", "elements")}
    return [
        f"the cheapest plan has the most {name} compared; more may be cheaper still"
        for name, compared in sizes.items()
        if len(compared) > 1 and getattr(cheapest, name) == max(compared)
    ]


def _record(plan: "Plan", prices: dict[str, float]) -> dict[str, object]:
    names = [field.name for field in dataclasses.fields(plan) if field.name != "penalties"]
    cost = {"cost": plan.cost(**prices)} if prices else {}
    return {name: getattr(plan, name) for name in names} | cost


def _row(plan: "Plan", prices: dict[str, float]) -> list[str]:
    with_errors = [
        (plan.mean_penalty, plan.mean_penalty_error),
        (plan.p95_penalty, plan.p95_penalty_error),
        (plan.unsafe_probability, plan.unsafe_probability_error),
    ]
    figures = [f"{100 * value:.2f} ± {100 * error:.2f}" for value, error in with_errors]
    cost = [f"{plan.cost(**prices):,.2f}"] if prices else []
    return [str(plan.coupons), str(plan.elements), *figures, *cost]


def _whole_numbers(text: str) -> list[int]:
    return [whole_number(0)(piece.strip()) for piece in text.strip(", ").split(",")]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
