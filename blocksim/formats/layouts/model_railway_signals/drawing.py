"""From the canvas to a plan: which lines are track, how it ends, and where signals and sections lie on it."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import combinations, product

import networkx as nx

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.layouts.model_railway_signals.box import Box, Post
from blocksim.formats.layouts.model_railway_signals.canvas import NEAR, Canvas, Stroke, Tip, meeting, unit
from blocksim.formats.layouts.model_railway_signals.objects import Objects, sensor_sections
from blocksim.formats.layouts.model_railway_signals.values import MAX_ENTRIES, Value, spot_of
from blocksim.formats.layouts.plan import Piece, Plan, Port, Signal

GAP, BESIDE = 50, 60
"""In pixels: ends that face each other across a gap, and a signal beside its line."""


class Drawing:
    """Makes a closed plan of the canvas, and tells the box where its signals and sections lie."""

    def __init__(self, objects: Objects, box: Box, plan: Plan) -> None:
        self.objects, self.box, self.plan, self.script = objects, box, plan, plan.script
        self.canvas = Canvas(objects, box, plan.script)
        self.strokes = self.canvas.strokes
        self.loose: dict[Piece, Tip] = {}
        self.distants: set[Port] = set()
        self.dividers: set[Port] = set()
        self._lay_track()
        self._cut_track()
        self._place_signals()
        self._decide_ends()
        self._name_track(self._find_sections())
        plan.close()

    def _remark(self, severity: Severity, kind: str, message: str, names: Iterable[str]) -> None:
        if found := list(dict.fromkeys(names)):
            at = Location(self.box.at.file, text="the drawing")
            self.script.remark(at, severity, kind, f"{message}: {listed(found)}", *found[:MAX_ENTRIES])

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

    def _gaps(self, paired: set[Tip]) -> Iterator[tuple[Tip, Tip]]:
        alone = [tips[0] for tips in self.canvas.tips.values() if len(tips) == 1]
        free = {tip: None for tip in alone if tip not in paired and tip.port not in self.canvas.stops}
        close = [(a, b) for a, b in combinations(free, 2) if abs(a.place - b.place) <= GAP]
        for a, b in sorted(close, key=lambda pair: abs(pair[0].place - pair[1].place)):
            way = unit(b.place - a.place)
            if a in free and b in free and min((way / a.heading).real, (-way / b.heading).real) > 0.95:
                del free[a], free[b]
                yield a, b

    def _track(self, joins: list[tuple[Port, Port]]) -> set[Piece]:
        """People also draw posts, platforms and pointers with lines."""
        graph: nx.Graph[Piece] = nx.Graph((one.piece, other.piece) for one, other in joins)
        graph.add_nodes_from(self.canvas.pieces)
        parts = {piece: part for part in map(frozenset, nx.connected_components(graph)) for piece in part}
        found = {parts[piece] for piece in parts if piece.kind != "section"}
        for reach in (NEAR, BESIDE):
            for value in self.objects["signal"].values():
                near = self._along(value.place(), value.heading(), reach)
                if near and not any(parts[stroke.piece] in found for stroke in near):
                    found.add(parts[near[0].piece])
        return {piece for part in found for piece in part}

    def _along(self, place: complex, heading: complex, reach: int) -> list[Stroke]:
        """The strokes within reach, nearest first. With a heading, only those that run its way."""
        near = [(stroke.distance(place), stroke) for stroke in self.strokes if stroke.is_near(place, reach)]
        ranked = [
            (round(far), -abs((stroke.heading / heading).real) if heading else -1, stroke) for far, stroke in near
        ]
        return [stroke for _, slant, stroke in sorted(ranked, key=lambda entry: entry[:2]) if slant < -0.6]

    def _add_crossings(self, track: set[Piece]) -> None:
        plan, guessed = self.plan, list[str]()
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

    def _add_ends(self, tips: list[Tip]) -> None:
        for tip in (tip for tip in tips if tip.port not in self.plan.joins):
            piece, stop = tip.port.piece, tip.port in self.canvas.stops
            end = Piece("", "buffer", ("end",), piece.at, spot=spot_of(tip.place))
            self.plan.pieces.append(end)
            self.plan.join(tip.port, end.ports[0], piece.at)
            if not stop and len(tips) > 1:
                message = f"{piece.at.text} touches other track where no points join them, so it ends at a buffer"
                self.script.remark(piece.at, "warning", "open-track", message, piece.at.text)
            elif not stop:
                self.loose[end] = tip

    def _sites(self, kind: str) -> Iterator[tuple[int, Value, Stroke | None]]:
        for number, value in self.objects[kind].items():
            heading, reach = (value.heading(), BESIDE) if kind == "signal" else (0, 2 * NEAR)
            yield number, value, next(iter(self._along(value.place(), heading, reach)), None)

    def _cut_track(self) -> None:
        for kind in ("signal", "tracksensor", "section"):
            for _, value, stroke in self._sites(kind):
                if stroke and stroke.lines:
                    self._cut(stroke, stroke.foot(value.place()))

    def _cut(self, stroke: Stroke, place: complex) -> None:
        old, end, joins = stroke.piece, stroke.other, self.plan.joins
        if min(abs(place - tip.place) for tip in (stroke.one, end)) <= NEAR:
            return
        new = Piece(old.name, "section", old.port_names, old.at, spot=spot_of((place + end.place) / 2))
        old.spot, (near, far), beyond = spot_of((place + stroke.one.place) / 2), new.ports, joins[end.port]
        self.plan.pieces.append(new)
        joins.update({far: beyond, beyond: far, near: end.port, end.port: near})
        self.strokes.append(Stroke(Tip(near, place, -end.heading), end._replace(port=far), stroke.lines))
        stroke.other = end._replace(place=place)

    def _joint(self, stroke: Stroke, place: complex, heading: complex) -> Port:
        """The port by which a train with this heading leaves a piece there."""
        tip = min(stroke.one, stroke.other, key=lambda tip: abs(tip.place - place))
        return tip.port if (tip.heading / heading).real > 0 else self.plan.joins[tip.port]

    def _place_signals(self) -> None:
        beside, lost, ports = [], [], {}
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

    def _next_signal(self, port: Port) -> Signal | None:
        seen = {port}
        while len(onward := list(self.plan.joins[port].onward())) == 1 and (port := onward[0][0]) not in seen:
            if port in self.plan.signals:
                return self.plan.signals[port]
            seen.add(port)
        return None

    def _place(self, post: Post, port: Port, duty: str, name: str, shunt: bool) -> None:
        """Discs one above the other are one signal to a driver."""
        if signal := (self.plan.shunts if shunt else self.plan.signals).get(port):
            message = f"signal {post.number} stands where {signal.name} does, which is clear when either is"
            self.script.remark(post.at, "note", "shared-signal", message, signal.name)
        else:
            signal = self.plan.place(name, port, post.at, shunt)
            assert signal
            signal.spot = post.spot
        post.heads[duty] = signal

    def _decide_ends(self) -> None:
        graph: nx.Graph[Piece] = nx.Graph((one.piece, other.piece) for one, other in self.plan.joins.items())
        for part in nx.connected_components(graph):
            ends = {end: self._use_of(end) for end in self.loose if end in part}
            uses = set(ends.values())
            if uses <= {"terminus", "siding"} and "terminus" in uses:
                continue
            nowhere_in = uses <= {"siding", "exit"} and (
                "exit" in uses or not any(port.piece in part for port in self.plan.signals)
            )
            for end, use in ends.items():
                if use != "siding" or nowhere_in:
                    end.kind, end.working = "end", "exit" * (use == "exit" and uses != {"exit"})

    def _use_of(self, end: Piece) -> str:
        """The signals between an open end and the first points tell which way trains run there."""
        plan, port, inward, outward, announced = self.plan, end.ports[0], 0, 0, False
        while True:
            far = plan.joins[port]
            inward, announced = inward + (port in plan.signals), announced or port in self.distants
            outward += far in plan.signals or far in self.distants
            if far.piece.kind not in ("section", "crossing"):
                break
            port = next(far.onward())[0]
        arrow = self.loose[end].port in self.canvas.arrows
        if (inward, outward) == (1, 0) and not (announced or arrow) and far.name in ("normal", "reversed"):
            return "terminus"
        return "line" if inward or announced else "exit" if outward else "line" if arrow else "siding"

    def _find_sections(self) -> dict[Piece, list[int]]:
        """A section that trains are passed into reaches to the signals and sensors that do so, or to points."""
        passed_into = self._place_sensors()
        for post in self.box.signals.values():
            passed_into |= {post.behind, *(route.first for route in post.routes)}
        found: dict[Piece, list[int]] = defaultdict(list)
        reached: dict[Piece, int] = {}
        for number, value, stroke in self._sites("section"):
            lines, points = (value.of(f"{kind}tohighlight").numbers() for kind in ("lines", "points"))
            if number not in passed_into and (lines or points):
                lit = [stroke.piece for stroke in self.strokes if not {*lines}.isdisjoint(stroke.lines)]
                lit += [blades.piece for n, blades in self.box.points.items() if n in points and blades.piece]
                for piece in dict.fromkeys(lit):
                    found[piece].append(number)
            elif stroke:
                reached.setdefault(stroke.piece, number)
        waiting = deque(piece for piece in reached if piece.kind == "section")
        while waiting:
            piece = waiting.popleft()
            for far in (self.plan.joins[port].piece for port in piece.ports if port not in self.dividers):
                if far.kind == "section" and far not in reached:
                    reached[far] = reached[piece]
                    waiting.append(far)
        for piece, number in reached.items():
            found[piece].append(number)
        return found

    def _place_sensors(self) -> set[int]:
        named: set[int] = set()
        for _, value, stroke in self._sites("tracksensor"):
            sections = sensor_sections(value)
            if stroke and sections:
                port = self._joint(stroke, value.place(), stroke.heading)
                self.dividers |= {port, self.plan.joins[port]}
            named |= sections
        return named

    def _name_track(self, sections: dict[Piece, list[int]]) -> None:
        plan = self.plan
        for piece in (piece for piece in plan.pieces if piece.kind == "section"):
            piece.detectors = tuple(f"T{number}" for number in sorted(sections.get(piece, ())))
        plan.merge_plain_track()
        for piece in plan.pieces:
            if piece.kind == "section":
                # Two trains in one track section of the program need not collide, as on both roads of a crossover.
                piece.name, piece.detectors = self._fresh((*piece.detectors, piece.name)[0]), ()
            for number in sections.get(piece, ()):
                self.box.sections[number].pieces.append(piece)
        for end in (piece for piece in plan.pieces if piece.kind in ("end", "buffer")):
            end.name = self._fresh(f"{plan.joins[end.ports[0]].piece.name}_end")
        for kind, working, what in (
            ("end", "", "the open line"),
            ("end", "exit", "exits, since their main signals all face outwards"),
            ("buffer", "", "buffer stops, where no train comes in"),
        ):
            guessed = [end for end in self.loose if (end.kind, end.working) == (kind, working)]
            found = (f"{end.name} ({end.at.text})" for end in guessed)
            self._remark("warning", "open-track", f"ends without an end stop are taken as {what}", found)

    def _fresh(self, stem: str) -> str:
        names, name, count = self.script.names, stem, 1
        while name in names.originals:
            count += 1
            name = f"{stem}_part{count}"
        return names.declare("section", name)
