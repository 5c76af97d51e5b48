"""One connection to an MQTT broker. Each has a client of its own, so nothing that waited in one is sent by the next."""

import secrets
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from blocksim.control.links.mqtt_broker import Broker
from blocksim.control.links.mqtt_topics import MAX_PAYLOAD, Message, Topics
from blocksim.control.links.places import drop_unsent_at_close

KEEPALIVE = 2
"""A silent broker counts as lost after about twice so many seconds, and it takes us for lost after 1.5 times."""
MAX_RATE = 2000
"""So many messages may come in a second, besides two for each topic. Past that, a broker may drop some unannounced."""
_PATIENCE = 5.0


class _Client(Client):
    """Tells when its thread ends. A malformed packet makes paho raise, and nothing would be heard from then on."""

    on_end: Callable[[], None]

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> MQTTErrorCode:
        with suppress(Exception):
            super().loop_forever(timeout, retry_first_connection)
        self.on_end()
        return MQTTErrorCode.MQTT_ERR_CONN_LOST


class Session:
    """Connects, subscribes, and gathers what the broker has retained. It calls back on a thread of its own."""

    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        name: str,
        on_ready: Callable[["Session"], None],
        on_message: Callable[["Session", Message], None],
        on_failure: Callable[["Session"], None],
    ) -> None:
        self.early: list[Message] = []
        """What came before the session was ready: all that is retained, and what was published meanwhile."""
        self.failure = ""
        """Why the session is of no more use. It is empty while it is."""
        self.is_closed = threading.Event()
        self._broker, self._topics = broker, topics
        self._on_ready, self._on_message, self._on_failure = on_ready, on_message, on_failure
        self._is_ready = False
        self._is_decided = threading.Event()
        self._probe = secrets.token_hex(8).encode()
        self._allowed = MAX_RATE + 2 * (len(topics.sensors) + len(topics.watched))
        self._second, self._count = 0.0, 0
        self._client = _Client(CallbackAPIVersion.VERSION2, name, protocol=MQTTv5, reconnect_on_failure=False)

    def connect(self) -> bool:
        """Returns whether the session has become ready. If not, it is closed, and `failure` says why."""
        client, broker = self._client, self._broker
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_message, client.on_disconnect = self._received, self._disconnected
        client.on_end = lambda: self.fail("it has sent something that is not MQTT")
        client.will_set(self._topics.state, "lost", qos=1, retain=True)
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        try:
            client.connect(broker.place.host, broker.place.port, KEEPALIVE, clean_start=True)
        except ssl.SSLCertVerificationError as error:
            self.fail(f"its certificate is not trusted: {error.verify_message}")
        except OSError as error:
            self.fail(error.strerror or str(error))
        else:
            self._set_option(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._drop_unsent_at_close(True)
            client.loop_start()
            if not self._is_decided.wait(_PATIENCE):
                self.fail(f"it does not pass messages on; blocksim must be let read and write {self._topics.probe}")
        if not self._is_ready:
            self.close("lost")
        return self._is_ready

    def publish(self, message: Message) -> None:
        """All goes at QoS 0. That keeps the order, and a broker keeps none of it for a node that is away."""
        self._client.publish(message.topic, message.payload, qos=0, retain=message.is_retained)

    def fail(self, cause: str) -> None:
        """Gives the session up. It can still publish until it is closed."""
        if not self.failure:
            self.failure = cause
            if self._is_ready:
                self._on_failure(self)
            self._is_decided.set()

    def close(self, state: str) -> None:
        """Leaves a last word on the state topic, and disconnects. If the broker does not take it, the will counts."""
        self.failure = self.failure or "closed"
        with suppress(RuntimeError, ValueError):
            if self._is_ready and self._client.is_connected():
                last = self._client.publish(self._topics.state, state, qos=1, retain=True)
                last.wait_for_publish(KEEPALIVE)
                if last.is_published():
                    self._drop_unsent_at_close(False)
                    self._client.disconnect()
                    self._client.loop_stop()
        if connection := self._socket():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.is_closed.set()

    # The socket

    def _socket(self) -> socket.socket | None:
        connection = self._client.socket()
        return connection if isinstance(connection, socket.socket) else None

    def _set_option(self, level: int, option: int, value: int) -> None:
        if connection := self._socket():
            with suppress(OSError):
                connection.setsockopt(level, option, value)

    def _drop_unsent_at_close(self, is_dropped: bool) -> None:
        if connection := self._socket():
            drop_unsent_at_close(connection, is_dropped)

    # What paho calls

    def _connected(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self.fail(f"it refuses the connection: {str(reason).lower()}")
            return
        topics = self._topics
        # A sensor's message is marked as retained only if it is old. On the others it matters how it was published.
        as_published = SubscribeOptions(noLocal=True, retainAsPublished=True)
        client.subscribe(
            [(topic, as_published) for topic in (topics.state, topics.step, *topics.watched)]
            + [(topic, SubscribeOptions()) for topic in (*topics.wills, *topics.sensors, topics.probe)]
        )

    def _subscribed(self, _client: Client, _data: Any, _id: int, reasons: list[ReasonCode], _properties: Any) -> None:
        """The probe comes back behind all that is retained."""
        if refused := [reason for reason in reasons if reason.is_failure]:
            self.fail(f"it refuses a subscription: {str(refused[0]).lower()}")
        else:
            self.publish(Message(self._topics.probe, self._probe))

    def _received(self, _client: Client, _data: Any, received: MQTTMessage) -> None:
        if sys.platform == "linux":
            # A broker with Nagle's algorithm holds the next message back until this one is acknowledged.
            self._set_option(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        now = time.monotonic()
        if now - self._second >= 1:
            self._second, self._count = now, 0
        self._count += 1
        if self._count > self._allowed:
            self.fail(f"more than {self._allowed:,} messages came in a second")
        if self.failure:
            return
        payload = received.payload
        kept = payload[: MAX_PAYLOAD + 1] if len(payload) > MAX_PAYLOAD else payload.strip()
        message = Message(received.topic, bytes(kept), bool(received.retain))
        if self._is_ready:
            self._on_message(self, message)
        elif message.topic == self._topics.probe and message.payload == self._probe:
            self._is_ready = True
            self._on_ready(self)
            self._is_decided.set()
        else:
            self.early.append(message)

    def _disconnected(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if "keep alive" in str(reason).lower():
            self.fail("it does not answer")
        elif self._is_ready:
            self.fail("the connection has ended")
        else:
            self.fail("it has closed the connection; it must speak MQTT 5, and TLS only if that is asked for")
