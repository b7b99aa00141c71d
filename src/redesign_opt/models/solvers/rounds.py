"""The file of adaptive sampling's rounds. Each is saved first, so that a killed one resumes."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from redesign_opt.errors import InputError
from redesign_opt.files.output import write_files
from redesign_opt.models.solvers.store import UNREADABLE, Point, floats_by_name

FORMAT = 1

# A round's purpose.
FIRST = "first"  # runs from all over the ranges, for a first fit
IMPROVE = "improve"  # runs where they most reduce the error of p_f
CHECK = "check"  # runs at a recommended design, which stay out of the fit
CONTRADICTED = "contradicted"  # no runs: it notes that the checks before it contradicted the fit


@dataclass(frozen=True)
class Round:
    """One batch of runs. Its fields are keys of the stored file.

    Attributes:
        purpose: FIRST, IMPROVE, CHECK or CONTRADICTED.
        points: The runs' inputs.
        sensitivity: In a check, the relative change of p_f for one of each quantity.
        finding: In a contradiction, what the checks showed.
    """

    purpose: str
    points: list[Point]
    sensitivity: dict[str, float] = field(default_factory=dict)
    finding: str = ""


def load_rounds(folder: Path) -> list[Round]:
    """Return the rounds of the model whose runs are in `folder`.

    A missing or damaged file gives none. That loses no run, only its purpose.
    """
    path = _path_in(folder)
    try:
        content = json.loads(path.read_bytes())
        version = content["format"]
        if version == FORMAT:
            return [_read_round(record) for record in content["rounds"]]
    except UNREADABLE:
        return []
    raise InputError(f"{path} is in format {version!r}; this release reads {FORMAT}")


def save_rounds(folder: Path, rounds: list[Round]) -> None:
    content = {"format": FORMAT, "rounds": [asdict(round_) for round_ in rounds]}
    write_files({_path_in(folder): json.dumps(content, indent=1, allow_nan=False) + "\n"})


def _read_round(record: dict[str, Any]) -> Round:
    unchecked = Round(**record)
    return Round(
        str(unchecked.purpose),
        [floats_by_name(point) for point in unchecked.points],
        floats_by_name(unchecked.sensitivity),
        str(unchecked.finding),
    )


def _path_in(folder: Path) -> Path:
    return folder / "adaptive" / "rounds.json"
