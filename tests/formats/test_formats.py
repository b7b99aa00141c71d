"""Samples of what releases have stored. They are never edited, and must always open whole."""

import json
from pathlib import Path

import pytest

import redesign_opt as ro

HERE = Path(__file__).parent
RESULTS = sorted(HERE.glob("results-*/*.json"))


def holds(new, old):
    """Whether everything in the old record is in the new one."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_saved_result_opens_whole(path, tmp_path):
    ro.load_result(path).save(tmp_path / "again.json")
    old, new = (json.loads(x.read_text(encoding="utf-8")) for x in (path, tmp_path / "again.json"))
    del old["format"]
    assert holds(new, old)


@pytest.mark.parametrize(
    ("name", "margin"),
    [
        ("results-1/front", "safety factor"),
        ("results-1/joint-front", "safety factor"),
        ("results-2/front", "margin of safety"),
        ("results-3/front", "safety factor"),
    ],
)
def test_a_saved_front_still_gives_its_report(name, margin, tmp_path):
    front = ro.load_result(HERE / f"{name}.json")
    ro.write_report(front, tmp_path / "report.html")
    assert f"Size to a {margin} of" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_problem_file_still_means_the_same(version):
    then = ro.load_result(HERE / f"results-{version}" / "evaluation.json")
    now = ro.evaluate(ro.load_problem(HERE / f"problem-{version}" / "problem.toml"))
    assert (now.problem, now.policy) == (then.problem, then.policy)
    assert now.mean_cost == pytest.approx(then.mean_cost, rel=1e-3)
    assert now.pf_after.mean == pytest.approx(then.pf_after.mean, rel=0.05)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace('"format": 1', '"format": 99'), "needs a later release"),
        (lambda text: text.replace('"cost"', '"price"'), "damaged"),
        (lambda text: text[:40], "not a result"),
        (lambda text: "[]", "not a result"),
    ],
)
def test_a_result_that_cannot_be_opened(edit, message, tmp_path):
    text = (HERE / "results-1" / "design.json").read_text(encoding="utf-8")
    (tmp_path / "result.json").write_text(edit(text), encoding="utf-8")
    with pytest.raises(ro.InputError, match=message):
        ro.load_result(tmp_path)
