import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from costly import stress_at_200

import redesign_opt as ro
from redesign_opt.models.solvers.needed_results import needed_results
from redesign_opt.models.solvers.solver_runner import SolverRunner

WANTED = needed_results(ro.load_example("rod"))
FAILS_WHEN_LARGE = "if x['area'] > 530: sys.exit('mesh is distorted')"


def test_the_rod_from_a_command_matches_its_closed_form_and_pays_once(rod):
    rod.check_exact(rod.use_solver(runs=60, cost='column = "mass"'))
    assert len(rod.calls()) == 60


def test_only_new_inputs_and_a_new_model_cost_runs(rod, tmp_path):
    problem = rod.use_solver()
    first = rod.open(jobs=2)
    other_terms = replace(
        problem,
        limits=ro.Limits(),
        model_error=ro.uniform(-0.1, 0.1),
        allowable=500,
        policy_bounds=None,
        cost="mass",
        model=replace(problem.model, timeout=100, retries=1),
    )
    assert rod.open(other_terms).fits[0] == first.fits[0]
    moved = shutil.copytree(rod.folder, tmp_path / "moved")
    rod.open(ro.load_problem(moved / "problem.toml"), store=moved / "out" / "runs")
    assert len(rod.calls()) == 10
    rod.open(rod.use_solver(runs=12))
    assert len(rod.calls()) == 12
    assert stress_at_200(rod.open(rod.use_solver("result['stress'] *= 2"))) == pytest.approx(500)


def test_everything_that_makes_the_model_is_in_its_identity(tmp_path):
    files = {
        "main.py": "import helper\nfrom kit import part\nSTEP = 'post.sh'\n",
        "helper.py": "",
        "kit/__init__.py": "",
        "kit/part.py": "from . import deep\n",
        "kit/deep.py": "",
        "post.sh": '. "$HERE/more.sh"\n',
        "more.sh": "",
        "deck.inp": "{{x}}",
        "mesh.msh": "",
        "listed.dat": "",
        "library/steel.dat": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    def identity(*more):
        command = (sys.executable, "main.py", "--mesh=mesh.msh", "run.log", *more)
        listed = ("listed.dat", "library")
        solver = ro.Solver(command, runs=9, folder=tmp_path, template="deck.inp", files=listed)
        return SolverRunner(solver, ["x"], WANTED).identity

    seen = {identity(), identity("--fine")}
    (tmp_path / "run.log").write_text("written by the solver")
    assert identity() in seen
    for name, text in files.items():
        (tmp_path / name).write_text(text + "# edited\n")
        seen.add(identity())
    assert len(seen) == 2 + len(files)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs an executable script")
def test_a_solver_behind_a_launcher_is_in_the_identity(tmp_path, monkeypatch):
    program = tmp_path / "bin" / "fem"
    program.parent.mkdir()
    program.touch(0o755)
    monkeypatch.setenv("PATH", str(program.parent))
    solver = ro.Solver((sys.executable, "fem"), runs=9, folder=tmp_path)
    before = SolverRunner(solver, ["x"], WANTED).identity
    program.write_text("a new release")
    assert SolverRunner(solver, ["x"], WANTED).identity != before


def test_a_template_listed_files_and_a_mended_pattern(rod):
    (rod.folder / "deck.txt").write_text("{{load}} {{area}}")
    (rod.folder / "factor.txt").write_text("3")
    (rod.folder / "solver.py").write_text(
        "load, area = map(float, open('deck.txt').read().split())\n"
        "print('peak', float(open('factor.txt').read()) * load / area, 'mean', load / area)\n"
    )
    model = (
        f"command = {json.dumps([sys.executable, '-S', 'solver.py', '; echo $HOME'])}\n"
        "template = 'deck.txt'\nfiles = ['factor.txt']\noutput = 'solver.log'\nruns = 10\n"
    )
    assert stress_at_200(rod.open(rod.use(model + r"pattern = 'mean (\S+)'"))) == pytest.approx(250)
    assert stress_at_200(rod.open(rod.use(model + r"pattern = 'peak (\S+)'"))) == pytest.approx(750)
    assert len(list(rod.store.glob("*/*/solver.log"))) == 10


def test_a_failed_run_is_listed_kept_and_tried_again_only_on_other_terms(rod):
    (warning,) = rod.open(rod.use_solver(FAILS_WHEN_LARGE, runs=12)).warnings
    failed = sum(area > 530 for _, area in rod.calls())
    assert failed and f"{failed} of 12 runs failed" in warning and "status 1" in warning
    for log in rod.store.glob("*/*/solver.log"):
        area = json.loads(log.with_name("input.json").read_text())["area"]
        assert (area > 530) == ("distorted" in log.read_text()) == (str(log.parent) in warning)
    assert rod.open().warnings == (warning,)
    assert len(rod.calls()) == 12
    rod.open(rod.use_solver(FAILS_WHEN_LARGE, "retries = 1", runs=12))
    assert len(rod.calls()) == 12 + 2 * failed


def test_a_retry_rescues_a_run(rod):
    flaky = "if not os.path.exists('../seen'): open('../seen', 'w'); sys.exit(0)"
    assert not rod.open(rod.use_solver(flaky, "retries = 1")).warnings
    assert len(rod.calls()) == 11


def test_a_broken_set_up_stops_early_and_is_not_remembered(rod, monkeypatch):
    rod.use_solver("if 'NO_LICENCE' in os.environ: sys.exit('no licence')", runs=12)
    with monkeypatch.context() as patch, pytest.raises(ro.AnalysisError) as error:
        patch.setenv("NO_LICENCE", "1")
        rod.open()
    assert "first 8 runs failed" in str(error.value) and "no licence" in str(error.value)
    assert len(rod.calls()) == 8
    assert rod.open().fits[0].runs == 12


def test_a_misspelt_key_loses_no_run(rod):
    with pytest.raises(ro.AnalysisError, match="did you mean 'mass'"):
        rod.open(rod.use_solver(cost='column = "mas"'))
    rod.open(rod.use_solver(cost='column = "Mass"'))
    assert len(rod.calls()) == 10


def test_a_script_edited_midway_stops_the_study(rod):
    with pytest.raises(ro.AnalysisError, match=r"solver\.py changed while"):
        rod.open(rod.use_solver("open(__file__, 'a').write('#')"))
    assert not list(rod.store.glob("*/*.json"))


def test_two_studies_share_a_store_and_a_damaged_record_is_made_again(rod):
    problem = rod.use_solver()
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(rod.open, [problem, problem])
    assert first.fits == second.fits
    assert len(rod.calls()) == 10
    next(rod.store.glob("*/*.json")).write_text('{"format": 1, "inp')
    assert rod.open().fits == first.fits
    assert len(rod.calls()) == 11


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": ["no-such-solver"]}, "nor on the PATH"),
        ({"command": ["python solver.py"]}, "there is no shell"),
        ({"files": ["mesh.inp"]}, "mesh.inp does not exist"),
        ({"files": ["."]}, "holds the whole problem"),
        ({"output": "input.json"}, "one of a run's input files"),
        ({"template": "missing.inp"}, "does not exist"),
    ],
)
def test_a_faulty_set_up_is_refused_before_any_run(rod, options, message):
    problem = rod.use_solver()
    with pytest.raises(ro.InputError, match=message):
        rod.open(replace(problem, model=replace(problem.model, **options)))
    assert not rod.store.exists()
