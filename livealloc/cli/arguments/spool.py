"""Standard input and other pipes, as files that can be read more than once."""

import logging
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from livealloc.errors import InvalidError, LiveallocError

_STANDARD_INPUT = "standard input"


class Spool:
    """Keeps the copies in a private folder while it is open. Errors name what the user gave."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._given: dict[str, str] = {}

    def __enter__(self) -> "Spool":
        log = logging.getLogger("livealloc")
        log.addFilter(self._rename_in)
        self._stack.callback(log.removeFilter, self._rename_in)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._stack.close()
        if isinstance(error, InvalidError):
            error.source = error.source and self.as_given(error.source)
        elif isinstance(error, LiveallocError):
            error.args = (self.as_given(str(error)),)

    def file(self, path: Path) -> Path:
        name = _STANDARD_INPUT if str(path) == "-" else str(path)
        try:
            if str(path) != "-" and not path.is_fifo():
                return path
            if str(path) == "-" and (sys.stdin is None or sys.stdin.isatty()):
                raise InvalidError("nothing is piped in: try `kubectl get ... -o yaml |`", name)
            source = sys.stdin.buffer if str(path) == "-" else path.open("rb")
            copy = Path(self._stack.enter_context(TemporaryDirectory()), path.name)
            with source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
        except OSError as error:
            raise InvalidError(f"cannot read this file: {error.strerror}", name) from None
        if not copy.stat().st_size:
            raise InvalidError("is empty: did the command before it fail?", name)
        self._given[str(copy)] = name
        return copy

    def _rename_in(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.as_given(record.getMessage()), ()
        return True

    def as_given(self, message: str) -> str:
        for copy, name in self._given.items():
            message = message.replace(copy, name)
        return message
