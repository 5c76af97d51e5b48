"""One connection to the JSON WebSocket of JMRI, with its heartbeat."""

import json
import queue
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import count
from typing import Any, NamedTuple

from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from blocksim.control.links.jmri_names import Bean, State
from blocksim.control.links.places import Place, drop_unsent_at_close

HEARTBEAT = 1.0
"""The seconds between pings, unless JMRI asks for fewer."""
PATIENCE = 5.0
"""After so many seconds with no message, JMRI counts as lost."""
MAX_MESSAGE = 8_000_000
"""The longest message, in bytes. JMRI sends a list of all objects of a type when one is added."""


class LinkFailed(Exception):
    """The session is of no more use. The argument says why."""


class Reply(NamedTuple):
    """A message from JMRI."""

    type: str
    data: dict[str, Any]
    number: int
    """That of the request which it answers, or 0."""

    @property
    def bean(self) -> Bean:
        return Bean(self.type, str(self.data.get("name")))

    @property
    def error(self) -> str:
        return f"{self.data.get('message')} ({self.data.get('code')})"[:300]


class Session:
    """One thread reads `replies`. Any may `request`, which never waits."""

    def __init__(self, place: Place) -> None:
        self._outgoing: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._numbers = count(1)
        self._heartbeat = HEARTBEAT
        self._stack = ExitStack()
        try:
            # The socket is ours, so that no proxy of the environment comes between.
            self._socket = self._stack.enter_context(socket.create_connection(place, PATIENCE))
            self._socket.settimeout(None)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            drop_unsent_at_close(self._socket)
            self._connection = self._stack.enter_context(
                connect(
                    f"ws://{place}/json/",
                    sock=self._socket,
                    open_timeout=PATIENCE,
                    close_timeout=1,
                    max_size=MAX_MESSAGE,
                )
            )
        except (OSError, ValueError, WebSocketException) as error:
            self._stack.close()
            raise LinkFailed(getattr(error, "strerror", None) or str(error)) from None
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def request(self, bean: Bean, state: State | None = None) -> int:
        """Sets an object, or else reads it, and returns the number of the request. Either subscribes to it."""
        number = next(self._numbers)
        data = {"name": bean.name} if state is None else {"name": bean.name, "state": state}
        method = "get" if state is None else "post"
        self._outgoing.put(json.dumps({"type": bean.type, "method": method, "data": data, "id": number}))
        return number

    def replies(self) -> Iterator[Reply]:
        """Yields all that JMRI says, and ends only with LinkFailed."""
        while True:
            try:
                parsed = json.loads(self._connection.recv(PATIENCE))
            except TimeoutError:
                raise LinkFailed("it does not answer") from None
            except (OSError, WebSocketException):
                raise LinkFailed("the connection has ended") from None
            except (ValueError, RecursionError):
                raise LinkFailed("it has sent something that is not JSON") from None
            for each in parsed if isinstance(parsed, list) else [parsed]:
                if not isinstance(each, dict):
                    raise LinkFailed("it has sent something that is no message")
                data, number = each.get("data"), each.get("id")
                reply = Reply(
                    str(each.get("type")), data if isinstance(data, dict) else {}, number if type(number) is int else 0
                )
                if reply.type == "goodbye":
                    raise LinkFailed("it has said goodbye")
                asked = reply.data.get("heartbeat")
                if reply.type == "hello" and type(asked) is int and 0 < asked < 2000 * HEARTBEAT:
                    self._heartbeat = max(0.05, asked / 2000)
                yield reply

    def _write(self) -> None:
        pinged = time.monotonic()
        with suppress(OSError, WebSocketException):
            while True:
                try:
                    text = self._outgoing.get(timeout=0.05)
                except queue.Empty:
                    text = ""
                if text is None:
                    self._connection.send('{"type":"goodbye"}')
                    self._connection.close()
                    return
                if text:
                    self._connection.send(text)
                if time.monotonic() - pinged >= self._heartbeat:
                    pinged = time.monotonic()
                    self._connection.send('{"type":"ping"}')

    def close(self) -> None:
        """Says goodbye once all has gone out, or gives up after a short time."""
        self._outgoing.put(None)
        self._writer.join(2)
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._stack.close()
