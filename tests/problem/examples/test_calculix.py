import pytest

import redesign_opt as ro
from redesign_opt.cli import main


def timoshenko(width, height, load=1000, modulus=210e3, length=1000, poisson=0.3):
    bending = load * length**3 / (3 * modulus * width * height**3 / 12)
    shear = load * length / (5 / 6 * modulus / (2 + 2 * poisson) * width * height)
    return bending + shear


@pytest.mark.usefixtures("needs_ccx")
def test_the_example_runs_from_init_to_the_front_and_agrees_with_beam_theory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "beam", "--example", "calculix"]) == 0
    assert main(["run", "beam/problem.toml", "--out", "beam/out", "--futures", "4096"]) == 0
    front = ro.load_result("beam/out")
    assert front.advice.verdict == "meets"
    assert front.outcomes[-1].mean_cost < front.no_redesign.mean_cost
    assert len(list(tmp_path.glob("beam/out/runs/*/*.json"))) <= 30
    for fit in front.accuracy.fits:
        assert fit.check_runs >= 2 and fit.check_error < 1e-3
    for outcome in front.outcomes:
        width, height = outcome.initial_design.values()
        response = outcome.initial_response
        assert response["deflection"] == pytest.approx(timoshenko(width, height), rel=0.01)
        assert response["stress"] / (6e6 / (width * height**2)) == pytest.approx(0.92, abs=0.02)
