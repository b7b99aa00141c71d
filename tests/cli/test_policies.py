import csv
import io
import itertools
import json
import re
import subprocess
import sys
from math import inf
from pathlib import Path

import pytest

import redesign_opt as ro
from redesign_opt.models.parallel.pool import progress

POLICY = ["--initial", 1.6, "--lower", 1.3, "--upper", 1.85, "--redesign", 1.45]
FEW = ["--futures", 1024]
FILES = ["front.csv", "front.png", "report.html", "result.json"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_run_writes_the_same_files_whatever_the_jobs(command, rod_file, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    problem = rod_file()
    for jobs in (1, 2):
        status, out, _ = command("run", problem, "--out", tmp_path / str(jobs), "--jobs", jobs)
        assert status == 0
    assert len(out.splitlines()) <= 30
    out = " ".join(out.split())
    assert out.index("stop and check") < out.index("Verdict: meets the limits. An audit agrees")
    assert ro.load_result(tmp_path / "1").identity.date == "1970-01-02"
    assert sorted(contents(tmp_path / "1")) == FILES
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    with (tmp_path / "1" / "front.csv").open() as file:
        row = list(csv.DictReader(file))[77]
    flags = [
        word
        for name in ("initial", "lower", "upper", "redesign")
        for word in (f"--{name}", row[name])
    ]
    evaluation = json.loads(command("evaluate", problem, *flags, "--json")[1])
    assert evaluation["mean_cost"] == pytest.approx(float(row["mean_cost"]), rel=1e-4)
    assert evaluation["pf_after"]["p95"] == pytest.approx(float(row["pf_after_p95"]), rel=1e-3)


def test_a_failed_run_leaves_earlier_results_whole(command, rod_file, tmp_path, monkeypatch):
    out = tmp_path / "out"
    command("run", rod_file(), "--out", out, *FEW)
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
        assert "No space left" in command("run", rod_file(), "--out", out, "--seed", 1, *FEW)[2]
    assert contents(out) == before


@pytest.mark.long
def test_the_report_is_rebuilt_from_the_result(command, rod_file, tmp_path):
    rule = "[rule]\ninitial = 1.5\nlower = -inf\nupper = inf\nredesign = 1.5"
    options = ["--out", tmp_path / "out", "--value-of-testing", "--lower-bound", "--verbose", *FEW]
    out = command("run", rod_file(rule), *options)[1]
    assert all(text in out for text in ["MISSES", "Perfect knowledge", "no rule does better"])
    before = contents(tmp_path / "out")
    (tmp_path / "out" / "report.html").unlink()
    assert command("report", tmp_path / "out")[0] == 0
    assert contents(tmp_path / "out") == before


def test_several_parts(command, rod_file, tmp_path):
    parts = [rod_file(), rod_file(("cv = 0.10", "cv = 0.12"))]
    status, out, _ = command("run", *parts, "--out", tmp_path / "out", "--budget", 0.1, *FEW)
    assert status == 0
    assert "Steel tie rod 2" in out
    assert ro.load_result(tmp_path / "out").recommended.redesign_probability <= 0.1


def test_what_a_model_prints_stays_out_of_the_json(command, rod_file):
    problem = rod_file()
    with (problem.parent / "rod.py").open("a") as file:
        file.write("print('loading')\n")
    _, out, error = command("decide", problem, *POLICY, "--measured", 272, "--json")
    decision = json.loads(out)
    assert (decision["redesign"], decision["theta"]) == (True, pytest.approx(272 / 218.75))
    assert decision["design"]["area"] == pytest.approx(50e3 / 350 * 1.45 * 272 / 218.75, rel=1e-5)
    assert "loading" in error


def test_decide_in_words(command, rod_file):
    assert command("decide", rod_file(), *POLICY, "--measured", 220)[1].startswith(
        "Keep the design."
    )
    _, out, error = command("decide", rod_file(), *POLICY, "--measured", 400)
    assert out.startswith("Stop and check the model and the test.")
    assert "p_f" not in out
    assert "cannot explain" in error


def test_decide_and_evaluate_follow_a_programme(command, rod_file):
    proof = '[test.proof]\nreading = "pass_fail"\nscatter = 0.06\nretests = 1\n\n[limits]'
    problem = rod_file(("format = 1", "format = 3"), ("[limits]", proof))
    rule = ["--initial", 1.55, "--lower", 1.4, "--redesign", 1.5, "--futures", 256]

    def words(*arguments):
        return " ".join(command(*arguments, *rule)[1].split())

    start = words("decide", problem)
    assert start.startswith(
        "Build the first design, and make the test 'proof'. Build area = 221.43"
    )
    assert "Test 1 article at a safety factor of 1.4" in start
    assert "at most 250" in start
    end = words("decide", problem, "--measured", "fail", "fail")
    assert end.startswith("Strengthen the design. No test remains. Build area = 254.19 mm².")
    assert "p_f Not given" in end
    assert "The analyst's" not in words("evaluate", problem)


def test_triggers_that_never_fire(command, rod_file):
    never = ["--initial", 1.7, "--lower", "-inf", "--upper", "inf", "--redesign", 1.7]
    assert "Never redesign" in command("evaluate", rod_file(), *never)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate"], "give a policy"),
        (["evaluate", "--initial", 1.5], "needs --lower, --upper, --redesign too"),
        (["evaluate", *POLICY, "--futures", 10**9], "futures must be from 256 to 1,000,000"),
        (["evaluate", *POLICY, "--seed", -1], "not a whole number"),
        (["evaluate", *POLICY, "--upper", "a=2"], "plain numbers or MODE=NUMBER, not both"),
        (["evaluate", *POLICY[2:], "--initial", "a=2"], "the problem has none"),
        (["evaluate", *POLICY[2:], "--initial", "a=2", "a=3"], "names the mode 'a' twice"),
        (["decide", *POLICY, "--measured", "2,5"], "is not a number, or MODE=NUMBER"),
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
    process = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "evaluate" in process.stdout
    assert "numpy" not in process.stderr


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--initial 1.6 --lower -inf --upper=inf --redesign 1.4 FILE", (1.6, -inf, inf, 1.4)),
        ("--initial 9 FILE --initial 1.6 --lower -1e-3 --upper 2 --redesign 1", (1.6, -1e-3, 2, 1)),
        (
            "--lower a=-inf b=1 --upper 2 --redesign=a=1 b=2 --initial a=1.6 --initial x=y=2 FILE",
            ({"a": 1.6, "x=y": 2}, {"a": -inf, "b": 1}, 2, {"a": 1, "b": 2}),
        ),
    ],
)
@pytest.mark.parametrize("file", ["p.toml", "2", "a=1.toml"])
def test_ways_of_writing_a_policy(command, monkeypatch, flags, expected, file):
    def refuse(*arguments, **_):
        seen.extend(arguments)
        raise ro.InputError("seen")

    seen = []
    rod = ro.load_example("rod")
    monkeypatch.setattr(ro, "load_problem", lambda path: seen.append(str(path)) or rod)
    monkeypatch.setattr(ro, "evaluate", refuse)
    command("evaluate", *flags.replace("FILE", file).split())
    assert seen == [file, rod, ro.Policy(*expected)]


def test_evaluate_and_decide_by_mode(command, tmp_path):
    problem = ro.write_example("cantilever", tmp_path)
    text = problem.read_text(encoding="utf-8").partition("[limits]")[0]  # which makes it quicker
    problem.write_text(text.replace("[errors]", "[errors]\nsimilarity.correlation = 0.8"), "utf-8")
    policy = (
        "--initial stress=1.6 deflection=1.7 --lower 1.5 --upper 2 --redesign 1.7 --futures 256"
    )
    out = command("evaluate", *policy.split(), problem, "--verbose")[1]
    assert re.search(r"deflection +yes +[\d.]+% +[\d.]+%", out)
    assert "Sizing is governed by deflection" in " ".join(out.split())
    assert "Verdict" not in out
    readings = ["stress=130", "deflection=11.8", "stress=131", "deflection=11.9"]
    _, out, error = command("decide", *policy.split(), "--measured", *readings, problem)
    out = " ".join(out.split())
    assert out.startswith("Strengthen the design.")
    assert "The corrected safety factor is 1.435 in deflection (strengthen below 1.5)" in out
    assert "correlates with the tested design's at 0.8 in stress" in out
    assert "plans 1 test, but this decision rests on 2" in error


def test_check_reads_a_problem_back(command, rod_file):
    status, out, error = command("check", rod_file(('unit = "MPa"', 'unit = "M\\nPa"')))
    assert (status, error) == (0, "")
    assert re.search(r"Fails +when stress is above the allowable\n", out)
    assert "the design value of 350 M Pa ÷ stress" in out
    assert re.search(r"model is smooth +held", out)
    assert "FAILED" not in out
    status, out, _ = command("check", rod_file(("cv = 0.10", "cv = 10")), "--json")
    assert json.loads(out)["checks"][0]["name"] == "scatter is plausible"
    conflict = '[constraint.small]\nformula = "area"\nat_most = 50'
    status, out, error = command("check", rod_file(conflict))
    assert (status, "Constraint small" in out, "small" in error) == (2, True, True)


def test_check_never_runs_a_costly_model(command, rod_file):
    problem = rod_file(('fails = "above"', 'runs = 50\nfails = "above"'))
    with (problem.parent / "rod.py").open("a") as file:
        file.write("def stress(load, area):\n    raise SystemExit('it ran')\n")
    status, out, _ = command("check", problem)
    assert (status, "was not run" in out) == (0, True)


def test_no_warning_of_a_library_reaches_the_terminal(rod_file):
    problem = rod_file()
    with (problem.parent / "rod.py").open("a") as file:
        file.write("import numpy\nnumpy.log(numpy.zeros(2))\n")
    process = run_alone("check", problem, capture_output=True)
    assert (process.returncode, process.stderr) == (0, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_output_is_an_error_without_a_traceback(tmp_path):
    with Path("/dev/full").open("w") as full:
        process = run_alone("init", tmp_path, stdout=full, stderr=subprocess.PIPE)
    assert process.returncode == 1
    assert process.stderr == "error: cannot use the output: No space left on device\n"


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    clock = itertools.count(step=5)
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    assert list(progress(range(3), ro.Settings(progress=True), "searching")) == [0, 1, 2]
    assert ("searching" in sys.stderr.getvalue()) == terminal


def run_alone(*arguments, **options):
    return subprocess.run([sys.executable, "-m", "redesign_opt", *arguments], text=True, **options)
