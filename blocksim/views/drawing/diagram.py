"""Circuit diagrams: relay circuits whole, a row for each other sign, and a plan of the lines between the posts."""

import re
from collections import defaultdict
from functools import cache, cached_property
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.diagnostics import Location
from blocksim.circuits.graph import Branch, Circuit
from blocksim.language.typeset import Marked, items
from blocksim.station.apparatus import EARTH, Chain, Contact, Fraction, Joint, Post, Sign
from blocksim.station.conditions import Not, spell
from blocksim.station.opposites import plainly
from blocksim.station.relays import Relay
from blocksim.views.drawing.loads import load, term
from blocksim.views.drawing.relay_circuits import RelayCircuits
from blocksim.views.drawing.relay_sheet import Sheet, Wording, relay_sheet
from blocksim.views.drawing.svg import View, element, following, label, line, picture, width_of

SYMBOL = 54
GAP = 12
ARM = 23
CONTACT = 52
COLUMN = 330
MAX_WIDTH = 1000


@cache
def symbols() -> Markup:
    """The symbols, drawn once by schemdraw. A page has them once, and each diagram refers to them."""
    import schemdraw
    from schemdraw import elements as parts
    from schemdraw.segments import Segment, SegmentArc

    bell = parts.Element()
    bell.segments += [Segment([(0, 0), (0.6, 0), (0.6, 0.15)]), Segment([(1.5, 0), (0.9, 0), (0.9, 0.15)])]
    bell.segments += [Segment([(0.3, 0.15), (1.2, 0.15)]), SegmentArc((0.75, 0.15), 0.9, 0.7, 0, 180)]
    shapes = {
        "coil": parts.Inductor2(loops=3).right(),
        "relay": parts.ResistorIEC().right(),
        "lamp": parts.Lamp2().right(),
        "battery": parts.BatteryCell().right(),
        "flasher": parts.SourceSquare().right(),
        "inductor": parts.SourceSin().right(),
        "commutator": parts.SourcePulse().right(),
        "earth": parts.Ground(),
        "bell": bell,
    }
    defined = []
    for name, shape in shapes.items():
        drawing = schemdraw.Drawing(canvas="svg", show=False, unit=1.5)
        drawing.add(shape)
        found = re.findall(r"<(?:path|circle|ellipse)[^>]*>", drawing.get_imagedata("svg").decode())
        bare = re.sub(r' style="[^"]*"', ' style="fill:none;stroke:inherit;stroke-width:inherit"', "".join(found))
        defined.append(element("g", Markup(re.sub(r"(\.\d)\d+", r"\1", bare)), id=f"symbol-{name}"))
    return element("defs", *defined)


def branch_keys(circuit: Circuit) -> dict[tuple[object, ...], str]:
    """A key for each branch, the same in every machine of one station."""
    return {identity(branch): f"b{number}" for number, branch in enumerate(circuit.branches)}


def identity(branch: Branch) -> tuple[object, ...]:
    return branch.post, branch.kind, branch.name, branch.at if branch.kind in ("wire", "rest", "pressed") else None


class _Row(NamedTuple):
    parts: list[Markup]
    left: float
    right: float
    height: float


class Diagrams:
    def __init__(self, circuit: Circuit, view: View) -> None:
        self.circuit, self.view, self.keys = circuit, view, branch_keys(circuit)

    def _key(self, post: Post, kind: str, name: str, sign: Sign | None = None) -> str:
        return self.keys.get((post.name, kind, name, sign.at if sign else None), "")

    def _lit(self, keys: list[str], *parts: Markup) -> Markup:
        return following(self.view, filter(None, keys), "wire", *parts)

    def post(self, post: Post) -> Markup:
        """All its sheets in one picture."""
        placed, width, y = [], 0.0, 0.0
        for sheet in self._sheets(post):
            placed.append(element("g", *sheet.parts, transform=f"translate(0 {y:g})"))
            width, y = max(width, sheet.width), y + sheet.height
        return picture((0, 0, width, y), f"Circuit of post {post.name}", "circuit", *placed)

    def sheets(self, post: Post) -> list[Markup]:
        """A picture for each, so that a page can end between them."""
        title = f"Circuit of post {post.name}"
        return [picture((0, 0, width, height), title, "circuit", *parts) for parts, width, height in self._sheets(post)]

    @cached_property
    def relay_circuits(self) -> RelayCircuits:
        return RelayCircuits(self.circuit)

    @cached_property
    def _earth_to_earth(self) -> set[Location]:
        """The signs with a branch that belongs to no circuit."""
        return {branch.at for branch in self.circuit.branches if branch.one == branch.other == EARTH}

    @cached_property
    def _joints(self) -> set[str]:
        return {joint.name for joint in self.circuit.station.every(Joint)}

    @cached_property
    def _worked(self) -> dict[str, Contact | Relay]:
        """Each contact, and the relay of each coil."""
        station = self.circuit.station
        coils = {coil: relay for relay in station.every(Relay) for coil in relay.coils}
        return {**coils, **{f"({contact.name})": contact for contact in station.every(Contact)}}

    def _wording(self, branch: Branch, post: Post) -> Wording:
        """A contact says when it is closed. What stands in another post says so."""
        name, away = branch.name.rpartition(".")[2], branch.post != post.name
        part = self._worked.get(f"({branch.name})" if branch.kind in ("rest", "pressed") else branch.name)
        if isinstance(part, Contact):
            closed = part.when if branch.kind == "pressed" else plainly(self.circuit.station, Not(part.when))
            return Wording(spell(closed, post.own), f"({post.own(branch.name)})")
        if branch.kind in ("wire", "line"):
            return Wording(name * (branch.kind == "line"), "")
        notes = []
        if branch.kind in ("inductor", "commutator"):
            name, notes = "c" if branch.kind == "inductor" else "c1", ["inductor"]
        elif isinstance(part, Relay):
            relay = part.name.rpartition(".")[2]
            does = ("picks" if branch.name == part.coils[0] else "drops") if part.kind == "stick" else "of"
            notes = ["slow"] * (part.kind == "slow") + [f"{does} {relay}"] * (part.name != branch.name)
        return Wording(name, " ".join(notes + [f"at {branch.post}"] * away))

    def _sheets(self, post: Post) -> list[Sheet]:
        found = []
        for branches in self.relay_circuits.sheets(post.name):
            keys = {branch: self.keys[identity(branch)] for branch in branches}
            words = {branch: self._wording(branch, post) for branch in branches}
            found.append(relay_sheet(self.circuit, self.view, keys, words, self._joints))
        rows = [self._sign(post, sign) for sign in post.signs if not self._drawn_whole(post, sign)]
        sources = self.circuit.sources[post.name]
        rows += [self._source(post, source) for source in sources if source.one not in self.relay_circuits.nodes]
        return [*found, self._in_columns(rows)] if rows else found

    def _drawn_whole(self, post: Post, sign: Sign) -> bool:
        nodes = {self.circuit.ends(name, post.name)[0] for name in sign.names} - {EARTH}
        return bool(nodes) and nodes <= self.relay_circuits.nodes and sign.at not in self._earth_to_earth

    def _in_columns(self, rows: list[_Row]) -> Sheet:
        total, widest = sum(row.height for row in rows), max(row.right - row.left for row in rows)
        count = max(1, min(round(total / COLUMN), int(MAX_WIDTH // (widest + 30))))
        columns: list[list[_Row]] = [[] for _ in range(count)]
        above = 0.0
        for row in rows:
            columns[min(count - 1, int((above + row.height / 2) * count / total))].append(row)
            above += row.height
        placed, x, bottom = [], 10.0, 0.0
        for column in filter(None, columns):
            x, y = x - min(row.left for row in column), 4.0
            for row in column:
                placed.append(element("g", *row.parts, transform=f"translate({x:g} {y + row.height / 2:g})"))
                y += row.height
            x, bottom = round(x + max(row.right for row in column) + 30), max(bottom, y)
        return Sheet(placed, x - 20, bottom + 8)

    def _source(self, post: Post, source: Branch) -> _Row:
        key = [self._key(post, source.kind, post.name)]
        first, width = self._terminal(source.one, 0, 0, key)
        symbol = element("use", href=f"#symbol-{source.kind}", x=width + GAP)
        reach = width + 2 * GAP + SYMBOL + 12 * (source.other == EARTH)
        leads = line((width, 0), (width + GAP, 0)) + line((width + GAP + SYMBOL, 0), (reach, 0))
        last, more = self._terminal(source.other, width + 2 * GAP + SYMBOL, 0, key)
        end = width + 2 * GAP + SYMBOL + more
        note = "inductor" if source.kind == "inductor" else "direct pulses"
        parts = [first, self._lit(key, symbol, leads), last, label(end + 8, 4, note, anchor="start", kind="faint")]
        return _Row(parts, 0, end + 8 + width_of(note), 48)

    def _width(self, name: str) -> float:
        text = width_of(name.rpartition(".")[2]) * 1.15
        return round(max(SYMBOL, text) if name in self.circuit.loads else 24 if name == EARTH else text + 14)

    def _terminal(self, name: str, x: float, y: float, keys: list[str]) -> tuple[Markup, float]:
        """Places of one name are joined, here as in the signs. A line is boxed, and the rest are rounded."""
        width = self._width(name)
        if name == EARTH:
            ground = element("use", href="#symbol-earth", transform=f"translate({x + 12:g} {y:g}) scale(.75)")
            return self._lit(keys, ground, line((x + 12, y), (x + 12, y + 1))), width
        box = element(
            "rect", x=x, y=y - 11, width=width, height=22, rx=0 if name in self.circuit.lines else 11, class_="paper"
        )
        return self._lit(keys, box, term(x + width / 2, y + 4, name)), width

    def _chain(self, post: Post, sign: Sign, chain: Chain, x: float, y: float, ends: tuple[str, str]) -> list[Markup]:
        """From left to right. `ends` are the keys of what joins the chain at its two ends."""
        wires = [self._key(post, "wire", f"{a} to {b}", sign) for a, b in zip(chain, chain[1:], strict=False)]
        parts = []
        for name, before, after in zip(chain, [ends[0], *wires], [*wires, ends[1]], strict=True):
            width = self._width(name)
            if kind := self.circuit.loads.get(name):
                at = x + (width - SYMBOL) / 2
                leads = line((x, y), (at + 8, y)) + line((at + SYMBOL - 8, y), (x + width, y))
                drawn = load(self.circuit, self.view, name, kind, at + 27, y) + leads
                parts.append(self._lit([self._key(post, kind, name)], drawn, term(x + width / 2, y - 18, name)))
            else:
                parts.append(self._terminal(name, x, y, [before, after])[0])
                for key, edge in ((before, x), (after, x + width)) if name == EARTH else ():
                    parts += [self._lit([key], line((edge, y), (x + 12, y)))] * bool(key)
            x += width + GAP
            if after in wires:
                parts.append(self._lit([after], line((x - GAP, y), (x, y))))
        return parts

    def _length(self, chain: Chain) -> float:
        return sum(map(self._width, chain)) + GAP * max(0, len(chain) - 1)

    def _sign(self, post: Post, sign: Sign) -> _Row:
        marks = [item for item in items(post, sign) if isinstance(item, Marked)]
        length = self._length(sign.stem)
        row = _Row([], 0, length, 60 if not marks else 0)
        closed = []
        for way, fraction in ((-1, sign.left), (1, sign.right)):
            keys = [self._key(post, arm, fraction.contact, sign) for arm in ("rest", "pressed")] if fraction else [""]
            closed.append(" ".join(keys))
            if fraction:
                row = self._contact(post, sign, fraction, marks.pop(0), way, length if way > 0 else 0, row)
        row.parts.extend(self._chain(post, sign, sign.stem, 0, 0, (closed[0], closed[1])) if sign.stem else ())
        return row

    def _contact(self, post: Post, sign: Sign, fraction: Fraction, mark: Marked, way: int, x: float, row: _Row) -> _Row:
        """The blade lies on the upper arm at rest and on the lower one when pressed, as in the fraction."""
        note = f"({post.own(fraction.contact)})"
        pivot = x + way * max(20, width_of(max(note, mark.mover, key=len)) - 6)
        tip, edge = pivot + way * 30, pivot + way * (CONTACT - 6)
        keys = [self._key(post, arm, fraction.contact, sign) for arm in ("rest", "pressed")]
        blades = line((pivot, 0), (tip, -11), kind="rest") + line((pivot, 0), (tip, 11), kind="pressed")
        blade = following(self.view, [f"c:{fraction.contact}"], "blade rod" if mark.thick else "blade", blades)
        row.parts.append(
            self._lit(keys, line((x, 0), (pivot, 0)), blade, element("circle", cx=pivot, cy=0, r=2.5, class_="solid"))
        )
        anchor = "end" if way > 0 else "start"
        row.parts.append(label(pivot + way * 10, -14, note, anchor=anchor, kind="faint"))
        row.parts.extend([label(pivot + way * 10, 23, mark.mover, anchor=anchor, kind="faint")] * bool(mark.mover))
        left, right = min(row.left, edge), max(row.right, edge)
        for key, arm, side in zip(keys, (fraction.rest, fraction.pressed), (-1, 1), strict=True):
            lead = [line((tip, side * 11), (tip, side * ARM), (edge, side * ARM))] * bool(arm)
            row.parts.append(self._lit([key], *lead, element("circle", cx=tip, cy=side * 11, r=2.5, class_="paper")))
            start = edge if way > 0 else edge - self._length(arm)
            row.parts.extend(
                self._chain(post, sign, arm, start, side * ARM, (key, "") if way > 0 else ("", key)) if arm else ()
            )
            left, right = min(left, start), max(right, start + self._length(arm))
        tall = any(name in self.circuit.loads for name in fraction.rest)
        return _Row(row.parts, left, right, max(row.height, 112 if tall else 86 if fraction.rest else 78))

    def lines(self, posts: list[Post]) -> Markup | None:
        """Which lines join which of these posts."""
        column = {post.name: index for index, post in enumerate(posts)}
        taps: dict[str, list[Post]] = defaultdict(list)
        for branch in self.circuit.branches:
            if branch.kind == "line" and branch.post in column:
                taps[branch.name].append(posts[column[branch.post]])
        if not taps:
            return None
        step = max(170, *(width_of(name) + 30 for name in [*column, *taps]))
        parts: list[Markup] = []
        rows: list[list[range]] = []
        for name, ends in taps.items():
            first, last = column[ends[0].name], column[ends[-1].name]
            span = range(first * 2, max(last * 2, first * 2 + 1) + 1)
            row = next((n for n, taken in enumerate(rows) if all(set(span).isdisjoint(t) for t in taken)), len(rows))
            rows += [[]] * (row == len(rows))
            rows[row].append(span)
            y, keys = 52 + 28 * row, [self._key(post, "line", name) for post in ends]
            wire = line((first * step, y), (span[-1] * step / 2, y)) + term(
                first * step + step / (2 if last > first else 3), y - 8, name
            )
            dots = (
                self._lit([key], element("circle", cx=column[p.name] * step, cy=y, r=4, class_="solid"))
                for key, p in zip(keys, ends, strict=True)
            )
            parts += [self._lit(keys, wire), *dots]
        height = 46 + 28 * len(rows)
        for name, index in column.items():
            frame = element("rect", x=index * step - 9, y=26, width=18, height=height - 32, rx=4, class_="faint")
            parts[:0] = [frame, label(index * step, 17, name, kind="heading")]
        return picture((-step / 2, 0, step * len(posts) + 10, height), "Lines between the posts", "lines", *parts)
