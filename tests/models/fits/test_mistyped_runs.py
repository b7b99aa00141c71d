import numpy as np
import pytest
from known import ROD, ROD_POLICY

import redesign_opt as ro


def with_one_run_times(factor, path):
    loads, sizes = np.random.default_rng(0).uniform([30e3, 100], [75e3, 600], (40, 2)).T.round()
    stresses = loads / sizes
    stresses[7] *= factor
    np.savetxt(path, np.column_stack([loads, sizes, stresses]), header="x size response")
    return ROD.problem(model=ro.RunTable(path)), f"size = {sizes[7]:g}, x = {loads[7]:g}"


def test_a_run_that_stands_out_is_named(tmp_path):
    problem, point = with_one_run_times(1.5, tmp_path / "runs.txt")
    assert point in " ".join(ro.evaluate(problem, ROD_POLICY).warnings)


def test_a_fit_that_one_run_ruins_is_refused(tmp_path):
    problem, point = with_one_run_times(30, tmp_path / "runs.txt")
    with pytest.raises(ro.InputError, match=f"(?s)no surface fits.*{point}"):
        ro.evaluate(problem, ROD_POLICY)
