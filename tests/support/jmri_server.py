"""A stand-in for JMRI's JSON WebSocket. It behaves as JsonClientHandler, JsonNamedBeanSocketService and the services
of each type do in JMRI's package jmri.server.json, as far as a client of these types can tell."""

import json
import threading
from contextlib import suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

DIRECT, MONITORING, TWO_SENSORS = 1, 8, 32
_VALID = {
    "turnout": (2, 4),
    "sensor": (2, 4),
    "light": (2, 4),
    "signalHead": (0, 1, 2, 4, 8, 16, 32),
    "signalMast": ("Stop", "Approach", "Clear"),
}


class JmriServer:
    """Its objects outlast a stop, as they do when only the network fails."""

    def __init__(self, heartbeat=13500):
        self.port, self.heartbeat = 0, heartbeat
        self.beans, self.posts = {}, []
        self.pings = 0
        self.is_mute = False
        self._listening = {}
        self._lock = threading.RLock()
        self.start()

    def add(self, type, name, state=0, **further):
        self.beans[type, name] = {"name": name, "userName": None, "state": state, **further}

    def start(self):
        self._server = serve(self._serve, "127.0.0.1", self.port, close_timeout=0.1)
        self.port = self._server.socket.getsockname()[1]
        self.place = f"127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def kill(self):
        self._server.shutdown()
        for connection in list(self._listening):
            connection.close()

    def change(self, type, name, state):
        """Changes an object, and tells those who have read or set it."""
        with self._lock:
            if self.beans[type, name]["state"] != state:
                self.beans[type, name]["state"] = state
                for connection, beans in list(self._listening.items()):
                    if (type, name) in beans:
                        self._send(connection, self.message(type, name))

    def broadcast(self, text):
        for connection in list(self._listening):
            with suppress(ConnectionClosed):
                connection.send(text)

    def message(self, type, name):
        data = dict(self.beans[type, name])
        if key := {"signalMast": "aspect", "signalHead": "appearance"}.get(type):
            data.update({key: data["state"], "lit": True, "held": False})
        return {"type": type, "data": data}

    def _send(self, connection, message, number=0):
        if not self.is_mute:
            with suppress(ConnectionClosed):
                connection.send(json.dumps({**message, "id": number} if number else message))

    def _serve(self, connection):
        assert connection.request.path == "/json/"
        self._listening[connection] = set()
        self._send(connection, {"type": "hello", "data": {"JMRI": "5.8", "json": "5.4.0", "heartbeat": self.heartbeat}})
        with suppress(ConnectionClosed, TimeoutError):
            while True:
                request = json.loads(connection.recv(self.heartbeat * 11 / 9000))
                if request["type"] == "goodbye":
                    self._send(connection, request)
                    break
                with self._lock:
                    self._send(connection, self._answer(connection, request), request.get("id", 0))
        del self._listening[connection]

    def _answer(self, connection, request):
        type, data = request["type"], request.get("data", {})
        if type == "ping":
            self.pings += 1
            return {"type": "pong"}
        named = (key for key, bean in self.beans.items() if data["name"] in (bean["name"], bean["userName"]))
        name = next((name for own, name in named if own == type), None)
        if not name:
            return {"type": "error", "data": {"code": 404, "message": f"No {type} {data['name']}."}}
        if request.get("method") == "post":
            if data["state"] not in _VALID[type]:
                return {"type": "error", "data": {"code": 400, "message": f"No state {data['state']}."}}
            self.posts.append((name, data["state"]))
            if self.beans[type, name].get("feedbackMode") != TWO_SENSORS:
                self.change(type, name, data["state"])
        self._listening[connection].add((type, name))
        return self.message(type, name)
