"""Opens a file of any size as text, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from livealloc.errors import InvalidError
from livealloc.model.syntax.text import stated_encoding

_GZIP = b"\x1f\x8b"
_HEAD = 2**16


def head_of(path: Path) -> str:
    """The start of the file's text, or as much of it as can be read."""
    try:
        with opened(path, None, "replace") as (_, text):
            return text.read(_HEAD).lstrip()
    except (InvalidError, ValueError):
        return ""


@contextmanager
def opened(
    path: Path, encoding: str | None, errors: str = "strict"
) -> Iterator[tuple[BinaryIO, TextIO]]:
    try:
        with path.open("rb") as file:
            data: Any = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            encoding = stated_encoding(data.peek(4096), encoding) or "utf-8"
            text = io.TextIOWrapper(data, encoding, errors)
            if text.read(1) != "\ufeff":
                text.seek(0)
            yield file, text
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InvalidError(f"this gzip file is damaged or cut short: {error}", str(path)) from None
    except OSError as error:
        raise InvalidError(f"cannot read this file: {error.strerror}", str(path)) from None
    except UnicodeError:
        remedy = "name its encoding with --encoding, such as cp1252"
        raise InvalidError(f"this is not {encoding} text; {remedy}", str(path)) from None
    except LookupError:
        raise InvalidError(f"there is no text encoding {encoding!r}", str(path)) from None
