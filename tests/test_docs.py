"""The manual's snippets run, what it quotes is printed, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

import redesign_opt as ro

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = [  # their snippets take over 10 s of CPU
    "choose-a-rule.md",
    "decide-on-the-day.md",
    "state-a-part.md",
    "use-test-data.md",
    "use-your-solver.md",
]


def blocks(page):
    blocks = re.findall(r"^ *```(\w+)\n(.*?)^ *```$", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, textwrap.dedent(code)) for language, code in blocks]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.long] * (page.name in LONG), id=page.name)
        for page in PAGES
        if blocks(page)
    ],
)
def test_snippets_run(page, tmp_path):
    if not shutil.which("bash") and not os.environ.get("CI"):
        pytest.skip("bash is not installed")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    printed = ""
    for language, code in blocks(page):
        if language == "toml":
            assert tomllib.loads(code)
        elif language == "text" and page.name == "tutorial.md":
            assert " ".join(code.split()) in " ".join(printed.split())
        elif named := re.match(r"# (\S+\.py)\n", code):  # a file for the reader to save
            compile(code, named[1], "exec")
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language in ("sh", "python"):
            runner = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run(
                [*runner, code], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed = done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\(([^):]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in ro.__all__ if not re.search(rf"`{name}\b", reference)] == []
    assert [name for name in ro.__all__ if not getattr(ro, name).__doc__] == []
