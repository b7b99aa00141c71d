"""What a decision assumes of the test article, and whether it turns on that.

A reading is held against the calculation for a nominal article, except in the values that the user
gives. A nominal value is often a cautious one, such as a least strength. A real article is then
stronger, and its reading makes the model look safer than it is.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from redesign_opt.assessment.given_results import measured_modes
from redesign_opt.assessment.progress import MadeTest, Progress
from redesign_opt.assessment.real_test import calibrate, responses_of_article
from redesign_opt.checks import DECISION, Check, check
from redesign_opt.errors import InputError
from redesign_opt.futures.states import Decisions
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.distributions import mean_of
from redesign_opt.problem.programmes import PASS_FAIL, Reading
from redesign_opt.results.number_text import listed, quantity
from redesign_opt.results.summaries import summarize_problem

_NOTABLY_STRONGER = 1e-3  # of a signed response; less is within the error of a design's margin
_SAME_VALUE = 1e-4  # relative; lets a nominal value be typed as it is printed
_ALLOW_IN_THE_LEVEL = "Make sure that the test level allows for the article's own values"


def assumed_values(
    prepared: PreparedProblem, progress: Progress, article: Mapping[str, float]
) -> dict[str, float]:
    """Return the nominal values that stand in for the articles' own, so far or in the next test."""
    names = _variables_of(prepared, _readings(progress))
    return {name: prepared.problem.random[name].nominal for name in names if name not in article}


def article_checks(
    prepared: PreparedProblem, progress: Progress, article: Mapping[str, float], *, explained: bool
) -> list[Check]:
    """Name each assumed value that is not a mean, and say if the means would decide otherwise."""
    assumed = assumed_values(prepared, progress, article)
    means = _means_off_nominal(prepared, assumed)
    values = [
        f"{name} = {quantity(assumed[name], '')} (its mean is {quantity(mean, '')})"
        for name, mean in means.items()
    ]
    remedy = f"Give the article's own values with --article {' '.join(f'{n}=X' for n in means)}"
    latest = progress.made[-1].reading if progress.made else progress.due
    if latest and latest.test.reading == PASS_FAIL:
        remedy = _ALLOW_IN_THE_LEVEL
    finding = f"the article is assumed to have the nominal {listed(values)}"
    checks = [check("article is typical", DECISION, failed=means, finding=finding, remedy=remedy)]

    confirmed = _confirmed_as_nominal(prepared, article)
    for number, made in enumerate(progress.made if explained else (), start=1):
        is_last = number == len(progress.made)
        change = _change_at_means(prepared, progress, made, article if is_last else confirmed)
        remedy = "Do not build until you know the article's own values"
        if made.passes:
            remedy = _ALLOW_IN_THE_LEVEL
        elif not is_last:
            remedy = (
                "Ignore this if you entered that result as a nominal article's; otherwise decide "
                "on it again with --article"
            )
        finding = f"{progress.prefix(number)}the decision changes at the means: {change}"
        checks.append(
            check(
                "means give the same decision",
                DECISION,
                failed=change,
                finding=finding,
                remedy=remedy,
            )
        )
    if progress.due and article.keys() - confirmed.keys():
        checks.append(_article_is_carried_on(progress))
    return checks


def _confirmed_as_nominal(
    prepared: PreparedProblem, article: Mapping[str, float]
) -> dict[str, float]:
    """Return the given values that are nominal: set, as a rig's load is, in earlier tests too."""
    return {
        name: variable.nominal
        for name, variable in prepared.problem.random.items()
        if name in article and math.isclose(article[name], variable.nominal, rel_tol=_SAME_VALUE)
    }


def _readings(progress: Progress) -> list[Reading]:
    return [made.reading for made in progress.made] + ([progress.due] if progress.due else [])


def _variables_of(prepared: PreparedProblem, readings: Iterable[Reading]) -> list[str]:
    """Return the random variables on which the responses that these tests measure depend."""
    model = prepared.model
    taken = {
        name
        for reading in readings
        for row in measured_modes(prepared, reading.test)
        for name in model.outputs[model.response_names[row]].function.names
    }
    return [name for name in prepared.problem.random if name in taken]


def _means_off_nominal(prepared: PreparedProblem, names: Iterable[str]) -> dict[str, float]:
    """Return the means of those of these variables whose nominal value is something else."""
    off_the_mean = dict(summarize_problem(prepared.problem).nominals or ())
    means = {name: mean_of(prepared.problem.random[name]) for name in names if name in off_the_mean}
    return {name: mean for name, mean in means.items() if math.isfinite(mean)}


def _change_at_means(
    prepared: PreparedProblem, progress: Progress, made: MadeTest, given: Mapping[str, float]
) -> str:
    """Say how the means would change the decision after one test; empty if they would not.

    Each is tried alone before all are tried together, since two may cancel.
    """
    names = [name for name in _variables_of(prepared, [made.reading]) if name not in given]
    means = _means_off_nominal(prepared, names)
    trials = [{name: mean} for name, mean in means.items()] + ([means] if len(means) > 1 else [])
    articles_by_action: dict[str, list[str]] = {}
    for trial in trials:
        try:
            action = _other_action(prepared, progress, made, {**given, **trial})
        except InputError:  # no test is made on such an article, as under a mean load of 0
            continue
        if action and not (len(trial) > 1 and action in articles_by_action):
            values = [f"{name} = {quantity(mean, '')}" for name, mean in trial.items()]
            articles_by_action.setdefault(action, []).append(listed(values))
    return "; ".join(
        f"with {listed(articles, 'or')}, the rule would {action}"
        for action, articles in articles_by_action.items()
    )


def _other_action(
    prepared: PreparedProblem, progress: Progress, made: MadeTest, article: Mapping[str, float]
) -> str:
    """Return what the rule would do had the test been of this article; empty if it is the same."""
    if made.passes:
        responses = responses_of_article(prepared.model, made.tested.dimensions()[0], article)
        stronger_by = made.tested.signed_responses - prepared.model.scales.signed(
            responses[:, None]
        )
        passed = [row for row in made.passes if made.passes[row]]
        return (
            "need a pass at a higher level" if any(stronger_by[passed] > _NOTABLY_STRONGER) else ""
        )
    future = calibrate(prepared, made.tested, made.readings, article).future
    other = progress.decisions_had_it_shown(made, future)
    if _action(other) != _action(made.decisions):
        return _action(other)
    if made.redesign:
        step = made.states.steps[-1]
        provided = np.minimum(step.designs.signed_responses, step.redesigns.targets)
        if (other.redesigns.targets < provided - _NOTABLY_STRONGER).any():
            return "ask for a stronger design than this new one"
    return ""


def _action(decisions: Decisions) -> str:
    if not len(decisions.redesigns):
        return "keep the design"
    return "strengthen the design" if decisions.unsafe().any() else "lighten the design"


def _article_is_carried_on(progress: Progress) -> Check:
    """Say what must stand for the last result, made on a measured article, once others follow."""
    last = progress.made[-1]
    assert last.comparison
    modes, texts = progress.stages.before.modes, []
    corrected = last.tested.signed_responses + last.comparison.future.corrections
    for row in last.readings:
        as_nominal = float(modes[row].scale.response(corrected[row, 0]))
        texts.append(f"{modes[row].name}={as_nominal:.7g}".removeprefix("="))
    return Check(
        "article is carried on",
        False,
        DECISION,
        "the article's own values count for the last result only",
        f"When you add the next result, give this one as {' '.join(texts)}, which is what a "
        "nominal article would have shown",
    )
