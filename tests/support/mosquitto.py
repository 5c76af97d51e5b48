"""A real mosquitto on the loopback address, and a client of it."""

import getpass
import shutil
import socket
import subprocess
import threading
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def until(condition, seconds=30):
    """Waits for something to come true. The limit only keeps a test that fails from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "what was awaited has not happened"
        time.sleep(0.005)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Mosquitto:
    """A broker that can be stopped, and started again on the same port."""

    def __init__(self, folder, *settings):
        self.port = free_port()
        self.place = f"127.0.0.1:{self.port}"
        self._file = folder / "mosquitto.conf"
        lines = (f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "allow_anonymous true", *settings)
        self._file.write_text("\n".join(lines) + "\n")
        self.start()

    def start(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self._file], stderr=subprocess.DEVNULL)
        until(self._listens)

    def _listens(self):
        assert self.process.poll() is None, "mosquitto has not started"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()


class Node:
    """A client that notes all that it hears, as (topic, payload)."""

    def __init__(self, port, topic="#", will=None, on_message=None):
        self.heard, self.last = [], {}
        self._on_message = on_message
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        subscribed = threading.Event()
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._hear
        if will:
            self.client.will_set(*will, retain=True)
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe([(topic, 0), ("test/mark", 0)] if topic != "#" else topic)
        self.client.loop_start()
        assert subscribed.wait(30)

    def _hear(self, _client, _data, message):
        heard = (message.topic, message.payload[:300].decode(errors="replace"))
        self.last[heard[0]] = heard[1]
        self.heard.append(heard)
        if self._on_message:
            self._on_message(*heard)

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, retain=retain)

    def catch_up(self):
        """Waits until the broker has passed on all that this client has published, and all that it has retained."""
        mark = str(time.monotonic_ns())
        self.publish("test/mark", mark)
        until(lambda: self.last.get("test/mark") == mark)
        return self

    def on(self, topic):
        return [payload for own, payload in list(self.heard) if own == topic]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
