"""The connections of a layout, as data. An address is text, to which the link gives a meaning."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.control.equipment import Equipment
from blocksim.control.program import Change, Input, InputKind, Output, OutputVerb, Program

LinkName = Literal["mqtt", "dcc-ex", "jmri", "arduino", "lines"]
LINKS: tuple[LinkName, ...] = ("mqtt", "dcc-ex", "jmri", "arduino", "lines")

DEBOUNCE = 0.25
"""The seconds for which a track circuit or rail contact must be clear before that counts, unless others are stated."""
BOUNCE = 0.02
"""The same for the contacts of detection, levers and buttons."""
WAY_TIMEOUT = 5.0
"""The seconds for which an entrance button waits for an exit button."""

ACTIVE_WORD: dict[InputKind, str] = {"track": "occupied", "contact": "pressed", "treadle": "passed"}
"""What the one wire of such a sensor says while it is active."""


@dataclass(frozen=True)
class Wire:
    """One pin, topic or address."""

    address: str
    inverted: bool = False
    """Whether active and inactive change places. At an output with two words, those do."""
    at: Location = NOWHERE
    options: Mapping[str, object] = field(default_factory=dict)
    """The further keys that the file gives. The link checks them with `checks.check_options`."""


@dataclass(frozen=True)
class Sensor:
    """The wires by which an input of the interlocking is read."""

    input: Input
    wires: Mapping[str, Wire]
    """For a word, the wire that is active while it holds. Detection has one for each position. A lever has one for
    each but normal, and may have one for that too. All others have just that of their `ACTIVE_WORD`."""
    debounce: float
    """The seconds for which the less safe word must last: empty, idle, a position that is detected, or any of a
    lever. A treadle must be inactive for so long before it acts again."""


@dataclass(frozen=True)
class Button:
    """A push button or switch. It gives lines, or is one end of a way."""

    name: str
    wire: Wire
    debounce: float = BOUNCE
    """A press counts at once, and a release after so many seconds."""
    press: str = ""
    release: str = ""
    entrance: str = ""
    """The signal from which a way is asked for, if this button is pressed first."""
    exit: str = ""
    """The name to which a way is asked for, if this button is pressed second."""


@dataclass(frozen=True)
class Actuator:
    """The wires by which an output of the interlocking is shown or driven. It has `wire` or `on`, never both."""

    verb: OutputVerb
    part: str
    words: tuple[str, ...]
    """All that it can be told, with the word of rest first: stop, caution, normal, open, locked, off and so on."""
    wire: Wire | None = None
    """The one address that is told each word. If that is a plain pin, it is inactive for the word of rest."""
    values: Mapping[str, str | int] = field(default_factory=dict)
    """What `wire` is sent for each word: a name, a number or a servo's position. There is one for every word, or there
    are none and the link sends what is usual."""
    on: Mapping[str, tuple[Wire, ...]] = field(default_factory=dict)
    """For every word, the lamps or coils that are active. All others of this output are then inactive."""
    at: Location = NOWHERE

    @property
    def wires(self) -> list[Wire]:
        """Each of its wires, once."""
        if self.wire:
            return [self.wire]
        return list({wire.address: wire for wires in self.on.values() for wire in wires}.values())

    def as_wired(self, word: str) -> str:
        """Returns the word that `wire` is to be told, which is the other one if it is inverted."""
        if self.wire and self.wire.inverted:
            return self.words[1] if word == self.words[0] else self.words[0]
        return word

    def levels(self, word: str) -> list[tuple[Wire, bool]]:
        """Returns each wire with whether it is high for a word, inversion included. What goes out comes first."""
        if self.wire:
            return [(self.wire, self.as_wired(word) != self.words[0])]
        lit = {wire.address for wire in self.on[word]}
        in_order = sorted(self.wires, key=lambda wire: wire.address in lit)
        return [(wire, (wire.address in lit) != wire.inverted) for wire in in_order]


@dataclass(frozen=True)
class Connections:
    """How a station is wired to a layout."""

    link: LinkName
    program: Program
    """The interlocking as it is connected. This is the one to run or to export."""
    fitted: Equipment
    sensors: tuple[Sensor, ...] = ()
    buttons: tuple[Button, ...] = ()
    actuators: tuple[Actuator, ...] = ()
    way_timeout: float = WAY_TIMEOUT
    settings: Mapping[str, object] = field(default_factory=dict)
    """The table `[settings]`, which is the link's own."""
    settings_at: Mapping[str, Location] = field(default_factory=dict)
    at: Location = NOWHERE
    """The line that names the link."""

    def equipment(self) -> Equipment:
        return self.fitted

    def input_wires(self) -> Iterator[Wire]:
        for sensor in self.sensors:
            yield from sensor.wires.values()
        for button in self.buttons:
            yield button.wire

    def output_wires(self) -> Iterator[Wire]:
        for actuator in self.actuators:
            yield from actuator.wires

    def actuator_of(self, change: Change) -> Actuator | None:
        """Returns what carries out a change, or None if that output is not connected."""
        return self._actuators.get((change.verb, change.part))

    @cached_property
    def _actuators(self) -> dict[tuple[OutputVerb, str], Actuator]:
        return {(actuator.verb, actuator.part): actuator for actuator in self.actuators}


def words_of(output: Output) -> tuple[str, ...]:
    """Returns the words of an output, with the word of rest first."""
    words = [word for word, _ in output.words]
    is_rest_last = output.verb in ("show", "lock", "alarm") or words[-1] == "silent"
    return tuple(dict.fromkeys([words[-1], *words] if is_rest_last else words))


def wired_words(input: Input) -> tuple[str, ...]:
    """Returns the words of an input that must each have a wire."""
    if input.kind == "detection":
        return input.words[:-1]
    return input.words[1:] if input.kind == "lever" else (ACTIVE_WORD[input.kind],)


def usual_connections(
    link: LinkName,
    program: Program,
    equipment: Equipment,
    sensor_address: Callable[[Input, str], str],
    output_address: Callable[[Output], str],
) -> Connections:
    """Returns the connections of a link that needs no file.

    `sensor_address` is given an input and the word that its wire says. An empty address leaves that part unconnected.
    """
    sensors = []
    for input in program.inputs:
        wires = {word: Wire(sensor_address(input, word)) for word in wired_words(input)}
        if all(wire.address for wire in wires.values()):
            sensors.append(Sensor(input, wires, DEBOUNCE if input.kind in ACTIVE_WORD else 0.0))
    actuators = [
        Actuator(output.verb, output.part, words_of(output), Wire(address))
        for output in program.outputs
        if (address := output_address(output))
    ]
    return Connections(link, program, equipment, tuple(sensors), actuators=tuple(actuators))
