"""When the retained state of a sensor counts. It is of unknown age, so something must vouch for it."""

from blocksim.control.connections.model import Connections
from blocksim.control.links.mqtt_topics import RETAINED, Message, Topics


class RetainedStates:
    """Holds retained states back. Meanwhile their sensors are unknown, which is as safe as occupied."""

    def __init__(self, connections: Connections, topics: Topics) -> None:
        self.held: dict[str, Message] = {}
        self._topics = topics
        self._choice = connections.settings.get("retained", RETAINED[0])
        self._events = {
            topics.of(wire)
            for sensor in connections.sensors
            if sensor.input.kind in ("contact", "treadle")
            for wire in sensor.wires.values()
        }
        """An old message of these would be taken for a train that passes now."""
        self._older_than_us: set[str] | None = None
        """The topics that a broker may have stored before it stored any state of blocksim's."""

    def begin(self, early: list[Message]) -> list[Message]:
        """Takes what came first in a session. Returns the retained states that count at once, and holds others."""
        latest = {message.topic: message for message in early}
        state = latest.get(self._topics.state)
        retained = [each for each in latest.values() if each.is_retained and each.topic in self._topics.sensors]
        if self._older_than_us is None:
            self._older_than_us = set() if state else {message.topic for message in retained}
            has_forgotten = False
            may_have_crashed = state is not None and state.payload == b"running"
        else:
            has_forgotten = not state  # Then all that the broker has was published since it came back.
            may_have_crashed = True

        self.held, believed = {}, []
        for message in retained:
            sensor = self._topics.sensors[message.topic]
            will = latest.get(sensor.will)
            if self._choice == "never" or message.topic in self._events or (will and will.payload != sensor.alive):
                continue
            is_fresh = has_forgotten and message.topic not in self._older_than_us
            is_alive = will and will.is_retained and not may_have_crashed  # A broker that crashes sends no wills.
            if self._choice == "always" or is_fresh or is_alive:
                believed.append(message)
            else:
                self.held[message.topic] = message
        return believed

    def release(self) -> list[Message]:
        """Returns all that is held, since the operator vouches for it."""
        released, self.held = list(self.held.values()), {}
        return released
