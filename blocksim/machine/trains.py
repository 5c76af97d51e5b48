"""Trains. Each stands in one piece of track or covers two, obeys signals, and follows the points.

A step that would be an accident breaks a rule and leaves the train where it was.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from blocksim.machine.core import Action, Restraint, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.workshop import Workshop
from blocksim.station.apparatus import Field
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, End, Piece, Points, RailContact, Section

MEETING = "no two trains meet in a section"
RUNNING_THROUGH = "no train runs through points lying wrong"
MOVING = "points never move under a train or ahead of an admitted one"
TRAVEL = "trains can get through"


class Stand(NamedTuple):
    """A train wholly in a piece. Which way it heads is told by the exits that lie before it."""

    piece: str
    exits: tuple[str, ...]


class Trains:
    def __init__(self, shop: Workshop) -> None:
        """Give a variable to each place that the track lets a train reach."""
        self.shop, self.station, self.layout = shop, shop.station, shop.machine.layout
        self.standing: dict[Stand, int] = {}
        self.spanning = shop.machine.spans
        self.origins: dict[Stand, list[str]] = defaultdict(list)
        self.entries = [
            (end.name, first)
            for end in self.station.every(End)
            for first in self.layout.neighbours.get(end.name, ())
            if end.entry
        ]
        self._explore()
        for stand, variable in self.standing.items():
            shop.machine.stands.update(((origin, stand.piece), variable) for origin in self.origins[stand])
        self.covering: dict[str, list[int]] = defaultdict(list)
        for stand, variable in self.standing.items():
            self._cover(variable, stand.piece)
        for boundary, variable in self.spanning.items():
            self._cover(variable, *boundary)
        for piece in self.station.every(Piece):
            shop.define(piece.name, shop.logic.any(self.covering[piece.name]), "occupied", "empty")
        self.contacts: dict[Boundary, list[str]] = defaultdict(list)
        for contact in self.station.every(RailContact):
            under = (self.spanning.get(place, FALSE) for place in contact.places)
            shop.define(contact.name, shop.logic.any([*under, shop.disturbed(contact.name)]), "pressed", "idle")
            for place in contact.places:
                self.contacts[place].append(f"over {contact.name}")
        self._bound: dict[Boundary, int] = {}

    @cached_property
    def _rings(self) -> set[Boundary]:
        """The boundaries that a train can cross again and again without meeting a signal."""
        follows: nx.DiGraph[Boundary] = nx.DiGraph()
        for origin, piece in self.spanning.keys() - self.layout.signal_at.keys():
            follows.add_edges_from(((origin, piece), (piece, to)) for to, _ in self.layout.onward(origin, piece))
        return {b for ring in nx.strongly_connected_components(follows) if len(ring) > 1 for b in ring}

    def stand(self, origin: str, piece: str) -> Stand:
        return Stand(piece, tuple(to for to, _ in self.layout.onward(origin, piece)))

    def _explore(self) -> None:
        reached: dict[Boundary, None] = {}
        crossed: set[Boundary] = set()
        pending = list(self.entries)
        while pending:
            origin, piece = boundary = pending.pop()
            if boundary not in reached:
                reached[boundary] = None
                stand = self.stand(origin, piece)
                self.origins[stand].append(origin)
                onward = [(piece, to) for to in stand.exits if not isinstance(self.station.named[to], End)]
                crossed.update(onward)
                pending += onward + ([self._turned(stand)] if self._may_turn(stand) else [])
        # In the order of declaration, so that like parts of a line get their variables in like order.
        for name in (piece.name for piece in self.station.every(Piece)):
            for origin in ("", *self.layout.neighbours.get(name, ())):
                if (origin, name) in crossed:
                    self.spanning[origin, name] = self._variable(name, f"entered from {origin}")
                if (origin, name) in reached and (stand := self.stand(origin, name)) not in self.standing:
                    heading = f"for {' or '.join(stand.exits)}" if stand.exits else "at its end"
                    self.standing[stand] = self._variable(name, f"holds a train {heading}")

    def _variable(self, piece: str, state: str) -> int:
        return self.shop.variable(Variable(piece, state, "", "train"))

    def _cover(self, variable: int, *pieces: str) -> None:
        for name in {n for piece in pieces for n in (piece, self.station.part(piece, Piece).section)}:
            self.covering[name].append(variable)

    def _may_turn(self, stand: Stand) -> bool:
        piece = self.station.named[stand.piece]
        ahead = [self.station.named[name] for name in stand.exits]
        buffer = all(isinstance(end, End) and not (end.entry or end.exit) for end in ahead)
        return isinstance(piece, Section) and (piece.turning or buffer)

    def _turned(self, stand: Stand) -> Boundary:
        return (stand.exits[0] if stand.exits else "", stand.piece)

    def _lies(self, piece: str, position: str) -> int:
        return self.shop.state(piece, position) if position else TRUE

    def fit(self) -> None:
        shop = self.shop
        for end, first in self.entries:
            self._run(f"enter {end}", (end, first), None, TRUE)
        for stand, variable in self.standing.items():
            there = (variable, Restraint("situation", f"no train stands wholly in {stand.piece}"))
            for to, position in self.layout.onward(self.origins[stand][0], stand.piece):
                # Trailing points were tested when the train ran onto them.
                way = self._lies(stand.piece, position) if len(stand.exits) > 1 else TRUE
                self._run(f"advance {stand.piece}", (stand.piece, to), there, way)
            if self._may_turn(stand):
                turned = self.standing[self.stand(*self._turned(stand))]
                story = f"the train in {stand.piece} turns round"
                if turned != variable:
                    shop.action(f"turn {stand.piece}", "", [-variable, turned], story=story).holds.append(there)
        for (rear, front), variable in self.spanning.items():
            makes = [-variable, self.standing[self.stand(rear, front)]]
            story = f"the train leaves {rear} and is wholly in {front}"
            action = shop.action(f"vacate {rear}", "", makes, *self.contacts[rear, front], story=story)
            action.holds.append((variable, Restraint("situation", f"no train is leaving {rear}")))
        for field in self.station.every(Field):
            for action in (a for contact in field.freed_by for a in shop.known_as[f"over {contact}"]):
                makes = [*action.effects[0].makes, shop.state(field.name, "free")]
                action.effects[0] = action.effects[0]._replace(makes=tuple(makes))
        for points in self.station.every(Points):
            self._protect(points)

    def _run(self, step: str, boundary: Boundary, there: tuple[int, Restraint] | None, way: int) -> None:
        """The actions by which a train's head crosses a boundary: the one that goes well, and accidents."""
        shop, logic = self.shop, self.shop.logic
        origin, to = boundary
        target, signal = self.station.named[to], self.layout.signal_at.get(boundary)
        holds = [there, (way, Restraint("situation", f"{origin} lies the other way"))] if there else []
        names = [f"pass {signal.name}", f"pass {signal.name} from {origin}"] if signal else []
        if signal:
            restraint = Restraint("signal", at=signal.at, terms=(Is(signal.name, "stop"),))
            holds.append((shop.state(signal.name, "clear"), restraint))

        def variant(when: int, makes: list[int], story: str, *aliases: str, objection: str = "") -> Action:
            action = shop.action(step, "", makes, *names, *aliases, story=story)
            action.holds += [*holds, (when, Restraint("situation", objection))]
            return action

        leaves = [-there[0]] if there else []
        if isinstance(target, End):
            variant(
                TRUE if target.exit else FALSE,
                leaves,
                f"the train leaves at {to}",
                f"leave {to}",
                *self.contacts[boundary],
                objection=f"no train leaves at {to}",
            )
            return
        assert isinstance(target, Piece)
        same = there and self.station.part(origin, Piece).section == target.section
        empty = TRUE if same else shop.state(target.section, "empty")
        ways = self.layout.onward(origin, to)
        is_open = logic.any(self._lies(to, position) for _, position in ways) if ways else TRUE
        if isinstance(target, Points) and len(ways) > 1:
            is_open = TRUE
        if there:
            variant(
                logic.all([empty, is_open]),
                [*leaves, self.spanning[boundary]],
                f"a train runs from {origin} into {to}",
            )
        else:
            makes = [self.standing[self.stand(origin, to)]]
            variant(empty, makes, f"a train enters {to}", *self.contacts[boundary], objection=f"{to} is occupied")
        if (there or signal) and empty != TRUE:
            text = f"a train runs from {origin} into {target.section}, where there is one already"
            rule = shop.rule(f"no two trains meet in {target.section}", MEETING, True, target.at, target.section)
            shop.hazard(variant(-empty, [], text), TRUE, rule, text)
        if is_open != TRUE:
            text = f"a train runs from {origin} onto {to}, which does not lie for it"
            rule = shop.rule(f"no train runs through {to} lying wrong", RUNNING_THROUGH, True, target.at, to)
            action = variant(logic.all([empty, -is_open]), [], text)
            shop.hazard(action, TRUE, rule, text)

    def _protect(self, points: Points) -> None:
        shop, logic = self.shop, self.shop.logic
        name = points.name
        if not self.covering[name]:
            return
        rule = shop.rule(f"{name} never moves under a train or ahead of an admitted one", MOVING, True, points.at, name)
        under = shop.state(name, "occupied")
        ahead = logic.any(self._bound_for((origin, name)) for origin in self.layout.neighbours[name])
        for action in shop.movers(shop.state(name, "reversed")):
            shop.hazard(action, under, rule, f"{name} moves under a train")
            shop.hazard(action, logic.all([ahead, -under]), rule, f"{name} moves ahead of an admitted train")

    def _bound_for(self, boundary: Boundary, behind: tuple[Boundary, ...] = ()) -> int:
        """That a train will cross the boundary with no signal left to stop it."""
        if boundary in self.layout.signal_at or boundary not in self.spanning or boundary in behind:
            return FALSE
        if boundary in self._bound:
            return self._bound[boundary]
        logic, (piece, to) = self.shop.logic, boundary
        coming = []
        for origin in ("", *self.layout.neighbours[piece]):
            for far, position in self.layout.onward(origin, piece):
                if far == to and origin in self.origins.get(self.stand(origin, piece), ()):
                    head = [
                        self.standing[self.stand(origin, piece)],
                        self.spanning.get((origin, piece), FALSE),
                    ]
                    further = self._bound_for((origin, piece), (*behind, boundary))
                    coming.append(logic.all([logic.any([*head, further]), self._lies(piece, position)]))
        found = logic.any(coming)
        if not behind or boundary not in self._rings:
            self._bound[boundary] = found
        return found
