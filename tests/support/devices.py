"""The far end of a serial port or a TCP connection, and a runner on a thread to talk to it."""

import io
import os
import queue
import select
import socket
import threading
import time
from contextlib import suppress

from blocksim.control.journal import Journal
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.005)


class _End:
    """Hands all that comes to `receive`, on a thread of its own."""

    def __init__(self, receive):
        self._receive, self._descriptor = receive, None
        self.plug_in()

    def plug_in(self):
        self._unplugged = threading.Event()
        self._open()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self._descriptor = None
            self._close()

    def write(self, data):
        with suppress(OSError, TypeError):
            while data:
                data = data[os.write(self._descriptor, data) :]

    def _read(self):
        """Returns whether the other side is still there."""
        if not select.select([self._descriptor], [], [], 0.02)[0]:
            return True
        try:
            data = os.read(self._descriptor, 4096)
        except OSError:
            return False
        self._receive(data)
        return bool(data)


class Terminal(_End):
    """A pseudo-terminal under a name that it keeps when it is plugged in again."""

    def __init__(self, receive, folder):
        self.target = str(folder / "port")
        super().__init__(receive)

    def _open(self):
        import tty

        self._descriptor, self._other = self._both = os.openpty()
        tty.setraw(self._other)
        os.symlink(os.ttyname(self._other), self.target)

    def _serve(self):
        while not self._unplugged.is_set():
            self._read()

    def _close(self):
        os.unlink(self.target)
        for descriptor in self._both:
            os.close(descriptor)


class Server(_End):
    """A server on the loopback address, for one client at a time. It keeps its port while it is unplugged."""

    def __init__(self, receive, _folder=None):
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.target = f"127.0.0.1:{self._socket.getsockname()[1]}"
        super().__init__(receive)

    def _open(self):
        pass

    def _serve(self):
        while not self._unplugged.is_set():
            if select.select([self._socket], [], [], 0.02)[0]:
                with self._socket.accept()[0] as client:
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._descriptor = client.fileno()
                    while not self._unplugged.is_set() and self._read():
                        pass
                    self._descriptor = None

    def _close(self):
        pass

    def __del__(self):
        self._socket.close()


class Running:
    """A runner on a thread. `make_link` is given the runner."""

    def __init__(self, program, make_link):
        self.notes, self.log = [], io.StringIO()
        self.runner = Runner(LiveInterlocking(program), Journal(self.log, self.notes.append))
        self.runner.links.append(make_link(self.runner))
        self._thread = threading.Thread(target=self.runner.run, args=(True,), daemon=True)
        self._thread.start()

    def say(self, line):
        """Returns why the line was refused, if it was."""
        answers = queue.Queue()
        self.runner.post(line, answers.put)
        return answers.get(timeout=30).refusal

    def flood(self, end, data):
        """Sends data while the runner is kept busy, so that it is a flood however fast this machine is."""
        link, is_busy, may_go_on = self.runner.links[0], threading.Event(), threading.Event()
        self.runner.call(lambda: (is_busy.set(), may_go_on.wait(30)))
        assert is_busy.wait(30)
        end.write(data)
        eventually(lambda: (0, link.flooded) in link._channel._news.copy())
        may_go_on.set()

    def await_note(self, text, times=1):
        eventually(lambda: sum(text in note for note in self.notes) >= times)

    def await_line(self, line):
        """Waits until a line has come in since the link was last lost, and is the last word of its input."""
        start, word = line.rsplit(" ", 1)
        words = ("occupied", "empty") if word in ("occupied", "empty") else ("normal", "reversed", "moving")
        rivals = [f"{start} {each}" for each in words]

        def is_last():
            lines = self.log.getvalue().rsplit("\nlost\n", 1)[-1].splitlines()
            return [each for each in lines if each in rivals][-1:] == [line]

        eventually(is_last)

    def stop(self):
        self.runner.stop()
        self._thread.join(30)
        assert not self._thread.is_alive()
