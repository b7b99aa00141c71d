import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import redesign_opt as ro

POLICY = ["--initial", 1.6, "--lower", 1.3, "--upper", 1.85, "--redesign", 1.45]
FILES = ["front.csv", "front.png", "report.html", "result.json"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_run_writes_the_same_files_whatever_the_jobs(command, rod_file, tmp_path, monkeypatch):
    # Make every batch of model calls seem worth the workers.
    monkeypatch.setattr("redesign_opt.models.function.WORTH_WORKERS", -1)
    problem = rod_file()
    for jobs in (1, 2):
        status, out, _ = command("run", problem, "--out", tmp_path / str(jobs), "--jobs", jobs)
        assert status == 0
    assert "need a safety factor of 1.61" in out
    assert sorted(contents(tmp_path / "1")) == FILES
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    with (tmp_path / "1" / "front.csv").open() as file:
        row = list(csv.DictReader(file))[77]
    flags = [
        x for name in ("initial", "lower", "upper", "redesign") for x in (f"--{name}", row[name])
    ]
    found = json.loads(command("evaluate", problem, *flags, "--json")[1])
    assert found["mean_cost"] == pytest.approx(float(row["mean_cost"]), rel=1e-4)
    assert found["pf_after"]["p95"] == pytest.approx(float(row["pf_after_p95"]), rel=1e-3)


def test_a_failed_run_leaves_earlier_results_whole(command, rod_file, tmp_path, monkeypatch):
    out = tmp_path / "out"
    command("run", rod_file(), "--out", out)
    before = contents(out)
    status, _, error = command("run", rod_file(("[1.2, 2.0]", "[1.2, 1.3]")), "--out", out)
    assert (status, error[:16]) == (1, "error: no policy")
    opened = Path.open

    def disk_full(path, *arguments, **options):
        if "result.json" in path.name:
            raise OSError(28, "No space left on device")
        return opened(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", disk_full)
        assert "No space left" in command("run", rod_file(), "--out", out, "--seed", 1)[2]
    assert contents(out) == before


def test_the_report_is_rebuilt_from_the_result(command, rod_file, tmp_path):
    rule = "[rule]\ninitial = 1.5\nlower = -inf\nupper = inf\nredesign = 1.5"
    options = ["--out", tmp_path / "out", "--value-of-testing", "--lower-bound"]
    out = command("run", rod_file(rule), *options)[1]
    assert all(text in out for text in ["MISSES", "Perfect knowledge", "no rule does better"])
    before = contents(tmp_path / "out")
    (tmp_path / "out" / "report.html").unlink()
    assert command("report", tmp_path / "out")[0] == 0
    assert contents(tmp_path / "out") == before


def test_several_parts(command, rod_file, tmp_path):
    parts = [rod_file(), rod_file(("cv = 0.10", "cv = 0.12"))]
    status, out, _ = command("run", *parts, "--out", tmp_path / "out", "--budget", 0.1)
    assert status == 0
    assert "Steel tie rod 2" in out
    assert ro.load_result(tmp_path / "out").recommended.redesign_probability <= 0.1


def test_what_a_model_prints_stays_out_of_the_json(command, rod_file):
    problem = rod_file()
    with (problem.parent / "rod.py").open("a") as file:
        file.write("print('loading')\n")
    _, out, error = command("decide", problem, *POLICY, "--measured", 272, "--json")
    found = json.loads(out)
    assert (found["redesign"], found["theta"]) == (True, pytest.approx(272 / 218.75))
    assert found["design"]["area"] == pytest.approx(50e3 / 350 * 1.45 * 272 / 218.75, rel=1e-5)
    assert "loading" in error


def test_decide_in_words(command, rod_file):
    assert command("decide", rod_file(), *POLICY, "--measured", 220)[1].startswith(
        "Keep the design."
    )
    _, out, error = command("decide", rod_file(), *POLICY, "--measured", 400)
    assert "REVISE THE MODEL" in out
    assert "p_f" not in out
    assert "cannot explain" in error


def test_triggers_that_never_fire(command, rod_file):
    never = ["--initial", 1.7, "--lower", "-inf", "--upper", "inf", "--redesign", 1.7]
    assert "Probability of redesign: 0.00%" in command("evaluate", rod_file(), *never)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate"], "give a policy"),
        (["evaluate", "--initial", 1.5], "needs --lower, --upper, --redesign too"),
        (["evaluate", *POLICY, "--futures", 10**9], "futures must be from 256 to 1,000,000"),
        (["evaluate", *POLICY, "--seed", -1], "not a whole number"),
        (["run", "--budget", 20], "must be a fraction"),
        (["run", "--budget", 0.2, "--cost-price", 1], "either budget"),
        (["run", "--weights", 1], "for several parts"),
        (["report"], "not a result"),
    ],
)
def test_bad_input_exits_with_2(command, rod_file, arguments, message):
    status, out, error = command(arguments[0], rod_file(), *arguments[1:])
    assert (status, out) == (2, "")
    assert message in error


def test_help_imports_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "redesign_opt", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "evaluate" in done.stdout
    assert "numpy" not in done.stderr
