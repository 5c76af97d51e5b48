"""The rules that follow from the movements, and so hold whatever routes are declared."""

from collections.abc import Collection, Iterator
from functools import cache, partial

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Accident, Case, Rule
from blocksim.machine.logic import FALSE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import IN_THE_WAY, MOVING, SIGNALS
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Boundary, Points, Route, Signal

SIGNALS_IN_A_LOOP = 3
"""A run that comes back over itself is known for one past so many signals, or as many as a route passes."""


def protect_trains(shop: Workshop) -> None:
    machine, logic = shop.machine, shop.logic
    for points in shop.station.every(Points):
        name = points.name
        if (under := shop.state(name, "occupied")) == FALSE:
            continue
        rule = shop.rule(f"{name} never moves under a train or ahead of an admitted one", MOVING, True, points.at, name)
        coming = logic.any(machine.railway.admitted[origin, name] for origin in machine.layout.neighbours[name])
        for action, moves in shop.throwing(points):
            shop.accident(action, Accident(logic.all([moves, under]), rule, f"{name} moves under a train"))
            text = f"{name} moves ahead of an admitted train"
            shop.accident(action, Accident(logic.all([moves, coming, -under]), rule, text))


def conflict_rule(shop: Workshop, signal: str) -> Rule:
    at = shop.station.named[signal].at
    return shop.rule(f"signal {signal} is never clear with a conflicting signal", SIGNALS, True, at, signal)


def hold_signals_against_movements(shop: Workshop, claims: Claims) -> None:
    rules = _Rules(shop, claims)
    for signal in claims.signals:
        rules.want_a_way(signal)
    rules.keep_apart()
    for points in shop.station.every(Points):
        rules.secure(points)


class _Rules:
    def __init__(self, shop: Workshop, claims: Claims) -> None:
        self.shop, self.machine, self.logic, self.claims = shop, shop.machine, shop.logic, claims
        self.movements = shop.machine.movements
        self.signals, self.starts, self.claimed = claims.signals, claims.starts, claims.claimed
        passed = (len(shop.machine.layout.passed(route)) for route in shop.station.every(Route))
        self._signals_passed = max(SIGNALS_IN_A_LOOP, max(passed, default=0))
        self._coming_round = cache(self._comes_round)

    def want_a_way(self, signal: Signal) -> None:
        """A group signal speaks to each track whose way is open, so there must be one."""
        name, shut = signal.name, (self.claims.shut[place] for place in signal.places)
        if (all_shut := self.logic.all([self.shop.state(name, "clear"), *shut])) != FALSE:
            title = f"signal {name} is clear only while a way is open"
            text = f"signal {name} is clear, but the points lie for none of its tracks"
            self.shop.rule(title, IN_THE_WAY, True, signal.at, name).cases.append(
                Case(all_shut, text, along_track=True)
            )

    def keep_apart(self) -> None:
        """Most signals share one logic. So as not to take itself for a rival, a group signal has its own, and so
        has one before a loop."""
        shared = self._conflicts([place for signal in self.signals for place in signal.places], self.claimed)
        for signal in self.signals:
            places, conflicts = list(signal.places), shared
            if len(places) > 1 or self.movements.comes_back(places):
                others = track_logic.claimed(self.machine, dict.fromkeys(places, FALSE), self.claims.running)
                conflicts = self._conflicts(places, others)
            self._conflict(signal, self.logic.any(self.logic.all([self.starts[p], conflicts[p]]) for p in places))
        shunts = self.claims.shunts
        conflicts = self._conflicts(list(shunts), self.claimed, shunts)
        for place, clear in shunts.items():
            self._conflict(self.machine.layout.shunt_at[place], self.logic.all([clear, conflicts[place]]))

    def _conflict(self, signal: Signal, when: int) -> None:
        if when != FALSE:
            text = f"signal {signal.name} is clear together with"
            case = Case(when, text, None, partial(self._rivals_of, signal), along_track=True)
            conflict_rule(self.shop, signal.name).cases.insert(0, case)

    def _conflicts(
        self, places: list[Boundary], claimed: track_logic.Literals, stops: Collection[Boundary] = ()
    ) -> track_logic.Literals:
        def conflict(boundary: Boundary) -> int:
            rivals = (rival for rival in self.movements.rivals[boundary] if claimed[rival] != FALSE)
            return self.logic.any(self.logic.all([claimed[r], -self._one_run(boundary, r)]) for r in rivals)

        return track_logic.ahead(self.machine, places, conflict, stops)

    def _one_run(self, one: Boundary, other: Boundary) -> int:
        """That one train is signalled over both in turn, as over a slip before and after a reversing loop."""
        return self.logic.any([self._coming_round(one).get(other, FALSE), self._coming_round(other).get(one, FALSE)])

    def _comes_round(self, start: Boundary) -> track_logic.Literals:
        if not (rivals := self.movements.coming_round(start, self._signals_passed)):
            return {}
        reached = track_logic.running_on(self.machine, start, self._signals_passed)
        return {rival: reached[rival] for rival in rivals}

    def secure(self, points: Points) -> None:
        shop, logic, name = self.shop, self.logic, points.name
        entries = [(origin, name) for origin in self.machine.layout.neighbours.get(name, ())]
        if (claimed := logic.any(self.claimed[entry] for entry in entries)) == FALSE:
            return
        title = f"{name} lies right and is locked in the way of a clear signal"
        rule = shop.rule(title, IN_THE_WAY, True, points.at, name)
        for entry in entries:
            if (wrong := logic.all([self.claimed[entry], -track_logic.open_at(self.machine, entry)])) != FALSE:
                text = f"{name} lies wrong in the way of"
                rule.cases.append(Case(wrong, text, None, partial(self.claims.claiming, [entry]), along_track=True))
        for action, moves in shop.throwing(points):
            text, culprits = f"{name} moves in the way of", partial(self.claims.claiming, entries)
            shop.accident(action, Accident(logic.all([moves, claimed]), rule, text, culprits, along_track=True))

    def _rivals_of(self, signal: Signal, state: State) -> Iterator[str]:
        ways = list(self.claims.ways(state))
        pairs = ((b, rival) for own, b in ways if own is signal for rival in self.movements.rivals[b])
        rivals = {rival for b, rival in pairs if not self.logic.holds(self._one_run(b, rival), state)}
        first: dict[str, str] = {}
        for other, boundary in ways:
            if other is not signal and boundary in rivals:
                first.setdefault(other.name, self.movements.section(boundary))
        return (f"{name} (at {section})" for name, section in first.items())
