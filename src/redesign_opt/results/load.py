"""Opening a saved result of any kind."""

from pathlib import Path
from typing import Any

from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.design import Decision, FailureProbability, RequiredMargin, SizedDesign
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.outcome import Evaluation, Simulation
from redesign_opt.results.stored import read_result


def load_result(path: str | Path) -> Any:
    """What a result's `save` wrote, or the result in a study's output folder. It runs no code."""
    path = Path(path)
    return read_result(
        path / "result.json" if path.is_dir() else path,
        [
            CheckedProblem,
            Front,
            JointFront,
            Evaluation,
            Simulation,
            Decision,
            FailureProbability,
            RequiredMargin,
            SizedDesign,
        ],
    )
