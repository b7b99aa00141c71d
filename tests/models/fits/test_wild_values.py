"""A code for a failed run is never fitted as a result, and a steep or kinked response still is."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import redesign_opt as ro
from redesign_opt.models.fits.fitting import fit_runs
from redesign_opt.models.fitted import fit_quantities
from redesign_opt.models.loading import open_model
from redesign_opt.models.solvers.needed_results import Runs

AREAS, LOADS = np.random.default_rng(0).uniform([100, 30e3], [600, 75e3], (30, 2)).T.round()


def stress(area, load):
    return load / area * (1 + 0.3 * np.exp(-area / 250))


def with_code(code, count):
    """The stresses of the runs, of which the highest have failed."""
    values = stress(AREAS, LOADS)
    values[np.argsort(values)[-count:]] = code
    return values


def fit(values, method="auto", areas=AREAS, loads=LOADS, **options):
    runs = Runs({"area": areas, "load": loads}, {"stress": np.atleast_2d(values)}, ())
    rod = replace(ro.load_example("rod"), model=ro.CostlyFunction(stress, runs=30))
    return fit_quantities(rod, runs, method, **options)


@pytest.mark.parametrize("method", ["auto", "quadratic", "kriging", "adaptive"])
@pytest.mark.parametrize(("code", "count"), [(1e30, 6), (9999, 1), (-1, 6)])
def test_a_code_is_refused_by_every_fit(method, code, count):
    with pytest.raises(ro.InputError, match=r"no surface fits.* at area = .*give NaN") as error:
        fit(with_code(code, count), method)
    assert f"is {code:g} at" in str(error.value)


@pytest.mark.parametrize(
    ("code", "count"),
    [(-1.7e308, 2), (1e10, 15), (1e6, 26), (999, 5), (0, 1), (1e-30, 1), ([-9999, 1e5, 2e5], 3)],
)
def test_any_code_in_any_share_of_the_runs_is_refused(code, count):
    with pytest.raises(ro.InputError, match="give NaN"):
        fit(with_code(code, count), "adaptive")


@pytest.mark.parametrize("code", [1e30, -999])
def test_a_code_in_one_of_several_values_is_refused(code):
    with pytest.raises(ro.InputError, match=r"stress\[2\] is"):
        fit([stress(AREAS, LOADS), with_code(code, 4)])


def test_a_fit_that_only_chooses_runs_warns():
    assert "is 9999 at" in fit(with_code(9999, 3), "adaptive", final=False).warnings[0]


def test_a_few_large_values_do_not_excuse_an_adaptive_fit():
    inputs = {"area": AREAS, "load": LOADS}
    noise = np.random.default_rng(1).normal(size=30)
    noise[:2] = 1e6, 2e6
    assert fit_runs(inputs, noise, "adaptive", "stress")[0].useless


def test_adaptive_runs_stop_at_a_huge_value():
    calls = []

    def with_penalty(area, load):
        calls.append(area)
        return 1e30 if stress(area, load) > 520 else stress(area, load)

    costly = ro.CostlyFunction(with_penalty, runs=24, sampling="adaptive")
    with pytest.raises(ro.InputError, match=r"is 1e\+30 at area"):
        ro.size_design(replace(ro.load_example("rod"), model=costly), 1.5)
    assert len(calls) < 24


def test_a_table_is_refused_until_its_codes_are_marked_as_failed(tmp_path):
    def opened(code):
        table = np.column_stack([AREAS, LOADS, with_code(code, 4)])
        np.savetxt(tmp_path / "runs.txt", table, header="area load stress")
        rod = replace(ro.load_example("rod"), model=ro.RunTable(tmp_path / "runs.txt"))
        return open_model(rod, ro.Settings())

    with pytest.raises(ro.InputError, match=r"runs\.txt.*is 99999 at"):
        opened(99999)
    assert opened(np.nan).fits[0].runs == 26


def test_an_extreme_that_is_stated_to_be_real_is_fitted_and_named(rod):
    def opened(options, least):
        values = stress(AREAS, LOADS)
        values[values.argmin()] = least
        table = np.column_stack([AREAS, LOADS, values])
        np.savetxt(rod.folder / "runs.txt", table, header="area load stress")
        return rod.open(rod.use(f'table = "runs.txt"\n{options}'))

    with pytest.raises(ro.InputError, match=r"is -60 at.*state extremes_are_real = true"):
        opened("", -60)
    model = opened("extremes_are_real = true", -60)
    assert model.fits[0].runs == 30
    assert any("is -60 at" in text and "as a real result" in text for text in model.warnings)
    with pytest.raises(ro.InputError, match=r"is 1e\+30 at.*keep clear of it$"):
        opened("extremes_are_real = true", 1e30)
    with pytest.raises(ro.InputError, match="extremes_are_real must be"):
        opened('extremes_are_real = "no"', -60)


@pytest.mark.parametrize(
    "values",
    [
        1e30 * stress(AREAS, LOADS),
        1e60 / stress(AREAS, LOADS) ** 18,  # a fatigue life, over many decades
        stress(AREAS, LOADS) ** 6 + 1e13,
        np.minimum(stress(AREAS, LOADS), 300),  # capped by yielding
        [stress(AREAS, LOADS), np.maximum(stress(AREAS, LOADS) - 200, 0)],
        [stress(AREAS, LOADS), 50.0 * (AREAS.min() == AREAS)],  # a contact that seldom closes
    ],
)
def test_real_extremes_are_fitted(values):
    assert fit(values, "adaptive").fits[0].runs == 30


def test_a_grid_may_repeat_its_extremes():
    areas, loads = np.array(list(itertools.product([100, 350, 600], [3e4, 4e4, 5e4, 7e4]))).T
    assert fit(1e4 / (areas - 90), areas=areas, loads=loads).fits[0].runs == 12


def test_a_grid_whose_smallest_size_always_fails_is_refused():
    grid = itertools.product([100, 200, 300, 450, 600], [3e4, 4e4, 5e4, 7e4])
    areas, loads = np.array(list(grid)).T
    with pytest.raises(ro.InputError, match="is 9999 at area = 100"):
        fit(np.where(areas == 100, 9999, stress(areas, loads)), areas=areas, loads=loads)
