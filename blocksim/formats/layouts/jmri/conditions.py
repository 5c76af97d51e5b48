"""What JMRI's logic reads, as conditions of the language.

Whatever the file does not decide becomes a lever that anyone may throw, so that doubt can refute a station but never
prove it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from blocksim.base.diagnostics import quoted
from blocksim.formats.layouts.jmri.railway import Lie, Railway, Source
from blocksim.formats.layouts.jmri.tables import Unit

Term = str | bool
"""A condition in the language, or one that is decided already."""

_INACTIVE = "4"


def all_of(terms: Iterable[Term]) -> Term:
    found = dict.fromkeys(term for term in terms if term is not True)
    if False in found or len(found) < 2:
        return False not in found and next(iter(found), True)
    return " and ".join(f"({term})" if " or " in str(term) else str(term) for term in found)


def any_of(terms: Iterable[Term]) -> Term:
    found = dict.fromkeys(term for term in terms if term is not False)
    return True in found or " or ".join(map(str, found)) or False


def negated(term: Term) -> Term:
    if isinstance(term, bool):
        return not term
    return f"not ({term})" if " and " in term or " or " in term else f"not {term}"


class Offer(NamedTuple):
    """One way for a signal to leave stop: to proceed, or to call a train on. Both need the levers in `positions`."""

    proceed: Term
    call_on: Term = False
    positions: frozenset[tuple[str, str]] = frozenset()

    def excludes(self, other: "Offer") -> bool:
        both = self.positions | other.positions
        return len(dict(both)) < len(both)


class Inputs:
    """`lines` are the statements of the free levers."""

    def __init__(self, railway: Railway) -> None:
        self.railway, self.tables, self.remarks = railway, railway.tables, railway.remarks
        self.lines: list[str] = []
        self._free: dict[tuple[str, str], str] = {}
        self._inverted: set[str] = set()
        self._watched: dict[str, dict[str, list[set[str]]]] = defaultdict(dict)
        """For each sensor its sections, and for each way over those the sensors that see a train there."""
        for piece, blocks in railway.blocks.items():
            lines = [set(map(self.tables.sensor, line)) for line in railway.lines.get(piece, [blocks])]
            for block in blocks:
                if sensor := self.tables.sensor(block):
                    self._watched[sensor][piece.section] = lines
                    if self.tables.of_block(block, "occupiedsense") == _INACTIVE:
                        self._inverted.add(sensor)

    def lever(self, kind: str, name: str, title: str) -> str:
        if (kind, name) not in self._free:
            self._free[kind, name] = self.railway.plan.script.names.declare("lever", f"{name} {kind}")
            self.lines.append(f"lever {self._free[kind, name]} {quoted(title)}")
        return self._free[kind, name]

    def by_hand(self, unit: Unit) -> Term:
        return self.lever("free", unit.name, f"{unit.name} is cleared by something that is not read")

    def position(self, lie: Lie, source: Source) -> tuple[str, str]:
        lever, inverted = self.railway.levers.get(lie.turnout, ("", False))
        if not lever:
            message = "the logic watches turnouts that are not in the track; each is a free lever: {}"
            self.remarks.add(source, "warning", "free-input", message, lie.turnout)
            lever = self.lever("thrown", lie.turnout, f"turnout {lie.turnout} is thrown")
        return lever, "reversed" if lie.thrown != inverted else "normal"

    def lies(self, lie: Lie, source: Source) -> Term:
        return " ".join(self.position(lie, source)) if lie.turnout else True

    def detects(self, sensor: str) -> bool:
        return sensor in self._watched

    def surely_occupied(self, block: str) -> Term:
        sensor = self.tables.sensor(block)
        sections = self._watched.get(sensor, {}).items()
        return any_of(f"{section} occupied" for section, lines in sections if all(sensor in line for line in lines))

    def inactive(self, sensors: Iterable[str], source: Source) -> list[Term]:
        """A diamond is known to be empty only if these sensors between them see both its tracks."""
        named = dict.fromkeys(filter(None, sensors))
        upright = named.keys() - self._inverted
        terms: list[Term] = []
        for sensor in named:
            if not self.detects(sensor):
                terms.append(f"{self._free_sensor(sensor, source)} normal")
            elif self._is_inverted(sensor, source):
                terms.append(self._maybe_occupied(sensor))
            else:
                sections = self._watched[sensor].items()
                terms += [f"{section} empty" for section, lines in sections if all(line & upright for line in lines)]
        return terms

    def active(self, sensor: str, source: Source) -> Term:
        if not self.detects(sensor):
            return f"{self._free_sensor(sensor, source)} reversed" if sensor else True
        if self._is_inverted(sensor, source):
            sections = self._watched[sensor].items()
            return all_of(f"{section} empty" for section, lines in sections if all(sensor in line for line in lines))
        return self._maybe_occupied(sensor)

    def _maybe_occupied(self, sensor: str) -> Term:
        return any_of(f"{section} occupied" for section in self._watched[sensor])

    def _is_inverted(self, sensor: str, source: Source) -> bool:
        if sensor in self._inverted:
            message = "sensors are inactive under a train, but signal logic takes inactive for clear: {}"
            self.remarks.add(source, "warning", "unclear", message, sensor)
        return sensor in self._inverted

    def _free_sensor(self, sensor: str, source: Source) -> str:
        message = "the logic watches sensors that belong to no block of the track; each is a free lever: {}"
        self.remarks.add(source, "warning", "free-input", message, sensor)
        return self.lever("active", sensor, f"sensor {sensor} is active")
