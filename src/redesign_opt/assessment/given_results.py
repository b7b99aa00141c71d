"""The results of real tests, as a user gives them, and what each must be for its test."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from redesign_opt import validate
from redesign_opt.assessment.real_test import Readings, validated_readings, validated_response
from redesign_opt.errors import InputError
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.programmes import FAIL, PASS, PASS_FAIL, PlannedTest, covers
from redesign_opt.results.number_text import counted, listed

# A word, a response, or the responses of several articles.
ModeResult = str | float | Sequence[float]
Result = ModeResult | Mapping[str, ModeResult]
Passes = dict[int, bool]  # whether each measured mode passed, by its row


def results_in(measured: Any) -> list[Result]:
    """Return the results of a programme as a list. One result may stand alone."""
    if measured is None:
        return []
    return list(measured) if _is_list(measured) else [measured]


def plain_readings(prepared: PreparedProblem, measured: Any) -> Readings:
    """Return the readings of the one plain test. Its repeats may be listed each by mode."""
    if measured is None:
        raise InputError("give the measured response; a problem without [test.NAME] needs it")
    if not (_is_list(measured) and any(isinstance(repeat, Mapping) for repeat in measured)):
        return validated_readings(prepared, measured)
    by_mode: dict[str, list[float]] = {}
    for repeat in measured:
        if not isinstance(repeat, Mapping):
            raise InputError("measured takes either plain numbers or numbers by mode, not both")
        for name, response in repeat.items():
            by_mode.setdefault(name, []).append(response)
    return validated_readings(prepared, by_mode)


def measured_modes(prepared: PreparedProblem, test: PlannedTest) -> dict[int, FailureMode]:
    """Return the modes that a test measures, by their rows."""
    modes = enumerate(prepared.modes)
    return {row: mode for row, mode in modes if mode.tested and covers(test, mode.name)}


def validated_passes(prepared: PreparedProblem, test: PlannedTest, result: Result) -> Passes:
    """Return the result of a pass/fail test. Raises InputError unless it is in words."""
    passes = {}
    for row, word in _by_row(prepared, test, result).items():
        if not (isinstance(word, str) and word in (PASS, FAIL)):
            raise InputError(f"it is a pass/fail test, so give '{PASS}' or '{FAIL}', not {word!r}")
        passes[row] = word == PASS
    return passes


def validated_means(prepared: PreparedProblem, test: PlannedTest, result: Result) -> Readings:
    """Return the result of a value test: one reading a mode, which is the mean of the articles."""
    readings = {}
    for row, given in _by_row(prepared, test, result).items():
        if isinstance(given, str):
            raise InputError(f"it reads a value, so give a number, not {given!r}")
        responses = list(given) if _is_list(given) else [given]
        if len(responses) not in (1, test.articles):
            raise InputError(
                f"it has {counted(test.articles, 'article')}, but {len(responses)} readings are "
                "given; give the mean, or one for each article"
            )
        responses = [validated_response(prepared.modes[row], response) for response in responses]
        readings[row] = [float(np.mean(responses))]
    return readings


def _by_row(prepared: PreparedProblem, test: PlannedTest, result: Result) -> dict[int, Any]:
    """Return the result of each mode that has one. One "pass" may serve all of the test's modes."""
    modes = measured_modes(prepared, test)
    names = [mode.name for mode in modes.values()]
    if not isinstance(result, Mapping):
        all_pass = test.reading == PASS_FAIL and isinstance(result, str) and result == PASS
        if len(modes) > 1 and not all_pass:
            raise InputError(f"it measures {listed(names)}, so give a result for each, by name")
        return dict.fromkeys(modes, result)
    if not prepared.problem.modes:
        raise InputError("the result names modes, but the problem has none")
    validate.known_names(result, prepared.names, "mode")
    for name in result:
        if name not in names:
            raise InputError(f"it does not measure the mode '{name}', only {listed(names)}")
    if not result:
        raise InputError(f"it measures {listed(names)}, but no result is given")
    return {row: result[mode.name] for row, mode in modes.items() if mode.name in result}


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str)
