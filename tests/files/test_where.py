import pytest

from redesign_opt.errors import InputError
from redesign_opt.files.tables import read_table

LONG = "condition,T (°C),y\ndry,23,1\nwet,23.0,2\nDry ,80,3\nwet,80,broke\ndry,23.0,5\n"


def table(folder, text, **where):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "t.csv", where)


@pytest.mark.parametrize(
    ("where", "values", "rows"),
    [
        ({"condition": "DRY"}, [1, 3, 5], (2, 4, 6)),
        ({"T": "23"}, [1, 2, 5], (2, 3, 6)),
        ({"T": 23.0, "Condition": "wet"}, [2], (3,)),
    ],
)
def test_rows_are_chosen_whatever_the_spelling(tmp_path, where, values, rows):
    column = table(tmp_path, LONG, **where).column("y")
    assert (column.values.tolist(), column.rows) == (values, rows)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"condition": "damp"}, "no row where condition is 'damp'; it has: dry, wet"),
        ({"y": 1, "condition": "wet"}, "no row among those chosen"),
        ({"conditon": "dry"}, "did you mean 'condition'"),
        ({"condition": ["dry"]}, "one value for each column"),
    ],
)
def test_a_choice_that_cannot_be_met_is_named(tmp_path, where, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, LONG, **where)


def test_a_label_above_blanks_serves_its_block(tmp_path):
    loaded = table(tmp_path, "lot,y\nA,1\n,2\n,4\nB,5\n,7\n", lot="B")
    assert loaded.column("y").values.tolist() == [5, 7]
    assert "repeat the label above" in loaded.warnings[0]


def test_a_row_with_no_label_is_not_left_out_in_silence(tmp_path):
    loaded = table(tmp_path, "lot,y\nA,1\nA,2\n,4\nB,5\n", lot="A")
    assert loaded.column("y").values.tolist() == [1, 2]
    assert "left out row 4, with no lot" in loaded.warnings[0]


def test_labels_that_only_look_like_one_number_stay_apart(tmp_path):
    labels = ("1E2", "100", "20240101000000001", "20240101000000002")
    text = "lot,y\n" + "".join(f"{label},{index}\n" for index, label in enumerate(labels))
    assert table(tmp_path, text).labels("lot").values == labels


def test_accents_and_terminal_colours_do_not_split_a_label(tmp_path):
    text = "lot,y\nGrün,1\nGru\u0308n,2\n\x1b[32mGrün\x1b[0m,4\n"
    assert table(tmp_path, text).labels("lot").values == ("Grün",) * 3
