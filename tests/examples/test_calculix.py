import numpy as np
import pytest

import redesign_opt as ro
from redesign_opt.analyses.opening import open_model
from redesign_opt.cli import main


def timoshenko(width, height, load, modulus, length=1000, poisson=0.3):
    bending = load * length**3 / (3 * modulus * width * height**3 / 12)
    shear = load * length / (5 / 6 * modulus / (2 + 2 * poisson) * width * height)
    return bending + shear


@pytest.mark.usefixtures("needs_ccx")
def test_the_example_runs_from_init_to_the_front_and_agrees_with_beam_theory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "beam", "--example", "calculix"]) == 0
    assert main(["run", "beam/problem.toml", "--out", "beam/out"]) == 0
    front = ro.load_result("beam/out")
    assert not front.warnings
    assert front.outcomes[-1].mean_cost < front.no_redesign.mean_cost
    for outcome in front.outcomes:
        expected = timoshenko(**outcome.initial_design, load=1000, modulus=210e3)
        assert outcome.initial_response == pytest.approx(expected, rel=0.01)
    model = open_model(ro.load_problem("beam/problem.toml"), ro.Settings(store="beam/out/runs"))
    rng = np.random.default_rng(0)
    inputs = {name: rng.uniform(*ends, 200) for name, ends in model.data_range.items()}
    assert model.responses(inputs) == pytest.approx(timoshenko(**inputs), rel=0.01)
