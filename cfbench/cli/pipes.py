"""Output that nobody reads any more, as in `cfbench plot | head`, must not stop a command."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO


class _Outlet(io.FileIO):
    """A descriptor that leads to the null device once its reader has gone."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL, errno.ECONNRESET):
                raise
        null = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null, self.fileno())
        os.close(null)
        return super().write(data)


def _outlasting(stream: TextIO | None, original: TextIO | None) -> TextIO:
    if stream is None:  # the shell closed the descriptor
        return io.TextIOWrapper(io.FileIO(os.devnull, "w"), "utf-8", "replace")
    if stream is not original or stream.isatty():  # a caller's own stream is left alone
        return stream
    stream.flush()
    buffer = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True)


@contextmanager
def outlasting_readers() -> Iterator[None]:
    """In this block, what is written to a closed stdout or stderr is dropped without an error."""
    out, err = _outlasting(sys.stdout, sys.__stdout__), _outlasting(sys.stderr, sys.__stderr__)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            out.flush()
            err.flush()
