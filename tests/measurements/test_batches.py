import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import redesign_opt as ro
from redesign_opt.measurements.basis import batches

LOTS = np.repeat(["A", "B", "C"], 6)
U_GRID = stats.norm.ppf((np.arange(18) + 0.5) / 18).reshape(6, 3).T.ravel()  # alike in each lot
ALIKE = 100 + 5 * U_GRID
UNLIKE = ALIKE + np.repeat([0, 12, -10], 6)


def factor(n, degrees):
    return stats.nct.ppf(0.95, degrees, stats.norm.isf(0.1) * n**0.5) / n**0.5


def write(path, **columns):
    lines = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("\n".join(",".join(map(str, line)) for line in lines))
    return path


def two_conditions(second, **options):
    values, lots = np.concatenate([ALIKE, second]), np.tile(LOTS, 2)
    return ro.basis_by_condition(values, np.repeat(["dry", "wet"], 18), batches=lots, **options)


def test_batches_that_differ_get_anova_and_those_alike_the_normal_value():
    alike, unlike = (ro.basis_values(values, batches=LOTS) for values in (ALIKE, UNLIKE))
    assert (alike.method, alike.recommended, alike.warnings) == ("normal", alike.normal, ())
    assert (unlike.method, unlike.recommended) == ("anova", unlike.anova)
    assert unlike.anova.b < unlike.normal.b - 20 and "wants 5" in unlike.warnings[0]


def test_anova_tends_to_the_limit_of_the_batch_means():
    means = np.array([90.0, 100, 104, 97, 111])
    values = (means[:, None] + [-1e-6, 0, 1e-6]).ravel()
    result = ro.basis_values(values, batches=np.repeat(range(5), 3))
    assert result.anova.b == pytest.approx(means.mean() - 3.407 * means.std(ddof=1), abs=0.01)


@pytest.mark.parametrize("between", [0.3, 0.8])
def test_anova_holds_its_confidence_with_unequal_batches(between):
    rng = np.random.default_rng(0)

    def limit():
        means = rng.normal(0, between**0.5, 5)
        drawn = [rng.normal(x, (1 - between) ** 0.5, n) for n, x in enumerate(means, 3)]
        return batches.anova_limit(drawn, 0.1, 0.95)

    assert np.mean([limit() < -1.2816 for _ in range(1000)]) == pytest.approx(0.95, abs=0.025)


def test_the_handbooks_statistic_is_scipys_unstandardised():
    rng = np.random.default_rng(0)
    drawn = [[rng.normal(shift, 3, 7).round() for shift in (0, 1, last)] for last in (0, 2, 4)]
    with pytest.warns(UserWarning):
        standardised = np.array([stats.anderson_ksamp(groups).statistic for groups in drawn])
    ours = np.array([batches.check_alike(groups).statistic for groups in drawn])
    assert np.ptp((ours - 1) / standardised) < 1e-9  # its mean is 1, and its sd that of the sizes


def test_batches_that_pass_narrowly_are_warned_of():
    result = ro.basis_values(ALIKE + np.repeat([-2, 0, 2], 6), batches=LOTS)
    assert result.method == "normal" and f"{result.anova.b:.6g}" in result.warnings[0]


@pytest.mark.parametrize(("n", "rank"), [(17, 8), (20, 10), (23, 11), (24, 11), (28, 12)])
def test_hanson_koopmans_uses_the_handbooks_rank(n, rank):
    def b(tied):
        return ro.basis_values([1] * tied + [2] * (n - tied)).hanson_koopmans.b

    assert b(rank) is None and b(rank - 1) is not None


def test_the_first_model_that_fits_is_recommended():
    shares = (np.arange(200) + 0.5) / 200
    for method, values in {
        "weibull": stats.weibull_min.ppf(shares, 30),
        "lognormal": stats.lognorm.ppf(shares, 1),
        "nonparametric": 10 + shares + 5 * (shares > 0.5),
    }.items():
        result = ro.basis_values(values)
        assert (result.method, result.recommended.b) == (method, getattr(result, method).b)
    assert result.recommended.a == result.hanson_koopmans.a


def test_conditions_pool_by_sd_or_else_by_cv_or_else_stand_alone():
    std = ALIKE.std(ddof=1)
    wet = two_conditions(ALIKE - 20).conditions["wet"]
    assert wet.method == "pooled_sd"
    assert wet.recommended.b == pytest.approx(80 - factor(18, 34) * std)
    wet = two_conditions(ALIKE / 4).conditions["wet"]
    assert wet.method == "pooled_cv"
    assert wet.recommended.b == pytest.approx(25 - factor(18, 34) * std / 4)
    for second, method in ((80 + U_GRID, "normal"), (UNLIKE, "anova")):
        result = two_conditions(second).conditions
        assert (result["dry"].method, result["wet"].method) == ("normal", method)
        assert result["dry"].pooled_sd.note == "pooling fails its checks"


@pytest.mark.parametrize(("count", "held"), [(2, None), (4, None), (5, False)])
def test_groups_of_three_are_compared_in_scatter_only_where_the_test_can_fail(count, held):
    groups = [[70, 100, 130], *[[99.99, 100, 100.01]] * (count - 1)]
    assert (stats.levene(*groups).pvalue < 0.05) == (held is False)
    result = ro.basis_by_condition(np.ravel(groups), np.repeat(list("abcde"[:count]), 3))
    assert [check.held for check in result.checks if check.name.startswith("equal")] == [held, held]


def test_conditions_whose_scatter_cannot_be_compared_are_not_pooled():
    values = [99, 100, 101, 96, 100, 104, 98, 100, 102]
    result = ro.basis_by_condition(values, list("aaabbbccc")).conditions["b"]
    assert result.recommended.b == pytest.approx(100 - factor(3, 2) * 4)


@pytest.mark.parametrize(("cv", "modified"), [(0.02, 0.06), (0.06, 0.07), (0.1, 0.1)])
def test_the_modified_cv(cv, modified):
    values = 100 * (1 + cv * stats.zscore(U_GRID, ddof=1))
    result = ro.basis_values(values, batches=LOTS, modified_cv=True)
    assert result.recommended.b == pytest.approx(100 * (1 - factor(18, 17) * modified))
    wide = np.concatenate(batches.widened_batches(np.split(values, 3)))
    assert stats.variation(wide, ddof=1) == pytest.approx(modified)
    pooled = ro.basis_by_condition([*values, *values], [1] * 18 + [2] * 18, modified_cv=True)
    assert pooled.conditions["1"].recommended.b == pytest.approx(
        100 * (1 - factor(18, 34) * modified)
    )


def test_the_modified_cv_can_cover_a_small_difference_between_batches():
    values = 100 + (UNLIKE - 100) / 10
    assert ro.basis_values(values, batches=LOTS).method == "anova"
    assert ro.basis_values(values, batches=LOTS, modified_cv=True).method == "normal"


@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.sampled_from("AB"), st.sampled_from("xy")), min_size=2
    ),
    st.booleans(),
)
def test_any_small_table_gives_finite_values_whatever_its_order_or_a_message(rows, modified_cv):
    def recommended(rows):
        values, lots, conditions = zip(*rows, strict=True)
        result = ro.basis_by_condition(values, conditions, batches=lots, modified_cv=modified_cv)
        return {name: condition.recommended.b or 0 for name, condition in result.conditions.items()}

    try:
        result = recommended(rows)
    except ro.InputError as error:
        assert "no condition has two unlike values" in str(error)
    else:
        assert np.isfinite(list(result.values())).all()
        assert result == pytest.approx(recommended(rows[::-1]))


@pytest.mark.parametrize("lots", [LOTS[:5], [*LOTS[:17], None], "ABC"])
def test_every_value_needs_a_label(lots):
    with pytest.raises(ro.InputError, match="label"):
        ro.basis_values(ALIKE, batches=lots)


def test_the_command(tmp_path, command):
    conditions = ["dry"] * 18 + ["$\\wet$"] * 18 + ["hot"]
    path = write(
        tmp_path / "c.csv", lot=[*LOTS, *LOTS, "A"], env=conditions, s=[*ALIKE, *UNLIKE, 5]
    )
    flags = ("--batch", "lot", "--condition", "env")
    record = json.loads(command("basis", path, *flags, "--json", "--plot", tmp_path / "p.png")[1])
    wet, expected = record["conditions"]["$\\wet$"], ro.basis_values(UNLIKE, batches=LOTS).anova
    assert wet["recommended"] == wet["anova"] | {"method": "anova"}
    assert wet["anova"]["b"] == pytest.approx(expected.b)
    assert "hot: left out" in record["warnings"][0] and (tmp_path / "p.png").exists()
    assert f"{expected.b:.6g}  ANOVA" in command("basis", path, *flags)[1]
    text = command("basis", path, "--batch", "lot", "--where", "env=dry")[1]
    assert text.startswith("Recommended") and "18 values" in text


@pytest.mark.parametrize(
    "arguments",
    [
        "basis FILE",
        "estimate FILE --fails-below 60",
        "strength --coupons FILE --theory-error 0.1 --max-element-std 9",
    ],
)
def test_an_unnamed_grouping_is_named_before_any_number(tmp_path, command, arguments):
    def run(values, *flags):
        path = write(tmp_path / "c.csv", id=range(18), lot=LOTS, s=values)
        return command(*(path if x == "FILE" else x for x in arguments.split()), *flags)

    _, text, warnings = run(UNLIKE, "--column", "s")
    assert text.startswith("CAUTION: the values differ by 'lot'")
    assert "differ by 'lot'" in warnings.splitlines()[0]
    for values, flags in ((ALIKE, ()), (UNLIKE, ("--where", "lot=A"))):
        status, *output = run(values, "--column", "s", *flags)
        assert status == 0 and "differ by" not in "".join(output)


def test_a_grouping_is_found_within_those_that_are_named(tmp_path):
    lots, conditions = np.tile([1] * 6 + [2] * 6 + [3] * 6, 2), np.repeat([23, 80], 18)
    path = write(tmp_path / "c.csv", lot=lots, T=conditions, day=lots, s=[*ALIKE, *UNLIKE - 30])
    assert ro.read_sample(path, "s", condition="T").differs_by == ("lot", "day")
    assert ro.read_sample(path, "s", batch="lot").differs_by == ("T",)
    assert ro.read_sample(path, "s", batch="lot", condition="T").differs_by == ()


def test_coupons_and_elements_can_share_a_file(tmp_path, command):
    path = write(tmp_path / "c.csv", kind=["coupon"] * 18 + ["element"] * 2, s=[*ALIKE, 97, 99])
    (tmp_path / "e.csv").write_text("97\n99\n")
    common = ("strength", "--coupons", path, "--where", "kind=coupon", "--json")
    common += ("--theory-error", 0.1, "--max-element-std", 9, "--elements")
    one = json.loads(command(*common, path, "--element-where", "kind=element")[1])
    two = json.loads(command(*common, tmp_path / "e.csv")[1])
    assert (one["n_coupons"], one["n_elements"]) == (18, 2)
    assert one["conservative_mean"] == two["conservative_mean"]


def test_an_allowable_counts_the_scatter_between_batches(tmp_path):
    from redesign_opt.problem.file.allowable import read_allowable

    write(tmp_path / "c.csv", lot=[*LOTS, "A"], env=["dry"] * 18 + ["wet"], s=[*UNLIKE, 5])
    table = {"design_value": 90, "distribution": "normal", "data": "c.csv", "where": {"env": "dry"}}
    assert "differ by 'lot'" in read_allowable(table, tmp_path)["warnings"][0]
    by_lot = UNLIKE.reshape(3, 6)
    of_means, within = by_lot.mean(axis=1).var(ddof=1), by_lot.var(axis=1, ddof=1).mean()
    fitted = read_allowable(table | {"batch": "lot"}, tmp_path)["allowable"]._scipy
    assert fitted.std() == pytest.approx(np.sqrt(of_means + within * 5 / 6), rel=1e-4)
    # Three batches that differ so much are little better than three values.
    new = read_allowable(table | {"batch": "lot", "predictive": True}, tmp_path)["allowable"]._scipy
    three_values = stats.t(2, UNLIKE.mean(), np.sqrt(of_means * 4 / 3))
    assert new.ppf(0.001) == pytest.approx(three_values.ppf(0.001), rel=0.03)
