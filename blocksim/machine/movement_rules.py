"""The rules that follow from the movements, and so hold whatever routes are declared."""

from collections.abc import Iterator
from functools import cache, partial

from blocksim.machine import along
from blocksim.machine.core import Case, Hazard, Rule
from blocksim.machine.logic import FALSE, State
from blocksim.machine.workshop import Workshop
from blocksim.station.track import Boundary, Points, Route, Signal

MOVING = "points never move under a train or ahead of an admitted one"
SIGNALS = "conflicting signals are never clear together"
IN_THE_WAY = "points in the way of a clear signal lie right and are locked"
SIGNALS_IN_A_LOOP = 3
"""A run that comes back over itself is known for one past so many signals, or as many as a route passes."""


def protect_trains(shop: Workshop) -> None:
    machine, logic = shop.machine, shop.logic
    machine.admitted = along.admitted(machine)
    for points in shop.station.every(Points):
        name = points.name
        if (under := shop.state(name, "occupied")) == FALSE:
            continue
        rule = shop.rule(f"{name} never moves under a train or ahead of an admitted one", MOVING, True, points.at, name)
        coming = logic.any(machine.admitted[origin, name] for origin in machine.layout.neighbours[name])
        for action, moves in shop.throwing(points):
            shop.hazard(action, Hazard(logic.all([moves, under]), rule, f"{name} moves under a train"))
            text = f"{name} moves ahead of an admitted train"
            shop.hazard(action, Hazard(logic.all([moves, coming, -under]), rule, text))


def conflict_rule(shop: Workshop, signal: str) -> Rule:
    at = shop.station.named[signal].at
    return shop.rule(f"signal {signal} is never clear with a conflicting signal", SIGNALS, True, at, signal)


def hold_signals_against_movements(shop: Workshop) -> None:
    claims = _Claims(shop)
    claims.keep_apart()
    for points in shop.station.every(Points):
        claims.secure(points)


class _Claims:
    """A clear signal claims the track from where it stands to the next signal, as the points lie."""

    def __init__(self, shop: Workshop) -> None:
        self.shop, self.machine, self.logic = shop, shop.machine, shop.logic
        self.movements = shop.machine.movements
        self.signals = [signal for signal in shop.station.every(Signal) if signal.places]
        self.starts: along.Literals = {}
        for signal in self.signals:
            self.starts.update(self._starts(signal))
        self.claimed = along.claimed(self.machine, self.starts)
        passed = (len(shop.machine.layout.passed(route)) for route in shop.station.every(Route))
        self._signals_passed = max(SIGNALS_IN_A_LOOP, max(passed, default=0))
        self._coming_round = cache(self._comes_round)

    def _starts(self, signal: Signal) -> along.Literals:
        """A group signal speaks to each track whose way is open, unless the rule book says that it does not."""
        shop, logic, name = self.shop, self.logic, signal.name
        clear, places = shop.state(name, "clear"), list(signal.places)
        if len(places) == 1:
            return {places[0]: clear}
        shut = along.ahead(self.machine, places, lambda boundary: -along.open_at(self.machine, boundary))
        if (all_shut := logic.all([clear, *(shut[place] for place in places)])) != FALSE:
            rule = shop.rule(f"signal {name} is clear only while a way is open", IN_THE_WAY, True, signal.at, name)
            text = f"signal {name} is clear, but the points lie for none of its tracks"
            rule.cases.append(Case(all_shut, text, along_track=True))
        found = {}
        for place in places:
            step = f"pass {name} from {place[0]}"
            meant = (shop.literal(rule.condition) for rule in self.machine.assumptions if step in rule.steps)
            found[place] = logic.all([clear, -shut[place], *meant])
        return found

    def keep_apart(self) -> None:
        """Most signals share one logic. A group signal has its own, so as not to take itself for a rival."""
        shared = self._conflicts([place for signal in self.signals for place in signal.places], self.claimed)
        for signal in self.signals:
            places, conflicts = list(signal.places), shared
            if len(places) > 1:
                others = along.claimed(self.machine, dict.fromkeys(places, FALSE), self.claimed)
                conflicts = self._conflicts(places, others)
            when = self.logic.any(self.logic.all([self.starts[place], conflicts[place]]) for place in places)
            if when != FALSE:
                text = f"signal {signal.name} is clear together with"
                case = Case(when, text, None, partial(self._rivals_of, signal), along_track=True)
                conflict_rule(self.shop, signal.name).cases.insert(0, case)

    def _conflicts(self, places: list[Boundary], claimed: along.Literals) -> along.Literals:
        def conflict(boundary: Boundary) -> int:
            rivals = (rival for rival in self.movements.rivals[boundary] if claimed[rival] != FALSE)
            return self.logic.any(self.logic.all([claimed[r], -self._one_run(boundary, r)]) for r in rivals)

        return along.ahead(self.machine, places, conflict)

    def _one_run(self, one: Boundary, other: Boundary) -> int:
        """That one train is signalled over both in turn, as over a slip before and after a reversing loop."""
        return self.logic.any([self._coming_round(one).get(other, FALSE), self._coming_round(other).get(one, FALSE)])

    def _comes_round(self, start: Boundary) -> along.Literals:
        if not (rivals := self.movements.coming_round(start, self._signals_passed)):
            return {}
        reached = along.running_on(self.machine, start, self._signals_passed)
        return {rival: reached[rival] for rival in rivals}

    def secure(self, points: Points) -> None:
        shop, logic, name = self.shop, self.logic, points.name
        entries = [(origin, name) for origin in self.machine.layout.neighbours.get(name, ())]
        if (claimed := logic.any(self.claimed[entry] for entry in entries)) == FALSE:
            return
        title = f"{name} lies right and is locked in the way of a clear signal"
        rule = shop.rule(title, IN_THE_WAY, True, points.at, name)
        for entry in entries:
            if (wrong := logic.all([self.claimed[entry], -along.open_at(self.machine, entry)])) != FALSE:
                text = f"{name} lies wrong in the way of"
                rule.cases.append(Case(wrong, text, None, partial(self._claiming, [entry]), along_track=True))
        for action, moves in shop.throwing(points):
            text, culprits = f"{name} moves in the way of", partial(self._claiming, entries)
            shop.hazard(action, Hazard(logic.all([moves, claimed]), rule, text, culprits, along_track=True))

    def _ways(self, state: State) -> Iterator[tuple[Signal, Boundary]]:
        """What each clear signal claims."""

        def lies(piece: str, position: str) -> bool:
            return self.logic.holds(self.machine.lies(piece, position), state)

        for place, start in self.starts.items():
            if self.logic.holds(start, state):
                yield from ((self.machine.layout.signal_at[place], b) for b in self.movements.way(place, lies))

    def _claiming(self, boundaries: list[Boundary], state: State) -> Iterator[str]:
        return (f"clear signal {signal.name}" for signal, boundary in self._ways(state) if boundary in boundaries)

    def _rivals_of(self, signal: Signal, state: State) -> Iterator[str]:
        ways = list(self._ways(state))
        pairs = ((b, rival) for own, b in ways if own is signal for rival in self.movements.rivals[b])
        rivals = {rival for b, rival in pairs if not self.logic.holds(self._one_run(b, rival), state)}
        first: dict[str, str] = {}
        for other, boundary in ways:
            if other is not signal and boundary in rivals:
                first.setdefault(other.name, self.movements.section(boundary))
        return (f"{name} (at {section})" for name, section in first.items())
