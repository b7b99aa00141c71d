"""The report: one HTML file that works offline."""

import base64
import hashlib
import importlib.util
from functools import cache
from pathlib import Path

import jinja2

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.files.output import write_files
from redesign_opt.report.text import parts, questions
from redesign_opt.report.text.cells import Alarm
from redesign_opt.report.text.read_back import read_back
from redesign_opt.report.text.rule_table import ACTIONS
from redesign_opt.report.web import background, reproducing
from redesign_opt.report.web.details import part_details
from redesign_opt.report.web.explorer import explorer
from redesign_opt.report.web.sheet import sheet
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
    fronts, problems = parts.named_parts(result), parts.problems_of(result)
    single = result if isinstance(result, Front) else None
    advice = single and single.advice
    weights = result.weights if isinstance(result, JointFront) else ()
    scripts = [_plotly(), _read(_FOLDER / "explorer.js")]
    return (
        _environment()
        .get_template("page.html")
        .render(
            title=single.problem.title if single else f"One policy for {', '.join(fronts)}",
            identity=reproducing.identity_line(result),
            joint=not single,
            weights=[f"{name} {100 * x:.3g}%" for name, x in zip(fronts, weights, strict=False)],
            buffered=any(problem.limits.measure == "buffered" for problem in problems),
            scenarios=any(problem.scenarios for problem in problems),
            warnings=list(result.warnings),
            sheet=sheet(result),
            details=[part_details(part, not single) for part in parts.advised_parts(result)],
            explorer=explorer(result),
            purchases=single
            and advice
            and advice.purchases
            and questions.purchases(single.problem, advice),
            bounds=single and advice and advice.bounds and questions.bounds(single, advice),
            failed_checks=background.check_table(result.checks),
            held_checks=background.checks_held(result.checks),
            assumptions={name: read_back(part.problem) for name, part in fronts.items()},
            accuracy={name: background.accuracy(part) for name, part in fronts.items()},
            digests={name: reproducing.digests(part) for name, part in fronts.items()},
            files_are_known=reproducing.files_are_known(result),
            commands=reproducing.run_commands(result),
            versions=next(iter(fronts.values())).accuracy.versions,
            actions=ACTIONS,
            style=_read(_FOLDER / "page.css"),
            scripts=scripts,
            script_hashes=[_hash(script) for script in scripts],
        )
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["alarm"] = lambda text: isinstance(text, Alarm)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment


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
