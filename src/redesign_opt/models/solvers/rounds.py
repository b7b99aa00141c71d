"""The rounds of adaptive sampling. Each is written down first, so that a killed one resumes."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.output import write_files
from redesign_opt.models.solvers.store import Point

FORMAT = 1
FIRST, IMPROVE, CHECK, CONTRADICTED = "first", "improve", "check", "contradicted"


@dataclass(frozen=True)
class Round:
    """A check has each quantity's `sensitivity`: what a relative miss in it does to the result.

    One that is "contradicted" has no runs. It says what the checks before it found.
    """

    purpose: str
    points: list[Point]
    sensitivity: dict[str, float] = field(default_factory=dict)
    finding: str = ""


def load_rounds(folder: Path) -> list[Round]:
    """Of the model whose runs are in `folder`. Without them no run is lost, only its purpose."""
    path = _path(folder)
    try:
        content = json.loads(path.read_bytes())
        version = content["format"]
        rounds = [_checked(Round(**own)) for own in content["rounds"]] if version == FORMAT else []
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return []
    if version != FORMAT:
        raise InputError(f"{path} is in format {version!r}; this release reads {FORMAT}")
    return rounds


def save_rounds(folder: Path, rounds: list[Round]) -> None:
    content = {"format": FORMAT, "rounds": [asdict(own) for own in rounds]}
    write_files({_path(folder): json.dumps(content, indent=1, allow_nan=False) + "\n"})


def _checked(found: Round) -> Round:
    points = [{name: float(value) for name, value in own.items()} for own in found.points]
    sensitivity = {name: float(value) for name, value in found.sensitivity.items()}
    return Round(str(found.purpose), points, sensitivity, str(found.finding))


def _path(folder: Path) -> Path:
    return folder / "adaptive" / "rounds.json"
