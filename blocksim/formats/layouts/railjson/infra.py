"""Reads the objects of a RailJSON file.

The source is OSRD's schema, osrd_schemas/infra.py, and for version 1 its serializer.
"""

from collections import Counter
from itertools import chain
from math import cos, radians
from typing import Any

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.layouts.plan import Spot
from blocksim.formats.layouts.railjson.entries import JsonObject
from blocksim.formats.layouts.railjson.objects import (
    Groups,
    OsrdRoute,
    OsrdSwitch,
    OsrdTrack,
    TrackEnd,
    TrackMark,
    TrackRange,
)
from blocksim.formats.layouts.station_text import StationDraft

MAX_PORTS = 16
NEWEST = (3, 5)

_ACROSS = [("A1", "B1"), ("A2", "B2")]
_BUILT_IN: dict[str, Groups] = {
    "link": {"STATIC": [("A", "B")]},
    "point_switch": {"A_B1": [("A", "B1")], "A_B2": [("A", "B2")]},
    "crossing": {"STATIC": _ACROSS},
    "single_slip_switch": {"STATIC": _ACROSS, "A1_B2": [("A1", "B2")]},
    "double_slip_switch": {f"{a}_{b}": [(a, b)] for a in ("A1", "A2") for b in ("B1", "B2")},
}
_UNTYPED: Groups = {"LEFT": [("base", "left")], "RIGHT": [("base", "right")]}
_FORWARD = {"START_TO_STOP": True, "STOP_TO_START": False, "NORMAL": True, "REVERSE": False}
_READ = {"version", "track_sections", "track_section_links", "switches", "switch_types", "extended_switch_types"}
_READ |= {"detectors", "buffer_stops", "signals", "routes", "speed_sections", "tvd_sections"}
_BEAR_ON_SAFETY = {"level_crossings", "script_functions"}


class Infra:
    """The infrastructure in a RailJSON file of any version: its tracks, switches and routes."""

    def __init__(self, content: Any, file: str, draft: StationDraft) -> None:
        self.draft = draft
        self._file = JsonObject(content, Location(file, text="the file"))
        self._remarks: dict[tuple[Severity, str, str], list[str]] = {}
        self._latitude: float | None = None
        self.switches: list[OsrdSwitch] = []
        self.taken: dict[TrackEnd, OsrdSwitch] = {}
        """The ends of tracks that a switch or link joins."""
        self.sides: Counter[str] = Counter()
        """How many signals stand on each side of the track."""
        self._waypoints: set[tuple[str, str]] = set()
        tracks = self._file.objects("track_sections", "track section")
        if not tracks:
            raise self._file.fault("has no track sections")
        self.tracks = {name: self._track(name, entry) for name, entry in tracks.items()}
        self._read_switches()
        self._read_links()
        self._read_marks(tracks)
        self._read_speeds(tracks)
        routes = self._file.objects("routes", "route")
        self.routes = list(filter(None, (self._route(name, entry) for name, entry in routes.items())))
        self._report_unread()

    def remark_on(self, severity: Severity, kind: str, message: str, name: str) -> None:
        """Records a finding about an object. One finding will name all objects of which the same is said."""
        self._remarks.setdefault((severity, kind, message), []).append(name)

    def report(self) -> None:
        """Hands the findings to the draft of the station."""
        for (severity, kind, message), names in self._remarks.items():
            most = 12 if severity == "note" else 100
            text = f"{message}: {listed(dict.fromkeys(name[:255] for name in names), most=most)}"
            self.draft.remark(Location(self._file.at.file), severity, kind, text)

    def _track(self, name: str, entry: JsonObject) -> OsrdTrack:
        for key in ("curves", "loading_gauge_limits"):
            if entry.items(key):
                self.remark_on("note", "left-out", "curves and loading gauges are left out", name)
        slopes = [_range(slope, slope.number("gradient")) for slope in entry.parts("slopes")]
        return OsrdTrack(name, entry.at, entry.number("length", least=0), self._line(name, entry), slopes)

    def _line(self, name: str, entry: JsonObject) -> list[Spot]:
        """Returns a track's longitudes and latitudes as a drawing that is true to the ground, with north at the top."""
        if not (key := entry.has("geo", "sch")):
            return []
        try:
            line = [(float(x), float(y)) for x, y, *_ in entry.content[key]["coordinates"]]
        except (TypeError, ValueError, KeyError, OverflowError):
            line = []
        if not line or not all(abs(figure) < 1e9 for spot in line for figure in spot):
            self.remark_on("note", "left-out", "coordinates that are no line are left out", name)
            return []
        if len(set(line)) == 1:
            return []
        if self._latitude is None:
            self._latitude = line[0][1] if abs(line[0][1]) < 85 else 0
        return [(x * cos(radians(self._latitude)), -y) for x, y in line]

    def _track_of(self, entry: JsonObject, owner: JsonObject) -> OsrdTrack | None:
        """Returns the track that an object refers to, or reports that there is none."""
        if (name := entry.name("track", "section")) not in self.tracks:
            self.draft.unknown(owner.at, owner.at.text, "track section", name, self.tracks)
        return self.tracks.get(name)

    def _ends(self, ports: dict[str, JsonObject], owner: JsonObject) -> dict[str, TrackEnd]:
        """Returns the end of a track that each port meets, without the ports whose track is unknown."""
        ends = {}
        for port, entry in ports.items():
            if track := self._track_of(entry, owner):
                ends[port] = TrackEnd(track, entry.choice({"BEGIN": False, "END": True}, "endpoint"))
        return ends

    def _switch_types(self) -> dict[str, Groups]:
        types = dict(_BUILT_IN)
        for key in ("switch_types", "extended_switch_types"):
            if isinstance(self._file.content.get(key), dict):
                entries = {name: self._file.part(key).part(name) for name in self._file.content[key]}
            else:
                entries = self._file.objects(key, "switch type")
            types |= {name: self._groups(name, entry) for name, entry in entries.items()}
        return types

    def _groups(self, name: str, entry: JsonObject) -> Groups:
        written = entry.part("groups")
        order = [str(port) for port in entry.items("ports")]
        groups: Groups = {group: [] for group in written.content}
        for group, joins in groups.items():
            for join in written.parts(group):
                joins.append((join.name("src"), join.name("dst")))
                if len({*joins[-1]} & {*order}) < 2:
                    raise join.fault('does not join two of the "ports"')
                if join.content.get("bidirectional") is False:
                    self.remark_on("warning", "unclear", "one-way switch types are taken to be run both ways", name)
        if len(order) > MAX_PORTS or len(groups) > MAX_PORTS**2:
            raise entry.fault(f"has more than {MAX_PORTS} ports or {MAX_PORTS**2} groups")
        # The order of the groups is by chance, so that of the ports says which leg is the normal one.
        ranks = {group: sorted(sorted(map(order.index, join)) for join in joins) for group, joins in groups.items()}
        return {group: groups[group] for group in sorted(groups, key=ranks.__getitem__)}

    def _read_switches(self) -> None:
        types = self._switch_types()
        for name, entry in self._file.objects("switches", "switch").items():
            if entry.has("base") and not entry.has("switch_type"):
                groups = _UNTYPED
                ports = {port: entry.part(port) for port in ("base", "left", "right")}
            elif (kind := entry.name("switch_type")) in types:
                groups = types[kind]
                written = entry.part("ports")
                ports = {port: written.part(port) for port in written.content}
            else:
                self.draft.unknown(entry.at, entry.at.text, "switch type", kind, types)
                continue
            known = {port for join in chain.from_iterable(groups.values()) for port in join}
            for port in ports:
                if port not in known:
                    self.draft.unknown(entry.at, entry.at.text, "port", port, known)
            delay = entry.number("group_change_delay", least=0) if entry.has("group_change_delay") else 0
            ends = self._ends({port: end for port, end in ports.items() if port in known}, entry)
            self._add(OsrdSwitch(name, entry.at, groups, ends, delay))

    def _read_links(self) -> None:
        for number, entry in enumerate(self._file.parts("track_section_links"), 1):
            name = entry.name("id") if entry.has("id") else str(number)
            entry.at = entry.at._replace(text=f"link {name[:255]}")
            ends = self._ends({"A": entry.part("src", "begin"), "B": entry.part("dst", "end")}, entry)
            if entry.content.get("navigability") not in (None, "BOTH"):
                self.remark_on("warning", "unclear", "one-way links are taken to be run both ways", name)
            # Older files repeat each way through a switch as a link.
            first, second = (self.taken.get(ends[port]) if port in ends else None for port in "AB")
            if not first or first is not second:
                self._add(OsrdSwitch(name, entry.at, _BUILT_IN["link"], ends))

    def _add(self, switch: OsrdSwitch) -> None:
        """Adds a switch, without the ports whose track end another switch has already."""
        for port, end in list(switch.ports.items()):
            if other := self.taken.get(end):
                message = (
                    f"port {port} of {switch.at.text} is left out: {other.at.text} has that end of {end.track.name}"
                )
                self.draft.remark(switch.at, "error", "wrong-track", message)
                del switch.ports[port]
            else:
                self.taken[end] = switch
        self.switches.append(switch)

    def _read_marks(self, tracks: dict[str, JsonObject]) -> None:
        """Reads detectors, buffer stops and signals. Version 1 keeps them inside their tracks."""
        for kind in ("detector", "buffer stop", "signal"):
            for name, entry in self._file.objects(f"{kind.replace(' ', '_')}s", kind).items():
                if track := self._track_of(entry, entry):
                    self._mark(kind, name, entry, track)
        for track in self.tracks.values():
            for name, entry in tracks[track.name].objects("route_waypoints", "waypoint").items():
                kind = "detector" if entry.choice({"detector": True, "buffer_stop": False}, "type") else "buffer stop"
                self._mark(kind, name, entry, track)
            for name, entry in tracks[track.name].objects("signals", "signal").items():
                self._mark("signal", name, entry, track)

    def _mark(self, kind: str, name: str, entry: JsonObject, track: OsrdTrack) -> None:
        position = entry.number("position")
        mark = TrackMark(kind, name, entry.at, min(max(position, 0), track.length))
        if abs(position - mark.position) > 0.01:
            message = (
                f"{entry.at.text} is left out: it stands at {position:g} m, and {track.name} is {track.length:g} m"
            )
            self.draft.remark(entry.at, "error", "wrong-track", message)
        elif kind != "signal":
            track.marks.append(mark)
            self._waypoints.add((kind, name))
            if entry.content.get("applicable_directions", "BOTH") != "BOTH" and kind == "detector":
                self.remark_on("warning", "unclear", "one-way detectors are taken to count both ways", name)
        elif self._stops_trains(name, entry):
            forward = entry.choice(_FORWARD, "direction", "applicable_direction", "navigability")
            detector = entry.name("linked_detector") if entry.has("linked_detector") else ""
            track.marks.append(mark._replace(forward=forward, detector=detector))
            self.sides[_side(entry)] += 1

    def _stops_trains(self, name: str, entry: JsonObject) -> bool:
        """Tells whether a signal is a main signal, and reports it if it is not or may not be."""
        settings = [
            part.part("settings").content if part.has("settings") else {} for part in entry.parts("logical_signals")
        ]
        if settings and all(setting.get("distant") in ("true", True) for setting in settings):
            self.remark_on("warning", "left-out", "distant signals stop no train, and are left out", name)
            return False
        if not settings and not entry.has("linked_detector"):
            if "linked_detector" in entry.content or entry.has("expr"):
                self.remark_on("warning", "left-out", "signals that protect no detector are left out", name)
                return False
            self.remark_on("warning", "unclear", "signals of no signalling system are taken for main signals", name)
        return True

    def _read_speeds(self, tracks: dict[str, JsonObject]) -> None:
        sections = self._file.objects("speed_sections", "speed section")
        places = []
        for name, entry in sections.items():
            places += [(name, part, self._track_of(part, entry)) for part in entry.parts("track_ranges")]
        for track in self.tracks.values():
            places += [(part.name("ref"), part, track) for part in tracks[track.name].parts("speed_sections")]
        for name, part, place in places:
            if not (section := sections.get(name)):
                self.draft.unknown(part.at, part.at.text, "speed section", name, sections)
                continue
            if section.content.get("speed_limit_by_tag") or section.items("on_routes"):
                self.remark_on("note", "left-out", "speed limits for some trains or routes only are left out", name)
            key = section.has("speed_limit", "speed")
            if place and key and not section.items("on_routes"):
                place.limits.append(_range(part, section.number(key, least=0)))
                if part.content.get(part.has("applicable_directions", "applicable_direction"), "BOTH") != "BOTH":
                    self.remark_on("note", "unclear", "speed limits for one direction are taken for both", name)

    def _route(self, name: str, entry: JsonObject) -> OsrdRoute | None:
        path = list(entry.parts("path"))
        direction = entry.has("entry_point_direction", "entry_direction")
        if not (entry.has("entry_point") and entry.has("exit_point") and (path or direction)):
            self.remark_on(
                "warning", "left-out", "routes that lack an entry, an exit or a direction are left out", name
            )
            return None
        if entry.items("release_detectors") or entry.items("release_groups"):
            self.remark_on("note", "left-out", "where routes are released is left to the locking", name)
        forward = entry.choice(_FORWARD, direction) if direction else path[0].choice(_FORWARD, "direction")
        key = entry.has("switches_directions", "switches_group", "switches_position")
        groups = {switch: entry.part(key).name(switch) for switch in entry.part(key).content} if key else {}
        first, last = self._waypoint(entry, "entry_point"), self._waypoint(entry, "exit_point")
        if not (first and last):
            return None
        return OsrdRoute(name, entry.at, first, last, forward, groups, [part.name("track") for part in path])

    def _waypoint(self, route: JsonObject, key: str) -> tuple[str, str] | None:
        """Returns the kind and the name of the detector or buffer stop at one end of a route, or reports it."""
        name = route.name(key)
        written = route.content[key]
        is_stop = isinstance(written, dict) and written.get("type") == "BufferStop"
        kinds = ["buffer stop"] if is_stop else ["detector", "buffer stop"]
        for kind in kinds:
            if (kind, name) in self._waypoints:
                return kind, name
        self.draft.unknown(route.at, route.at.text, "detector or buffer stop", name, (n for _, n in self._waypoints))
        return None

    def _report_unread(self) -> None:
        for key, value in self._file.content.items():
            if key not in _READ and value and isinstance(value, list | dict):
                severity: Severity = "warning" if key in _BEAR_ON_SAFETY else "note"
                self.remark_on(severity, "left-out", "these lists are left out", f"{key} ({len(value)})")
        version = str(self._file.content.get("version", ""))[:20]
        if tuple(int(part) for part in version.split(".")[:2] if part.isdecimal()) > NEWEST:
            message = "this version is newer than any that is known, and what it adds to an object is not read"
            self.remark_on("warning", "unclear", message, version)


def _side(signal: JsonObject) -> str:
    """Returns the side of the track that a signal stands on. It bears only on the drawing, so nothing is an error."""
    match signal.content:
        case {"extensions": {"sncf": {"side": str(side)}}} | {"side": str(side)}:
            return side
    return ""


def _range(entry: JsonObject, value: float) -> TrackRange:
    begin, end = sorted((entry.number("begin"), entry.number("end")))
    return TrackRange(begin, end, value)
