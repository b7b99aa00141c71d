"""Reading a real test: the correction that it gives, and what it says of the model and of p_f."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.assessment.checks.decision import pf_fit_errors
from redesign_opt.assessment.checks.designs import equal_shares
from redesign_opt.errors import InputError
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.futures.draw import Futures, one_future
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.models.model import Model
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import per_mode, plain_or_named
from redesign_opt.problem.calibration import MOST_TESTS
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.mode_sets import TOGETHER
from redesign_opt.problem.modes import FailureMode
from redesign_opt.reliability.part import BuiltDesigns
from redesign_opt.results.design import ModeUpdate, Update

Measured = float | Sequence[float]  # one test's response, or each of several tests'
Readings = dict[int, list[float]]  # those of each measured mode, by its row

_POSTERIOR_NODES = 128  # enough to draw its density


@dataclass(frozen=True)
class RealTest:
    """What a real test amounts to.

    Attributes:
        future: The one future in which this was measured.
        calculated: Each mode's response, as calculated for the test article.
        unexplained: Each mode whose readings the stated errors cannot give, with those readings
            and its calculated response.
        unmeasured: The rows of the modes without a reading. They have no correction.
    """

    future: Futures
    calculated: Floats
    unexplained: list[tuple[FailureMode, list[float], float]]
    unmeasured: list[int]


def validated_readings(
    prepared: PreparedProblem, measured: Measured | Mapping[str, Measured]
) -> Readings:
    """Return the measurements by mode. A mode may have none; the others must have as many."""
    tested = [mode.name for mode in prepared.modes if mode.tested]
    if not tested:
        raise InputError("no mode is tested, so there is nothing to decide")
    if isinstance(measured, Mapping):
        if not prepared.problem.modes:
            raise InputError("measured names modes, but the problem has none; give one number")
        with validate.errors_at("measured"):
            validate.known_names(measured, prepared.names, "mode")
        for name in measured:
            if name not in tested:
                raise InputError(f"measured: the mode '{name}' has tested = false")
    by_name = per_mode(measured, tested)
    if not by_name or (len(tested) > 1 and not isinstance(measured, Mapping)):
        raise InputError(
            f"measured needs a value for each tested mode, by name: {', '.join(tested)}"
        )
    readings = {}
    for name, given in by_name.items():
        row = prepared.names.index(name)
        values = np.ravel(np.array(given, dtype=object)).tolist()
        values = [validated_response(prepared.modes[row], value) for value in values]
        validate.whole("the number of measurements", len(values), 1, MOST_TESTS)
        readings[row] = values
    if len({len(values) for values in readings.values()}) > 1:
        raise InputError("measured: give as many values for each mode, one from each test")
    return readings


def validated_response(mode: FailureMode, response: object) -> float:
    """Return a measured response. Raises InputError unless the mode can have it."""
    checked = validate.number if mode.has_offsets else validate.positive
    name = "a measured rise above the baseline" if mode.margin.baseline else "a measured response"
    return checked(name, response)


def calibrate(
    prepared: PreparedProblem,
    tested: BuiltDesigns,
    readings: Readings,
    article: Mapping[str, float] | None,
) -> RealTest:
    """Compare the readings with the calculation, and find each mode's correction.

    Where the stated errors cannot explain them, that is the plain one: the mean θ.
    """
    if article:
        calculated = responses_of_article(prepared.model, tested.dimensions()[0], article)
    else:
        calculated = prepared.model.scales.response(tested.signed_responses[:, 0])
    tests = len(next(iter(readings.values())))
    thetas = prepared.model.scales.no_errors(tests)
    correction_factors = prepared.model.scales.no_errors()
    unexplained = []
    for row, measured in readings.items():
        mode = prepared.modes[row]
        if not mode.scale.covers(calculated[row]):
            raise InputError(f"the model gives the test article a response of {calculated[row]:g}")
        calibrator = Calibrator(mode.errors, prepared.problem.calibration)
        thetas[row] = mode.scale.discrepancy(measured, calculated[row])
        if calibrator.explains(thetas[row]):
            correction_factors[row] = calibrator.factors(thetas[row, None]).item()
        else:
            correction_factors[row] = thetas[row].mean()
            unexplained.append((mode, measured, calculated[row]))
    future = one_future(prepared.problem, thetas, correction_factors)
    unmeasured = [row for row in range(len(prepared.modes)) if row not in readings]
    return RealTest(future, calculated, unexplained, unmeasured)


def analysts_update(
    prepared: PreparedProblem, stages: PartStages, test: RealTest, states: States
) -> Update:
    """Return the posterior of each mode's model error, and p_f averaged over it."""
    analyst = Analyst(stages, states.first, unmeasured=test.unmeasured)
    pf_by_mode = _updated_pf(stages, prepared.futures, test, states)
    together = pf_by_mode.pop(TOGETHER)

    # A posterior is of the error factor. A relative error is 1 less that, so its order reverses.
    means, stds, ranges, model_errors, densities = [], [], [], [], []
    for row, mode_thetas in enumerate(test.future.thetas):
        posterior = analyst.posterior(row, mode_thetas, _POSTERIOR_NODES)
        factors, mean = posterior.factors[0], posterior.mean().item()
        mode = prepared.modes[row]
        rising = np.s_[:] if mode.has_offsets else np.s_[::-1]
        means.append(float(mode.scale.as_stated(mean)))
        stds.append(float(np.sqrt((factors - mean) ** 2 @ posterior.weights[0])))
        ranges.append(tuple(mode.scale.as_stated(posterior.ends[0, rising]).tolist()))
        model_errors.append(tuple(mode.scale.as_stated(factors[rising]).tolist()))
        densities.append(tuple(posterior.density()[0, rising].tolist()))
    return Update(
        model_error_mean=plain_or_named(prepared.names, means),
        model_error_std=plain_or_named(prepared.names, stds),
        model_error_range=plain_or_named(prepared.names, ranges),
        **vars(together),  # an update has the same four fields
        pf_by_mode=frozendict(pf_by_mode),
        model_errors=plain_or_named(prepared.names, model_errors),
        density=plain_or_named(prepared.names, densities),
    )


def _updated_pf(
    stages: PartStages, futures: Futures, test: RealTest, states: States
) -> dict[str, ModeUpdate]:
    """Return the p_f before and after the test, by set of modes."""
    priors = stages.before.pf(states.first, futures.shifts[:, None]) @ futures.weights
    thetas, updates = test.future.thetas, {}
    for mode_set, prior in zip(stages.before.mode_sets, priors, strict=True):
        analyst = Analyst(stages, states.first, mode_set, test.unmeasured)
        pf = analyst.estimates(thetas, states.redesigned[0], states.targets()[:, 0])[:, 0]
        table_errors = stages.after.pf_error(pf, equal_shares(stages.after, mode_set))
        errors = np.hypot(table_errors, pf_fit_errors(stages, states, mode_set, pf))
        tested, final = pf.tolist()
        updates[mode_set.name] = ModeUpdate(prior.item(), tested, final, float(errors.max()))
    return updates


def responses_of_article(model: Model, design: Floats, article: Mapping[str, float]) -> Floats:
    """Calculate the responses with the article's own values in place of the nominal ones."""
    inputs = model.space.nominal(design[None])
    with validate.errors_at("article"):
        validate.known_names(article, inputs, "variable of the problem")
        for name, value in article.items():
            if name in catalogues_in(model.space.design):
                raise InputError(
                    f"'{name}' is a catalogue, and the article is the first design's row"
                )
            inputs[name] = np.array([validate.number(name, value)])
        for name, value in article.items():
            if not model.takes(name):
                raise InputError(f"the response does not depend on '{name}'")
            if model.outside_data(name, inputs[name])[0]:
                raise InputError(f"{name} = {value:g} is outside the runs behind the fit")
    return model.responses(inputs, required=True)[:, 0]
