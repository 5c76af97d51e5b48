"""Lays track segments, joins them at anchors, bumpers and edge connectors, and places the signals."""

from collections import defaultdict
from math import atan2, degrees
from xml.etree.ElementTree import Element

from blocksim.formats.layouts.jmri.drawing import PanelDrawing
from blocksim.formats.layouts.jmri.elements import LEGS, POINTS, blocks_of, leg_spot, middle, spot_of, type_of, units_at
from blocksim.formats.layouts.jmri.tables import JmriObject, value
from blocksim.formats.layouts.plan import Port, Spot

_TURNTABLES = ("layoutturntable", "layouttraverser")
_BEARING_TURNED = (4, 9)
"""About when JMRI began to take the bearing at an edge connector the other way. A file with no version is newer."""


def _lies_west_of(one: Spot, other: Spot) -> bool:
    """Compares the far ends of two segments as JMRI does. On steep track, west means north."""
    across, down = one[0] - other[0], one[1] - other[1]
    return (down if abs(down) > 2 * abs(across) else across) <= 0


class JmriSegments:
    """The step that adds the plain track and the signals to a plan whose pointwork is there already."""

    def __init__(self, drawing: PanelDrawing, legs: dict[tuple[Element, str], Port]) -> None:
        self.drawing = drawing
        self.railway = drawing.railway
        self.plan = self.railway.plan
        self.tables = self.railway.tables
        self.remarks = self.railway.remarks
        self._legs = legs
        self._arrivals: dict[Element, list[tuple[Port, Spot | None]]] = defaultdict(list)
        """For each point, the ports of the segments that end there, each with where its other end lies."""
        self._posts: list[tuple[Port, list[JmriObject], Element, Spot | None]] = []
        """The signals to place, each by the port that its trains come in by, since that exists before any join."""
        for (element, leg), port in legs.items():
            if units := units_at(element, leg, self.tables):
                self._posts.append((port, units, element, leg_spot(element, leg)))

    def lay(self) -> None:
        for segment in self.drawing.every("tracksegment"):
            self._segment(segment)
        self._join_points()
        for table in self.drawing.every(*_TURNTABLES):
            self.drawing.remark(
                table, "warning", "left-out", "each track to {} ends at a buffer: no train moves over it"
            )
        self._place_signals()

    def _segment(self, segment: Element) -> None:
        """Adds a segment, and joins it to any pointwork at its ends. Points are joined once all segments are there."""
        ends = [self.drawing.panel_of[segment].track.get(value(segment, f"connect{n}name")) for n in "12"]
        legs = [type_of(segment, f"type{n}", LEGS)[-1:].lower() for n in "12"]
        spots = [
            None if end is None else spot_of(end, "") or leg_spot(end, leg) for end, leg in zip(ends, legs, strict=True)
        ]
        piece = self.drawing.add("section", segment, "", blocks_of(segment, self.tables, "blockname"), middle(*spots))
        for port, end, leg, far in zip(piece.ports, ends, legs, reversed(spots), strict=True):
            if end is not None and end.tag == "positionablepoint":
                self._arrivals[end].append((port, far))
            elif end is not None and (end, leg) in self._legs:
                self.drawing.join(port, self._legs[end, leg])
                if value(end, f"connect{leg}name") not in ("", value(segment, "ident")):
                    message = "{} names a leg that names another segment; the segment is believed"
                    self.drawing.remark(segment, "error", "wrong-track", message)
            elif end is None or end.tag not in _TURNTABLES:
                message = "{} leads to nothing that is known, so it ends at a buffer"
                self.drawing.remark(segment, "error", "wrong-track", message)

    def _join_points(self) -> None:
        partners = self._linked_edges()
        for point, arrivals in self._arrivals.items():
            kind = type_of(point, "type", POINTS)
            port = arrivals[0][0]
            if not kind or len(arrivals) > (2 if kind == "ANCHOR" else 1):
                message = "{} is of an unknown type or has too many segments, so they end at buffers"
                self.drawing.remark(point, "error", "wrong-track", message)
                continue
            if len(arrivals) == 2:
                beyond = arrivals[1][0]
            elif point in partners:
                beyond = self._arrivals[partners[point]][0][0]
            else:
                end = self.drawing.add("buffer" if kind == "END_BUMPER" else "end", point, "", (), spot_of(point, ""))
                beyond = end.ports[0]
            self.drawing.join(port, beyond)
            self._signals_at(point, port, beyond)

    def _linked_edges(self) -> dict[Element, Element]:
        """Returns for each edge connector the one that it is linked to."""
        named = {panel.name: panel.track for panel in self.drawing.panels}
        last_points = (point for point, arrivals in self._arrivals.items() if len(arrivals) == 1)
        edges = dict.fromkeys(point for point in last_points if type_of(point, "type", POINTS) == "EDGE_CONNECTOR")
        partners: dict[Element, Element] = {}
        for edge in edges:
            other = named.get(value(edge, "linkedpanel"), {}).get(value(edge, "linkpointid"))
            if other in edges and other is not None and other is not edge and not {edge, other} & partners.keys():
                partners[edge], partners[other] = other, edge
            elif value(edge, "linkpointid") and (other is None or partners.get(edge) is not other):
                message = "the link of {} leads to no free edge connector in this file"
                self.drawing.remark(edge, "warning", "open-track", message)
        return partners

    def _signals_at(self, point: Element, port: Port, beyond: Port) -> None:
        """Records the signals at a point, given the port of its first segment and the port that this meets."""
        first, second, *_ = [*(far for _, far in self._arrivals[point]), spot_of(point, "")]
        for side in ("east", "west"):
            units = units_at(point, side, self.tables)
            if not units:
                continue
            if beyond.piece.kind == "buffer":
                self.railway.bumpers.update(dict.fromkeys(units, beyond))
            elif first and second and first != second:
                is_edge = type_of(point, "type", POINTS) == "EDGE_CONNECTOR"
                is_west = self._is_west_of_edge(point, first, second) if is_edge else _lies_west_of(first, second)
                comes_from_first = is_west == (side == "east")
                self._posts.append((beyond if comes_from_first else port, units, point, spot_of(point, "")))
            else:
                message = "the drawing does not tell east from west at {}, so its signals are left out"
                self.drawing.remark(point, "error", "wrong-signal", message)

    def _is_west_of_edge(self, edge: Element, far: Spot, here: Spot) -> bool:
        """Tells whether JMRI takes the segment of an edge connector for the one on its west side.

        It does unless it finds the segment's bearing to be due north or west. Older versions take that bearing towards
        the connector, and newer ones away from it.
        """
        if self.tables.version and self.tables.version[0] == _BEARING_TURNED[0]:
            message = "JMRI turned round east and west at edge connectors in version 4; check the signals at {}"
            self.drawing.remark(edge, "warning", "unclear", message)
        across, down = far[0] - here[0], far[1] - here[1]
        if self.tables.version and self.tables.version < _BEARING_TURNED:
            across, down = -across, -down
        return round(degrees(atan2(across, -down)) / 45) % 8 not in (0, 6)

    def _place_signals(self) -> None:
        """Places one signal for all heads and masts that face the same trains at one place."""
        seen: dict[JmriObject, Port] = {}
        for entry, units, element, spot in self._posts:
            port = self.plan.joins.get(entry)
            if not port:
                self.drawing.remark(
                    element, "warning", "left-out", "signals at a leg of {} that has no track are left out"
                )
                continue
            for unit in units:
                if seen.setdefault(unit, port) != port:
                    message = "signals stand in more than one place, and are taken to rule in each: {}"
                    self.remarks.add(element, "warning", "unclear", message, unit.name)
            signal = self.plan.signals.get(port) or self.plan.place(units[0].name, port, self.remarks.at(element))
            assert signal
            signal.spot = signal.spot or self.drawing.placed(element, spot)
            self.railway.posts[signal] = list(dict.fromkeys([*self.railway.posts.get(signal, ()), *units]))
