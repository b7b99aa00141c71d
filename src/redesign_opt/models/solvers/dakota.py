"""The two files by which Dakota talks to an analysis driver, in its standard format."""

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import parse_number
from redesign_opt.files.text import read_text
from redesign_opt.models.solvers.outputs import NO_NUMBER, Diverged, Results
from redesign_opt.models.solvers.store import Point, digest

PARAMETERS = "params.in"
_WIDTH = 43
_VALUE_ONLY = 1  # in the active set vector: no gradient and no Hessian


def parameters_text(point: Point, responses: Sequence[str], whole: Collection[str]) -> str:
    """Variables in `whole` are written as integers, as Dakota's discrete ones are."""
    continuous = [(n, name) for n, name in enumerate(point, 1) if name not in whole]
    lines = [
        (len(point), "variables"),
        *((round(x) if name in whole else f"{x:.15e}", name) for name, x in point.items()),
        (len(responses), "functions"),
        *((_VALUE_ONLY, f"ASV_{n}:{name}") for n, name in enumerate(responses, 1)),
        (len(continuous), "derivative_variables"),
        *((place, f"DVV_{n}:{name}") for n, (place, name) in enumerate(continuous, 1)),
        (0, "analysis_components"),
        # A driver may name its scratch files by this, so runs must not share it.
        (1 + int(digest(point)[:7], 16), "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{value:>{_WIDTH}} {'_'.join(label.split())}\n" for value, label in lines)


def read_results(path: Path, responses: Sequence[str]) -> Results:
    """By position, as Dakota reads them. A name that is listed again gets several values."""
    text = read_text(path)
    if text.lstrip()[:4].casefold() == "fail":
        raise Diverged(f"{path.name} says that it failed")
    values: list[float] = []
    labels: dict[int, str] = {}
    for word in re.sub(r"(?s)(?<!\S)\[.*", "", text).split():  # gradients follow in brackets
        if NO_NUMBER.fullmatch(f" {word}", 1):
            values.append(math.nan)
        elif "," not in word and (value := parse_number(word)) is not None:
            values.append(value)
        elif values and len(values) - 1 not in labels:
            labels[len(values) - 1] = word
        else:
            raise InputError(f"{path.name} has '{word[:40]}' where a number should be")
    if len(values) != len(responses):
        raise InputError(
            f"{path.name} has {len(values)} values, but responses has {len(responses)}"
        )
    results: Results = {}
    for place, (name, value) in enumerate(zip(responses, values, strict=True)):
        if (label := labels.get(place, name)) != name and label in responses:
            raise InputError(
                f"{path.name} has '{label}' where responses has '{name}'; list them in its order"
            )
        results.setdefault(name, []).append(value)
    return results
