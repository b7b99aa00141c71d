"""The report: one HTML file that works offline."""

import base64
import hashlib
import importlib.util
from functools import cache
from pathlib import Path

import jinja2

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.files.output import write_files
from redesign_opt.report.web import background
from redesign_opt.report.web.cells import Alarm
from redesign_opt.report.web.explorer import explorer
from redesign_opt.report.web.outcomes import named_parts
from redesign_opt.report.web.questions import answers
from redesign_opt.report.web.recommendation import recommendation
from redesign_opt.results.front import Front, JointFront

_FOLDER = Path(__file__).parent / "web"


def write_report(result: Front | JointFront, path: str | Path) -> None:
    """Write a front's report as one HTML file that works offline.

    Raises InputError for any other kind of result. A failure leaves an earlier file whole.
    """
    if not isinstance(result, Front | JointFront):
        raise InputError(
            "a report needs a front, as `run` and `optimize` give, but this is of type "
            f"{type(result).__name__}"
        )
    write_files({Path(path): page_html(result)})


def page_html(result: Front | JointFront) -> str:
    """The page. It depends only on what a saved result holds, so it can be rebuilt exactly."""
    if not result.outcomes:
        raise InputError("the front holds no policy, so there is nothing to report")
    parts = named_parts(result)
    problems = [part.problem for part in parts.values()]
    if isinstance(result, Front):
        title, weights = result.problem.title, []
        answered = answers(result, result.advice) if result.advice else None
    else:
        title, answered = f"One policy for {', '.join(parts)}", None
        weights = [f"{name} {100 * x:.3g}%" for name, x in zip(parts, result.weights, strict=True)]
    scripts = [_plotly(), _read(_FOLDER / "explorer.js")]
    return _template().render(
        title=title,
        joint=isinstance(result, JointFront),
        weights=weights,
        buffered=any(problem.limits.measure == "buffered" for problem in problems),
        scenarios=any(problem.scenarios for problem in problems),
        warnings=list(result.warnings),
        advice=recommendation(result),
        explorer=explorer(result),
        answers=answered,
        assumptions={name: background.assumptions(part.problem) for name, part in parts.items()},
        accuracy={name: background.accuracy(part) for name, part in parts.items()},
        files=background.problem_files(result),
        base_command=background.base_command(result),
        full_command=background.full_command(result),
        versions=next(iter(parts.values())).accuracy.versions,
        style=_read(_FOLDER / "page.css"),
        scripts=scripts,
        script_hashes=[_hash(script) for script in scripts],
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["alarm"] = lambda text: isinstance(text, Alarm)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment.from_string(_read(_FOLDER / "page.html"))


def _plotly() -> str:
    """Plotly.js, from the plotly package. Importing that would only cost time."""
    package = importlib.util.find_spec("plotly")
    for folder in (package and package.submodule_search_locations) or []:
        if (path := Path(folder, "package_data", "plotly.min.js")).is_file():
            return _read(path)
    raise AnalysisError("the report needs Plotly.js, which is missing: run `pip install plotly`")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _hash(script: str) -> str:
    """By which the Content-Security-Policy lets this script run, and no other."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
