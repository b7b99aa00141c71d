"""The manual's snippets run, what it quotes is printed, and its links lead somewhere."""

import contextlib
import json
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
from redesign_opt.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = [  # slow, and not among the first pages that a user tries
    "api.md",
    "choose-a-rule.md",
    "decide-on-the-day.md",
    "plan-the-tests.md",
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
    assert set(ro.__all__) - set(code_in("api.md")) == set()
    assert [name for name in ro.__all__ if not getattr(ro, name).__doc__] == []


def code_in(*pages):
    """Return what these pages put between backticks, outside their blocks of code."""
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    return re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", text, flags=re.S))


def printed_by(capsys, *arguments):
    with contextlib.suppress(SystemExit):
        main(arguments)
    return capsys.readouterr().out


def keys_and_choices(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", {})
        yield from map(str, schema.get("enum", []))
        schema = list(schema.values())
    if isinstance(schema, list):
        for item in schema:
            yield from keys_and_choices(item)


def test_every_key_and_choice_of_the_problem_file_is_in_the_reference(capsys):
    stated = set(keys_and_choices(json.loads(printed_by(capsys, "schema"))))
    listed = re.findall(r"\w+", " ".join(code_in("problem-file.md", "table-files.md")))
    assert {"degrees_of_freedom", "pass_fail"} <= stated
    assert {word for word in stated if not word.isdigit()} - set(listed) == set()


def test_the_reference_has_every_command_and_flag_and_no_other(capsys):
    overview = printed_by(capsys, "--help")
    commands = re.findall(r"^    (\w[\w-]*)", overview, re.M)
    helps = overview + "".join(printed_by(capsys, command, "--help") for command in commands)
    listed = code_in("commands.md")
    assert set(commands) - {code.split()[0] for code in listed} == set()
    flags = set(re.findall(r"^  (?:-h, )?(--[\w-]+)", helps, re.M))
    assert set(re.findall(r"--[\w-]+", " ".join(listed))) == flags


def names_of_checks():
    """Return the name of each check that the source makes: a text, or a variable set to one."""
    sources = [path.read_text("utf-8") for path in Path(ro.__file__).parent.rglob("*.py")]
    constants = dict(re.findall(r'^([A-Z_]+) = "(.+?)"', "".join(sources), re.M))
    names = set()
    for source in sources:
        calls = re.findall(r'\b(?:[Cc]heck|checks_from)\(\s*(?:"(.+?)"|(\w+)),', source)
        for text, variable in calls:
            if text or variable in constants:
                names.add(text or constants[variable])
            else:
                names.update(re.findall(rf'\b{variable}\b[\w, ]* = "(.+?)"', source))
    return names


def test_the_reference_has_every_check_and_no_other():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.+`) \| (?:verdict|decision|note)\b", page, re.M)
    assert set(re.findall(r"`([^`]+)`", " ".join(cells))) == names_of_checks()
