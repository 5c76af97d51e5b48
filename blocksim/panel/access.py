"""Who may work the panel: whoever has the key in its address, and programs of the user who started it."""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

_TABLES = {
    Path("/proc/net/tcp"): "",
    Path("/proc/net/tcp6"): f"{int.from_bytes(bytes([0, 0, 255, 255]), sys.byteorder):024X}",
}
"""Each with what it puts before an IPv4 address."""
_ESTABLISHED = "01"

Address = tuple[str, int]


def is_own(client: Address, server: Address) -> bool:
    """Whether this user holds the client's end of a connection. Only Linux tells, and only for its own machine."""
    for table, lead in _TABLES.items():
        with suppress(OSError):
            wanted = [lead + _as_listed(client), lead + _as_listed(server), _ESTABLISHED]
            rows = [line.split() for line in table.read_text().splitlines() if wanted[0] in line]
            if any(row[1:4] == wanted and int(row[7]) == os.getuid() for row in rows):
                return True
    return False


def tells_users_apart() -> bool:
    try:
        with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
            return is_own(client.getsockname(), server.getsockname())
    except OSError:
        return False


def _as_listed(address: Address) -> str:
    return f"{int.from_bytes(socket.inet_aton(address[0]), sys.byteorder):08X}:{address[1]:04X}"
