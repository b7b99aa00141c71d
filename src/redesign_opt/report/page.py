"""The report: one HTML file that works offline."""

from pathlib import Path

from redesign_opt.results.front import Front, JointFront


def page_html(result: Front | JointFront) -> str:
    return ""


def write_report(result: Front | JointFront, path: str | Path) -> None:
    raise NotImplementedError
