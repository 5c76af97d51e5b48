"""Who may work the panel: whoever has the key in its address, and programs of the user who started it."""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

_IPV4_IN_IPV6 = f"{int.from_bytes(bytes([0, 0, 255, 255]), sys.byteorder):024X}"
_TABLES = {Path("/proc/net/tcp"): "", Path("/proc/net/tcp6"): _IPV4_IN_IPV6}
"""Linux's tables of connections, each with what it writes before an IPv4 address."""
_ADDRESSES_AND_STATE = slice(1, 4)
_USER = 7
"""The columns of those tables, as proc(5) has them."""
_ESTABLISHED = "01"

Address = tuple[str, int]


def is_own(client: Address, server: Address) -> bool:
    """Tells whether this user holds the client's end of a connection. Only Linux says, and only for its own machine."""
    for table, prefix in _TABLES.items():
        with suppress(OSError):
            wanted = [prefix + _as_listed(client), prefix + _as_listed(server), _ESTABLISHED]
            rows = [line.split() for line in table.read_text().splitlines() if wanted[0] in line]
            if any(row[_ADDRESSES_AND_STATE] == wanted and int(row[_USER]) == os.getuid() for row in rows):
                return True
    return False


def tells_users_apart() -> bool:
    """Tells whether `is_own` works on this system, by trying it on a connection of this process to itself."""
    try:
        with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
            return is_own(client.getsockname(), server.getsockname())
    except OSError:
        return False


def _as_listed(address: Address) -> str:
    host, port = address
    return f"{int.from_bytes(socket.inet_aton(host), sys.byteorder):08X}:{port:04X}"
