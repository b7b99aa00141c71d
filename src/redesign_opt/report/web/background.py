"""The end of the page: what was assumed, how accurate the result is, and how to get it again."""

from redesign_opt.problem.terms import Calibration, stated
from redesign_opt.problem.variables import DesignVariable
from redesign_opt.report.web import cells, risks
from redesign_opt.report.web.cells import Alarm, Table
from redesign_opt.report.web.outcomes import named_parts
from redesign_opt.results.context import Accuracy, ProblemSummary
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.wording import margin_name, margin_text, quantity

_SEARCHES = {
    "nsga2": "a genetic algorithm (NSGA-II)",
    "cloud": "a Latin hypercube of policies",
    "paper": "a Latin hypercube of policies, on the surrogates of Villanueva et al. (2014)",
}


def assumptions(problem: ProblemSummary) -> list[Table]:
    labels, scale, limits = problem.labels, problem.scale, problem.limits
    total = f"(baseline + {labels.response})" if scale.baseline else labels.response
    pair = [quantity(scale.design_value, labels.unit, 8), total]
    sign = " ÷ " if scale.kind == "factor" else " − "
    part = [
        ("Response", f"{_named(labels.response, labels.unit)}, from {problem.model}"),
        ("Cost", f"{_named(labels.cost, labels.cost_unit)}, from {problem.cost}"),
        ("Failure", f"when {total} is {scale.fails} the allowable"),
        (_named("Allowable", labels.unit), problem.allowable),
        *[(_named("Baseline", labels.unit), problem.baseline)] * (problem.baseline != "constant 0"),
        (margin_name(problem).capitalize(), sign.join(pair[:: int(scale.sign)])),
    ]
    errors = [
        ("Model error", problem.model_error),
        ("Test error", problem.test_error),
        *_calibration(problem.calibration),
        *(("Scenario", scenario) for scenario in problem.scenarios),
    ]
    variables = [
        *((name, _design_variable(own)) for name, own in problem.design.items()),
        *problem.random.items(),
        *((f"{a} with {b}", f"correlation {r:g}") for a, b, r in problem.correlations),
    ]
    risk, unit = risks.risk_name(problem), risks.risk_unit(limits)[0]
    terms = [
        (name, f"{risk} at most {risks.limit(limits, *key)} {unit}")
        for key, name in risks.MEASURES.items()
        if key[1] in stated(getattr(limits, key[0]))
    ]
    if bounds := problem.policy_bounds:
        name = margin_name(problem)
        terms += [
            (f"First {name}", _margins(problem, *bounds.initial)),
            (f"{name.capitalize()} of a redesign", _margins(problem, *bounds.redesign)),
            ("Triggers", f"within {margin_text(problem, bounds.window)} of the first {name}"),
            ("Probability of redesign", f"at most {100 * bounds.max_redesign_probability:g}%"),
        ]
    return [
        Table("The part", [], part),
        Table("The errors and the test", [], errors),
        Table("The limits, and the policies searched", [], terms),
        Table("The variables", [], variables),
    ]


def accuracy(front: Front) -> list[Table]:
    found = front.accuracy
    effort = [
        ("Futures simulated", f"{found.futures:,}"),
        (
            "Designs sampled",
            f"{found.designs_sampled:,}, with {found.samples_per_design:,} samples each",
        ),
        ("Calls of the fit" if found.fits else "Calls of the model", f"{found.model_calls:,}"),
        ("Search", _SEARCHES.get(front.method, front.method)),
    ]
    tables = [Table("The effort", [], effort), _fits(found), _surrogates(found)]
    return [table for table in tables if table.rows]


def problem_files(result: Front | JointFront) -> str:
    """A result does not record its files' names, so these stand in for them."""
    if isinstance(result, Front):
        return "problem.toml"
    return " ".join(f"part{number + 1}.toml" for number in range(len(result.parts)))


def base_command(result: Front | JointFront) -> str:
    """The command that finds this front. It holds no text of the user's."""
    first = next(iter(named_parts(result).values()))
    command = f"redesign-opt run {problem_files(result)}"
    if isinstance(result, JointFront) and len(set(result.weights)) > 1:
        command += f" --weights {' '.join(map(cells.exact, result.weights))}"
    found = first.accuracy
    return f"{command} --seed {found.seed} --futures {found.futures} --method {first.method}"


def full_command(result: Front | JointFront) -> str:
    """The command that gives the same advice too."""
    words = [base_command(result)]
    terms = result if isinstance(result, JointFront) else result.advice
    if terms and not terms.choice_assumed:
        for name, value in stated(terms.choice).items():
            words.append(f"--{name.replace('_', '-')} {cells.exact(value)}")
    if isinstance(result, Front) and result.advice:
        words += ["--value-of-testing"] * bool(result.advice.purchases)
        words += ["--lower-bound"] * bool(result.advice.bounds)
    return " ".join(words)


def _named(name: str, unit: str) -> str:
    return f"{name} in {unit}" if unit else name


def _margins(problem: ProblemSummary, low: float, high: float) -> str:
    top = margin_text(problem, high)
    return f"fixed at {top}" if low == high else f"from {low:.4g} to {top}"


def _design_variable(variable: DesignVariable) -> str:
    low, high = variable.bounds
    top = quantity(high, variable.unit)
    text = f"fixed at {top}" if low == high else f"chosen by sizing, from {low:.5g} to {top}"
    if scatter := variable.scatter:
        size = f"std {scatter.std:g}" if scatter.cv is None else f"std {100 * scatter.cv:g}%"
        text += f"; {scatter.distribution} scatter, {size}"
    return text


def _calibration(calibration: Calibration) -> list[tuple[str, str]]:
    correction = f"Bayesian updating ({calibration.likelihood} likelihood)"
    if calibration.method == "factor":
        correction = f"the {'mean ' * (calibration.tests > 1)}ratio of measured to calculated"
    rows = [("Tests", str(calibration.tests)), ("Calculation corrected by", correction)]
    if fading := calibration.extrapolation:
        rows.append(
            (
                "Away from the tested design",
                f"a further error of up to ±{100 * fading.error:g}% at a change of "
                f"{100 * fading.at_change:g}%, with {fading.growth} growth",
            )
        )
    return rows


def _fits(found: Accuracy) -> Table:
    return Table(
        "Fits that stand in for the model: every figure rests on these",
        ["Fit of", "Method", "Runs", "R²", "Cross-validated error", "Test error"],
        [
            [
                fit.quantity,
                fit.method,
                str(fit.runs),
                f"{fit.r_squared:.5f}",
                cells.percent(fit.press),
                cells.percent(fit.test_error),
            ]
            for fit in found.fits
        ],
    )


def _surrogates(found: Accuracy) -> Table:
    return Table(
        "Kriging surrogates: they guide the search, and no figure rests on them",
        ["Surrogate of", "Points", "Leave-one-out error", "Test error", "Wanted", "JudgedPolicy"],
        [
            [
                own.quantity,
                str(own.points),
                *(f"{x:.2g}" for x in (own.leave_one_out, own.test_error, own.tolerance)),
                Alarm("Poor") if max(own.leave_one_out, own.test_error) > own.tolerance else "Good",
            ]
            for own in found.kriging
        ],
    )
