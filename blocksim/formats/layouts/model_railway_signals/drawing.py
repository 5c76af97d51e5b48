"""Makes a plan of the canvas: which lines are track, how it ends, and where signals and sections lie on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import Literal

import networkx as nx

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.layouts.model_railway_signals.box import SigBox, SigPost
from blocksim.formats.layouts.model_railway_signals.canvas import (
    NEAR,
    CanvasStroke,
    CanvasTip,
    SigCanvas,
    meeting,
    unit,
)
from blocksim.formats.layouts.model_railway_signals.objects import SigObjects, sensor_sections
from blocksim.formats.layouts.model_railway_signals.values import MAX_ENTRIES, SigValue, spot_of
from blocksim.formats.layouts.plan import PlanPiece, PlanSignal, Port, TrackPlan
from blocksim.station.ways import follow, reach

GAP = 50
"""Ends that face each other across so many pixels are joined."""
BESIDE = 60
"""A signal may stand so many pixels beside its line."""


class SigTrack:
    """The closed `plan` of a drawing. Making it also tells the box where its signals and sections lie."""

    def __init__(self, objects: SigObjects, box: SigBox, plan: TrackPlan) -> None:
        self.objects = objects
        self.box = box
        self.plan = plan
        self.draft = plan.draft
        self.canvas = SigCanvas(objects, box, plan.draft)
        self.strokes = self.canvas.strokes
        self.loose: dict[PlanPiece, CanvasTip] = {}
        """The ends of the track that have no end stop. Each is a buffer until `_decide_ends` knows better."""
        self.distants: set[Port] = set()
        self.dividers: set[Port] = set()
        """The ports at which the program passes a train from one section to the next."""
        self._lay_track()
        self._cut_track()
        self._place_signals()
        self._decide_ends()
        self._name_track(self._find_sections())
        plan.close()

    def _remark(self, severity: Severity, kind: str, message: str, names: Iterable[str]) -> None:
        """Records one finding for all these objects, if there are any."""
        if found := list(dict.fromkeys(names)):
            at = Location(self.box.at.file, text="the drawing")
            self.draft.remark(at, severity, kind, f"{message}: {listed(found)}", *found[:MAX_ENTRIES])

    def _lay_track(self) -> None:
        canvas, plan = self.canvas, self.plan
        pairs = [pair for found in canvas.through.values() for pair in found]
        gaps = list(self._gaps({tip for pair in pairs for tip in pair}))
        joins = [*canvas.joins, *((one.port, other.port) for one, other in [*pairs, *gaps])]
        track = self._track(joins)
        kept = {line for stroke in self.strokes if stroke.piece in track for line in stroke.lines}
        others = (f"line {number}" for number in self.objects["line"] if number not in kept)
        self._remark("note", "left-out", "lines that lead to no points and no signal are not taken as track", others)
        bridged = (f"{a.port.piece.at.text} to {b.port.piece.at.text}" for a, b in gaps if a.port.piece in track)
        self._remark("warning", "unclear", "ends that face each other across a gap are joined", bridged)
        self.strokes = [stroke for stroke in self.strokes if stroke.piece in track]
        plan.pieces = [piece for piece in canvas.pieces if piece in track]
        for one, other in joins:
            if one.piece in track:
                plan.join(one, other, one.piece.at)
        self._add_crossings(track)
        for tips in canvas.tips.values():
            self._add_ends([tip for tip in tips if tip.port.piece in track])

    def _gaps(self, paired: set[CanvasTip]) -> Iterator[tuple[CanvasTip, CanvasTip]]:
        """Yields the pairs of loose ends that point at each other across a small gap, the nearest first."""
        alone = [tips[0] for tips in self.canvas.tips.values() if len(tips) == 1]
        free = {tip: None for tip in alone if tip not in paired and tip.port not in self.canvas.stops}
        close = [(a, b) for a, b in combinations(free, 2) if abs(a.place - b.place) <= GAP]
        for a, b in sorted(close, key=lambda pair: abs(pair[0].place - pair[1].place)):
            way = unit(b.place - a.place)
            if a in free and b in free and min((way / a.heading).real, (-way / b.heading).real) > 0.95:
                del free[a], free[b]
                yield a, b

    def _track(self, joins: list[tuple[Port, Port]]) -> set[PlanPiece]:
        """Returns the pieces that hang together with points or a signal. People draw platforms with lines too."""
        graph: nx.Graph[PlanPiece] = nx.Graph((one.piece, other.piece) for one, other in joins)
        graph.add_nodes_from(self.canvas.pieces)
        parts = {piece: part for part in map(frozenset, nx.connected_components(graph)) for piece in part}
        found = {parts[piece] for piece in parts if piece.kind != "section"}
        for radius in (NEAR, BESIDE):
            for value in self.objects["signal"].values():
                near = self._along(value.place(), value.heading(), radius)
                if near and not any(parts[stroke.piece] in found for stroke in near):
                    found.add(parts[near[0].piece])
        return {piece for part in found for piece in part}

    def _along(self, place: complex, heading: complex, radius: int) -> list[CanvasStroke]:
        """Returns the strokes within a radius, the nearest first. With a heading, only those count that run its way."""

        def alignment(stroke: CanvasStroke) -> float:
            return abs((stroke.heading / heading).real) if heading else 1

        near = [stroke for stroke in self.strokes if stroke.is_near(place, radius) and alignment(stroke) > 0.6]
        return sorted(near, key=lambda stroke: (round(stroke.distance(place)), -alignment(stroke)))

    def _add_crossings(self, track: set[PlanPiece]) -> None:
        """Adds a diamond where two tracks run through one place, and reports the crossings that cannot have one."""
        plan = self.plan
        guessed: list[str] = []
        for place, found in self.canvas.through.items():
            pairs = [pair for pair in found if pair[0].port.piece in track]
            tips = [tip for pair in pairs for tip in pair]
            sources = list(dict.fromkeys(tip.port.piece.at.text for tip in tips))
            if len(pairs) > 2:
                self._remark("error", "wrong-track", "more than two tracks cross in one place, unguarded here", sources)
            elif len(pairs) == 2:
                diamond = plan.add("crossing", f"X{len(guessed) + 1}", tuple("abcd"), tips[0].port.piece.at)
                diamond.spot = spot_of(place)
                for tip, port in zip(tips, diamond.ports, strict=True):
                    plan.joins[tip.port], plan.joins[port] = port, tip.port
                guessed.append(f"{diamond.name} ({', '.join(sources)})")
        self._remark("note", "unclear", "tracks that cross are taken to do so on the level", guessed)
        legs = [stroke for stroke in self.strokes if not stroke.lines]
        for leg, stroke in product(legs, (stroke for stroke in self.strokes if stroke.lines)):
            if meeting(leg.one.place, leg.other.place, stroke.one.place, stroke.other.place) is not None:
                sources = [stroke.piece.at.text, leg.piece.at.text]
                self._remark("warning", "wrong-track", "a line runs across points, and is taken as a bridge", sources)

    def _add_ends(self, tips: list[CanvasTip]) -> None:
        """Adds a buffer to each of the ends at one place that is joined to nothing."""
        for tip in tips:
            if tip.port in self.plan.joins:
                continue
            piece = tip.port.piece
            stop = tip.port in self.canvas.stops
            end = PlanPiece("", "buffer", ("end",), piece.at, spot=spot_of(tip.place))
            self.plan.pieces.append(end)
            self.plan.join(tip.port, end.ports[0], piece.at)
            if not stop and len(tips) > 1:
                message = f"{piece.at.text} touches other track where no points join them, so it ends at a buffer"
                self.draft.remark(piece.at, "warning", "open-track", message, piece.at.text)
            elif not stop:
                self.loose[end] = tip

    def _sites(self, kind: str) -> Iterator[tuple[int, SigValue, CanvasStroke | None]]:
        """Yields the number and the value of each object of a kind, with the stroke that it stands at, if any."""
        for number, value in self.objects[kind].items():
            heading, radius = (value.heading(), BESIDE) if kind == "signal" else (0, 2 * NEAR)
            yield number, value, next(iter(self._along(value.place(), heading, radius)), None)

    def _cut_track(self) -> None:
        """Cuts the plain track at every signal, track sensor and section."""
        for kind in ("signal", "tracksensor", "section"):
            for _, value, stroke in self._sites(kind):
                if stroke and stroke.lines:
                    self._cut(stroke, stroke.foot(value.place()))

    def _cut(self, stroke: CanvasStroke, place: complex) -> None:
        old = stroke.piece
        end = stroke.other
        joins = self.plan.joins
        if min(abs(place - tip.place) for tip in (stroke.one, end)) <= NEAR:
            return
        new = PlanPiece(old.name, "section", old.port_names, old.at, spot=spot_of((place + end.place) / 2))
        old.spot = spot_of((place + stroke.one.place) / 2)
        near, far = new.ports
        beyond = joins[end.port]
        self.plan.pieces.append(new)
        joins.update({far: beyond, beyond: far, near: end.port, end.port: near})
        self.strokes.append(CanvasStroke(CanvasTip(near, place, -end.heading), end._replace(port=far), stroke.lines))
        stroke.other = end._replace(place=place)

    def _joint(self, stroke: CanvasStroke, place: complex, heading: complex) -> Port:
        """Returns the port by which a train with this heading leaves a piece at a place."""
        tip = min(stroke.one, stroke.other, key=lambda tip: abs(tip.place - place))
        return tip.port if (tip.heading / heading).real > 0 else self.plan.joins[tip.port]

    def _place_signals(self) -> None:
        beside = []
        lost = []
        ports = {}
        for number, value, stroke in self._sites("signal"):
            post = self.box.signals[number]
            if not stroke:
                lost.append(value.at.text)
                continue
            if stroke.distance(value.place()) > NEAR:
                beside.append(f"signal {number} for {stroke.piece.at.text}")
            port = ports[post] = self._joint(stroke, value.place(), value.heading())
            if post.behind or any(route.first for route in post.routes):
                self.dividers |= {port, self.plan.joins[port]}
            if post.kind == "distant":
                self.distants.add(port)
            else:
                self._place(post, port, "signal", f"S{number}", shunt=post.kind == "ground")
                if post.subsidiary:
                    self._place(post, port, "subsidary", f"S{number}_sub", shunt=True)
        for post, port in ports.items():
            post.announces = self._next_signal(port)
        self._remark("warning", "unclear", "signals that stand beside the track are taken for the nearest", beside)
        self._remark("warning", "left-out", "signals that stand at no track stop no train", lost)

    def _next_signal(self, port: Port) -> PlanSignal | None:
        """Returns the next main signal beyond a port, unless facing points come first."""
        for leg in follow(port, self.plan.legs):
            if leg.exit != port and leg.exit in self.plan.signals:
                return self.plan.signals[leg.exit]
        return None

    def _place(self, post: SigPost, port: Port, duty: str, name: str, shunt: bool) -> None:
        """Places a signal, or shares the one that is there: discs one above the other are one signal to a driver."""
        placed = self.plan.shunts if shunt else self.plan.signals
        if signal := placed.get(port):
            message = f"signal {post.number} stands where {signal.name} does, which is clear when either is"
            self.draft.remark(post.at, "note", "shared-signal", message, signal.name)
        else:
            signal = self.plan.place(name, port, post.at, shunt)
            assert signal
            signal.spot = post.spot
        post.heads[duty] = signal

    def _decide_ends(self) -> None:
        """Makes line ends of the loose ends that trains use as such, in each part of the track that hangs together."""
        graph: nx.Graph[PlanPiece] = nx.Graph((one.piece, other.piece) for one, other in self.plan.joins.items())
        for part in nx.connected_components(graph):
            ends = {end: self._use_of(end) for end in self.loose if end in part}
            uses = set(ends.values())
            if uses <= {"terminus", "siding"} and "terminus" in uses:
                continue
            # Where trains could come in nowhere else, what looks like a siding or an exit must let them in.
            has_signals = any(port.piece in part for port in self.plan.signals)
            nowhere_in = uses <= {"siding", "exit"} and ("exit" in uses or not has_signals)
            for end, use in ends.items():
                if use != "siding" or nowhere_in:
                    end.kind = "end"
                    end.exit_only = use == "exit" and uses != {"exit"}

    def _use_of(self, end: PlanPiece) -> Literal["terminus", "line", "exit", "siding"]:
        """Returns what a loose end is used as, as told by the signals between it and the first points."""
        plan = self.plan
        inwards = list(plan.plain_line(end.ports[0], through=("section", "crossing")))
        outwards = [plan.joins[port] for port in inwards]
        entry_signals = [port for port in inwards if port in plan.signals]
        is_announced = not self.distants.isdisjoint(inwards)
        is_signalled_outwards = any(port in plan.signals or port in self.distants for port in outwards)
        has_arrow = self.loose[end].port in self.canvas.arrows
        meets_trailing_points = outwards[-1].name in ("normal", "reversed")
        if (
            len(entry_signals) == 1
            and meets_trailing_points
            and not (is_signalled_outwards or is_announced or has_arrow)
        ):
            return "terminus"
        if entry_signals or is_announced:
            return "line"
        if is_signalled_outwards:
            return "exit"
        return "line" if has_arrow else "siding"

    def _find_sections(self) -> dict[PlanPiece, list[int]]:
        """Returns for each piece the numbers of the sections that it lies in.

        A section that trains are passed into reaches to the signals and sensors that do so, or to points. Any other
        covers the lines and points that it lights up.
        """
        passed_into = self._place_sensors()
        for post in self.box.signals.values():
            passed_into |= {post.behind, *(route.first for route in post.routes)}
        found: dict[PlanPiece, list[int]] = defaultdict(list)
        reached: dict[PlanPiece, int] = {}
        for number, value, stroke in self._sites("section"):
            lines = value.of("linestohighlight").numbers()
            points = value.of("pointstohighlight").numbers()
            if number not in passed_into and (lines or points):
                for piece in self._pieces_of(set(lines), set(points)):
                    found[piece].append(number)
            elif stroke:
                reached.setdefault(stroke.piece, number)
        self._spread(reached)
        for piece, number in reached.items():
            found[piece].append(number)
        return found

    def _pieces_of(self, lines: set[int], points: set[int]) -> list[PlanPiece]:
        pieces = [stroke.piece for stroke in self.strokes if not lines.isdisjoint(stroke.lines)]
        pieces += [blades.piece for number, blades in self.box.points.items() if number in points and blades.piece]
        return list(dict.fromkeys(pieces))

    def _spread(self, sections: dict[PlanPiece, int]) -> None:
        """Lets all sections grow at once over the plain track on both their sides, up to a divider or each other."""

        def neighbours(piece: PlanPiece) -> Iterator[PlanPiece]:
            for port in piece.ports:
                far = self.plan.joins[port].piece
                if port not in self.dividers and far.kind == "section":
                    yield far

        for piece in reach([piece for piece in sections if piece.kind == "section"], neighbours):
            for far in neighbours(piece):
                sections.setdefault(far, sections[piece])

    def _place_sensors(self) -> set[int]:
        """Makes dividers of the track sensors that pass trains on, and returns the sections that they name."""
        named: set[int] = set()
        for _, value, stroke in self._sites("tracksensor"):
            sections = sensor_sections(value)
            if stroke and sections:
                port = self._joint(stroke, value.place(), stroke.heading)
                self.dividers |= {port, self.plan.joins[port]}
            named |= sections
        return named

    def _name_track(self, sections: dict[PlanPiece, list[int]]) -> None:
        """Merges plain track, names each piece after its section or line, and gives each section its pieces."""
        plan = self.plan
        for piece in plan.pieces:
            if piece.kind == "section":
                piece.detectors = tuple(f"T{number}" for number in sorted(sections.get(piece, ())))
        plan.merge_plain_track()
        for piece in plan.pieces:
            if piece.kind == "section":
                # Two trains in one track section of the program need not collide, as on both roads of a crossover.
                piece.name = self._fresh(piece.detectors[0] if piece.detectors else piece.name)
                piece.detectors = ()
            for number in sections.get(piece, ()):
                self.box.sections[number].pieces.append(piece)
        for end in plan.pieces:
            if end.kind in ("end", "buffer"):
                end.name = self._fresh(f"{plan.joins[end.ports[0]].piece.name}_end")
        self._report_loose_ends()

    def _report_loose_ends(self) -> None:
        for kind, exit_only, what in (
            ("end", False, "the open line"),
            ("end", True, "exits, since their main signals all face outwards"),
            ("buffer", False, "buffer stops, where no train comes in"),
        ):
            guessed = [end for end in self.loose if (end.kind, end.exit_only) == (kind, exit_only)]
            found = (f"{end.name} ({end.at.text})" for end in guessed)
            self._remark("warning", "open-track", f"ends without an end stop are taken as {what}", found)

    def _fresh(self, stem: str) -> str:
        """Returns a new name: the stem itself, or the stem with the number of a further part."""
        names = self.draft.names
        name = stem
        count = 1
        while name in names.originals:
            count += 1
            name = f"{stem}_part{count}"
        return names.declare("section", name)
