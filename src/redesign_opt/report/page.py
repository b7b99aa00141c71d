"""The report: one HTML file that works offline."""

import base64
import hashlib
import importlib.util
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.files.output import write_files
from redesign_opt.report.text import questions
from redesign_opt.report.text.cells import Alarm
from redesign_opt.report.text.read_back import read_back
from redesign_opt.report.text.study import study_of
from redesign_opt.report.web import background, reproducing
from redesign_opt.report.web.comparison import comparison_view
from redesign_opt.report.web.details import part_details
from redesign_opt.report.web.explorer import explorer
from redesign_opt.report.web.rule_view import rule_view
from redesign_opt.report.web.sheet import sheet
from redesign_opt.results.comparison import Comparison
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.summaries import mode_summaries

_FOLDER = Path(__file__).parent / "web"


def write_report(result: Front | JointFront | Comparison, path: str | Path) -> None:
    """Write the report of a front or of a comparison, as one HTML file that works offline.

    Args:
        result: A front, of one part or of several; or a comparison of programmes.
        path: The file to write. A failure leaves an earlier file whole.

    Raises:
        InputError: If the result is of another kind, or holds no policy.
        AnalysisError: If the plotly package is missing.
    """
    if not isinstance(result, Front | JointFront | Comparison):
        raise InputError(
            "a report needs a front, as `run` and `optimize` give, or a comparison, but this is of "
            f"type {type(result).__name__}"
        )
    html = comparison_html(result) if isinstance(result, Comparison) else page_html(result)
    write_files({Path(path): html})


def page_html(result: Front | JointFront) -> str:
    """Return the page. It depends only on what a saved result holds, so it can be rebuilt."""
    if not result.outcomes:
        raise InputError("the front holds no policy, so there is nothing to report")
    study = study_of(result)
    parts = study.parts
    return _render(
        "page.html",
        "explorer.js",
        title=study.title,
        identity=reproducing.identity_line(study),
        is_joint=study.is_joint,
        measure=study.measure,
        tests_have_prices=any(test.price for test in parts[0].problem.tests.values()),
        rule_sets_limits=reproducing.rule_sets_limits(parts[0].problem),
        rule_to_paste=reproducing.recommended_rule_to_paste(study),
        weights=[f"{part.name} {100 * part.weight:.3g}%" for part in parts],
        is_buffered=any(problem.limits.measure == "buffered" for problem in study.problems),
        has_offsets=any(
            mode.scale.has_offsets
            for problem in study.problems
            for mode in mode_summaries(problem).values()
        ),
        has_scenarios=any(problem.scenarios for problem in study.problems),
        warnings=list(study.warnings),
        sheet=sheet(study),
        views=[rule_view(part, part.outcome, part.decision_table) for part in study.advised_parts],
        details=[part_details(part) for part in study.advised_parts],
        explorer=explorer(study),
        purchases=questions.purchase_table(study),
        bounds=questions.bound_table(study),
        failed_checks=background.failed_check_table(study.checks),
        held_checks=background.held_check_names(study.checks),
        assumptions={part.name: read_back(part.problem) for part in parts},
        accuracy={part.name: background.accuracy_tables(part.front) for part in parts},
        digests={part.name: reproducing.digest_table(part.front) for part in parts},
        files_are_known=reproducing.files_are_known(study),
        commands=reproducing.run_commands(study),
        versions=parts[0].front.accuracy.versions,
    )


def comparison_html(comparison: Comparison) -> str:
    """Return the page of a comparison. It too depends only on what the saved result holds."""
    view = comparison_view(comparison)
    return _render("comparison.html", "comparison.js", title=comparison.problem.title, view=view)


def _render(template: str, script: str, **values: Any) -> str:
    """Fill a template, with the style sheet, Plotly and the page's own script inside it."""
    scripts = [_plotly_script(), _read(_FOLDER / script)]
    return (
        _environment()
        .get_template(template)
        .render(
            **values,
            style=_read(_FOLDER / "page.css"),
            scripts=scripts,
            script_hashes=[_script_hash(script) for script in scripts],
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


def _plotly_script() -> str:
    """Return Plotly.js from the plotly package, without importing that, which is slow."""
    package = importlib.util.find_spec("plotly")
    folders = package.submodule_search_locations if package else None
    for folder in folders or []:
        path = Path(folder, "package_data", "plotly.min.js")
        if path.is_file():
            return _read(path)
    raise AnalysisError("the report needs Plotly.js, which is missing: run `pip install plotly`")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _script_hash(script: str) -> str:
    """Return the hash by which the Content-Security-Policy lets this script run, and no other."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
