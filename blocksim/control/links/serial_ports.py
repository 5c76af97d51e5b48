"""A stream of bytes to a device, over a serial port or TCP, which is opened again whenever it goes away."""

import os
import queue
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.control.program import Change
from blocksim.control.runner import Runner

BAUD = 115200
MAX_UNREAD = 65536
"""So many bytes may wait to be dealt with. More than that is a flood, and is dropped."""
MAX_UNSENT = 10_000
"""So many writes may wait. A device that takes less than it is sent counts as gone."""
_RETRY = 0.5
"""The seconds between two tries to open the port again."""
_PATIENCE = 3.0
"""The seconds that connecting or writing may take."""
_GLANCE = 0.1
"""The longest that a read waits, in seconds."""
_PIECE = 1024
"""The most bytes that are read at once, so that timers get their turn during a flood."""


class Port(Protocol):
    """An open port. Reading and writing raise OSError once it has gone away."""

    def read(self) -> bytes:
        """Returns what has come, or nothing after a short wait."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SerialPort:
    """A serial port, locked against a second run."""

    def __init__(self, name: str, baud: int = BAUD) -> None:
        import serial

        try:
            self._port = serial.Serial(name, baud, timeout=_GLANCE, write_timeout=_PATIENCE, exclusive=True)
        except OSError:
            raise
        except Exception as error:  # pyserial lets through ValueError, and the errors of termios.
            raise OSError(str(error)) from error

    def read(self) -> bytes:
        return self._port.read(max(1, min(self._port.in_waiting, _PIECE)))

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


class TcpPort:
    """A TCP connection."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._socket = socket.create_connection((host, port), _PATIENCE)
        except UnicodeError as error:
            raise OSError("that is no name of a host") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(_GLANCE)

    def read(self) -> bytes:
        try:
            data = self._socket.recv(_PIECE)
        except TimeoutError:
            return b""
        if not data:
            raise OSError("the other side has closed the connection")
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class Listener(Protocol):
    """What is told of a channel, on the runner's thread and in the order in which things happened."""

    def opened(self) -> None: ...

    def received(self, data: bytes) -> None: ...

    def flooded(self) -> None:
        """Some bytes have been dropped."""

    def gone(self, cause: str) -> None: ...


def forget_what_was_driven(runner: Runner) -> None:
    """Has all driven anew once a device listens, since points cannot arrive while nobody hears their drive."""
    told = runner.live.told()
    if not any(change.verb == "drive" for change in told):
        return
    do_trains_stand = Change("alarm", "start", "waiting") not in told
    runner.carry_out("lost")
    if do_trains_stand:
        runner.carry_out("standing")


class Channel:
    """Keeps a port open, and reads and writes it on threads of its own, so that the runner never waits for it.

    What is written while the port is away is dropped. So no old command reaches a device that has come back.
    """

    def __init__(self, name: str, connect: Callable[[], Port]) -> None:
        self.name = name
        self._connect = connect
        self._news: deque[tuple[int, Callable[[], None]]] = deque()
        """What the listener has yet to be told, each with its number of bytes."""
        self._unread = 0
        self._is_announced = False
        self._lock = threading.Lock()
        self._writer: _Writer | None = None
        self._closing = threading.Event()

    def open(self, runner: Runner, listener: Listener) -> None:
        """Opens the port for the first time, or raises InputError."""
        self._runner, self._listener = runner, listener
        try:
            port = self._connect()
        except OSError as error:
            raise InputError(
                Diagnostic("cannot-connect", f"cannot open it: {_cause(error)}", Location(self.name))
            ) from None
        self._reader = threading.Thread(target=self._keep_open, args=(port,), daemon=True)
        self._reader.start()

    def write(self, text: str) -> None:
        if self._writer:
            self._writer.write(text.encode())

    def reopen(self) -> None:
        """Gives the port up once all has been written, and opens it again."""
        if self._writer:
            self._writer.end()

    def resume(self) -> None:
        """Goes on telling the listener, after the runner has dropped the work that waited."""
        self._runner.call(self._tell_next)

    def attend(self, is_done: Callable[[], bool], seconds: float) -> None:
        """Goes on telling the listener after the runner has stopped, until something is done or the time is up."""
        deadline = time.monotonic() + seconds
        while not is_done() and time.monotonic() < deadline:
            if not self._news:
                time.sleep(0.002)
            self._tell_next()

    def close(self) -> None:
        """Closes the port once all has been written."""
        self._closing.set()
        self._reader.join(4 * _PATIENCE)

    # The reader's thread

    def _keep_open(self, port: Port | None) -> None:
        while True:
            if port:
                self._read_until_gone(port)
            if self._closing.wait(_RETRY):
                return
            try:
                port = self._connect()
            except OSError:
                port = None

    def _read_until_gone(self, port: Port) -> None:
        writer = _Writer(port)
        self._announce(partial(self._opened, writer))
        cause = ""
        try:
            while writer.is_alive() and not self._closing.is_set():
                if data := port.read():
                    self._announce(partial(self._listener.received, data), len(data))
        except OSError as error:
            cause = _cause(error)
            self._announce(partial(self._gone, cause))
        writer.end()
        writer.join(_PATIENCE)
        if not cause:
            self._announce(partial(self._gone, writer.failure or "it is being opened again"))
        with suppress(OSError):
            port.close()

    def _announce(self, tell: Callable[[], None], size: int = 0) -> None:
        with self._lock:
            if size and self._unread + size > MAX_UNREAD:
                flooded = (0, self._listener.flooded)
                self._news = deque(entry for entry in self._news if not entry[0] and entry != flooded)
                self._news.append(flooded)
                self._unread = 0
            self._news.append((size, tell))
            self._unread += size
            if not self._is_announced:
                self._is_announced = True
                self._runner.call(self._tell_next)

    # The runner's thread

    def _tell_next(self) -> None:
        with self._lock:
            if not self._news:
                return
            size, tell = self._news.popleft()
            self._unread -= size
            self._is_announced = bool(self._news)
            if self._news:
                self._runner.call(self._tell_next)
        tell()

    def _opened(self, writer: "_Writer") -> None:
        self._writer = writer
        self._listener.opened()

    def _gone(self, cause: str) -> None:
        self._writer = None
        self._listener.gone(cause)


class _Writer(threading.Thread):
    """Writes to one opening of a port, until it is ended or fails."""

    def __init__(self, port: Port) -> None:
        super().__init__(daemon=True)
        self.failure = ""
        self._port = port
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.start()

    def write(self, data: bytes) -> None:
        if self._unsent.qsize() < MAX_UNSENT:
            self._unsent.put(data)
        else:
            self.failure = "it does not take what it is sent"

    def end(self) -> None:
        self._unsent.put(None)

    def run(self) -> None:
        try:
            while not self.failure and (data := self._unsent.get()) is not None:
                self._port.write(data)
        except OSError as error:
            self.failure = _cause(error)


def _cause(error: OSError) -> str:
    """Returns the cause without the numbers and names that pyserial wraps it in."""
    if "exclusively lock" in str(error):
        return "another program has it open"
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error)
