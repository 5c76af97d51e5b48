"""Finds what Logix, routes and the like can set. What they compute is not read, so no proof may rest on that."""

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from blocksim.formats.layouts.jmri.railway import GroupedRemarks
from blocksim.formats.layouts.jmri.tables import HEAD, MAST, JmriObject, JmriTables, flag, is_stop, value

ANY = ""
"""This stands for a name that is worked out as JMRI runs, and so may be any."""

_NOT_READ = {
    "logixs/logix": "Logix",
    "LogixNGs/*[systemName]": "LogixNG",
    "routes/route": "JMRI's routes",
    "signalgroups/signalgroup": "signal groups",
    "signalmasts/signalmastrepeater": "mast repeaters",
    "entryexitpairs/layoutPanel": "Entry/Exit pairs",
    "transits/transit": "Dispatcher's transits",
    "warrants/warrant": "warrants",
    "ctcdata/ctcCodeButtonData": "CTC columns",
    "perform": "start-up actions",
    ".//{http://www.w3.org/2001/XInclude}include": "included files",
}
_SET_THEIR_WAYS = ("entryexitpairs/layoutPanel", "transits/transit", "warrants/warrant", "ctcdata/ctcCodeButtonData")
_NAMES = ("userName", "systemName", "name", "slaveMast", "href")
# The numbers are those of JMRI's Conditional.
_LOGIX = (
    {"3": HEAD, "37": MAST} | dict.fromkeys(("2", "17", "21"), "turnout") | dict.fromkeys(("9", "10", "19"), "sensor")
)
_LOGIX_NG = {"ActionSignalHead": HEAD, "ActionSignalMast": MAST, "ActionTurnout": "turnout", "ActionSensor": "sensor"}
_NEVER_CLEAR = {"Held", "NotHeld", "Lit", "NotLit", "PermissiveSmlDisabled", "PermissiveSmlNotDisabled"}
_RED = "1"

_Setting = tuple[str, str, Element]
"""The kind and the name of what is set, and the element that sets it."""


class JmriAutomation:
    """The signals, turnouts and sensors that something other than the signal logic can set."""

    def __init__(self, root: Element, tables: JmriTables, remarks: GroupedRemarks) -> None:
        self._setters: dict[JmriObject, Element] = {}
        for read in (_logix, _logix_ng, _routes_and_groups, _clicks):
            for kind, name, element in read(root):
                self._setters.setdefault(JmriObject(kind, tables.name(kind, name)), element)
        self._follow_repeaters(root, tables)
        _report(root, remarks)

    def setter(self, unit: JmriObject) -> Element | None:
        """Returns an element that can clear this signal, throw this turnout or set this sensor, or None."""
        return self._setters.get(unit, self._setters.get(JmriObject(unit.kind, ANY)))

    def _follow_repeaters(self, root: Element, tables: JmriTables) -> None:
        """Records the masts that repeat another. A mast whose only source is its partner gives nothing new back."""
        links = [
            (link, tables.unit(MAST, link, "masterMast"), tables.unit(MAST, link, "slaveMast"))
            for link in root.iterfind("signalmasts/signalmastrepeater")
            if flag(link, "enabled", True)
        ]
        uses = Counter(mast for _, *masts in links for mast in masts)
        uses.update(tables.unit(MAST, logic, "sourceSignalMast") for logic in root.iter("signalmastlogic"))
        uses.update(self._setters.keys())
        for link, master, slave in links:
            for source, target, barred in ((master, slave, "SlaveToMaster"), (slave, master, "MasterToSlave")):
                if target.name and value(link, "update") != barred and (uses[source] > 1 or tables.heads(source)):
                    self._setters.setdefault(target, link)


def _logix(root: Element) -> Iterator[_Setting]:
    for action in root.iter("conditionalAction"):
        kind = _LOGIX.get(value(action, "type"))
        name = value(action, "systemName")
        stops = (kind == HEAD and value(action, "data") == _RED) or (kind == MAST and is_stop(value(action, "string")))
        if kind and name and not stops:
            yield kind, ANY if name.startswith("@") else name, action


def _logix_ng(root: Element) -> Iterator[_Setting]:
    for action in root.iterfind("LogixNGDigitalActions/*"):
        if action.tag not in _LOGIX_NG:
            continue
        if _is_direct(action, "operationAddressing") and value(action, "operationType") in _NEVER_CLEAR:
            continue
        keys = ("namedBean/name", "signalHead", "signalMast", "turnout", "sensor")
        name = next(filter(None, (value(action, key) for key in keys)), ANY)
        is_named = _is_direct(action, "namedBean/addressing") and _is_direct(action, "addressing")
        yield _LOGIX_NG[action.tag], name if is_named else ANY, action


def _is_direct(action: Element, key: str) -> bool:
    return value(action, key) in ("", "Direct")


def _routes_and_groups(root: Element) -> Iterator[_Setting]:
    for kind, path, key in (
        ("turnout", "routes/route/routeOutputTurnout", "systemName"),
        ("sensor", "routes/route/routeOutputSensor", "systemName"),
        (HEAD, "signalgroups/signalgroup/signalHead", "name"),
    ):
        for entry in root.iterfind(path):
            if name := value(entry, key):
                yield kind, name, entry
    for path in _SET_THEIR_WAYS:
        for entry in root.iterfind(path):
            yield "turnout", ANY, entry


def _clicks(root: Element) -> Iterator[_Setting]:
    """Yields the drawings of a turnout, on any panel, that throw it at a click even under a train."""
    for element in root.iterfind("*/*"):
        is_open = not (flag(element, "disableWhenOccupied") or flag(element, "disabled"))
        if element.tag.endswith("turnouticon") or (element.tag in ("layoutturnout", "layoutSlip") and is_open):
            keys = [key for key in (*element.attrib, *(child.tag for child in element)) if key.isalpha()]
            names = (value(element, key) for key in keys if key.startswith(("turnout", "secondturnoutname")))
            yield from (("turnout", name, element) for name in names if name)


def _report(root: Element, remarks: GroupedRemarks) -> None:
    for path, what in _NOT_READ.items():
        for entry in root.iterfind(path):
            name = next(filter(None, (value(entry, key) for key in _NAMES)), "unnamed")
            message = f"{what} are not read, so whatever they set, hold or lock is missing: {{}}"
            remarks.add(entry, "warning", "not-read", message, name)
    message = "{} are not in this file; no script or operator is taken to hold or clear a signal against its logic"
    remarks.add(root, "note", "not-read", message, "scripts")
