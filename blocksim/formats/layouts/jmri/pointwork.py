"""Turnouts, crossovers, slips and level crossings as points and diamonds. Closed is normal, thrown is reversed."""

from collections import defaultdict
from xml.etree.ElementTree import Element

import networkx as nx

from blocksim.formats.layouts.jmri.drawing import Drawing
from blocksim.formats.layouts.jmri.elements import (
    SLIPS,
    TURNOUTS,
    blocks_of,
    is_swapped,
    leg_spot,
    middle,
    spot_of,
    type_of,
)
from blocksim.formats.layouts.jmri.railway import Blocks, Guard, Lie
from blocksim.formats.layouts.jmri.tables import THROWN, flag, value
from blocksim.formats.layouts.plan import Piece, Port, Spot

_DIAGONALS = {"DOUBLE_XOVER": ("ac", "bd"), "RH_XOVER": ("ac",), "LH_XOVER": ("bd",)}
_STRAIGHT = dict(zip("abcd", "badc", strict=True))

States = dict[str, list[Lie]]
"""For each way over a slip, how its turnouts lie."""


class Pointwork:
    """`legs` are where segments can join. `worked` has the points of each turnout, and `diagonals` the ports that lead
    from one track of a crossover to the other. Each of `slips` is the pieces of one.
    """

    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.railway, self.tables = drawing, drawing.railway, drawing.railway.tables
        self.couples = self._coupled_turnouts()
        self.legs: dict[tuple[Element, str], Port] = {}
        self.worked: dict[str, list[Piece]] = defaultdict(list)
        self.diagonals: set[Port] = set()
        self.slips: list[list[Piece]] = []
        for tag, add in (("layoutturnout", self._turnout), ("layoutSlip", self._slip), ("levelxing", self._diamond)):
            for element in drawing.every(tag):
                self.legs |= {(element, leg): port for leg, port in add(element).items()}

    def _coupled_turnouts(self) -> dict[str, Lie]:
        """A second turnout moves with the first. For each, how the first of its group lies while it is closed."""
        graph: nx.Graph[str] = nx.Graph()
        for element in self.drawing.every("layoutturnout"):
            first, second = (self.tables.named("turnout", element, k) for k in ("turnoutname", "secondturnoutname"))
            if first and second and first != second:
                graph.add_edge(first, second, inverted=flag(element, "secondturnoutinverted"), element=element)
        found: dict[str, Lie] = {}
        for first in (turnout for turnout in graph if turnout not in found):
            found[first] = Lie(first, False)
            for one, other in nx.bfs_edges(graph, first):
                found[other] = Lie(first, found[one].thrown != graph[one][other]["inverted"])
        return found

    def _leading(self, lie: Lie) -> Lie:
        first, inverted = self.couples.get(lie.turnout, Lie(lie.turnout, False))
        return Lie(first, lie.thrown != inverted)

    def _work(self, piece: Piece, element: Element, lie: Lie) -> bool:
        """Returns whether the piece is reversed while its turnout lies so."""
        if not lie.turnout:
            self.drawing.remark(
                element, "warning", "no-turnout", "no turnout is known to work {}: it is thrown at will"
            )
            return lie.thrown
        first, thrown = self._leading(lie)
        self.worked[first].append(piece)
        return thrown

    def _points(self, element: Element, part: str, blocks: Blocks, lie: Lie, spot: Spot | None) -> list[Port]:
        """The tip, the leg that is open while the turnout lies so, and the other leg."""
        piece = self.drawing.add("points", element, part, blocks, spot)
        tip, one, other = piece.ports
        if self._work(piece, element, lie):
            one, other = other, one
        if lie.turnout:
            self.railway.demands[one].append(lie)
            self.railway.demands[other].append(lie.other)
        return [tip, one, other]

    def _guard(self, element: Element, turnout: str, closed: list[Blocks], thrown: list[Blocks]) -> None:
        if turnout and flag(element, "disableWhenOccupied") and not flag(element, "disabled"):
            for lie, groups in ((Lie(turnout, False), closed), (Lie(turnout, True), thrown)):
                self.railway.guards.append(Guard(lie, groups, self.railway.remarks.at(element)))

    def _unknown(self, element: Element) -> dict[str, Port]:
        self.drawing.remark(element, "error", "wrong-track", "the type of {} is unknown, so it is left out")
        return {}

    def _turnout(self, element: Element) -> dict[str, Port]:
        kind, blocks = type_of(element, "type", TURNOUTS), blocks_of(element, self.tables, "blockname")
        turnout = self.tables.named("turnout", element, "turnoutname")
        if not kind:
            return self._unknown(element)
        if value(element, "continuing") not in ("", "2") and not is_swapped(element):
            message = "{} is taken to lie straight while closed, despite `continuing`"
            self.drawing.remark(element, "warning", "unclear", message)
        if kind in _DIAGONALS:
            return self._crossover(element, turnout, _DIAGONALS[kind])
        self._guard(element, turnout, [blocks or ("",)], [blocks or ("",)])
        ports = self._points(element, "", blocks, Lie(turnout, is_swapped(element)), spot_of(element, "cen"))
        return dict(zip("abc", ports, strict=True))

    def _leg_blocks(self, element: Element) -> dict[str, str]:
        first = self.tables.named("layoutblock", element, "blockname")
        return {leg: self.tables.named("layoutblock", element, f"block{leg}name") or first for leg in "abcd"}

    def _crossover(self, element: Element, turnout: str, diagonals: Blocks) -> dict[str, Port]:
        """Each corner may have its own block. One without points is a piece of plain track."""
        blocks = self._leg_blocks(element)
        corners = {
            leg: self._points(element, leg, _distinct(block), Lie(turnout, False), leg_spot(element, leg))
            if leg in "".join(diagonals)
            else self.drawing.add("section", element, leg, _distinct(block), leg_spot(element, leg)).ports
            for leg, block in blocks.items()
        }
        for leg in "ac":
            self.drawing.join(corners[leg][1], corners[_STRAIGHT[leg]][1])
        across = [corners[leg][2] for leg in "".join(diagonals)]
        self.diagonals.update(across)
        straight, crossing = ([tuple(blocks[leg] for leg in way) for way in ways] for ways in (("ab", "cd"), diagonals))
        if len(diagonals) == 1:
            self.drawing.join(*across)
        else:
            diamond = self.drawing.add("crossing", element, "x", _distinct(*blocks.values()), spot_of(element, "cen"))
            self.railway.lines[diamond] = crossing
            for one, other in zip(across, diamond.ports, strict=True):
                self.drawing.join(one, other)
        self._guard(element, turnout, straight, crossing)
        return {leg: ports[0] for leg, ports in corners.items()}

    def _diamond(self, element: Element) -> dict[str, Port]:
        one, other = (self.tables.named("layoutblock", element, f"blockname{line}") for line in ("ac", "bd"))
        piece = self.drawing.add("crossing", element, "", _distinct(one, other), spot_of(element, "cen"))
        legs = dict(zip("acbd", piece.ports, strict=True))
        self._divide([piece], legs, {"a": one, "c": one, "b": other, "d": other})
        if one and other:
            self.railway.crossed.append((one, other))
        return legs

    def _divide(self, pieces: list[Piece], legs: dict[str, Port], blocks: dict[str, str]) -> None:
        """Where the legs lie in different blocks, no one of them sees every train."""
        if len(every := _distinct(*blocks.values())) > 1:
            for piece in pieces:
                self.railway.lines[piece] = [(block,) for block in every]
                self.railway.leg_blocks |= dict.fromkeys(piece.ports, ())
            self.railway.leg_blocks |= {legs[leg]: _distinct(block) for leg, block in blocks.items()}

    def _slip(self, element: Element) -> dict[str, Port]:
        """A and B lie at one end, C and D at the other. A-C and B-D are straight."""
        if not (kind := type_of(element, "slipType", SLIPS)):
            return self._unknown(element)
        blocks, before = self._leg_blocks(element), len(self.railway.plan.pieces)
        states = {way: self._slip_state(element, way) for way in ("A-C", "A-D", "B-D", "B-C")}
        add = self._single_slip if kind == "SINGLE_SLIP" else self._double_slip
        legs = add(element, _distinct(*blocks.values()), states)
        self.slips.append(self.railway.plan.pieces[before:])
        self._divide(self.slips[-1], legs, blocks)
        every: list[Blocks] = [tuple(dict.fromkeys(blocks.values()))]
        for lie in states["A-C"]:
            self._guard(element, lie.turnout, every, every)
        return legs

    def _slip_state(self, element: Element, way: str) -> list[Lie]:
        lies = []
        for key in ("turnout", "turnoutB"):
            turnout, state = self.tables.named("turnout", element, key), element.findtext(f"states/{way}/{key}", "")
            if turnout and state.strip() in ("2", THROWN):
                lies.append(Lie(turnout, state.strip() == THROWN))
        return lies

    def _deciding(self, states: States, ways: list[str], others: list[str]) -> Lie:
        """The turnout that lies one way for all these ways over a slip, and the other way for the others."""
        found = [
            lie
            for lie in states[ways[0]]
            if all(lie in states[way] for way in ways) and all(lie.other in states[way] for way in others)
        ]
        return found[0] if len({self._leading(lie) for lie in found}) == 1 else Lie("", False)

    def _single_slip(self, element: Element, blocks: Blocks, states: States) -> dict[str, Port]:
        a, d = (
            self._points(element, leg, blocks, self._deciding(states, [way], ["A-D"]), leg_spot(element, leg))
            for leg, way in (("a", "A-C"), ("d", "B-D"))
        )
        from_a, c, b, from_d = self.drawing.add("crossing", element, "x", blocks, spot_of(element, "cen")).ports
        for one, other in ((a[1], from_a), (d[1], from_d), (a[2], d[2])):
            self.drawing.join(one, other)
        for port, way in ((from_a, "A-C"), (from_d, "B-D"), (a[2], "A-D")):
            self.railway.demands[port] += states[way]
        return {"a": a[0], "b": b, "c": c, "d": d[0]}

    def _double_slip(self, element: Element, blocks: Blocks, states: States) -> dict[str, Port]:
        if (straight := self._deciding(states, ["A-C", "B-D"], ["A-D", "B-C"])).turnout:
            piece = self.drawing.add("slip", element, "", blocks, spot_of(element, "cen"))
            self.railway.slips[piece] = self._leading(straight).turnout
            return dict(zip("adbc" if self._work(piece, element, straight) else "acbd", piece.ports, strict=True))
        lies = {
            "ab": self._deciding(states, ["A-C", "A-D"], ["B-C", "B-D"]),
            "cd": self._deciding(states, ["A-C", "B-C"], ["A-D", "B-D"]),
        }
        near, far = (
            self._points(element, legs, blocks, lie, middle(*(leg_spot(element, leg) for leg in legs)))
            for legs, lie in lies.items()
        )
        self.drawing.join(near[0], far[0])
        return dict(zip("abcd", [*near[1:], *far[1:]], strict=True))


def _distinct(*blocks: str) -> Blocks:
    """An empty name stays beside others: it stands for the part that lies in no block."""
    return tuple(sorted(set(blocks))) if any(blocks) else ()
