"""A store saved by release 0.1 must keep sparing its runs."""

import json
import shutil
from pathlib import Path

import pytest
from costly import stress_at_200

import redesign_opt as ro

SAVED = Path(__file__).parents[2] / "formats" / "run-store-1"
MODEL = b"""\
import os


def stress(load, area):
    assert "RUNS_ARE_FORBIDDEN" not in os.environ
    return load / area if area < 560 else float("nan")
"""


@pytest.fixture
def saved(rod, monkeypatch):
    shutil.copytree(SAVED, rod.store)
    (rod.folder / "part.py").write_bytes(MODEL)
    monkeypatch.setenv("RUNS_ARE_FORBIDDEN", "1")
    rod.use('python = "part.py:stress"\nruns = 10')
    return rod


def test_a_saved_store_needs_no_new_run(saved):
    model = saved.open()
    assert stress_at_200(model) == pytest.approx(250)
    assert "1 of 10 runs failed" in model.warnings[0]


def test_a_later_format_is_refused_and_left_alone(saved):
    record = next(saved.store.glob("*/*.json"))
    later = json.dumps({"format": 2})
    record.write_text(later)
    with pytest.raises(ro.InputError, match="format 2 of the run store"):
        saved.open()
    assert record.read_text() == later


def test_a_file_in_the_stores_place_is_refused(saved):
    with pytest.raises(ro.InputError, match="cannot keep runs in"):
        saved.open(store=saved.path)


def test_a_number_that_the_first_release_took_from_an_earlier_step_is_read_again(rod):
    steps = "for s in 1, 'NaN' if x['area'] > 560 else result['stress']: print('s =', s)"
    pattern = r"s = ([\d.]+)"
    rod.open(
        rod.use_solver(f"{steps}\nsys.exit()", f"output = 'solver.log'\npattern = '{pattern}'")
    )
    for number, path in enumerate(sorted(rod.store.glob("*/*.json"))):
        record = json.loads(path.read_text())
        stress = record["inputs"]["load"] / record["inputs"]["area"]
        old = {f"pattern {pattern}": 1.0 if record["failure"] else stress}
        if number % 2 and not record["failure"]:
            shutil.rmtree(path.with_name(record["folder"]))
        path.write_text(json.dumps(record | {"values": old, "failure": ""}))
    model = rod.open()
    assert stress_at_200(model) == pytest.approx(250) and "1 of 10" in model.warnings[0]
    assert len(rod.calls()) == 10
