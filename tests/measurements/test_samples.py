import pytest

from redesign_opt import InputError, read_sample


def sample(folder, text, column=None):
    (folder / "s.csv").write_text(text, encoding="utf-8")
    return read_sample(folder / "s.csv", column)


@pytest.mark.parametrize(
    "text",
    [
        "147.5\n1154\n159.25\n",
        "\ufeff147.5\r\n1154\r\n159.25",
        "147,5\n1154\n159,25\n",
        "147.5,\n1154,\n159.25,\n",
        "strength\n147,5\n1154\n159,25\n",
        "strength\n147,5\n1 154\n159,25\n",
        "0° tension strength\n147.5\n1154\n159.25\n",
        "strength\n(MPa)\n147.5\n1154\n159.25\n",
        "# batch 3\n147.5\n1154\n159.25\n",
    ],
)
def test_one_column_keeps_every_value(tmp_path, text):
    result = sample(tmp_path, text)
    assert result.values.tolist() == [147.5, 1154, 159.25]
    assert result.warnings == ()


def test_name_unit_and_missing_rows(tmp_path):
    result = sample(tmp_path, "id,Strength (MPa)\n1,5\n2,\n3,#N/A\n4,7\n", "strength")
    assert (result.name, result.unit, result.values.tolist()) == ("Strength", "MPa", [5, 7])
    assert "no value in rows 3, 4" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x\n5\n\n7\n", "no value in row 3"),
        ("NaN\n5\n7\n", "no value in row 1"),
        ("x\nbroke\n5\n7\n", "took row 2 ('broke') as the header"),
        ("id,x\nA,5\nB,7\n", "using 'x', the only column with numbers"),
    ],
)
def test_nothing_is_passed_over_silently(tmp_path, text, warning):
    result = sample(tmp_path, text)
    assert result.values.tolist() == [5, 7]
    assert warning in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,4\n", "several columns; name the one to use: x, y"),
        ("14O\n150\n160\n", "row 1, column 'column 1': '14O' is not a number"),
        ("about 140\n150\n160\n", "row 1"),
        ("x\n1\nbroke\n3\n4\n5\n", "row 3, column 'x'"),
        ("147,5\n150,2\n", "add a header row"),
        ("x\nNaN\n", "holds no numbers"),
    ],
)
def test_messages(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        sample(tmp_path, text)


@pytest.mark.parametrize("label", ["Mean", "Batch A average", "SD"])
def test_a_statistic_between_batches_is_no_specimen(tmp_path, label):
    rows = ["id,strength", "A1,512", "A2,498", "A3,531", f"{label},513.7", "B1,441", "B2,452"]
    (tmp_path / "batches.csv").write_text("\n".join(rows))
    sample = read_sample(tmp_path / "batches.csv", "strength")
    assert sample.values.tolist() == [512, 498, 531, 441, 452]
    assert "row 5" in sample.warnings[0]
