"""A decision in words: what to do next, what to build, its p_f, and what all that rests on."""

import math
from collections.abc import Mapping

from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.limits import Limit
from redesign_opt.problem.mode_sets import mode_sets
from redesign_opt.report.text import cells
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.readings import baseline_sentence, range_text, reading_text
from redesign_opt.report.text.risks import in_set
from redesign_opt.report.text.wording import (
    correlation_text,
    design_text,
    in_mode,
    margins_text,
    pf_name,
)
from redesign_opt.results.design import Decision, DecisionStep, NextTest
from redesign_opt.results.number_text import capital, counted, listed, percent, quantity, scientific
from redesign_opt.results.summaries import ProblemSummary, mode_summaries

_DIGITS = 5  # of a dimension to build
_MOST_VALUES_NAMED = 6  # a longer list would hide the values that are not means


def action_sentence(decision: Decision) -> str:
    """Say what to do next."""
    if not decision.explained:
        return "Stop and check the model and the test. The stated errors cannot explain the result."
    action = capital(_action(decision.steps[-1])) if decision.steps else "Build the first design"
    if test := decision.next_test:
        return f"{action}, and make {_test_name(test.name, test.retest)}."
    return f"{action}. No test remains." if decision.problem.tests else f"{action}."


def decision_table(decision: Decision) -> Table:
    """Return what goes with the action, as a list of terms with a line for each statement."""
    problem = decision.problem
    if decision.explained:
        sections = {"Build": _design_lines(decision), pf_name(problem): _pf_lines(decision)}
        if decision.next_test:
            sections["Next test"] = _next_test_lines(problem, decision.next_test)
    else:
        action = _action(decision.steps[-1])
        sections = {"Build": [f"Nothing yet. The rule alone would {action}; do not rely on that."]}
    for number, step in enumerate(decision.steps, start=1):
        lines = [*_result_lines(problem, step), *([step.reason] if decision.explained else [])]
        sections[f"Result {number}" if problem.tests else "Result"] = lines
    sections["Assumed"] = [*_article_lines(decision), *_untested_lines(decision)]
    rows = [
        [term if number == 0 else "", line]
        for term, lines in sections.items()
        for number, line in enumerate(lines)
    ]
    return Table("", [], rows)


def _action(step: DecisionStep) -> str:
    if not step.redesign:
        return "keep the design"
    return "strengthen the design" if step.for_safety else "lighten the design"


def _test_name(name: str, retest: int) -> str:
    return f"retest {retest} of '{name}'" if retest else f"the test '{name}'"


def _design_lines(decision: Decision) -> list[str]:
    problem = decision.problem
    cost = f"Its {problem.labels.cost} is {cells.cost(problem, decision.cost)}"
    if decision.design == decision.initial_design:
        return [f"{design_text(problem, decision.design, _DIGITS)}. {cost}."]
    first_cost = cells.cost(problem, decision.initial_cost)
    lines = [
        f"{design_text(problem, decision.design, _DIGITS)}.",
        f"{cost}; the first design's was {first_cost}.",
    ]
    only_strengthened = all(step.for_safety for step in decision.steps if step.redesign)
    if decision.steps and only_strengthened and decision.cost < decision.initial_cost:
        lines.append("That is less, since every mode is sized again to its margin for a redesign.")
    if decision.margin is not None:
        lines.append(f"With the correction, it has {margins_text(problem, decision.margin)}.")
    return lines


def _pf_lines(decision: Decision) -> list[str]:
    """Set the p_f of each set of modes beside its limits, and say what those bound."""
    problem, update, lines = decision.problem, decision.update, []
    if not decision.steps:
        lines.append("Not given before a test.")
    elif update is None:
        lines.append("Not given for one part of a test programme.")
    for mode_set in mode_sets(problem):
        limit, modes = mode_set.limits.after, in_set(problem, mode_set.name)
        if update is None:
            lines += [f"The limit{modes} is {_limit_text(limit)}."] if limit != Limit() else []
            continue
        of_set = update.pf_by_mode.get(mode_set.name, update)
        line = f"{scientific(of_set.pf_final)} ± {percent(of_set.pf_relative_error)}{modes}"
        if decision.redesign:
            line += f" (the tested design has {scientific(of_set.pf_tested)})"
        lines.append(f"{line}. The limit is {_limit_text(limit, of_set.pf_final) or 'not stated'}.")
    if any(mode_set.limits.after != Limit() for mode_set in mode_sets(problem)):
        lines.append("A limit is for the rule, over all possible test results, not for one part.")
        if update is None:
            lines.append("`evaluate` says whether the rule meets it.")
    return lines


def _limit_text(limit: Limit, pf: float = 0.0) -> str:
    return listed(
        [
            f"{scientific(most)} on the {name}" + (" (this design is OVER it)" if pf > most else "")
            for name, most in [("mean", limit.mean), ("95th percentile", limit.p95)]
            if most
        ]
    )


def _next_test_lines(problem: ProblemSummary, next_test: NextTest) -> list[str]:
    """Say how to make the next test, and what each result leads to."""
    modes, articles = mode_summaries(problem), problem.tests[next_test.name].articles
    ranges = per_mode(next_test.kept_between, modes)
    bounded = {name: ends for name, ends in ranges.items() if any(map(math.isfinite, ends))}
    if all(ends == (-math.inf, math.inf) for ends in ranges.values()):
        return ["Keep the design whatever it shows."]
    if next_test.level is not None:
        shown = [range_text(modes[name], *ends) + in_mode(name) for name, ends in bounded.items()]
        return [
            f"Test {counted(articles, 'article')} at {margins_text(problem, next_test.level)}.",
            f"An article passes if it shows {listed(shown)}.",
            f"Strengthen if {'any' if articles > 1 else 'it'} fails. Otherwise keep the design.",
        ]
    unsafe, light = [], []
    for name, (low, high) in ranges.items():
        above, below = (
            f"{side} {reading_text(modes[name], end)}{in_mode(name)}" if math.isfinite(end) else ""
            for side, end in [("above", high), ("below", low)]
        )
        fails_above = modes[name].scale.fails == "above"
        unsafe.append(above if fails_above else below)
        if low < high:  # or else the mode is left out of the decision to lighten
            light.append(below if fails_above else above)
    reading = f"the mean of {articles} articles" if articles > 1 else "the reading"
    either = listed(list(filter(None, unsafe)), "or")
    strengthen = f"Strengthen if {reading} is {either}." if either else "Never strengthen."
    if not light:
        return [strengthen, "Otherwise lighten."]
    lighten = f"Lighten if {reading} is {listed(light)}." if all(light) else "Never lighten."
    return [strengthen, lighten, "Otherwise keep the design."]


def _result_lines(problem: ProblemSummary, step: DecisionStep) -> list[str]:
    """Say which design was tested, and set each reading beside the calculation."""
    modes, design = mode_summaries(problem), design_text(problem, step.design, _DIGITS)
    lines = []
    if step.test:
        lines.append(f"{capital(_test_name(step.test, step.retest))}, of {design}.")
    elif step.redesign:
        lines.append(f"The test was of {design}.")
    if step.measured is not None and step.calculated is not None and step.factor is not None:
        calculated, factors = per_mode(step.calculated, modes), per_mode(step.factor, modes)
        for name, readings in per_mode(step.measured, modes).items():
            mode, factor = modes[name], factors[name]
            correction = f"× {factor:.4f}"
            if mode.scale.has_offsets:
                correction = ("+" if factor > 0 else "") + quantity(factor, mode.unit, 4)
            mean = f", the mean of {len(readings)} tests" if len(readings) > 1 else ""
            lines.append(
                f"Measured {reading_text(mode, sum(readings) / len(readings))}{in_mode(name)}"
                f"{mean}; calculated {quantity(calculated[name], mode.unit)}; correction "
                f"{correction}."
            )
    if step.unmeasured:
        lines.append(f"No reading for {listed(list(step.unmeasured), 'or')}, and no correction.")
    return lines


def _article_lines(decision: Decision) -> list[str]:
    """Say which of the article's values were given, which were assumed, and what is a rise."""
    problem, assumed, lines = decision.problem, decision.assumed, []
    has_others = len(decision.steps) + bool(decision.next_test) > 1
    if decision.article:
        last = "last " if has_others else ""
        lines.append(f"As you gave, the {last}article has {listed(_values(decision.article))}.")
    values = _values(assumed)
    if len(values) > _MOST_VALUES_NAMED:
        off_the_mean = {name: value for name, value in problem.nominals or () if name in assumed}
        values = _values(off_the_mean)
        if len(values) < len(assumed):
            values.append(f"{counted(len(assumed) - len(values), 'variable')} at the mean")
    if not decision.article.keys() >= problem.design.keys():
        other = "other " if decision.article.keys() & problem.design.keys() else ""
        values.append(f"its {other}dimensions as designed")
    if values:
        article = "Each article" if has_others else "The article"
        lines.append(f"{'It' if decision.article else article} has {listed(values)}.")
    if decision.article and has_others:
        lines.append("Every other article has the nominal values.")
    tested = [mode for mode in mode_summaries(problem).values() if mode.tested]
    return lines + list(filter(None, map(baseline_sentence, tested)))


def _values(values: Mapping[str, float]) -> list[str]:
    return [f"{name} = {quantity(value, '', 8)}" for name, value in values.items()]


def _untested_lines(decision: Decision) -> list[str]:
    """Say what is assumed of a final design that was not tested as an earlier one was."""
    if decision.next_test or not decision.explained:
        return []
    modes, measured = mode_summaries(decision.problem), set[str]()
    on_an_earlier_design: set[str] = set()
    for step in decision.steps:
        names = set(per_mode(step.passed if step.measured is None else step.measured, modes))
        measured |= names
        on_an_earlier_design = set(measured) if step.redesign else on_an_earlier_design - names
    untested = [name for name in modes if name in on_an_earlier_design]
    same_error = [name for name in untested if modes[name].similarity is None]
    where = "" if decision.redesign else in_mode(listed(untested, "or"))
    lines = []
    if same_error:
        which = f" for {listed(same_error, 'or')}" if same_error != untested else ""
        lines.append(
            f"The new design is not tested{where}. No similarity is stated{which}, so it is taken "
            "to have the tested design's model error. Test it, or state errors.similarity."
        )
    similar = [name for name in untested if name not in same_error]
    if similar and decision.update and decision.correlation is not None:
        correlations = per_mode(decision.correlation, similar).items()
        texts = [correlation_text(value) + in_mode(name) for name, value in correlations]
        lines.append(
            f"The new design differs by {percent(decision.change or 0)}. Its model error "
            f"correlates with the tested design's at {listed(texts)}, and its p_f counts that."
        )
    elif similar and not same_error:
        lines.append(
            f"The new design is not tested{where}. It relies on its stated similarity to the "
            "tested one."
        )
    return lines
