"""Where a counterpart listens, as the command line gives it, and how a socket to it is set up."""

import socket
import struct
import sys
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from blocksim.base.diagnostics import Diagnostic, InputError, quoted


class Place(NamedTuple):
    """A host and one of its ports."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def place_of(text: str, usual_port: int) -> Place:
    """Reads `HOST:PORT`, `[IPv6]:PORT` or `HOST`."""
    hint = f"write it like localhost:{usual_port}"
    if "@" in text:  # The text is not repeated, since it may hold a password.
        raise InputError(Diagnostic("bad-address", "a user or password cannot be part of HOST:PORT", suggestion=hint))
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.netloc == text and parts.port != 0 and parts.hostname.encode("idna"):
            return Place(parts.hostname, parts.port or usual_port)
    except ValueError:
        pass
    raise InputError(Diagnostic("bad-address", f"{quoted(text[:80])} is not HOST:PORT", suggestion=hint))


def drop_unsent_at_close(connection: socket.socket, is_dropped: bool = True) -> None:
    """Keeps the system from delivering a command long after its link was given up."""
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", is_dropped, 0)
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
