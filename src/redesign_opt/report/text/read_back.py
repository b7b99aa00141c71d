"""A problem read back in plain words."""

from collections.abc import Mapping, Sequence

from redesign_opt.problem.mode_sets import mode_sets
from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.stated_errors import Similarity
from redesign_opt.problem.terms import PolicyBounds
from redesign_opt.problem.variables import DesignVariable
from redesign_opt.report.text import risks
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.redesigns import redesign_measure
from redesign_opt.report.text.sentences import margin_definition
from redesign_opt.report.text.wording import (
    at_change,
    correlation_text,
    margin_name,
    margin_text,
    name_with_unit,
    risk_name,
)
from redesign_opt.results.number_text import (
    capital,
    listed,
    quantity,
    scientific,
    without_exponents,
)
from redesign_opt.results.outcome import limits_by_figure
from redesign_opt.results.summaries import (
    EMPTY_MAPPING,
    CatalogueSummary,
    ModeSummary,
    PlannedTestSummary,
    ProblemSummary,
    mode_summaries,
)

Rows = list[tuple[str, str]]
_MOST_LISTED = 12  # more stock sizes than this are only counted


def read_back(
    problem: ProblemSummary,
    tests: Mapping[str, PlannedTestSummary] = EMPTY_MAPPING,
    programmes: Mapping[str, Sequence[str]] = EMPTY_MAPPING,
) -> list[Table]:
    """Return what the problem states, as tables of terms.

    `tests` and `programmes` are all that it states, where more is known than its summary holds.
    """
    sections = {"The design": _design_rows(problem)}
    sections["Definitions"] = list(problem.define.items())
    for name, mode in mode_summaries(problem).items():
        sections[f"Failure mode: {name}" if name else "How it fails"] = _mode_rows(mode)
    sections["What varies from part to part"] = _random_variable_rows(problem)
    for name, test in (tests or problem.tests).items():
        sections[f"Test: {name}"] = _planned_test_rows(problem, test)
    sections["The tests" if problem.tests else "The test"] = _test_rows(problem, programmes)
    sections["The limits"] = _limit_rows(problem)
    return [Table(caption, [], rows) for caption, rows in sections.items() if rows]


def _design_rows(problem: ProblemSummary) -> Rows:
    cost = name_with_unit(problem.labels.cost, problem.labels.cost_unit)
    rows = [("Minimised", f"{cost}, from {problem.cost}")]
    if problem.modes and problem.model:
        rows.append(("Model", problem.model))
    for name, variable in problem.design.items():
        catalogue = problem.catalogues.get(name)
        rows.append(
            (name, _catalogue_text(catalogue) if catalogue else _design_variable_text(variable))
        )
    rows += [(f"Constraint {name}", text) for name, text in problem.constraints.items()]
    return rows


def _random_variable_rows(problem: ProblemSummary) -> Rows:
    rows = [(name, without_exponents(text)) for name, text in problem.random.items()]
    for first, second, correlation in problem.correlations:
        rows.append((f"{first} with {second}", f"correlation {correlation:g}"))
    return rows


def _planned_test_rows(problem: ProblemSummary, test: PlannedTestSummary) -> Rows:
    rows = [("Measures", listed(list(test.modes)))] if problem.modes else []
    if test.reading == PASS_FAIL:
        reading = "pass or fail" if test.articles == 1 else "pass or fail; every article must pass"
    else:
        reading = "a value" if test.articles == 1 else "a value, the mean of the articles"
    rows.append(("Reading", reading))
    scatter = f"a scatter of {_scatter_text(problem, test)}" if test.scatter else "no scatter"
    rows.append(("Articles", f"{test.articles}, with {scatter}"))
    rows.append(("Its error", test.error or "the test error that the problem states"))
    rows.append(("Redesigns", "strengthen or lighten" if test.for_weight else "only strengthen"))
    rows.append(("Retests", f"at most {test.retests}" if test.retests else "none"))
    if test.weight != 1:
        rows.append(("A redesign counts as", quantity(test.weight, "", 8)))
    if test.price:
        rows.append(("Price", f"{quantity(test.price, '', 8)} each time it is made"))
    return rows


def _scatter_text(problem: ProblemSummary, test: PlannedTestSummary) -> str:
    """Write the articles' scatter: in per cent, or in the unit of a mode with offsets."""
    modes = mode_summaries(problem)
    texts = {}
    for name in test.modes:
        if modes[name].scale.has_offsets:
            texts[name] = quantity(test.scatter, modes[name].unit, 8)
        else:
            texts[name] = f"{100 * test.scatter:g}%"
    if len(set(texts.values())) == 1:
        return texts[test.modes[0]]
    return listed([f"{text} in {name}" for name, text in texts.items()])


def _programme_rows(problem: ProblemSummary, programmes: Mapping[str, Sequence[str]]) -> Rows:
    rows = [("Carried out", ", then ".join(problem.tests))]
    if problem.programme:
        rows = [("Carried out", f"the programme {problem.programme}")]
        for name, tests in (programmes or {problem.programme: list(problem.tests)}).items():
            rows.append((f"Programme {name}", ", then ".join(tests)))
    return [*rows, ("Calculation corrected by", "each reading by itself")]


def _test_rows(problem: ProblemSummary, programmes: Mapping[str, Sequence[str]]) -> Rows:
    rows = _programme_rows(problem, programmes) if problem.tests else _calibration_rows(problem)
    for first, second, correlation in problem.error_correlations:
        rows.append((f"Model errors of {first} and {second}", f"correlation {correlation:g}"))
    rows += [("Scenario", scenario) for scenario in problem.scenarios]
    return rows


def _mode_rows(mode: ModeSummary) -> Rows:
    has_baseline = mode.baseline != "constant 0"
    total = f"baseline + {mode.label}" if has_baseline else mode.label
    rows = [
        ("Response", f"{name_with_unit(mode.label, mode.unit)}, from {mode.source}"),
        ("Fails", f"when {total} is {mode.scale.fails} the allowable"),
        (name_with_unit("Allowable", mode.unit), without_exponents(mode.allowable)),
    ]
    if has_baseline:
        rows.append((name_with_unit("Baseline", mode.unit), without_exponents(mode.baseline)))
    rows.append((capital(margin_name(mode)), margin_definition(mode)))
    rows.append(("Model error", mode.model_error))
    if mode.tested:
        rows.append(("Test error", mode.test_error))
        rows.append(("Similarity", _similarity_text(mode.similarity)))
    else:
        rows.append(("Test", "does not measure it"))
    if mode.policy_bounds and mode.policy_bounds.at_least is not None:
        at_least = margin_text(mode, mode.policy_bounds.at_least)
        rows.append(("Minimum", f"no part is kept or built with less than {at_least}"))
    rows.append(("Margins searched", _policy_bounds_text(mode)))
    return rows


def _similarity_text(similarity: Similarity | None) -> str:
    if similarity is None:
        return "none stated: every redesign has the tested design's model error"
    return (
        "a redesign's model error has a correlation of "
        f"{correlation_text(similarity.correlation)} "
        f"with the tested design's{at_change(similarity.at_change)}"
    )


def _policy_bounds_text(mode: ModeSummary) -> str:
    bounds = mode.policy_bounds or PolicyBounds()
    initial = _margin_range_text(mode, bounds.initial)
    if not mode.tested:
        return initial
    redesign = _margin_range_text(mode, bounds.redesign)
    triggers = "free"
    if bounds.window is not None:
        triggers = f"within {margin_text(mode, bounds.window)} of the first"
    return f"first {initial}; after a redesign {redesign}; triggers {triggers}"


def _margin_range_text(mode: ModeSummary, ends: tuple[float, float] | None) -> str:
    if ends is None:
        return "in a range found by the search"
    low, high = ends
    if low == high:
        return f"fixed at {margin_text(mode, high)}"
    return f"from {margin_text(mode, low)} to {margin_text(mode, high)}"


def _limit_rows(problem: ProblemSummary) -> Rows:
    limits = limits_by_figure(problem)
    bounds = problem.policy_bounds or PolicyBounds()
    rows = []
    for figure, heading in risks.headings(problem).items():
        if limit := limits.get(figure):
            in_unit = f"{risks.limit_cell(problem, figure)} {risks.risk_unit(problem).name}"
            equivalents = f"{scientific(limit)}; index {risks.index_cell(limit)}"
            rows.append((heading, f"{risk_name(problem)} at most {in_unit} ({equivalents})"))
    for mode_set in mode_sets(problem):
        if mode_set.limits.as_safe_as_rule:
            in_set = risks.in_set(problem, mode_set.name)
            rows.append(("Final design", f"no less safe{in_set} than under the current rule"))
    measure = redesign_measure(problem)
    rows.append((measure.name, f"searched up to {measure.budget(bounds.max_redesign_probability)}"))
    if bounds.shared:
        numbers = "margins" if problem.tests else "four numbers"
        rows.append(("Policy", f"the same {numbers} in every mode"))
    return rows


def _catalogue_text(catalogue: CatalogueSummary) -> str:
    text = f"one of {'; '.join(catalogue.rows)}"
    if len(catalogue.rows) > _MOST_LISTED:
        text = f"one of {len(catalogue.rows):,} rows"
    return f"{text}, from {catalogue.file}" if catalogue.file else text


def _design_variable_text(variable: DesignVariable) -> str:
    low, high = variable.bounds
    bottom = quantity(low, "", 8)
    top = quantity(high, variable.unit, 8)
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


def _calibration_rows(problem: ProblemSummary) -> Rows:
    calibration = problem.calibration
    comparisons = dict.fromkeys(
        "difference of measured from calculated"
        if mode.scale.has_offsets
        else "ratio of measured to calculated"
        for mode in mode_summaries(problem).values()
    )
    if calibration.method != "factor":
        correction = f"Bayesian updating ({calibration.likelihood} likelihood)"
    elif calibration.tests > 1:
        correction = " or ".join(f"the mean {comparison}" for comparison in comparisons)
    else:
        correction = " or ".join(f"the {comparison}" for comparison in comparisons)
    rows = [("Tests", str(calibration.tests)), ("Calculation corrected by", correction)]
    if extrapolation := calibration.extrapolation:
        text = (
            f"the analyst's estimate gets a further error of up to ±{100 * extrapolation.error:g}% "
            f"at a change of {100 * extrapolation.at_change:g}%, with {extrapolation.growth} growth"
        )
        rows.append(("Away from the tested design", text))
    return rows
