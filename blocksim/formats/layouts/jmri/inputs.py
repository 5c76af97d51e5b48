"""Turns what JMRI's logic reads, such as sensors and turnouts, into conditions of the station.

Whatever the file does not decide becomes a lever that anyone may throw, so that doubt can refute a station but never
prove it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from blocksim.formats.imported_text import bare
from blocksim.formats.layouts.conditions import ALWAYS, NEVER, always_true, either, every
from blocksim.formats.layouts.jmri.railway import JmriRailway, RemarkSource, TurnoutPosition
from blocksim.formats.layouts.jmri.tables import JmriObject
from blocksim.station.apparatus import Lever
from blocksim.station.conditions import Condition, Is, Or


class AspectRule(NamedTuple):
    """One way for a signal to leave stop: to proceed, or to call a train on."""

    proceed: Condition
    call_on: Condition = NEVER
    positions: frozenset[Is] = frozenset()
    """The positions of levers that both conditions need."""

    def excludes(self, other: "AspectRule") -> bool:
        """Tells whether the two rules need some lever in different positions."""
        both = self.positions | other.positions
        return len({position.part for position in both}) < len(both)


class LogicInputs:
    """The conditions for the inputs of the signal logic, and the free levers that stand for those not known."""

    def __init__(self, railway: JmriRailway) -> None:
        self.railway = railway
        self.tables = railway.tables
        self.remarks = railway.remarks
        self.free_levers: dict[tuple[str, str], Lever] = {}
        self._inverted: set[str] = set()
        """The sensors that are inactive under a train."""
        self._watched: dict[str, dict[str, list[set[str]]]] = defaultdict(dict)
        """For each sensor its sections, and for each way over those the sensors that see a train there."""
        for piece, blocks in railway.blocks.items():
            lines = [set(map(self.tables.sensor, line)) for line in railway.lines.get(piece, [blocks])]
            for block in blocks:
                if sensor := self.tables.sensor(block):
                    self._watched[sensor][piece.section] = lines
                    if self.tables.is_occupied_while_inactive(block):
                        self._inverted.add(sensor)

    def lever(self, kind: str, name: str, title: str) -> str:
        """Returns the name of the free lever for one kind of fact about an object, and adds that lever at first use."""
        if (kind, name) not in self.free_levers:
            declared = self.railway.plan.draft.names.declare("lever", f"{name} {kind}")
            self.free_levers[kind, name] = Lever(declared, title=title)
        return self.free_levers[kind, name].name

    def always(self) -> Condition:
        """Returns a condition that always holds, since the language has no word for that."""
        if detected := self.detected_sections():
            return always_true(detected[0])
        lever = self.lever("stand-in", "always", "it stands for a condition that always holds")
        return Or((Is(lever, "normal"), Is(lever, "reversed")))

    def by_hand(self, unit: JmriObject) -> Condition:
        """Returns the condition that something which is not read clears a head or mast."""
        return bare(self.lever("free", unit.name, f"{unit.name} is cleared by something that is not read"))

    def position(self, lie: TurnoutPosition, source: RemarkSource) -> Is:
        """Returns how the lever of a turnout stands while the turnout lies so."""
        lever, inverted = self.railway.levers.get(lie.turnout, ("", False))
        if not lever:
            message = "the logic watches turnouts that are not in the track; each is a free lever: {}"
            self.remarks.add(source, "warning", "free-input", message, lie.turnout)
            lever = self.lever("thrown", lie.turnout, f"turnout {lie.turnout} is thrown")
        return Is(lever, "reversed" if lie.thrown != inverted else "normal")

    def lies(self, lie: TurnoutPosition, source: RemarkSource) -> Condition:
        """Returns the condition that a turnout lies so. It always holds if no turnout is named."""
        return self.position(lie, source) if lie.turnout else ALWAYS

    def detects(self, sensor: str) -> bool:
        """Tells whether a sensor is the occupancy sensor of some track."""
        return sensor in self._watched

    def detected_sections(self) -> tuple[str, ...]:
        """Returns the sections that some sensor watches."""
        return tuple(dict.fromkeys(section for sections in self._watched.values() for section in sections))

    def sharing_a_sensor(self) -> dict[str, list[str]]:
        """Returns the sections of each sensor that watches several, such as the two tracks of a crossover."""
        return {sensor: list(sections) for sensor, sections in self._watched.items() if len(sections) > 1}

    def _wholly_seen(self, sensor: str) -> list[str]:
        """Returns the sections in which a sensor sees every train, whichever way it takes."""
        sections = self._watched.get(sensor, {}).items()
        return [section for section, lines in sections if all(sensor in line for line in lines)]

    def surely_occupied(self, block: str) -> Condition:
        """Returns a condition under which JMRI is sure to take a block for occupied."""
        return either(Is(section, "occupied") for section in self._wholly_seen(self.tables.sensor(block)))

    def inactive(self, sensors: Iterable[str], source: RemarkSource) -> list[Condition]:
        """Returns the conditions that hold while all these sensors are inactive.

        A diamond is known to be empty only if the sensors between them see both its tracks.
        """
        named = dict.fromkeys(filter(None, sensors))
        upright = named.keys() - self._inverted
        terms: list[Condition] = []
        for sensor in named:
            if not self.detects(sensor):
                terms.append(Is(self._free_sensor(sensor, source), "normal"))
            elif self._is_inverted(sensor, source):
                terms.append(self._maybe_occupied(sensor))
            else:
                sections = self._watched[sensor].items()
                terms += [Is(section, "empty") for section, lines in sections if all(line & upright for line in lines)]
        return terms

    def active(self, sensor: str, source: RemarkSource) -> Condition:
        """Returns the condition that holds while a sensor is active. It always holds if no sensor is named."""
        if not sensor:
            return ALWAYS
        if not self.detects(sensor):
            return Is(self._free_sensor(sensor, source), "reversed")
        if self._is_inverted(sensor, source):
            return every(Is(section, "empty") for section in self._wholly_seen(sensor))
        return self._maybe_occupied(sensor)

    def _maybe_occupied(self, sensor: str) -> Condition:
        return either(Is(section, "occupied") for section in self._watched[sensor])

    def _is_inverted(self, sensor: str, source: RemarkSource) -> bool:
        """Tells whether a sensor is inactive under a train, and warns that logic reads such a sensor."""
        if sensor in self._inverted:
            message = "sensors are inactive under a train, but signal logic takes inactive for clear: {}"
            self.remarks.add(source, "warning", "unclear", message, sensor)
        return sensor in self._inverted

    def _free_sensor(self, sensor: str, source: RemarkSource) -> str:
        message = "the logic watches sensors that belong to no block of the track; each is a free lever: {}"
        self.remarks.add(source, "warning", "free-input", message, sensor)
        return self.lever("active", sensor, f"sensor {sensor} is active")
