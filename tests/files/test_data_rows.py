import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redesign_opt.errors import InputError
from redesign_opt.files.tables import read_table

VALUES = [412.6, 398.1, 431.4, 376.9, 405.2, 422.8, 389.5, 417.0, 394.6, 408.7]  # mean 405.68
NUMBERED = [f"{number},{value}" for number, value in enumerate(VALUES, 1)]
NAMED = [f"T-{line}" for line in NUMBERED]
PLAIN = list(map(str, VALUES))


def read(folder, lines):
    header = ["s", "id,s", "lot,id,s"][lines[0].count(",")]
    (folder / "t.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    table = read_table(folder / "t.csv")
    return table.column("s").values.tolist(), " ".join(table.warnings)


@pytest.mark.parametrize("rows", [NUMBERED, NAMED, [f"dry,{value}" for value in VALUES]])
@pytest.mark.parametrize(
    "closing",
    [
        ["x̄,405.7"],
        [",405.68"],
        ["Range,54.5"],
        ["% COV,4.03"],
        ["Number of Spec.,10"],
        ["Maximum,431.4", "Minimum,376.9"],
        ["Średnia,405.7", "Odchylenie,16.4", "Zmienność,4.03%"],
        ["平均,406", "標準偏差,16"],
        ["", "Statistik", "B-Wert,367.0", "Mittel,405.7", "Soll,350"],
        ["Mean,405.7", "95% CI,11.7", "B-basis,367.0"],
        ["-----,-----", "Media,405.7", "", "Exported by the rig"],
        [",405.7", ",16.35", ",376.9", ",431.4"],
        ["11,405.7", "12,16.35"],
    ],
)
def test_closing_statistics_are_left_out_whatever_their_label(tmp_path, rows, closing):
    if rows is not NUMBERED and closing[0].startswith("11"):
        closing = [f"T-{line}" for line in closing]
    values, warning = read(tmp_path, rows + closing)
    assert values == VALUES and "left out row" in warning


@pytest.mark.parametrize(
    "closing",
    [["405.68"], ["405.7"], ["", "406"], ["405.7", "16.4"], ["376.9", "431.4", "406"], ["10"]],
)
def test_statistics_under_a_single_column(tmp_path, closing):
    values, warning = read(tmp_path, PLAIN + closing)
    assert values == VALUES and "left out row" in warning


@pytest.mark.parametrize(
    ("rows", "last"), [(NUMBERED, "11,405.7"), (NAMED, "T-11,405.7"), (NUMBERED, "spare,401.5")]
)
def test_a_doubtful_specimen_is_kept_and_named(tmp_path, rows, last):
    values, warning = read(tmp_path, [*rows, last])
    assert len(values) == 11 and "kept row 12 as data" in warning


@pytest.mark.parametrize(
    "lines",
    [
        [*PLAIN, "431.4"],
        [*PLAIN, "431.4", "376.9"],
        [*NAMED, "T-11r,431.4"],
        [*(f"RTD,{x}" for x in VALUES), "ETW2,431.4", "ETW2,350"],
        [*(f"{x},{y}" for x, y in zip(["A", *[""] * 9], VALUES, strict=True)), ",376.9"],
        ["takeoff,5", "landing,9", "gust,7", "taxi,6", "max,9"],
        [f"{x}" for x in range(300)],
        ["1", "3", "1", "3", "1", "3", "2"],
    ],
)
def test_specimens_that_tie_with_a_statistic_are_specimens(tmp_path, lines):
    assert read(tmp_path, lines) == ([float(line.split(",")[-1]) for line in lines], "")


def test_a_specimen_with_an_odd_label_above_the_summary(tmp_path):
    values, _ = read(tmp_path, [*NUMBERED, "spare,350.0", "x̄,400.6", "größte,431.4"])
    assert values == [*VALUES, 350]


@pytest.mark.parametrize("label", ["{},Střed", ",Střed", "Střed,"])
def test_each_batchs_own_statistics(tmp_path, label):
    lines = []
    for lot, values in (("A", VALUES[:5]), ("B", VALUES[5:])):
        lines += [f"{lot},{number},{value}" for number, value in enumerate(values, 1)]
        lines += [f"{label.format(lot)},{np.mean(values):.2f}"]
    assert read(tmp_path, [*lines, ",Vše,405.68"])[0] == VALUES


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.integers(5, 40),
    st.integers(0, 3),
    st.sampled_from(["{}", "S{:02}", "L7-{}"]),
    st.lists(st.sampled_from(range(7)), unique=True),
)
def test_any_summary_goes_and_every_specimen_stays(tmp_path_factory, seed, n, digits, name, which):
    x = np.random.default_rng(seed).normal(500, 25, n).round(digits)
    figures = [
        x.mean(),
        x.std(ddof=1),
        100 * x.std(ddof=1) / x.mean(),
        x.min(),
        x.max(),
        np.ptp(x),
        n,
    ]
    lines = [f"{name.format(number)},{value:.{digits}f}" for number, value in enumerate(x, 1)]
    lines += [f"ж{'абвгдеё'[index]},{figures[index]:.{digits + 1}f}" for index in which]
    assert read(tmp_path_factory.getbasetemp(), lines)[0] == x.tolist()


@pytest.mark.parametrize("name", ["{lot},", "T-{number},", "{lot},T-{number},"])
def test_the_mean_of_the_table_may_follow_that_of_the_last_batch(tmp_path, name):
    mean = name.replace("T-{number}", "Mean") if "number" in name else "Mean,"
    lines = []
    for lot, values in (("dry", VALUES[:5]), ("wet", VALUES[5:])):
        lines += [name.format(lot=lot, number=i) + str(value) for i, value in enumerate(values, 1)]
        lines += [mean.format(lot=lot) + f"{np.mean(values):.1f}"]
    assert read(tmp_path, [*lines, mean.format(lot="") + "405.7"])[0] == VALUES


def test_a_last_specimen_named_like_a_statistic_does_not_go_with_the_summary(tmp_path):
    with pytest.raises(InputError, match="--keep-rows 12"):
        read(tmp_path, [*NUMBERED, "total loss,403.0", "Mean,405.6"])
