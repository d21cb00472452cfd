"""Ends any command cleanly when its standard output cannot be written."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, NoReturn, TextIO, cast

# Neither may be 1, which means "infeasible".
_CANNOT_WRITE = 4
# What a shell reports for a program that SIGPIPE ended.
_READER_LEFT = 141


class _OutputError(Exception):
    """Not an OSError, which Typer and Rich would turn into exit status 1."""

    def __init__(self, cause: OSError) -> None:
        self.cause = cause


class _Closed(io.TextIOBase):
    """For a process that was started with no standard output."""

    def write(self, text: str) -> int:
        raise OSError(errno.EBADF, "it is closed")


class _Guarded:
    def __init__(self, stream: TextIO | _Closed) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            raise _OutputError(error) from None

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            raise _OutputError(error) from None


@contextmanager
def guarded_output() -> Iterator[None]:
    guarded = _Guarded(sys.stdout or _Closed())
    try:
        with redirect_stdout(cast(TextIO, guarded)):
            try:
                yield
            finally:
                guarded.flush()
    except _OutputError as error:
        _discard(sys.stdout)
        if isinstance(error.cause, BrokenPipeError):
            # As under `| head`: the reader has what it wanted.
            sys.exit(_READER_LEFT)
        exit_with(
            _CANNOT_WRITE,
            f"cannot write to standard output: {error.cause.strerror or error.cause}. "
            "The output is incomplete; any change that the command made still stands",
        )


def exit_with(status: int, message: object) -> NoReturn:
    """The status holds even where standard error is on the same full disk."""
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)
    sys.exit(status)


def _discard(stream: TextIO | None) -> None:
    """Python flushes once more as it exits, and would complain and change the exit status."""
    if stream is not None:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
