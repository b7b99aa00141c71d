"""A problem read back in plain words."""

from redesign_opt.problem.terms import Calibration, PolicyBounds, Similarity, stated
from redesign_opt.problem.variables import DesignVariable
from redesign_opt.report.text import risks
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.sentences import at_change, correlation, margin_definition
from redesign_opt.report.text.wording import margin_name, margin_text, risk_name
from redesign_opt.results.context import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.numbers import capital, quantity, scientific, without_exponents

Rows = list[tuple[str, str]]
_MOST_LISTED = 12  # stock sizes


def read_back(problem: ProblemSummary) -> list[Table]:
    labels = problem.labels
    design = [
        ("Minimised", f"{_named(labels.cost, labels.cost_unit)}, from {problem.cost}"),
        *[("Model", problem.model)] * bool(problem.modes and problem.model),
        *((name, _design_variable(own)) for name, own in problem.design.items()),
        *((f"Constraint {name}", text) for name, text in problem.constraints.items()),
    ]
    variables = [
        *((name, without_exponents(text)) for name, text in problem.random.items()),
        *((f"{a} with {b}", f"correlation {r:g}") for a, b, r in problem.correlations),
    ]
    test = [
        *_calibration(problem.calibration),
        *(
            (f"Model errors of {a} and {b}", f"correlation {r:g}")
            for a, b, r in problem.error_correlations
        ),
        *(("Scenario", scenario) for scenario in problem.scenarios),
    ]
    tables = [
        Table("The design", [], design),
        *(
            Table(f"Failure mode: {name}" if name else "How it fails", [], _mode(mode))
            for name, mode in mode_summaries(problem).items()
        ),
        Table("What varies from part to part", [], variables),
        Table("The test", [], test),
        Table("The limits", [], _limits(problem)),
    ]
    return [table for table in tables if table.rows]


def _mode(mode: ModeSummary) -> Rows:
    has_baseline = mode.baseline != "constant 0"
    total = f"baseline + {mode.label}" if has_baseline else mode.label
    rows = [
        ("Response", f"{_named(mode.label, mode.unit)}, from {mode.source}"),
        ("Fails", f"when {total} is {mode.scale.fails} the allowable"),
        (_named("Allowable", mode.unit), without_exponents(mode.allowable)),
        *[(_named("Baseline", mode.unit), without_exponents(mode.baseline))] * has_baseline,
        (capital(margin_name(mode)), margin_definition(mode)),
        ("Model error", mode.model_error),
    ]
    if mode.tested:
        rows += [("Test error", mode.test_error), ("Similarity", _similarity(mode.similarity))]
    else:
        rows.append(("Test", "does not measure it"))
    return [*rows, ("Margins searched", _searched(mode, mode.policy_bounds or PolicyBounds()))]


def _similarity(similarity: Similarity | None) -> str:
    if similarity is None:
        return "none stated: every redesign has the tested design's model error"
    return (
        f"a redesign's model error has a correlation of {correlation(similarity.correlation)} "
        f"with the tested design's{at_change(similarity.at_change)}"
    )


def _searched(mode: ModeSummary, bounds: PolicyBounds) -> str:
    def between(ends: tuple[float, float] | None) -> str:
        if ends is None:
            return "in a range found by the search"
        low, high = (margin_text(mode, end) for end in ends)
        return f"fixed at {high}" if ends[0] == ends[1] else f"from {low} to {high}"

    if not mode.tested:
        return between(bounds.initial)
    triggers = "free"
    if bounds.window is not None:
        triggers = f"within {margin_text(mode, bounds.window)} of the first"
    return (
        f"first {between(bounds.initial)}; after a redesign {between(bounds.redesign)}; "
        f"triggers {triggers}"
    )


def _limits(problem: ProblemSummary) -> Rows:
    limits, bounds = problem.limits, problem.policy_bounds or PolicyBounds()
    rows = [
        (
            name,
            f"{risk_name(problem)} at most {risks.limit(limits, stage, statistic)} "
            f"{risks.risk_unit(limits)[0]} ({scientific(limit)}; index {risks.index(limit)})",
        )
        for (stage, statistic), name in risks.MEASURES.items()
        if (limit := stated(getattr(limits, stage)).get(statistic))
    ]
    if limits.as_safe_as_rule:
        rows.append(("Final design", "no less safe than under the current rule"))
    rows.append(("Probability of redesign", f"at most {100 * bounds.max_redesign_probability:g}%"))
    return rows + [("Policy", "the same four numbers in every mode")] * bounds.shared


def _named(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _design_variable(variable: DesignVariable) -> str:
    low, high = variable.bounds
    bottom, top = quantity(low, "", 8), quantity(high, variable.unit, 8)
    text = f"chosen by sizing, from {bottom} to {top}"
    if low == high:
        text = f"fixed at {top}"
    elif variable.step is not None:
        text += f", in steps of {quantity(variable.step, '', 8)}"
    elif variable.values and len(variable.values) <= _MOST_LISTED:
        sizes = "; ".join(quantity(size, "", 8) for size in variable.values)
        text = f"one of {sizes} {variable.unit}".rstrip()
    elif variable.values:
        text += f", among {len(variable.values):,} stock sizes"
    if scatter := variable.scatter:
        size = f"std {scatter.std:g}" if scatter.cv is None else f"std {100 * scatter.cv:g}%"
        text += f"; {scatter.distribution} scatter, {size}"
    return text


def _calibration(calibration: Calibration) -> Rows:
    correction = f"Bayesian updating ({calibration.likelihood} likelihood)"
    if calibration.method == "factor":
        correction = f"the {'mean ' * (calibration.tests > 1)}ratio of measured to calculated"
    rows = [("Tests", str(calibration.tests)), ("Calculation corrected by", correction)]
    if fading := calibration.extrapolation:
        rows.append(
            (
                "Away from the tested design",
                f"the analyst's estimate gets a further error of up to ±{100 * fading.error:g}% at "
                f"a change of {100 * fading.at_change:g}%, with {fading.growth} growth",
            )
        )
    return rows
