"""Taking up a front that was found earlier.

It is another problem's only if something that is stated differs, or the model itself does. Its
figures may differ for other reasons, such as more runs behind a fit or a later release, and it is
then searched for again.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace

import numpy as np

from redesign_opt.assessment.advised_front import FRONT_BORNE_OUT
from redesign_opt.assessment.front_search import SearchedFront, front_checks, search_front, space_of
from redesign_opt.checks import NOTE, Check, sorted_checks
from redesign_opt.errors import InputError
from redesign_opt.futures.policies import Policies
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.limits import Limits
from redesign_opt.problem.problem import design_as_numbers
from redesign_opt.results.front import Front, policy_of
from redesign_opt.results.outcome import Outcome, limits_by_figure, worst_ratio
from redesign_opt.results.summaries import summarize_problem
from redesign_opt.search.accuracy import accurate_for
from redesign_opt.search.cases import Case, cases_of, judge_policies

_EVERY_NTH_POLICY = 10  # of a stored front; its neighbours have nearly the same designs
# Relative. Sizing and sampling the same problem again seldom moves its figures by more.
_SAME_COST, _SAME_RESPONSE, _SAME_PF = 2e-3, 2e-3, 0.15
_SAME_NUMBER = 1e-9  # relative; one that is derived from data may differ between machines


def resume_front(prepared: PreparedProblem, front: Front) -> SearchedFront:
    """Prepare the cases for a front found earlier. Raises InputError if it is another problem's."""
    if difference := next(_differences("", front.problem, summarize_problem(prepared.problem)), ""):
        raise _another_problem(difference)
    if reason := _why_outdated(prepared, front):
        return _searched_again(prepared, front, reason)

    cases = cases_of(prepared)
    space, sample = space_of(prepared, cases), front.outcomes[::-_EVERY_NTH_POLICY]
    policies = Policies.joined([space.as_arrays(policy_of(point)) for point in sample])
    cases = accurate_for(cases, policies, prepared.seed)
    if reason := _changed_figure(cases, front.outcomes[-1]):
        # A front's designs are interpolated, so any one of them may be off for the same model.
        changes = [_changed_model(prepared, outcome) for outcome in sample]
        if all(changes):
            raise _another_problem(changes[0])
        return _searched_again(prepared, front, reason)
    if front.advice:  # its checks include those of the rule that was recommended then
        front = replace(front, checks=front_checks(prepared, cases[0].part, front.outcomes))
    return SearchedFront(prepared, cases, front)


def _another_problem(difference: str) -> InputError:
    return InputError(
        f"the front was found for another problem, or the problem has changed since: {difference}. "
        "Use `optimize` again"
    )


def _differences(
    name: str, then: object, now: object, within: float = _SAME_NUMBER
) -> Iterator[str]:
    """Yield each difference between two summaries of a problem, or between two of their fields."""
    if is_dataclass(then) and type(then) is type(now):
        for key in (field.name for field in fields(then) if field.compare):
            # Limits that are taken from today's rule are estimates.
            is_estimate = isinstance(then, Limits) and then.as_safe_as_rule and key == "after"
            pair = getattr(then, key), getattr(now, key)
            yield from _differences(f"{name}.{key}", *pair, _SAME_PF if is_estimate else within)
    elif isinstance(then, Mapping) and isinstance(now, Mapping):
        if then.keys() != now.keys() or (name == ".tests" and list(then) != list(now)):
            yield from _differences(name, list(then), list(now))
            return
        for key in then:
            yield from _differences(f"{name}.{key}", then[key], now[key], within)
    elif not _is_same(then, now, within):
        yield f"its {name.removeprefix('.')} was {then!r}, and is now {now!r}"


def _is_same(then: object, now: object, within: float) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return math.isclose(then, now, rel_tol=within)
    return then == now


def _why_outdated(prepared: PreparedProblem, front: Front) -> str:
    """Say why the front's figures cannot stand, if that is plain without judging a rule."""
    if any(check.name == FRONT_BORNE_OUT and not check.held for check in front.checks):
        return "an audit had contradicted it"
    if limits_by_figure(front.problem) != limits_by_figure(prepared.problem):
        return "its limits come out a little differently now"
    for then, now in zip(front.accuracy.fits, prepared.model.fits, strict=False):
        if then.runs != now.runs:
            return f"its fit had {then.runs} runs, and now has {now.runs}"
    return ""


def _changed_figure(cases: Sequence[Case], then: Outcome) -> str:
    """Judge a rule again, and say which of its figures has changed, if any."""
    now, problem = judge_policies(cases, [policy_of(then)])[0].outcomes[0], cases[0].part.problem
    if not math.isclose(then.mean_cost, now.mean_cost, rel_tol=_SAME_COST):
        return f"its last rule cost {then.mean_cost:.5g} on average, and now {now.mean_cost:.5g}"
    was, is_now = worst_ratio(then, problem), worst_ratio(now, problem)
    if abs(is_now - was) > _SAME_PF:
        return f"its last rule had {was:.3g} times the limit on p_f, and now has {is_now:.3g}"
    return ""


def _changed_model(prepared: PreparedProblem, then: Outcome) -> str:
    """Run the model on a stored first design, and say what has changed, if anything."""
    now = prepared.sizer.calculate(design_as_numbers(prepared.problem, then.initial_design))
    design = f"for the design {dict(then.initial_design)}"
    if not math.isclose(then.initial_cost, now.cost, rel_tol=_SAME_COST):
        return f"{design}, the cost was {then.initial_cost:.6g}, and is now {now.cost:.6g}"
    responses = per_mode(then.initial_response, prepared.names)
    for mode, signed in zip(prepared.modes, now.signed_responses, strict=True):
        was = responses[mode.name]
        if np.abs(mode.scale.signed(was) - signed) > _SAME_RESPONSE:
            is_now = float(mode.scale.response(signed))
            return f"{design}, the {mode.label} was {was:.6g}, and is now {is_now:.6g}"
    return ""


def _searched_again(prepared: PreparedProblem, front: Front, reason: str) -> SearchedFront:
    searched = search_front(prepared, front.method)
    finding = f"the front that was given was searched for again, since {reason}"
    checks = sorted_checks(
        [*searched.front.checks, Check("front still holds", False, NOTE, finding)]
    )
    return replace(searched, front=replace(searched.front, checks=checks))
