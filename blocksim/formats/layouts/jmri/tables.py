"""Reads JMRI's tables of turnouts, sensors, blocks, heads and masts, in whichever version wrote them."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

HEAD, MAST = "signalhead", "signalmast"
CLOSED, THROWN = "2", "4"

_KINDS = ("turnout", "sensor", HEAD, MAST, "block", "layoutblock")
_STOP = {"stop", "danger", "stopsignal", "absolutestop", "halt", "hp0", "hp00", "stuj", "stůj", "stopp"}
_DISTANT_COLOURS = {"green", "yellow", "flashinggreen", "flashingyellow"}
_DISTANT_TYPE = re.compile(r"2-d(?:-sema)?$|feather$|distant|repeater|banner|vorsignal|voorsein|predvest", re.I)


def value(element: Element, key: str) -> str:
    """Returns an attribute or else the text of a child element, since JMRI's versions move values between the two."""
    return (element.get(key) or element.findtext(key) or "").strip()


def flag(element: Element, key: str, default: bool = False) -> bool:
    text = value(element, key)
    return text.lower() in ("yes", "true", "on", "1") if text else default


def is_stop(aspect: str) -> bool:
    return _letters(aspect) in _STOP


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


class JmriObject(NamedTuple):
    """An entry of a table, such as a head or a mast."""

    kind: str
    name: str


class JmriTables:
    """The entries of a file's tables. Each has a system name, and may have a user name, by which it is known here."""

    def __init__(self, root: Element) -> None:
        numbers = (root.findtext(f"jmriversion/{part}", "").strip() for part in ("major", "minor"))
        self.version = tuple(int(number) for number in numbers if re.fullmatch("[0-9]{1,4}", number))
        """That of the JMRI which stored the file, or empty if it does not say."""
        self.entries: dict[str, dict[str, Element]] = {kind: {} for kind in _KINDS}
        self._names: dict[tuple[str, str], str] = {}
        for kind in _KINDS:
            # Each make of mast has its own tag. Blocks are stored twice, and only the second time in full.
            entries = {
                value(entry, "systemName") or value(entry, "userName"): entry for entry in root.iterfind(f"{kind}s/*")
            }
            for system, entry in entries.items():
                if name := value(entry, "userName") or system:
                    self.entries[kind][name] = entry
                    self._names[kind, system] = name
                    self._names.setdefault((kind, system.upper()), name)

    def name(self, kind: str, text: str) -> str:
        """Returns the name by which an entry is known here, given either of its names."""
        if not text or text in self.entries[kind]:
            return text
        return self._names.get((kind, text)) or self._names.get((kind, text.upper()), text)

    def named(self, kind: str, element: Element, key: str) -> str:
        """Returns the name of the entry that an element refers to under a key, or an empty string."""
        return self.name(kind, value(element, key))

    def unit(self, kind: str, element: Element, *keys: str) -> JmriObject:
        """Returns the entry that an element refers to under the first of these keys that it has."""
        return JmriObject(kind, next(filter(None, (self.named(kind, element, key) for key in keys)), ""))

    def of_block(self, block: str, key: str) -> str:
        """Returns a value of a block. It stands in either of the two tables that JMRI keeps of blocks."""
        entries = (self.entries[kind].get(block) for kind in ("layoutblock", "block"))
        return next(filter(None, (value(entry, key) for entry in entries if entry is not None)), "")

    def sensor(self, block: str) -> str:
        """Returns the occupancy sensor of a block, or an empty string."""
        entry = self.entries["block"].get(block)
        older = [] if entry is None else [value(sensor, "systemName") for sensor in entry.iterfind("sensor")]
        return self.name("sensor", self.of_block(block, "occupancysensor") or next(iter(older), ""))

    def is_occupied_while_inactive(self, block: str) -> bool:
        return self.of_block(block, "occupiedsense") == "4"  # That is JMRI's number for an inactive sensor.

    def _system_name(self, unit: JmriObject) -> str:
        entry = self.entries[unit.kind].get(unit.name)
        return unit.name if entry is None else value(entry, "systemName")

    def heads(self, unit: JmriObject) -> list[JmriObject]:
        """Returns the heads that a mast is made of. They stand in its system name."""
        system = self._system_name(unit)
        if unit.kind != MAST or not system.lower().startswith("if$shsm"):
            return []
        return [JmriObject(HEAD, self.name(HEAD, head)) for head in re.findall(r"\(((?:[^()]|\([^()]*\))*+)\)", system)]

    def is_distant(self, unit: JmriObject) -> bool:
        """Tells whether a head or mast has no stop aspect. A mast's aspects are not in the file, but its type is."""
        if unit.kind == MAST:
            kind = self._system_name(unit).partition("(")[0].split(":")[2:3]
            heads = self.heads(unit)
            return any(map(_DISTANT_TYPE.match, kind)) or (bool(heads) and all(map(self.is_distant, heads)))
        entry = self.entries[HEAD].get(unit.name)
        colours = set() if entry is None else {_letters(colour.text or "") for colour in entry.iterfind("appearance")}
        return len(colours) > 1 and colours <= _DISTANT_COLOURS
