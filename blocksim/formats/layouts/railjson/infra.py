"""Reads the objects of a RailJSON file.

The source is OSRD's schema, osrd_schemas/infra.py, and for version 1 its serializer.
"""

from collections import Counter
from math import cos, radians
from typing import Any

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.layouts.plan import Spot
from blocksim.formats.layouts.railjson.entries import Entry
from blocksim.formats.layouts.railjson.objects import Groups, Mark, Range, Route, Switch, Track, TrackEnd
from blocksim.formats.layouts.station_text import Script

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
    def __init__(self, content: Any, file: str, script: Script) -> None:
        self.script, self._file = script, Entry(content, Location(file, text="the file"))
        self._alike: dict[tuple[Severity, str, str], list[str]] = {}
        self._latitude: float | None = None
        self.switches: list[Switch] = []
        self.taken: dict[TrackEnd, Switch] = {}
        self.sides: Counter[str] = Counter()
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
        self.routes = [route for name, entry in routes.items() if (route := self._route(name, entry))]
        self._name_the_rest()

    def alike(self, severity: Severity, kind: str, message: str, name: str) -> None:
        """One finding will name all objects of which the same is said."""
        self._alike.setdefault((severity, kind, message), []).append(name)

    def report(self) -> None:
        for (severity, kind, message), names in self._alike.items():
            most = 12 if severity == "note" else 100
            text = f"{message}: {listed(dict.fromkeys(name[:255] for name in names), most=most)}"
            self.script.remark(Location(self._file.at.file), severity, kind, text)

    def _track(self, name: str, entry: Entry) -> Track:
        for key in ("curves", "loading_gauge_limits"):
            if entry.items(key):
                self.alike("note", "left-out", "curves and loading gauges are left out", name)
        slopes = [_range(slope, slope.number("gradient")) for slope in entry.parts("slopes")]
        return Track(name, entry.at, entry.number("length", least=0), self._line(name, entry), slopes)

    def _line(self, name: str, entry: Entry) -> list[Spot]:
        """Longitude and latitude, with a degree of each as long as it is on the ground, and north at the top."""
        if not (key := entry.has("geo", "sch")):
            return []
        try:
            line = [(float(x), float(y)) for x, y, *_ in entry.content[key]["coordinates"]]
        except (TypeError, ValueError, KeyError, OverflowError):
            line = []
        if not line or not all(abs(figure) < 1e9 for spot in line for figure in spot):
            self.alike("note", "left-out", "coordinates that are no line are left out", name)
            return []
        if len(set(line)) == 1:
            return []
        if self._latitude is None:
            self._latitude = line[0][1] if abs(line[0][1]) < 85 else 0
        return [(x * cos(radians(self._latitude)), -y) for x, y in line]

    def _track_of(self, entry: Entry, owner: Entry) -> Track | None:
        if (name := entry.name("track", "section")) not in self.tracks:
            self.script.unknown(owner.at, owner.at.text, "track section", name, self.tracks)
        return self.tracks.get(name)

    def _ends(self, ports: dict[str, Entry], owner: Entry) -> dict[str, TrackEnd]:
        return {
            port: TrackEnd(track, entry.choice({"BEGIN": False, "END": True}, "endpoint"))
            for port, entry in ports.items()
            if (track := self._track_of(entry, owner))
        }

    def _switch_types(self) -> dict[str, Groups]:
        types = dict(_BUILT_IN)
        for key in ("switch_types", "extended_switch_types"):
            if isinstance(self._file.content.get(key), dict):
                entries = {name: self._file.part(key).part(name) for name in self._file.content[key]}
            else:
                entries = self._file.objects(key, "switch type")
            types |= {name: self._groups(name, entry) for name, entry in entries.items()}
        return types

    def _groups(self, name: str, entry: Entry) -> Groups:
        written, order = entry.part("groups"), [str(port) for port in entry.items("ports")]
        groups: Groups = {group: [] for group in written.content}
        for group, joins in groups.items():
            for join in written.parts(group):
                joins.append((join.name("src"), join.name("dst")))
                if len({*joins[-1]} & {*order}) < 2:
                    raise join.fault('does not join two of the "ports"')
                if join.content.get("bidirectional") is False:
                    self.alike("warning", "unclear", "one-way switch types are taken to be run both ways", name)
        if len(order) > MAX_PORTS or len(groups) > MAX_PORTS**2:
            raise entry.fault(f"has more than {MAX_PORTS} ports or {MAX_PORTS**2} groups")
        # The order of the groups is by chance, so that of the ports says which leg is the normal one.
        return dict(sorted(groups.items(), key=lambda group: sorted(sorted(map(order.index, j)) for j in group[1])))

    def _read_switches(self) -> None:
        types = self._switch_types()
        for name, entry in self._file.objects("switches", "switch").items():
            if entry.has("base") and not entry.has("switch_type"):
                groups, ports = _UNTYPED, {port: entry.part(port) for port in ("base", "left", "right")}
            elif (kind := entry.name("switch_type")) in types:
                groups, written = types[kind], entry.part("ports")
                ports = {port: written.part(port) for port in written.content}
            else:
                self.script.unknown(entry.at, entry.at.text, "switch type", kind, types)
                continue
            known = {port for joins in groups.values() for join in joins for port in join}
            for port in (port for port in ports if port not in known):
                self.script.unknown(entry.at, entry.at.text, "port", port, known)
            delay = entry.number(key, least=0) if (key := entry.has("group_change_delay")) else 0
            ends = self._ends({port: end for port, end in ports.items() if port in known}, entry)
            self._add(Switch(name, entry.at, groups, ends, delay))

    def _read_links(self) -> None:
        for number, entry in enumerate(self._file.parts("track_section_links"), 1):
            name = entry.name("id") if entry.has("id") else str(number)
            entry.at = entry.at._replace(text=f"link {name[:255]}")
            ends = self._ends({"A": entry.part("src", "begin"), "B": entry.part("dst", "end")}, entry)
            if entry.content.get("navigability") not in (None, "BOTH"):
                self.alike("warning", "unclear", "one-way links are taken to be run both ways", name)
            # Older files repeat each way through a switch as a link.
            first, second = (self.taken.get(ends[port]) if port in ends else None for port in "AB")
            if not first or first is not second:
                self._add(Switch(name, entry.at, _BUILT_IN["link"], ends))

    def _add(self, switch: Switch) -> None:
        for port, end in list(switch.ports.items()):
            if other := self.taken.get(end):
                message = (
                    f"port {port} of {switch.at.text} is left out: {other.at.text} has that end of {end.track.name}"
                )
                self.script.remark(switch.at, "error", "wrong-track", message)
                del switch.ports[port]
            else:
                self.taken[end] = switch
        self.switches.append(switch)

    def _read_marks(self, tracks: dict[str, Entry]) -> None:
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

    def _mark(self, kind: str, name: str, entry: Entry, track: Track) -> None:
        mark = Mark(kind, name, entry.at, min(max(position := entry.number("position"), 0), track.length))
        if abs(position - mark.position) > 0.01:
            message = (
                f"{entry.at.text} is left out: it stands at {position:g} m, and {track.name} is {track.length:g} m"
            )
            self.script.remark(entry.at, "error", "wrong-track", message)
        elif kind != "signal":
            track.marks.append(mark)
            self._waypoints.add((kind, name))
            if entry.content.get("applicable_directions", "BOTH") != "BOTH" and kind == "detector":
                self.alike("warning", "unclear", "one-way detectors are taken to count both ways", name)
        elif self._stops_trains(name, entry):
            forward = entry.choice(_FORWARD, "direction", "applicable_direction", "navigability")
            detector = entry.name(key) if (key := entry.has("linked_detector")) else ""
            track.marks.append(mark._replace(forward=forward, detector=detector))
            self.sides[_side(entry)] += 1

    def _stops_trains(self, name: str, entry: Entry) -> bool:
        settings = [
            part.part("settings").content if part.has("settings") else {} for part in entry.parts("logical_signals")
        ]
        if settings and all(setting.get("distant") in ("true", True) for setting in settings):
            self.alike("warning", "left-out", "distant signals stop no train, and are left out", name)
            return False
        if not settings and not entry.has("linked_detector"):
            if "linked_detector" in entry.content or entry.has("expr"):
                self.alike("warning", "left-out", "signals that protect no detector are left out", name)
                return False
            self.alike("warning", "unclear", "signals of no signalling system are taken for main signals", name)
        return True

    def _read_speeds(self, tracks: dict[str, Entry]) -> None:
        sections = self._file.objects("speed_sections", "speed section")
        places = [
            (name, part, self._track_of(part, s)) for name, s in sections.items() for part in s.parts("track_ranges")
        ]
        for track in self.tracks.values():
            places += [(part.name("ref"), part, track) for part in tracks[track.name].parts("speed_sections")]
        for name, part, place in places:
            if not (section := sections.get(name)):
                self.script.unknown(part.at, part.at.text, "speed section", name, sections)
                continue
            if section.content.get("speed_limit_by_tag") or section.items("on_routes"):
                self.alike("note", "left-out", "speed limits for some trains or routes only are left out", name)
            if place and (key := section.has("speed_limit", "speed")) and not section.items("on_routes"):
                place.limits.append(_range(part, section.number(key, least=0)))
                if part.content.get(part.has("applicable_directions", "applicable_direction"), "BOTH") != "BOTH":
                    self.alike("note", "unclear", "speed limits for one direction are taken for both", name)

    def _route(self, name: str, entry: Entry) -> Route | None:
        path, direction = list(entry.parts("path")), entry.has("entry_point_direction", "entry_direction")
        if not (entry.has("entry_point") and entry.has("exit_point") and (path or direction)):
            self.alike("warning", "left-out", "routes that lack an entry, an exit or a direction are left out", name)
            return None
        if entry.items("release_detectors") or entry.items("release_groups"):
            self.alike("note", "left-out", "where routes are released is left to the locking", name)
        forward = entry.choice(_FORWARD, direction) if direction else path[0].choice(_FORWARD, "direction")
        key = entry.has("switches_directions", "switches_group", "switches_position")
        groups = {switch: entry.part(key).name(switch) for switch in entry.part(key).content} if key else {}
        first, last = self._waypoint(entry, "entry_point"), self._waypoint(entry, "exit_point")
        if not (first and last):
            return None
        return Route(name, entry.at, first, last, forward, groups, [part.name("track") for part in path])

    def _waypoint(self, route: Entry, key: str) -> tuple[str, str] | None:
        name, written = route.name(key), route.content[key]
        is_stop = isinstance(written, dict) and written.get("type") == "BufferStop"
        for kind in ("buffer stop",) if is_stop else ("detector", "buffer stop"):
            if (kind, name) in self._waypoints:
                return kind, name
        self.script.unknown(route.at, route.at.text, "detector or buffer stop", name, (n for _, n in self._waypoints))
        return None

    def _name_the_rest(self) -> None:
        for key, value in self._file.content.items():
            if key not in _READ and value and isinstance(value, list | dict):
                severity: Severity = "warning" if key in _BEAR_ON_SAFETY else "note"
                self.alike(severity, "left-out", "these lists are left out", f"{key} ({len(value)})")
        version = str(self._file.content.get("version", ""))[:20]
        if tuple(int(part) for part in version.split(".")[:2] if part.isdecimal()) > NEWEST:
            message = "this version is newer than any that is known, and what it adds to an object is not read"
            self.alike("warning", "unclear", message, version)


def _side(signal: Entry) -> str:
    """It bears only on the drawing, so whatever else stands there is passed over."""
    match signal.content:
        case {"extensions": {"sncf": {"side": str(side)}}} | {"side": str(side)}:
            return side
    return ""


def _range(entry: Entry, value: float) -> Range:
    begin, end = sorted((entry.number("begin"), entry.number("end")))
    return Range(begin, end, value)
