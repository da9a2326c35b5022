"""Decompressing bz2, xz and zstd files that hold several streams, one after another.

The standard readers take any error at the start of a later stream for trailing junk, and stop
there in silence. This one skips padding and raises for all else.
"""

import io
from collections.abc import Callable
from typing import IO, Any

_CHUNK = 1 << 16
_PADDING = b"\0\r\n"  # xz pads with zeros, and a transfer as text may add a line end


class Streams(io.RawIOBase):
    """The unpacked bytes. Seeking backwards starts again from the beginning."""

    def __init__(self, packed: IO[bytes], decompressor: Callable[[], Any]) -> None:
        self._packed, self._new_decompressor = packed, decompressor
        self._rewind()

    def _rewind(self) -> None:
        self._packed.seek(0)
        self._decompressor = self._new_decompressor()
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self._next(_CHUNK):
            pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._rewind()
        while self._position < target and self._next(min(target - self._position, _CHUNK)):
            pass
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _next(self, size: int) -> bytes:
        """Up to size bytes, and none only at the end."""
        data = b""
        while size and not data:
            packed = b""
            if self._decompressor.eof:
                if not (packed := self._after_padding()):
                    break
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (packed := self._packed.read(_CHUNK)):
                raise EOFError("it ends in the middle of a stream")
            try:
                data = self._decompressor.decompress(packed, size)
            except MemoryError:
                raise
            except Exception as error:  # each library has its own class
                raise OSError(str(error)) from error
        self._position += len(data)
        return data

    def _after_padding(self) -> bytes:
        packed: bytes = self._decompressor.unused_data.lstrip(_PADDING)
        while not packed and (more := self._packed.read(_CHUNK)):
            packed = more.lstrip(_PADDING)
        return packed
