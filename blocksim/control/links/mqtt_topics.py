"""The topics and payloads of MQTT: those of JMRI unless the connections give others, and those of blocksim."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import quote

from blocksim.base.diagnostics import Diagnostic, Location, listed, quoted
from blocksim.control.connections.checks import check_options, refuse, refuse_shared
from blocksim.control.connections.model import Actuator, Connections, Wire, usual_connections
from blocksim.control.equipment import Equipment
from blocksim.control.program import Input, Output, Program

ADDRESSES = """\
An address is a topic, such as "track/sensor/west". [settings] channel = "/trains/" is put before each.
A sensor says ACTIVE or INACTIVE, unless active = "1" and inactive = "0" stand at it or in [settings].
will = "node1/status", at a sensor or in [settings], names the last-will topic of its node, with alive = "online".
An output is sent its values, if it has any. Each lamp or coil of `on` is sent ON or OFF."""

MAX_TOPIC = 1000
MAX_PAYLOAD = 200
RETAINED = ("vouched", "never", "always")
"""The choices for when the retained state of a sensor counts. The first is usual."""

_SENSOR_OPTIONS = {"active": "ACTIVE", "inactive": "INACTIVE", "will": "", "alive": "online"}
_LAMP_OPTIONS = {"active": "ON", "inactive": "OFF"}
_OWN_TOPICS = ("state", "step", "answer", "probe")
_FOLDERS = {
    "show": "track/signalmast",
    "drive": "track/turnout",
    "lock": "blocksim/lock",
    "indicate": "blocksim/instrument",
    "alarm": "blocksim/alarm",
}


class Message(NamedTuple):
    """What is published or received."""

    topic: str
    payload: bytes
    is_retained: bool = False


class SensorTopic(NamedTuple):
    """How the messages of one sensor are read."""

    address: str
    states: dict[bytes, bool]
    will: str
    """The last-will topic of its node, or nothing."""
    alive: bytes
    """What that topic says while the node is connected."""


def usual(program: Program, equipment: Equipment) -> Connections:
    """Returns the connections that need no file: JMRI's topics, with the station's own names."""
    return usual_connections("mqtt", program, equipment, _usual_sensor, _usual_output)


def _usual_sensor(input: Input, word: str) -> str:
    return f"track/sensor/{level(input.part)}" + ("" if input.kind in ("track", "contact") else f"-{level(word)}")


def _usual_output(output: Output) -> str:
    return f"{_FOLDERS[output.verb]}/{level(output.part)}"


def level(name: str) -> str:
    """Returns a name as one level of a topic. What means something there is written as in a URL: `+` is `%2B`."""
    return "".join(
        quote(letter, safe="") if letter in "+#/%" or not letter.isprintable() else letter for letter in name
    )


class Topics:
    """The topics of one layout, in full."""

    def __init__(self, connections: Connections) -> None:
        self._settings = connections.settings
        self.channel = str(self._settings.get("channel", ""))
        self.state, self.step, self.answer, self.probe = (f"{self.channel}blocksim/{own}" for own in _OWN_TOPICS)
        self.sensors = {self.of(wire): self._sensor(wire) for wire in connections.input_wires()}
        self.wills = {sensor.will for sensor in self.sensors.values() if sensor.will}
        ours = (each for each in usual(connections.program, connections.fitted).actuators if not _is_watched(each))
        self.actuators = {(each.verb, each.part): each for each in (*ours, *connections.actuators)}
        """What the connections leave out of alarms, locks and instruments has its usual topic."""
        self.watched = {
            self.of(wire): each for each in connections.actuators if _is_watched(each) for wire in each.wires
        }
        """The topics of signals and points, on which nobody else should publish."""

    def of(self, wire: Wire) -> str:
        return self.channel + wire.address

    def _sensor(self, wire: Wire) -> SensorTopic:
        said = {key: str(wire.options.get(key, self._settings.get(key, text))) for key, text in _SENSOR_OPTIONS.items()}
        states = {said["active"].strip().encode(): True, said["inactive"].strip().encode(): False}
        return SensorTopic(wire.address, states, said["will"], said["alive"].strip().encode())

    def messages(self, actuator: Actuator, word: str) -> list[Message]:
        """Returns what tells an output its word. Only what is safe however old it gets is retained."""
        is_retained = actuator.verb == "alarm" or (actuator.verb in ("show", "lock") and word == actuator.words[0])
        if actuator.wire:
            payload = _payload(actuator, actuator.wire, actuator.as_wired(word))
            return [Message(self.of(actuator.wire), payload.encode(), is_retained)]
        keys = ((wire, "active" if is_high else "inactive") for wire, is_high in actuator.levels(word))
        return [
            Message(self.of(wire), str(wire.options.get(key, _LAMP_OPTIONS[key])).encode(), is_retained)
            for wire, key in keys
        ]


def _is_watched(actuator: Actuator) -> bool:
    return actuator.verb in ("show", "drive")


def _payload(actuator: Actuator, wire: Wire, word: str) -> str:
    if actuator.values:
        value = str(actuator.values[word])
        is_bare_aspect = actuator.verb == "show" and "signalmast" in wire.address.split("/") and ";" not in value
        return f"{value}; Lit; Unheld" if is_bare_aspect else value
    if actuator.verb == "show":
        return f"{word.capitalize() if word in ('stop', 'clear', 'caution') else word}; Lit; Unheld"
    if actuator.verb == "drive" and word == actuator.words[0]:
        return "CLOSED"
    if actuator.verb == "drive":
        return "THROWN" if len(actuator.words) == 2 else word.upper()
    return word


def check(connections: Connections) -> None:
    """Raises InputError for all in the connections that MQTT cannot carry, or that would be misread."""
    settings = dict.fromkeys((*_SENSOR_OPTIONS, "channel", "retained"), str)
    check_options(connections, dict.fromkeys(_SENSOR_OPTIONS, str), dict.fromkeys(_LAMP_OPTIONS, str), settings)
    topics = Topics(connections)
    refuse([*_faults_of_settings(connections), *_faults_of_wires(connections, topics)])
    # A sensor on the topic of an output would take the echo of a command for detection.
    unlisted = [each for each in topics.actuators.values() if each not in connections.actuators]
    ours = [replace(wire, at=connections.at) for each in unlisted for wire in each.wires]
    refuse_shared([*ours, *connections.input_wires(), *connections.output_wires()])


def _faults_of_settings(connections: Connections) -> Iterator[Diagnostic]:
    settings, at = connections.settings, connections.settings_at
    if settings.get("retained", RETAINED[0]) not in RETAINED:
        yield Diagnostic("bad-value", f"retained must be {listed(map(quoted, RETAINED), 'or')}", at["retained"])
    for key in ("channel", "will"):
        if settings.get(key):
            yield from _faults_of_topic(str(settings[key]), at[key])


def _faults_of_wires(connections: Connections, topics: Topics) -> Iterator[Diagnostic]:
    own = (topics.state, topics.step, topics.answer, topics.probe)
    for wire in (*connections.input_wires(), *connections.output_wires()):
        yield from _faults_of_topic(wire.address, wire.at)
        if topics.of(wire) in own:
            yield Diagnostic("bad-address", f"{quoted(wire.address)} is a topic of blocksim's own", wire.at)
    for wire in connections.input_wires():
        sensor = topics.sensors[topics.of(wire)]
        if wire.options.get("will"):
            yield from _faults_of_topic(sensor.will, wire.at)
        if sensor.will in own or sensor.will in topics.sensors or sensor.will in topics.watched:
            yield Diagnostic("bad-address", f"the will {quoted(sensor.will)} needs a topic of its own", wire.at)
        if len(sensor.states) < 2:
            yield Diagnostic("bad-value", "active and inactive must differ", wire.at)
        yield from _faults_of_payloads([*sensor.states, sensor.alive], wire.at)
    for actuator in connections.actuators:
        told = [topics.messages(actuator, word) for word in actuator.words]
        yield from _faults_of_payloads([message.payload for each in told for message in each], actuator.at)
        payloads = [{message.topic: message.payload for message in each} for each in told]
        if _is_watched(actuator) and payloads[0] in payloads[1:]:
            message = f"{actuator.part} is sent the same for {actuator.words[0]} as for another word"
            yield Diagnostic("bad-value", message, actuator.at)


def _faults_of_topic(topic: str, at: Location) -> Iterator[Diagnostic]:
    if "+" in topic or "#" in topic:
        yield Diagnostic("bad-address", "a topic cannot hold + or #, which are wildcards", at)
    elif topic.startswith("$"):
        yield Diagnostic("bad-address", "topics that begin with $ are the broker's own", at)
    elif not topic.isprintable() or not 0 < len(topic) <= MAX_TOPIC:
        yield Diagnostic("bad-address", f"a topic is plain text of 1 to {MAX_TOPIC:,} characters", at)


def _faults_of_payloads(payloads: list[bytes], at: Location) -> Iterator[Diagnostic]:
    if not all(0 < len(payload) <= MAX_PAYLOAD for payload in payloads):
        yield Diagnostic("bad-value", f"a payload has 1 to {MAX_PAYLOAD} bytes", at)
