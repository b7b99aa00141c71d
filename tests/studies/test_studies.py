"""A study runs from nothing, from any folder, and writes only under results/."""

import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ONE_PART = """
from support.results import Results

results = Results("paper", part={part})
results.compare("mass {part}", 25.0, 25.05, within=0.1)
results.table("table{part}", ["mass"], [[25.05]])
results.finish()
"""


@pytest.fixture
def checkout(tmp_path):
    """The studies alone, with no results and no docs, beside an empty folder to run them from."""
    shutil.copytree(ROOT / "studies", tmp_path / "studies")
    (tmp_path / "elsewhere").mkdir()
    return tmp_path


def run(checkout, study, *flags):
    """Run a study, and return every file that is then outside studies/."""
    command = [sys.executable, checkout / "studies" / study, *flags]
    subprocess.run(command, cwd=checkout / "elsewhere", check=True)
    files = (path.relative_to(checkout) for path in checkout.rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in files if path.parts[0] != "studies")


def test_a_papers_scripts_share_its_comparison_in_any_order(checkout):
    for part in (2, 1, 2):
        (checkout / "studies/part.py").write_text(ONE_PART.format(part=part), encoding="utf-8")
        written = run(checkout, "part.py")

    assert written == [f"results/paper/{name}.csv" for name in ("comparison", "table1", "table2")]
    with (checkout / "results/paper/comparison.csv").open(encoding="utf-8") as file:
        assert [row["quantity"] for row in csv.DictReader(file)] == ["mass 1", "mass 2"]


@pytest.mark.long
def test_a_study_to_copy_writes_under_results_from_any_folder(checkout):
    assert run(checkout, "pareto.py") == ["results/pareto/front.png", "results/pareto/margins.png"]


@pytest.mark.long
def test_make_figures_makes_figs_6_to_14_and_nothing_else(checkout):
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    for study in re.search(r"^FIGURES := (.*)", makefile, re.M)[1].split():
        written = run(checkout, f"villanueva2014_{study}.py", "--figures-only")

    names = [f"fig{number:02}.{kind}" for number in range(6, 15) for kind in ("csv", "png")]
    assert written == [f"results/villanueva2014/{name}" for name in names]
