"""Builds turnouts, crossovers, slips and level crossings of points and diamonds. Closed is normal, thrown reversed."""

from collections import defaultdict
from xml.etree.ElementTree import Element

import networkx as nx

from blocksim.formats.layouts.jmri.drawing import PanelDrawing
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
from blocksim.formats.layouts.jmri.railway import Blocks, ClickGuard, TurnoutPosition
from blocksim.formats.layouts.jmri.tables import CLOSED, THROWN, flag, value
from blocksim.formats.layouts.plan import PlanPiece, Port, Spot

_DIAGONALS = {"DOUBLE_XOVER": ("ac", "bd"), "RH_XOVER": ("ac",), "LH_XOVER": ("bd",)}
_STRAIGHT = dict(zip("abcd", "badc", strict=True))

_SlipStates = dict[str, list[TurnoutPosition]]
"""For each way over a slip, how its turnouts lie."""


class Pointwork:
    """The pieces of the plan for all elements of a drawing at which tracks part or cross."""

    def __init__(self, drawing: PanelDrawing) -> None:
        self.drawing = drawing
        self.railway = drawing.railway
        self.tables = drawing.railway.tables
        self.couples = self._coupled_turnouts()
        self.legs: dict[tuple[Element, str], Port] = {}
        """For each element and the letter of a leg, the port where a track segment can join."""
        self.at_rest: dict[PlanPiece, TurnoutPosition] = {}
        """For points, their own turnout, and how that lies while they are normal."""
        self.worked: dict[str, list[PlanPiece]] = defaultdict(list)
        """The points of each turnout."""
        self.diagonals: set[Port] = set()
        """The ports that lead from one track of a crossover to the other."""
        self.slips: list[list[PlanPiece]] = []
        """The pieces of each slip."""
        for tag, add in (("layoutturnout", self._turnout), ("layoutSlip", self._slip), ("levelxing", self._diamond)):
            for element in drawing.every(tag):
                self.legs |= {(element, leg): port for leg, port in add(element).items()}

    def _coupled_turnouts(self) -> dict[str, TurnoutPosition]:
        """Returns for each turnout that moves with others how the first of them lies while this one is closed."""
        graph: nx.Graph[str] = nx.Graph()
        for element in self.drawing.every("layoutturnout"):
            first = self.tables.named("turnout", element, "turnoutname")
            second = self.tables.named("turnout", element, "secondturnoutname")
            if first and second and first != second:
                graph.add_edge(first, second, inverted=flag(element, "secondturnoutinverted"), element=element)
        found: dict[str, TurnoutPosition] = {}
        for first in graph:
            if first in found:
                continue
            found[first] = TurnoutPosition(first, False)
            for one, other in nx.bfs_edges(graph, first):
                found[other] = TurnoutPosition(first, found[one].thrown != graph[one][other]["inverted"])
        return found

    def _leading(self, lie: TurnoutPosition) -> TurnoutPosition:
        """Returns how the first turnout of a coupled group lies while one of that group lies so."""
        first, inverted = self.couples.get(lie.turnout, TurnoutPosition(lie.turnout, False))
        return TurnoutPosition(first, lie.thrown != inverted)

    def _work(self, piece: PlanPiece, element: Element, lie: TurnoutPosition) -> bool:
        """Ties a piece to its turnout, and returns whether the piece is reversed while the turnout lies so."""
        if not lie.turnout:
            self.drawing.remark(
                element, "warning", "no-turnout", "no turnout is known to work {}: it is thrown at will"
            )
            return lie.thrown
        first, thrown = self._leading(lie)
        self.worked[first].append(piece)
        self.at_rest[piece] = TurnoutPosition(lie.turnout, lie.thrown != thrown)
        return thrown

    def _points(
        self, element: Element, part: str, blocks: Blocks, lie: TurnoutPosition, spot: Spot | None
    ) -> list[Port]:
        """Adds points. Returns their tip, the leg that is open while the turnout lies so, and the other leg."""
        piece = self.drawing.add("points", element, part, blocks, spot)
        tip, one, other = piece.ports
        if self._work(piece, element, lie):
            one, other = other, one
        if lie.turnout:
            self.railway.demands[one].append(lie)
            self.railway.demands[other].append(lie.other)
        return [tip, one, other]

    def _guard(self, element: Element, turnout: str, closed: list[Blocks], thrown: list[Blocks]) -> None:
        """Records Disable When Occupied, given the groups of blocks that count while closed and while thrown."""
        if turnout and flag(element, "disableWhenOccupied") and not flag(element, "disabled"):
            for lie, groups in ((TurnoutPosition(turnout, False), closed), (TurnoutPosition(turnout, True), thrown)):
                self.railway.guards.append(ClickGuard(lie, groups, self.railway.remarks.at(element)))

    def _unknown(self, element: Element) -> dict[str, Port]:
        self.drawing.remark(element, "error", "wrong-track", "the type of {} is unknown, so it is left out")
        return {}

    def _turnout(self, element: Element) -> dict[str, Port]:
        kind = type_of(element, "type", TURNOUTS)
        blocks = blocks_of(element, self.tables, "blockname")
        turnout = self.tables.named("turnout", element, "turnoutname")
        if not kind:
            return self._unknown(element)
        if value(element, "continuing") not in ("", CLOSED) and not is_swapped(element):
            message = "{} is taken to lie straight while closed, despite `continuing`"
            self.drawing.remark(element, "warning", "unclear", message)
        if kind in _DIAGONALS:
            return self._crossover(element, turnout, _DIAGONALS[kind])
        self._guard(element, turnout, [blocks or ("",)], [blocks or ("",)])
        ports = self._points(
            element, "", blocks, TurnoutPosition(turnout, is_swapped(element)), spot_of(element, "cen")
        )
        return dict(zip("abc", ports, strict=True))

    def _leg_blocks(self, element: Element) -> dict[str, str]:
        """Returns the block of each leg. One that names none lies in that of the first."""
        first = self.tables.named("layoutblock", element, "blockname")
        return {leg: self.tables.named("layoutblock", element, f"block{leg}name") or first for leg in "abcd"}

    def _crossover(self, element: Element, turnout: str, diagonals: Blocks) -> dict[str, Port]:
        """Adds a crossover, and returns its legs. Each corner is points or plain track, and may have its own block."""
        blocks = self._leg_blocks(element)
        corners = {}
        for leg, block in blocks.items():
            spot = leg_spot(element, leg)
            if leg in "".join(diagonals):
                corners[leg] = self._points(element, leg, _distinct(block), TurnoutPosition(turnout, False), spot)
            else:
                corners[leg] = self.drawing.add("section", element, leg, _distinct(block), spot).ports
        for leg in "ac":
            self.drawing.join(corners[leg][1], corners[_STRAIGHT[leg]][1])
        across = [corners[leg][2] for leg in "".join(diagonals)]
        self.diagonals.update(across)
        straight: list[Blocks] = [(blocks["a"], blocks["b"]), (blocks["c"], blocks["d"])]
        crossing = [tuple(blocks[leg] for leg in diagonal) for diagonal in diagonals]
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

    def _divide(self, pieces: list[PlanPiece], legs: dict[str, Port], blocks: dict[str, str]) -> None:
        """Records it if the legs of a diamond or slip lie in different blocks, so that none sees every train."""
        every = _distinct(*blocks.values())
        if len(every) > 1:
            for piece in pieces:
                self.railway.lines[piece] = [(block,) for block in every]
                self.railway.leg_blocks |= dict.fromkeys(piece.ports, ())
            self.railway.leg_blocks |= {legs[leg]: _distinct(block) for leg, block in blocks.items()}

    def _slip(self, element: Element) -> dict[str, Port]:
        """Adds a slip, and returns its legs. A and B lie at one end, C and D at the other; A-C and B-D are straight."""
        kind = type_of(element, "slipType", SLIPS)
        if not kind:
            return self._unknown(element)
        blocks = self._leg_blocks(element)
        before = len(self.railway.plan.pieces)
        states = {way: self._slip_state(element, way) for way in ("A-C", "A-D", "B-D", "B-C")}
        add = self._single_slip if kind == "SINGLE_SLIP" else self._double_slip
        legs = add(element, _distinct(*blocks.values()), states)
        self.slips.append(self.railway.plan.pieces[before:])
        self._divide(self.slips[-1], legs, blocks)
        every: list[Blocks] = [tuple(dict.fromkeys(blocks.values()))]
        for lie in states["A-C"]:
            self._guard(element, lie.turnout, every, every)
        return legs

    def _slip_state(self, element: Element, way: str) -> list[TurnoutPosition]:
        lies = []
        for key in ("turnout", "turnoutB"):
            turnout = self.tables.named("turnout", element, key)
            state = element.findtext(f"states/{way}/{key}", "")
            if turnout and state.strip() in (CLOSED, THROWN):
                lies.append(TurnoutPosition(turnout, state.strip() == THROWN))
        return lies

    def _deciding(self, states: _SlipStates, ways: list[str], others: list[str]) -> TurnoutPosition:
        """Returns the turnout that lies one way for all these ways over a slip and the other way for the others.

        Its name is empty if there is no such turnout, or more than one.
        """
        found = [
            lie
            for lie in states[ways[0]]
            if all(lie in states[way] for way in ways) and all(lie.other in states[way] for way in others)
        ]
        return found[0] if len({self._leading(lie) for lie in found}) == 1 else TurnoutPosition("", False)

    def _single_slip(self, element: Element, blocks: Blocks, states: _SlipStates) -> dict[str, Port]:
        """Builds a single slip of a diamond and two sets of points, and returns its legs."""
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

    def _double_slip(self, element: Element, blocks: Blocks, states: _SlipStates) -> dict[str, Port]:
        """Builds a double slip, and returns its legs.

        It is one piece if a single turnout chooses between straight and curved, or else two sets of points toe to toe.
        """
        straight = self._deciding(states, ["A-C", "B-D"], ["A-D", "B-C"])
        if straight.turnout:
            piece = self.drawing.add("slip", element, "", blocks, spot_of(element, "cen"))
            self.railway.slips[piece] = self._leading(straight).turnout
            legs = "adbc" if self._work(piece, element, straight) else "acbd"
            return dict(zip(legs, piece.ports, strict=True))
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
    """Returns each block once. An empty name stays beside others, for the part that lies in no block."""
    return tuple(sorted(set(blocks))) if any(blocks) else ()
