"""The two files by which Dakota talks to an analysis driver, in its standard format."""

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.text import read_text
from redesign_opt.models.solvers.numbers import NO_NUMBER, solver_number
from redesign_opt.models.solvers.outputs import Diverged, Results
from redesign_opt.models.solvers.store import Point, digest

PARAMETERS = "params.in"
_VALUE_WIDTH = 43  # values are right-aligned to this column
_VALUE_ONLY = 1  # in the active set vector: no gradient and no Hessian
_GRADIENTS = re.compile(r"(?<!\S)\[.*", re.DOTALL)  # they follow the values, in brackets
_MISREAD_NUMBER = re.compile(r"[-+.,]*\d[-+.,\d]*([eEdD][-+]?\d+)?")  # such as 2,5: never a label


def parameters_text(point: Point, responses: Sequence[str], integers: Collection[str]) -> str:
    """Return the parameters file. `integers` are written as Dakota's discrete variables are."""
    lines: list[tuple[object, str]] = [(len(point), "variables")]
    for name, value in point.items():
        lines.append((round(value) if name in integers else f"{value:.15e}", name))

    lines.append((len(responses), "functions"))
    for number, name in enumerate(responses, 1):
        lines.append((_VALUE_ONLY, f"ASV_{number}:{name}"))

    continuous = [(place, name) for place, name in enumerate(point, 1) if name not in integers]
    lines.append((len(continuous), "derivative_variables"))
    for number, (place, name) in enumerate(continuous, 1):
        lines.append((place, f"DVV_{number}:{name}"))

    # A driver may name its scratch files by this, so runs must not share it.
    evaluation_id = 1 + int(digest(point)[:7], 16)
    lines += [(0, "analysis_components"), (evaluation_id, "eval_id"), (0, "metadata")]
    return "".join(f"{value:>{_VALUE_WIDTH}} {'_'.join(label.split())}\n" for value, label in lines)


def read_results(path: Path, responses: Sequence[str]) -> Results:
    """Return the results by position, as Dakota reads them. Raises InputError or Diverged.

    A name that `responses` repeats gets several values.
    """
    text = read_text(path)
    if text.lstrip()[:4].casefold() == "fail":
        raise Diverged(f"{path.name} says that it failed")
    values, labels = _values_and_labels(path, text)
    if len(values) != len(responses):
        raise InputError(
            f"{path.name} has {len(values)} values, but responses has {len(responses)}"
        )
    _refuse_misplaced_labels(path, labels, responses)
    results: Results = {}
    for name, value in zip(responses, values, strict=True):
        results.setdefault(name, []).append(value)
    return results


def _values_and_labels(path: Path, text: str) -> tuple[list[float], dict[int, str]]:
    """Return the values, and the labels that follow some of them, by the value's place."""
    values: list[float] = []
    labels: dict[int, str] = {}
    for word in _GRADIENTS.sub("", text).split():
        value = _value_of(word)
        last_place = len(values) - 1
        if value is not None:
            values.append(value)
        elif values and last_place not in labels and not _MISREAD_NUMBER.fullmatch(word):
            labels[last_place] = word
        else:
            raise InputError(f"{path.name} has '{word[:40]}' where a number should be")
    return values, labels


def _value_of(word: str) -> float | None:
    if NO_NUMBER.fullmatch(f" {word}", 1):  # the space keeps stars from passing for a banner
        return math.nan
    return None if "," in word else solver_number(word)


def _refuse_misplaced_labels(path: Path, labels: dict[int, str], responses: Sequence[str]) -> None:
    """Refuse labels that suggest another order. They never change what a value is read as."""
    for place, label in labels.items():
        if _suggests_other_response(place, labels, responses):
            raise InputError(
                f"{path.name} has '{label}' where responses has '{responses[place]}'; list them "
                "in its order"
            )


def _suggests_other_response(place: int, labels: dict[int, str], responses: Sequence[str]) -> bool:
    label = labels[place]
    name = responses[place]
    if label in responses:
        return label != name
    if _letters_of(label) == _letters_of(name):
        return False
    for other_place, other_name in enumerate(responses):
        if _letters_of(label) == _letters_of(other_name):
            return True
        # max_stress suggests stress, unless the place of stress has a label that does so too.
        is_confirmed = _mentions(labels.get(other_place, other_name), other_name)
        if _mentions(label, other_name) and not _mentions(label, name) and not is_confirmed:
            return True
    return False


def _letters_of(name: str) -> str:
    return "".join(_words_of(name))


def _mentions(label: str, name: str) -> bool:
    return set(_words_of(name)) <= set(_words_of(label))


def _words_of(name: str) -> list[str]:
    """Return the words in lower case: max_stress, MaxStress and max-stress: have the same two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+", spaced.casefold())
