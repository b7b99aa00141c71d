"""Reading text files, however an editor or a spreadsheet saved them."""

import codecs
import io
import itertools
import re
from pathlib import Path
from typing import NamedTuple

from redesign_opt.errors import InputError

MAX_BYTES = 50_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DETECTED_CODE_PAGES = [
    "cp1251",
    "cp1250",
    "cp1253",
    "cp932",
    "gb18030",
    "euc_kr",
    "cp950",
    "cp1252",
]
_CODE_PAGES = [*_DETECTED_CODE_PAGES, "cp1254", "cp1257", "cp850", "cp852", "cp866", "mac_roman"]
# The accented letters of each language that a Latin code page serves.
_ALPHABETS = {
    "cp1252": ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
# Windows code pages nearly agree on the signs in units, so a lone one is no guess.
_GUESSED_LETTER = re.compile(r"[^\x00-\x7f°²³µ±·\xa0]|[°²³µ±·]{2}")
# Such a sign in UTF-8, among ASCII. As cp1252 it would read "Â°", which no one means.
_SIGN_IN_UTF8 = re.compile(rb"(?<![\x80-\xff])\xc2[\xb0-\xb3\xb5\xb7](?![\x80-\xff])")
_EXCERPT = 20  # characters on each side of a guess, in its warning
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")  # as errors="surrogateescape" leaves it
# The commonest Chinese characters in GBK, and its punctuation. Korean uses the same bytes.
_COMMON_GBK = re.compile(rb"(?:[\x00-\x7f]|[\xa1\xa3\xa6\xb0-\xd7][\xa1-\xfe])*")
_BEYOND_KOREAN = re.compile(rb"(?:[\x00-\x7f]|[\xa1-\xc8][\xa1-\xfe])*[\xc9-\xd7]")
# A guess rests on the start of a file's non-ASCII text, since the detector is slow.
_SAMPLED_LINES = 1000
_SAMPLED_BYTES = 100_000


class DecodedText(NamedTuple):
    """A file's text. If it was not Unicode: the code page guessed, and a warning about that."""

    text: str
    code_page: str | None
    warnings: tuple[str, ...]


def read_text(path: Path) -> str:
    """Return a file's text, with no byte-order mark and with every line ending as a newline.

    Raises InputError for a file that is missing, unreadable, too large or not text.
    """
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, if it is within the size limit."""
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
    """Return the text in `content`, which came from `path`."""
    return decode_text(content, path).text


def decode_text(content: bytes, path: Path) -> DecodedText:
    """Return the text in `content`, with what had to be guessed to read it."""
    code_page = None
    encoding = _marked_encoding(content) or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8"):
            raise InputError(
                f"{path} is not a text file, or is damaged: it is not valid {encoding.upper()}"
            ) from None
        if encoding or _is_mostly_utf8(content):
            text = content.decode(errors="surrogateescape")
        else:
            code_page = _guess_code_page(content)
            text = content.decode(code_page, errors="replace")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"{path} is not a text file: it holds binary data")
    # A Windows line ending that was translated twice is still one line ending.
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    guessed = (_GUESSED_LETTER if code_page else _UNDECODED_BYTE).search(text)
    if guessed is None:
        return DecodedText(text, code_page, ())
    text = _with_strays_as_cp1252(text)
    return DecodedText(text, code_page, (_warning_on_guess(text, guessed.start(), path),))


def other_readings(text: str, code_page: str | None) -> list[str]:
    """Return what a name would be if the code page was guessed wrongly."""
    if code_page is None or text.isascii():
        return []
    content = text.encode(code_page, errors="replace")
    return [content.decode(other, errors="replace") for other in _CODE_PAGES]


def _marked_encoding(content: bytes) -> str | None:
    return next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 with no mark, from where the zero bytes of ASCII fall."""
    head = content[:4096]
    # The share of zeros in each of the four bytes of a UTF-32 character.
    zeros = [head[start::4].count(0) / max(len(head[start::4]), 1) for start in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.1:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.1:
        return "utf-32-be"
    even = (zeros[0] + zeros[2]) / 2
    odd = (zeros[1] + zeros[3]) / 2
    if max(even, odd) > 0.2 and min(even, odd) < 0.1:  # a fifth of the characters are ASCII
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """Return whether a file is UTF-8 with a few stray bytes, which any code page would garble."""
    text, stray_count = _UNDECODED_BYTE.subn("", content.decode(errors="surrogateescape"))
    valid_count = len(text) - len(text.encode("ascii", errors="ignore"))
    is_likely = valid_count >= stray_count or _SIGN_IN_UTF8.search(content) is not None
    return is_likely and not _COMMON_GBK.fullmatch(content)


def _with_strays_as_cp1252(text: str) -> str:
    def as_cp1252(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")

    return _UNDECODED_BYTE.sub(as_cp1252, text)


def _guess_code_page(content: bytes) -> str:
    """Return a Windows code page. Digits are the same in all, so only words are at stake."""
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(itertools.islice(lines, _SAMPLED_LINES))[:_SAMPLED_BYTES]
    has_non_latin_words = re.search(rb"[\x80-\xff]{4}", sample)
    if not has_non_latin_words:
        for code_page, alphabets in _ALPHABETS.items():
            letters = _accented_letters(sample.decode(code_page, errors="replace"))
            if any(letters <= set(alphabet) for alphabet in alphabets):
                return code_page
        # The detector has nothing to go on without Japanese pairs, or bytes that cp1252 lacks.
        if not re.search(rb"(?:[\x81-\x9f][\x40-\xfc]){2}|[\x81\x8d\x8f\x90\x9d]", sample):
            return "cp1252"
    candidates = _DETECTED_CODE_PAGES
    if _COMMON_GBK.fullmatch(sample):  # the detector needs more than a header to see this
        if _BEYOND_KOREAN.match(sample):
            return "gb18030"
        candidates = ["gb18030", "euc_kr"]
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    guess = from_bytes(sample, cp_isolation=candidates).best()
    return guess.encoding if guess else "cp1252"


def _accented_letters(text: str) -> set[str]:
    """Return what stands for a letter in the text's words. The ² of mm² and the µ of µm do not."""
    letters = {letter for letter in text if letter.isalpha() and not letter.isascii()} - set("µºØ")
    signs_within_words = re.findall(r"(?<=[a-z])[³¹¿¾](?=[a-z])|\ufffd", text)
    return set("".join([*letters, *signs_within_words]).lower())


def _warning_on_guess(text: str, position: int, path: Path) -> str:
    """Return a warning that shows the text around a character whose reading was guessed."""
    line = text.count("\n", 0, position) + 1
    before = text[:position].rpartition("\n")[2][-_EXCERPT:]
    after = text[position : position + _EXCERPT].partition("\n")[0]
    return (
        f"{path} is not UTF-8, so its letters are guessed, and line {line} has "
        f"'{(before + after).strip()}'; if that is garbled, save the file as UTF-8"
    )
