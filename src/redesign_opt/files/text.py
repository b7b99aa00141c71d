"""Reading text files, however an editor or a spreadsheet saved them."""

import codecs
import contextlib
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
_CODE_PAGES = ["cp1251", "cp1250", "cp1253", "cp932", "gb18030", "euc_kr", "cp950", "cp1252"]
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
    encoding = _marked_encoding(content) or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"{path} is not a text file, or is damaged: it is not valid {encoding.upper()}"
            ) from None
        text = _decode_legacy(content)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    if _CONTROL.search(text):
        raise InputError(f"{path} is not a text file: it holds binary data")
    # A Windows line ending that was translated twice is still one line ending.
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    return text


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


def _decode_legacy(content: bytes) -> str:
    """Text in a Windows code page. Digits are the same in all, so only words are at stake."""
    # A detector has nothing to go on in a lone ² or µ: without whole foreign words, it is Western.
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", content):
        with contextlib.suppress(UnicodeDecodeError):
            return content.decode("cp1252")
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    words = b"\n".join(line for line in content[:100_000].splitlines() if not line.isascii())
    guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return content.decode(guess.encoding if guess else "cp1252", errors="replace")
