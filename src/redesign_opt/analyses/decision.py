"""Applying a rule to a real test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from frozendict import frozendict

from redesign_opt.analyses.doubts import part_doubts
from redesign_opt.analyses.evaluation import first_margin_differs
from redesign_opt.analyses.workbench import Workbench
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.futures.calibration import correction_factors, explains, posterior
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories, play
from redesign_opt.futures.moves import BeforeAndAfter, rule_moves, triggered
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem, check_names
from redesign_opt.problem.rules import Policy, ProbabilityRule, RatioRule, Rule
from redesign_opt.problem.terms import MOST_TESTS
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.design import Decision, Update
from redesign_opt.results.wording import margin_name, margin_text, quantity
from redesign_opt.settings import Settings


def decide(
    problem: Problem,
    policy: Rule | None = None,
    *,
    measured: float | Sequence[float],
    article: Mapping[str, float] | None = None,
    seed: int = 0,
    settings: Settings | None = None,
) -> Decision:
    """Whether to redesign, given the `measured` response (without the baseline), or several.

    `article` holds the test article's own values of any variables, where they were measured;
    the others are taken as nominal. The policy is by default the problem's own rule.
    """
    values = [checks.positive("a measured response", x) for x in np.ravel(measured).tolist()]
    checks.whole("the number of measurements", len(values), 1, MOST_TESTS)
    bench = Workbench(problem, seed, settings)
    rule = bench.rule_or_stated(policy)
    stages = bench.stages(rule)
    first = stages.first_level(rule)
    first_design = stages.before.family.design(first)
    calculated = _calculate(bench, first_design, article) if article else first
    thetas = np.array([values]) / calculated
    explained = explains(problem, thetas[0])
    factors = correction_factors(problem, thetas) if explained else thetas.mean(axis=1)
    if not explained:  # the redesign may need designs that no future did
        stages = _widened(bench, stages, rule, float(factors[0]))
    test = Futures(np.ones(1), factors, thetas, factors)
    played = play(stages, test, rule_moves(problem, stages, test, rule))
    redesign, level = bool(played.redesigned[0, 0]), float(played.levels[0, 0])
    design = stages.after.family.design(level) if redesign else first_design
    warnings = [
        *part_doubts(stages.after, np.array([first, level])),
        *first_margin_differs(bench, rule, first),
    ]
    if not explained:
        warnings.insert(0, _unexplained(bench, values, calculated))
    if played.out_of_reach[0, 0]:
        warnings.append(_out_of_reach(bench, level, float(played.moves.wanted[0, 0])))
    update = _update(bench, stages, thetas, rule, played) if explained else None
    if (
        isinstance(rule, ProbabilityRule)
        and redesign
        and update
        and update.pf_final > 1.02 * rule.target
    ):
        warnings.append(f"the new design's p_f is {update.pf_final:.2e}: none reaches the target")
    if len(values) != problem.calibration.tests:
        planned = problem.calibration.tests
        warnings.append(f"the problem plans {planned} test(s), but {len(values)} are used here")
    return Decision(
        redesign=redesign,
        reason=_reason(bench, stages, test, rule, redesign, explained),
        theta=float(thetas.mean()),
        factor=float(factors[0]),
        corrected_margin=float(bench.scale.margin(first * factors[0])),
        design=frozendict(zip(problem.design, design.tolist(), strict=True)),
        cost=float(played.costs[0, 0]),
        margin=float(bench.scale.margin(level * factors[0])),
        update=update,
        policy=rule,
        measured=tuple(values),
        calculated=calculated,
        initial_design=frozendict(zip(problem.design, first_design.tolist(), strict=True)),
        initial_cost=float(stages.before.family.cost(first)),
        problem=summarize_problem(problem),
        accuracy=bench.accuracy(stages.after),
        warnings=tuple(warnings),
    )


def _calculate(bench: Workbench, design: Floats, article: Mapping[str, float]) -> float:
    """The response calculated for the test article itself."""
    inputs = bench.model.space.nominal(design[None])
    with checks.at("article"):
        check_names(article, inputs, "variable of the problem")
        inputs |= {name: np.array([checks.number(name, value)]) for name, value in article.items()}
        for name in article:
            if name not in bench.model.response.names:
                raise InputError(f"the response does not depend on '{name}'")
            if bench.model.outside_data(name, inputs[name])[0]:
                raise InputError(f"{name} = {article[name]:g} is outside the runs behind the fit")
    calculated = float(bench.model.response.require(inputs, bench.model.responses(inputs))[0])
    if calculated <= 0:
        raise InputError(f"the model gives the test article a response of {calculated:g}")
    return calculated


def _widened(bench: Workbench, stages: BeforeAndAfter, rule: Rule, factor: float) -> BeforeAndAfter:
    low, high = stages.after.family.levels[[0, -1]]
    aim = bench.scale.level(rule.redesign) if isinstance(rule, Policy) else stages.first_level(rule)
    low, high = min(low, 0.7 * float(aim) / factor), max(high, 1.4 * float(aim) / factor)
    return replace(stages, after=bench.part_within(stages.after.family.bounds, low, high))


def _update(
    bench: Workbench, stages: BeforeAndAfter, thetas: Floats, rule: Rule, played: Histories
) -> Update:
    first, analyst = stages.first_level(rule), stages.analyst(bench.problem, rule)
    pf_tested, pf_final = analyst.estimates(thetas, played.redesigned[0], played.levels[0])
    found = posterior(bench.problem, thetas, 128)
    scales, mean = found.scales[0], float(found.mean()[0])
    return Update(
        model_error_mean=1 - mean,
        model_error_std=float(np.sqrt((scales - mean) ** 2 @ found.weights[0])),
        model_error_range=(float(1 - found.ends[0, 1]), float(1 - found.ends[0, 0])),
        pf_prior=float(stages.before.pf(first, bench.futures.scales) @ bench.futures.weights),
        pf_tested=float(pf_tested[0]),
        pf_final=float(pf_final[0]),
        pf_relative_error=float(stages.after.pf_error(np.append(pf_tested, pf_final)).max()),
        model_errors=tuple((1 - scales[::-1]).tolist()),
        density=tuple(found.density()[0, ::-1].tolist()),
    )


def _reason(
    bench: Workbench,
    stages: BeforeAndAfter,
    test: Futures,
    rule: Rule,
    redesign: bool,
    explained: bool,
) -> str:
    summary, first = summarize_problem(bench.problem), stages.first_level(rule)
    held_back = False
    if isinstance(rule, Policy):
        value = float(bench.scale.margin(first * test.factors[0]))
        subject = f"The corrected {margin_name(summary)} is {margin_text(summary, value)}"
        lower, upper = (margin_text(summary, end) for end in (rule.lower, rule.upper))
        unsafe = value < rule.lower
    else:
        for_safety, for_weight, _ = triggered(bench.problem, stages, test, rule)
        unsafe, held_back = bool(for_safety[0]), not redesign and (for_safety | for_weight)[0]
        lower, upper = f"{rule.lower:g}", f"{rule.upper:g}"
        if isinstance(rule, RatioRule):
            value = float(test.thetas.mean())
            subject = f"Measured over calculated is {value:.4f}"
        else:
            value = float(stages.analyst(bench.problem, rule).follow(test.thetas, rule)[0][0])
            subject = (
                f"The estimated p_f is {value:.2e}" if explained else "The test alone puts p_f"
            )
    if not (redesign or held_back):
        return f"{subject}, within the accepted {lower} to {upper}."
    side = f"below {lower}" if value < rule.lower else f"above {upper}"
    finding = f"{subject}, {side}: the design is {'not safe enough' if unsafe else 'overweight'}"
    return f"{finding}, but a redesign would save too little." if held_back else f"{finding}."


def _unexplained(bench: Workbench, measured: list[float], calculated: float) -> str:
    unit = bench.problem.labels.unit
    values = ", ".join(quantity(value, unit) for value in measured)
    hint = " (Give the response alone, without the baseline.)" if bench.scale.baseline else ""
    return (
        f"the stated errors cannot explain measuring {values} "
        f"where the calculation gives {quantity(calculated, unit)}. The model needs revising, or "
        "the test or the stated errors are wrong. No p_f is given, and the decision rests on the "
        f"plain correction alone: do not build on it.{hint}"
    )


def _out_of_reach(bench: Workbench, level: float, wanted: float) -> str:
    if bench.scale.sign * (level - wanted) > 0:
        return (
            "no design within the bounds is as safe as the rule asks; this is the safest, and it "
            "falls short. Widen the design bounds."
        )
    return "the rule would allow a lighter design than the bounds do; this is the lightest"
