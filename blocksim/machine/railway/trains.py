"""Trains. Each stands in one piece of track or covers two, obeys signals, and follows the points.

A long train can also `stretch` over any number of pieces, and then has its body across the boundaries behind its head.

A step that would be an accident breaks a rule and leaves the train where it was.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Accident, Action, Restraint, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import MEETING, RUNNING_THROUGH
from blocksim.station.apparatus import Field
from blocksim.station.conditions import Is
from blocksim.station.movements import Berth
from blocksim.station.track import Boundary, End, Piece, Points, RailContact, Section


class Stand(NamedTuple):
    """A train wholly in a piece. Which way it heads is told by the exits that lie before it."""

    piece: str
    exits: tuple[str, ...]


class Trains:
    def __init__(self, shop: Workshop, berths: Iterable[Berth]) -> None:
        """Give a variable to each place that the track lets a train reach, from a line end or a berth."""
        self.shop, self.station, self.layout = shop, shop.station, shop.machine.layout
        self.standing: dict[Stand, int] = {}
        self.spanning = shop.machine.railway.head_across
        self.origins: dict[Stand, list[str]] = defaultdict(list)
        self.entries = [
            (end.name, first)
            for end in self.station.every(End)
            for first in self.layout.neighbours.get(end.name, ())
            if end.entry
        ]
        self._starts = [*self.entries, *((berth.origin, berth.section) for berth in berths)]
        self._explore()
        for stand, variable in self.standing.items():
            shop.machine.railway.wholly_beyond.update(
                ((origin, stand.piece), variable) for origin in self.origins[stand]
            )
        self.bodies = shop.machine.railway.body_across
        for rear, front in self.spanning if shop.machine.railway.long_trains else ():
            if any((front, to) in self.spanning for to, _ in self.layout.onward(rear, front)):
                self.bodies[rear, front] = self._variable(front, f"passed through from {rear}")
        shop.machine.railway.turning_pieces.update(stand.piece for stand in self.standing if self._may_turn(stand))
        self.covering: dict[str, list[int]] = defaultdict(list)
        self.contacts: dict[Boundary, list[str]] = defaultdict(list)

    def define(self) -> None:
        """The states of track and rail contacts. Call this once it is known what else can stand in a section."""
        shop = self.shop
        for section, left in shop.machine.railway.left_standing.items():
            self.covering[section] += left.values()
        for stand, variable in self.standing.items():
            self._cover(variable, stand.piece)
        for boundary, variable in (*self.spanning.items(), *self.bodies.items()):
            self._cover(variable, *boundary)
        for piece in self.station.every(Piece):
            shop.define(piece.name, shop.logic.any(self.covering[piece.name]), "occupied", "empty")
        for contact in self.station.every(RailContact):
            under = (shop.machine.railway.train_across(place) for place in contact.places)
            shop.define(contact.name, shop.logic.any([*under, shop.disturbed(contact.name)]), "pressed", "idle")
            for place in contact.places:
                self.contacts[place].append(f"over {contact.name}")

    def stand(self, origin: str, piece: str) -> Stand:
        return Stand(piece, tuple(to for to, _ in self.layout.onward(origin, piece)))

    def visited(self) -> set[Boundary]:
        """The boundaries that a train can stand behind if every signal clears for it that ever can."""
        barred = {place for place, signal in self.layout.signal_at.items() if signal.fixed}
        starts = [start for start in self._starts if start not in barred or start not in self.entries]
        return set(self._walk(starts, barred)[0])

    def _walk(self, starts: list[Boundary], barred: set[Boundary]) -> tuple[dict[Boundary, None], set[Boundary]]:
        """The boundaries that a train can come to stand behind, in the order found, and those that it can cross."""
        reached: dict[Boundary, None] = {}
        crossed: set[Boundary] = set()
        pending = list(starts)
        while pending:
            if (boundary := pending.pop()) not in reached:
                reached[boundary] = None
                stand = self.stand(*boundary)
                ahead = ((stand.piece, to) for to in stand.exits if not isinstance(self.station.named[to], End))
                onward = [place for place in ahead if place not in barred]
                crossed.update(onward)
                pending += onward + ([self._turned(stand)] if self._may_turn(stand) else [])
        return reached, crossed

    def _explore(self) -> None:
        reached, crossed = self._walk(self._starts, set())
        for origin, piece in reached:
            self.origins[self.stand(origin, piece)].append(origin)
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
        behind = (leg for leg in self.layout.neighbours.get(stand.piece, ()) if leg not in stand.exits)
        shunt = any((signal := self.layout.shunt_at.get((stand.piece, leg))) and not signal.fixed for leg in behind)
        return isinstance(piece, Section) and (piece.turning or buffer or shunt)

    def _turned(self, stand: Stand) -> Boundary:
        return (stand.exits[0] if stand.exits else "", stand.piece)

    def fit(self) -> None:
        shop = self.shop
        for end, first in self.entries:
            self._run(f"enter {end}", (end, first), None, TRUE)
        for stand, variable in self.standing.items():
            there = (variable, Restraint("situation", f"no train stands wholly in {stand.piece}"))
            for to, position in self.layout.onward(self.origins[stand][0], stand.piece):
                # Trailing points were tested when the train ran onto them.
                way = shop.machine.lies(stand.piece, position) if len(stand.exits) > 1 else TRUE
                self._run(f"advance {stand.piece}", (stand.piece, to), there, way)
                if shop.machine.railway.long_trains and (stand.piece, to) in self.spanning:
                    self._stretch(stand, to, way)
            if self._may_turn(stand):
                turned = self.standing[self.stand(*self._turned(stand))]
                story = f"the train in {stand.piece} turns round"
                if turned != variable:
                    if self.layout.shunt_at and not self._may_turn(self.stand(*self._turned(stand))):
                        text = f"no train in {stand.piece} may turn: that needs a buffer stop ahead, a shunt signal "
                        text += 'behind, or "turning"'
                        there = (variable, Restraint("situation", text))
                    shop.action(f"turn {stand.piece}", "", [-variable, turned], story=story).holds.append(there)
        for (rear, front), variable in self.spanning.items():
            wholly = self.standing[self.stand(rear, front)]
            self._vacate((rear, front), [-variable, wholly], f" and is wholly in {front}")
        for boundary, variable in self.bodies.items():
            self._vacate(boundary, [-variable], "")
        for field in self.station.every(Field):
            for action in (a for contact in field.freed_by for a in shop.known_as[f"over {contact}"]):
                makes = [*action.effects[0].makes, shop.state(field.name, "free")]
                action.effects[0] = action.effects[0]._replace(makes=tuple(makes))

    def _vacate(self, boundary: Boundary, makes: list[int], outcome: str) -> None:
        shop, rear = self.shop, boundary[0]
        story = f"the train leaves {rear}{outcome}"
        action = shop.action(f"vacate {rear}", "", makes, *self.contacts[boundary], story=story)
        shop.clearing[boundary].append(action)
        action.holds.append((-makes[0], Restraint("situation", f"no train is leaving {rear}")))
        for behind, _ in shop.machine.movements.up_to(boundary) if self.bodies else ():
            if body := self.bodies.get(behind):
                action.holds.append((-body, Restraint("situation", f"the tail of the train has not reached {rear}")))

    def _stretch(self, stand: Stand, to: str, way: int) -> None:
        there = Restraint("situation", f"no train has its head in {stand.piece} and its tail behind")
        for boundary in ((origin, stand.piece) for origin in self.origins[stand]):
            if body := self.bodies.get(boundary):
                self._run(f"stretch {stand.piece}", (stand.piece, to), (self.spanning[boundary], there), way, body)

    def _run(self, step: str, boundary: Boundary, there: tuple[int, Restraint] | None, way: int, body: int = 0) -> None:
        """The actions by which a train's head crosses a boundary: the one that goes well, and accidents.

        A long train leaves its `body` where its head was.
        """
        shop, logic = self.shop, self.shop.logic
        origin, to = boundary
        target, signal = self.station.named[to], self.layout.signal_at.get(boundary)
        holds = [there, (way, Restraint("situation", f"{origin} lies the other way"))] if there else []
        names = [f"pass {signal.name}", f"pass {signal.name} from {origin}"] if signal else []
        stretching = bool(body)
        names += [f"advance {origin}"] * stretching
        if signal:
            restraint = Restraint("signal", at=signal.at, terms=(Is(signal.name, "stop"),))
            holds.append((shop.state(signal.name, "clear"), restraint))

        def variant(when: int, makes: list[int], story: str, *aliases: str, objection: str = "") -> Action:
            action = shop.action(step, "", makes, *names, *aliases, story=story)
            action.holds += [*holds, (when, Restraint("situation", objection))]
            shop.heading_over[boundary].append(action)
            return action

        leaves = [-there[0], *[body] * stretching] if there else []
        if isinstance(target, End):
            leaving = variant(
                TRUE if target.exit else FALSE,
                leaves,
                f"the train leaves at {to}",
                f"leave {to}",
                *self.contacts[boundary],
                objection=f"no train leaves at {to}",
            )
            shop.clearing[boundary].append(leaving)
            return
        assert isinstance(target, Piece)
        same = there and self.station.part(origin, Piece).section == target.section
        empty = TRUE if same and not stretching else shop.state(to if same else target.section, "empty")
        ways = self.layout.onward(origin, to)
        is_open = logic.any(shop.machine.lies(to, position) for _, position in ways) if ways else TRUE
        if isinstance(target, Points) and len(ways) > 1 and to not in shop.machine.railway.under_way:
            is_open = TRUE
        if there:
            variant(
                logic.all([empty, is_open]),
                [*leaves, self.spanning[boundary]],
                f"a {'long ' * stretching}train runs from {origin} into {to}"
                + ", its tail still further back" * stretching,
                objection=f"at sight, the train stops short of {target.section}",
            )
        else:
            makes = [self.standing[self.stand(origin, to)]]
            variant(empty, makes, f"a train enters {to}", *self.contacts[boundary], objection=f"{to} is occupied")
        if (there or signal or boundary in self.layout.shunt_at) and empty != TRUE:
            text = f"a train runs from {origin} into {target.section}, where there is one already"
            rule = shop.rule(f"no two trains meet in {target.section}", MEETING, True, target.at, target.section)
            shop.colliding[boundary].append(variant(-empty, [], text))
            shop.accident(shop.colliding[boundary][-1], Accident(TRUE, rule, text))
        if is_open != TRUE:
            text = f"a train runs from {origin} onto {to}, which does not lie for it"
            rule = shop.rule(f"no train runs through {to} lying wrong", RUNNING_THROUGH, True, target.at, to)
            action = variant(logic.all([empty, -is_open]), [], text)
            shop.accident(action, Accident(TRUE, rule, text))
