"""Text from files as people save them: with any byte-order mark, code page or line ending."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.fields.limits import DEFAULT_LIMITS

_log = logging.getLogger("livealloc")

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Normalised a piece at a time, as a run of accents costs the square of its length.
_ACCENTED = re.compile(r"[\x00-\x7f]?[^\x00-\x7f]{1,512}")
_GUESS = "windows-1252"
_REMEDY = "name its encoding with --encoding, such as cp1251 or cp932, or save it as UTF-8"


def read_bytes(path: str | Path, limit: int = DEFAULT_LIMITS.file_bytes) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InvalidError(f"cannot read this file: {reason}", str(path)) from None
    if len(data) > limit:
        raise TooLargeError(f"{path}: the file is too large; the limit is {limit:,} bytes")
    return data


def read_text(
    path: str | Path, encoding: str | None = None, *, limit: int = DEFAULT_LIMITS.file_bytes
) -> str:
    """A file's text in NFC, with `\\n` for every line ending.

    A guess at the code page is logged as a warning, which by default reaches standard error.
    """
    return decode(read_bytes(path, limit), encoding, str(path))


def stated_encoding(data: bytes, encoding: str | None) -> str | None:
    """The one that the start of a file shows, or else the one that the user named."""
    # A mark is proof, so one --encoding can serve several files of which some have their own.
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    return marked or encoding or _unmarked_utf16(data)


def decode(data: bytes, encoding: str | None = None, source: str | None = None) -> str:
    stated = stated_encoding(data, encoding)
    try:
        text = data.decode(stated) if stated else _guess(data, source)
    except LookupError:
        raise InvalidError(f"there is no text encoding {encoding!r}; {_REMEDY}", source) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        problem = Finding((), f"this is not {stated or 'UTF-8'} text; {_REMEDY}", line)
        raise InvalidError([problem], source) from None
    if "\0" in text:
        raise InvalidError(f"this is not a text file; if it should be, {_REMEDY}", source)
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    return _ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run[0]), text)


def _unmarked_utf16(data: bytes) -> str | None:
    """ASCII in UTF-16 has a zero in every other byte, and no other text has zeros at all."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) * 8 <= min(len(data), 4096):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _guess(data: bytes, source: str | None) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        # A code page seldom forms valid UTF-8 by chance, so this would be damaged UTF-8.
        sound = data.decode(errors="ignore")
        damaged = len(data) - len(sound.encode())
        if len(sound) - len(sound.encode("ascii", "ignore")) >= damaged:
            raise
        text = data.decode(_GUESS)
    if "\0" not in text:
        notice = "%s is not UTF-8, so it was read as %s (cp1252); if names look wrong, %s"
        _log.warning(notice, source or "the text", _GUESS, _REMEDY)
    return text
