"""Standard output and error that never raise, so that a command does all its work whoever listens."""

import errno
import io
import os
import sys
import time
from typing import Any, TextIO

from blocksim.base.transliteration import SPELT_OUT

_NOBODY_READS = {errno.EPIPE, errno.ECONNRESET}
if os.name == "nt":
    _NOBODY_READS.add(errno.EINVAL)  # That is how Windows answers a closed pipe.


class Outlet(io.RawIOBase):
    """A stream of bytes that never raises, but drops everything after the first error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._raw = getattr(stream.buffer, "raw", stream.buffer)
        self.is_shut = False
        self.failure: OSError | None = None
        """That error, unless it only says that the reader has gone away."""

    def write(self, data: Any) -> int:
        try:
            while not self.is_shut:
                if (written := self._raw.write(data)) is not None:
                    return int(written)
                time.sleep(0.01)  # A pipe that does not block is full.
        except OSError as error:
            self.is_shut = True
            self.failure = None if error.errno in _NOBODY_READS else error
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()


def guard(name: str) -> Outlet | None:
    """Puts an outlet under "stdout" or "stderr". A stream that was closed before the start leads nowhere."""
    stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115
    if not isinstance(stream, io.TextIOWrapper):
        return None
    stream.flush()
    outlet = Outlet(stream)
    setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(outlet), stream.encoding, SPELT_OUT, line_buffering=True))
    return outlet
