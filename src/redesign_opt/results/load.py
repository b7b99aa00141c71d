"""Opening a saved result of any kind."""

from pathlib import Path
from typing import Any

from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.design import Decision, FailureProbability, RequiredMargin, SizedDesign
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.outcome import Evaluation, Simulation
from redesign_opt.results.stored import read_result


def load_result(path: str | Path) -> Any:
    """Read a saved result. It runs no code.

    Args:
        path: A file that a result's `save` wrote, or a study's output folder.

    Returns:
        The result, of the class that saved it.

    Raises:
        InputError: If the file cannot be read, is no result, is damaged or needs a later release.
    """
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
