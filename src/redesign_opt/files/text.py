"""Reading text files, however an editor or a spreadsheet saved them."""

import codecs
import io
import itertools
import re
from pathlib import Path

from redesign_opt.errors import InputError

MAX_BYTES = 50_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SCRIPTS = ["cp1251", "cp1250", "cp1253", "cp932", "gb18030", "euc_kr", "cp950", "cp1252"]
_CODE_PAGES = [*_SCRIPTS, "cp1254", "cp1257", "cp850", "cp852", "cp866", "mac_roman"]
# The accented letters of each language that a Latin code page serves.
_ALPHABETS = {
    "cp1252": ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def read_text(path: Path) -> str:
    """A file's text, with no byte-order mark and with every line ending as a newline.

    Raises InputError for a file that is missing, unreadable, too large or not text.
    """
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """A file's content, if it is within the size limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    return content


def decode(content: bytes, path: Path) -> str:
    """The text in `content`, which came from `path`."""
    return decode_with_code_page(content, path)[0]


def decode_with_code_page(content: bytes, path: Path) -> tuple[str, str | None]:
    """The text, and the code page that had to be guessed if it was not Unicode."""
    code_page = None
    encoding = _marked_encoding(content) or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"{path} is not a text file, or is damaged: it is not valid {encoding.upper()}"
            ) from None
        code_page = _guess_code_page(content)
        text = content.decode(code_page, errors="replace")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    if _CONTROL.search(text):
        raise InputError(f"{path} is not a text file: it holds binary data")
    # A Windows line ending that was translated twice is still one line ending.
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    return text, code_page


def other_readings(text: str, code_page: str | None) -> list[str]:
    """What a name would be if the code page was guessed wrongly."""
    if code_page is None or text.isascii():
        return []
    content = text.encode(code_page, errors="replace")
    return [content.decode(other, errors="replace") for other in _CODE_PAGES]


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told from where the zero bytes of digits and letters fall."""
    head = content[:4096]
    zeros = [head[start::4].count(0) / max(len(head[start::4]), 1) for start in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.1:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.1:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.4 and min(even, odd) < 0.2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(content: bytes) -> str:
    """A Windows code page. Digits are the same in all, so only words are at stake."""
    lines = (line[:10_000] for line in io.BytesIO(content) if not line.isascii())
    words = b"".join(itertools.islice(lines, 1000))[:100_000]
    if not re.search(rb"[\x80-\xff]{4}", words):
        for code_page, alphabets in _ALPHABETS.items():
            letters = _accented_letters(words.decode(code_page, errors="replace"))
            if any(letters <= set(alphabet) for alphabet in alphabets):
                return code_page
        # A detector has nothing to go on without whole foreign words.
        if not re.search(rb"(?:[\x81-\x9f][\x40-\xfc]){2}|[\x81\x8d\x8f\x90\x9d]", words):
            return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    guess = from_bytes(words, cp_isolation=_SCRIPTS).best()
    return guess.encoding if guess else "cp1252"


def _accented_letters(text: str) -> set[str]:
    """What stands for a letter in the text's words. The ² of mm² and the µ of µm are none."""
    letters = {x for x in text if not x.isascii() and x.isalpha() and x not in "µºØ"}
    within_words = re.findall(r"(?<=[a-z])[³¹¿¾\ufffd](?=[a-z])|\ufffd", text)
    return {letter for x in (*letters, *within_words) for letter in x.lower()}
