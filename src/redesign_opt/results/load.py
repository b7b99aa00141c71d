"""Opening a saved result of any kind."""

from pathlib import Path
from typing import Any

from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.comparison import FILE_STEM, Comparison
from redesign_opt.results.design import Decision, FailureProbability, RequiredMargin, SizedDesign
from redesign_opt.results.evaluation import Evaluation, Simulation
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.stored import read_result


def result_files(path: Path) -> list[Path]:
    """Return the file itself, or the results in a folder. An empty one gives its result.json."""
    if not path.is_dir():
        return [path]
    candidates = [path / "result.json", path / f"{FILE_STEM}.json"]
    return [file for file in candidates if file.exists()] or candidates[:1]


def load_result(path: str | Path) -> Any:
    """Read a saved result. It runs no code.

    Args:
        path: A file that a result's `save` wrote, or an output folder. Of a folder that has both,
            the result of `run` is read, and not that of `compare`.

    Returns:
        The result, of the class that saved it.

    Raises:
        InputError: If the file cannot be read, is no result, is damaged or needs a later release.
    """
    return read_result(
        result_files(Path(path))[0],
        [
            CheckedProblem,
            Front,
            JointFront,
            Comparison,
            Evaluation,
            Simulation,
            Decision,
            FailureProbability,
            RequiredMargin,
            SizedDesign,
        ],
    )
