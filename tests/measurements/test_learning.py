import json
import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import redesign_opt as ro
from redesign_opt.measurements.model_error.components import fit_grouped

FLAGS = ("--predicted", "p", "--measured", "m")


def simulated(sizes, seed=0, shared=0.12, own_sd=0.08):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return rng.normal(0.2, shared, len(sizes))[groups] + rng.normal(0, own_sd, len(groups)), groups


def write(folder, log_ratios, groups=None, predicted=None, **others):
    if predicted is None:
        predicted = np.random.default_rng(1).uniform(50, 500, len(log_ratios))
    columns = {"p": predicted, "m": predicted * np.exp(log_ratios), **others}
    if groups is not None:
        columns["g"] = groups
    lines = [columns, *zip(*columns.values(), strict=True)]
    (folder / "r.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    return folder / "r.csv"


def learn(folder, log_ratios, groups=None, test_cv=0, **columns):
    path, group = write(folder, log_ratios, groups, **columns), None if groups is None else "g"
    return ro.learn_model_error(path, predicted="p", measured="m", group=group, test_cv=test_cv)


def failed(learnt):
    return {check.name for check in learnt.checks if check.held is False}


@pytest.mark.parametrize(("n", "k_n"), [(3, 3.37), (5, 2.33), (10, 1.92), (20, 1.77)])
def test_without_groups_it_is_en_1990(tmp_path, n, k_n):
    learnt = learn(tmp_path, 0.1 * stats.zscore(np.arange(n), ddof=1))
    assert np.log(learnt.intervals["factor"]) == pytest.approx([-k_n / 10, k_n / 10], abs=6e-4)
    assert learnt.degrees_of_freedom == n - 1
    assert learnt.predictive_scale == pytest.approx(0.1 * np.sqrt(1 + 1 / n), rel=1e-4)


def test_equal_groups_give_the_analysis_of_variance_and_its_exact_intervals(tmp_path):
    values, groups = simulated([4] * 8)
    table, learnt = values.reshape(8, 4), learn(tmp_path, values, groups)
    within, between = table.var(axis=1, ddof=1).mean(), 4 * table.mean(axis=1).var(ddof=1)
    assert (learnt.n, learnt.groups) == (32, 8)
    assert learnt.log_mean == pytest.approx(values.mean())
    assert learnt.own_sd**2 == pytest.approx(within, rel=1e-4)
    assert learnt.shared_sd**2 == pytest.approx((between - within) / 4, rel=1e-4)
    ratio = between / within / stats.f.ppf([0.95, 0.05], 7, 24)
    assert learnt.intervals["correlation"] == pytest.approx((ratio - 1) / (ratio + 3), abs=0.005)
    own_sd = np.sqrt(24 * within / stats.chi2.ppf([0.95, 0.05], 24))
    assert learnt.intervals["own_sd"] == pytest.approx(own_sd, rel=0.002)
    mean = stats.t.interval(0.9, 7, values.mean(), np.sqrt(between / 32))
    assert learnt.intervals["log_mean"] == pytest.approx(mean, abs=0.002)


@given(st.lists(st.integers(1, 6), min_size=2, max_size=6), st.integers(0, 99))
def test_no_other_variances_have_a_higher_restricted_likelihood(sizes, seed):
    values, groups = simulated([3, *sizes], seed)
    same = groups[:, None] == groups

    def deviance(stds):
        covariance = stds[0] ** 2 * same + (stds[1] ** 2 + 1e-12) * np.eye(len(values))
        inverse = np.linalg.inv(covariance)
        errors = values - inverse.sum(axis=0) @ values / inverse.sum()
        return np.linalg.slogdet(covariance)[1] + np.log(inverse.sum()) + errors @ inverse @ errors

    fit = fit_grouped(values, groups)
    best = optimize.minimize(deviance, [0.1, 0.1], method="Nelder-Mead")
    assert deviance(np.sqrt([fit.shared_variance, fit.within_variance])) <= best.fun + 1e-5


@pytest.mark.parametrize("count", [5, 50])
def test_the_interval_holds_a_new_programme_nine_times_in_ten(count):
    truth, sizes = stats.norm(0.2, np.hypot(0.12, 0.08)), 2 + np.arange(count) % 5
    fits = (fit_grouped(*simulated(sizes, seed)) for seed in range(100))
    held = [np.ptp(truth.cdf(fit.predictive().interval(0.9))) for fit in fits]
    assert np.mean(held) == pytest.approx(0.9, abs=0.03)


def test_the_backtest_and_the_checks_pass_sound_records(tmp_path):
    learnt = learn(tmp_path, *simulated([8] * 40), depth=np.arange(320) % 7)
    assert learnt.backtest.before_test == pytest.approx(0.9, abs=0.04)
    assert learnt.backtest.after_test == pytest.approx(0.9, abs=0.03)
    assert learnt.warnings == ()
    assert pickle.loads(pickle.dumps(learnt)).intervals == learnt.intervals


def test_the_backtest_does_not_see_the_group_that_it_judges(tmp_path):
    values, groups = simulated([4] * 5, shared=0, own_sd=0.01)
    assert learn(tmp_path, values + (groups == 0), groups).backtest.before_test == 0.8


def test_the_tests_scatter_comes_out_of_the_designs_own(tmp_path):
    whole, less = (learn(tmp_path, *simulated([5] * 12), test_cv=cv) for cv in (0, 0.04))
    assert less.own_sd**2 == pytest.approx(whole.own_sd**2 - np.log(1.0016))
    assert less.shared_sd == whole.shared_sd and less.correlation > whole.correlation
    assert less.predictive_scale < whole.predictive_scale
    too_much = learn(tmp_path, *simulated([5] * 12), test_cv=0.2)
    assert (too_much.own_sd, too_much.correlation) == (whole.own_sd, whole.correlation)
    assert "exceeds the records' whole scatter" in too_much.warnings[0]


@pytest.mark.parametrize(
    ("groups", "reason"),
    [(None, "no groups"), (["A"] * 9, "all of one group"), (range(9), "has one record")],
)
def test_groups_that_show_nothing_shared_give_no_credit_for_it(tmp_path, groups, reason):
    values = simulated([9])[0]
    learnt = learn(tmp_path, values, groups)
    assert (learnt.shared_sd, learnt.correlation, learnt.backtest.after_test) == (0, 0, None)
    assert learnt.own_sd == pytest.approx(values.std(ddof=1))
    assert reason in learnt.warnings[0] and "taken as 0" in learnt.warnings[0]


def test_each_broken_assumption_is_named(tmp_path):
    values, groups = simulated([6] * 20)
    rng = np.random.default_rng(2)
    x, kind = rng.uniform(1, 10, 120), rng.choice(["bolt", "weld"], 120)
    assert "trend" in failed(learn(tmp_path, values + 0.1 * np.log(x), groups, predicted=x))
    assert "trend:x" in failed(learn(tmp_path, values + 0.03 * x, groups, x=x))
    assert "trend:kind" in failed(
        learn(tmp_path, values + 0.2 * (kind == "bolt"), groups, kind=kind)
    )
    assert "group_outliers" in failed(learn(tmp_path, values + (groups == 3), groups))
    assert "distribution" in failed(learn(tmp_path, rng.exponential(0.2, 120), groups))
    slip = learn(tmp_path, values + (np.arange(120) == 7), groups)
    assert any("outliers, which are kept: row 9" in warning for warning in slip.warnings)
    assert "trend:ratio" not in failed(learn(tmp_path, values, groups, ratio=np.exp(values)))


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("p,m\n1,2\n2,3\n3,\n", (), "needs 3 to 50,000 complete records"),
        ("p,m\n1,2\n2,0\n3,4\n", (), "'m' is not positive in row 3"),
        ("p,m\n1,990\n2,2100\n3,3050\n", (), "unlike units"),
        ("p (ksi),m (MPa)\n1,7\n2,13\n3,22\n", (), "in ksi and the measurements in MPa"),
        ("p,m\n1,1.1\n2,2100\n3,2.9\n", (), "in row 3; are the units alike"),
        ("p,m\n1,2\n2,4\n3,6\n", (), "the same in every record"),
        ("p,m,g\n1,2,A\n2,3,A\n3,4,\n", ("--group", "g"), "no g in row 4"),
        ("p,m,g\n1,2,A\n1,2,A\n3,4,B\n", ("--group", "g"), "never varies within a group"),
        ("p,m\n1,2\n2,3\n3,4\n", ("--group", "P"), "'p' is named twice"),
        ("p,m\n1,2\n2,3\n3,4\n", ("--test-cv", "3"), "not a per cent"),
        ("p,m\n1,2\n2,3\n3,4\n", ("--where", "p"), "must be COLUMN=VALUE"),
    ],
)
def test_bad_input(tmp_path, command, text, flags, message):
    (tmp_path / "r.csv").write_text(text)
    status, _, errors = command("learn", tmp_path / "r.csv", *FLAGS, *flags)
    assert status == 2 and message in errors


def test_the_command_prints_lines_to_paste(tmp_path, command):
    values, groups = simulated([4] * 8)
    path = write(tmp_path, values, [f"$\\x{g}$" for g in groups], lab=["a"] * 24 + ["b"] * 8)
    arguments = ("learn", path, *FLAGS, "--group", "g", "--test-cv", 0.02, "--where", "lab=a")
    record = json.loads(command(*arguments, "--json")[1])
    text = command(*arguments, "--plot", tmp_path / "plot.png")[1]
    errors = tomllib.loads(text[text.index("[errors]") :])["errors"]
    assert (record["n"], record["groups"]) == (24, 6)
    assert errors["model_factor"] == {
        "distribution": "log_t",
        "median": pytest.approx(np.exp(values[:24].mean()), rel=1e-4),
        "scale": pytest.approx(record["predictive_scale"], rel=1e-3),
        "degrees_of_freedom": record["degrees_of_freedom"],
    }
    assert errors["similarity"]["correlation"] == pytest.approx(record["correlation"], abs=0.005)
    assert errors["test_factor"] == {"distribution": "lognormal", "mean": 1, "cv": 0.02}
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
