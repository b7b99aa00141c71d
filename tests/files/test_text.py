import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redesign_opt.errors import InputError
from redesign_opt.files.text import MAX_BYTES, decode_text, read_text

TEXT = "area (mm²),strain (µm/m),°C\n1.5,2,3\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


def read(folder, content):
    (folder / "file").write_bytes(content)
    return read_text(folder / "file")


@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_reads_with_or_without_a_mark(tmp_path, encoding, mark):
    assert read(tmp_path, (mark + TEXT).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", TEXT),
        ("cp1252", "Größe;Épaisseur\n1;2\n"),
        ("cp1251", "Номер образца;Прочность при растяжении\n1;2\n"),
        ("cp932", "試験片の番号,引張強さ\n1,2\n"),
        ("gbk", "试样,强度\n1,2\n"),
    ],
)
def test_legacy_code_pages(tmp_path, encoding, text):
    assert read(tmp_path, text.encode(encoding)) == text


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.text("abc 1.5,²é", min_size=1), min_size=1),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", *WIDE]),
)
def test_any_line_ending_is_a_newline(tmp_path_factory, lines, ending, encoding):
    content = "".join(line + ending for line in lines).encode(encoding)
    assert read(tmp_path_factory.getbasetemp(), content) == "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "content", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", bytes(100), "abc".encode("utf-16")[:-1]]
)
def test_binary_files_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="not a text file"):
        read(tmp_path, content)


def test_missing_files_folders_and_huge_files_are_named(tmp_path):
    with pytest.raises(InputError, match="absent does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_text(tmp_path / "huge")


def test_a_stray_byte_in_utf8_garbles_nothing_else_and_is_named(tmp_path):
    text, _, (warning,) = decode_text("Größe\n20 ".encode() + b"\xb0C\n", tmp_path)
    assert text == "Größe\n20 °C\n" and "line 2 has '20 °C'" in warning


@pytest.mark.parametrize(("text", "count"), [("x\nGröße\n", 1), ("x\nT (°C),A (mm²)\n", 0)])
def test_a_guessed_code_page_gets_a_warning_if_words_rest_on_it(tmp_path, text, count):
    warnings = decode_text(text.encode("cp1252"), tmp_path).warnings
    assert len(warnings) == count and all("line 2 has 'Größe'" in warning for warning in warnings)


@pytest.mark.parametrize("unit", ["°C", "mm²", "µm"])
def test_more_stray_bytes_than_utf8_letters_garble_no_unit(tmp_path, unit):
    content = "# “pasted” – note\n".encode("cp1252") + f'unit = "{unit}"\n'.encode()
    text, _, (warning,) = decode_text(content, tmp_path)
    assert text == f'# “pasted” – note\nunit = "{unit}"\n' and "line 1 has" in warning
