"""The rules that follow from the movements, and so hold whatever routes are declared."""

from collections.abc import Collection, Sequence
from functools import cache, partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import CULPRITS, Accident, Case, Rule
from blocksim.machine.logic import FALSE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.groups import IN_THE_WAY, MOVING, SIGNALS
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Boundary, Points, Route, Signal

SIGNALS_IN_A_LOOP = 3
"""A train that comes back over its own way is followed past so many signals, or as many as some route passes."""


def derive_points_under_trains(builder: MachineBuilder) -> None:
    """Adds the rule that points never move under a train, or ahead of one that no signal will stop."""
    logic = builder.logic
    for points in builder.station.every(Points):
        name = points.name
        under = builder.state(name, "occupied")
        if under == FALSE:
            continue
        title = gettext("{name} never moves under a train or ahead of an admitted one", name=name)
        rule = builder.rules.named(title, MOVING, points.at, name)
        coming = logic.any(builder.railway.admitted[entry] for entry in track_logic.entries_of(builder.layout, name))
        for action, moves in builder.throwing(points):
            text = gettext("{name} moves under a train", name=name)
            action.add_accident(Accident(logic.all([moves, under]), rule, text))
            ahead = logic.all([moves, coming, -under])
            action.add_accident(Accident(ahead, rule, gettext("{name} moves ahead of an admitted train", name=name)))


def derive_points_in_the_way(builder: MachineBuilder, claims: Claims) -> None:
    """Adds the rule that points lie right, and do not move, while a clear signal claims them."""
    for points in builder.station.every(Points):
        _secure_points(builder, claims, points)


def _secure_points(builder: MachineBuilder, claims: Claims, points: Points) -> None:
    logic, name = builder.logic, points.name
    entries = track_logic.entries_of(builder.layout, name)
    claimed = logic.any(claims.claimed[entry] for entry in entries)
    if claimed == FALSE:
        return
    title = gettext("{name} lies right and is locked in the way of a clear signal", name=name)
    rule = builder.rules.named(title, IN_THE_WAY, points.at, name)
    for entry in entries:
        wrong = logic.all([claims.claimed[entry], -track_logic.open_at(builder.machine, entry)])
        if wrong != FALSE:
            signals = partial(claims.claiming, [entry])
            text = gettext("{name} lies wrong in the way of {signals}", name=name, signals=CULPRITS)
            rule.cases.append(Case(wrong, text, culprits=signals, along_track=True))
    signals = partial(claims.claiming, entries)
    text = gettext("{name} moves in the way of {signals}", name=name, signals=CULPRITS)
    for action, moves in builder.throwing(points):
        when = logic.all([moves, claimed])
        action.add_accident(Accident(when, rule, text, signals, along_track=True))


def derive_signal_conflicts(builder: MachineBuilder, claims: Claims) -> None:
    """Adds the rules that a clear signal has a way, and that no other clear signal claims any of it."""
    for signal in claims.signals:
        _needs_an_open_way(builder, claims, signal)
    conflicts = _SignalConflicts(builder, claims)
    conflicts.add_main_signals()
    conflicts.add_shunt_signals()


def _needs_an_open_way(builder: MachineBuilder, claims: Claims, signal: Signal) -> None:
    """A group signal speaks to each track whose way is open, so there must be one."""
    name = signal.name
    all_shut = builder.logic.all([builder.state(name, "clear"), *(claims.shut[place] for place in signal.places)])
    if all_shut != FALSE:
        title = gettext("signal {name} is clear only while a way is open", name=name)
        rule = builder.rules.named(title, IN_THE_WAY, signal.at, name)
        text = gettext("signal {name} is clear, but the points lie for none of its tracks", name=name)
        rule.cases.append(Case(all_shut, text, along_track=True))


def conflict_rule(builder: MachineBuilder, signal: str) -> Rule:
    """Returns the rule that a signal is never clear with a conflicting one. Both movements and routes add to it."""
    at = builder.station.named[signal].at
    title = gettext("signal {signal} is never clear with a conflicting signal", signal=signal)
    return builder.rules.named(title, SIGNALS, at, signal)


class _SignalConflicts:
    """Works out when the movement from a signal crosses a boundary, while another movement crosses a rival of it."""

    def __init__(self, builder: MachineBuilder, claims: Claims) -> None:
        self._builder = builder
        self._machine = builder.machine
        self._logic = builder.logic
        self._movements = builder.movements
        self._claims = claims
        passed = [len(builder.layout.passed(route)) for route in builder.station.every(Route)]
        self._most_signals = max([SIGNALS_IN_A_LOOP, *passed])
        self._coming_round = cache(self._find_coming_round)

    def add_main_signals(self) -> None:
        """Adds the cases of main signals. Most of them share one set of literals along the track.

        A group signal has its own, in which its own movements are left out, so that it is not taken for its own rival.
        So has a signal before a loop.
        """
        claims, logic = self._claims, self._logic
        shared = self._conflicts_ahead([place for signal in claims.signals for place in signal.places], claims.claimed)
        for signal in claims.signals:
            places, conflicts = signal.places, shared
            if len(places) > 1 or self._movements.comes_back(places):
                others = track_logic.claimed(self._machine, dict.fromkeys(places, FALSE), like=claims.by_main_signals)
                conflicts = self._conflicts_ahead(places, others)
            self._add_case(signal, logic.any(logic.all([claims.starts[place], conflicts[place]]) for place in places))

    def add_shunt_signals(self) -> None:
        """Adds the cases of shunt signals, whose movements end at the next shunt signal."""
        starts = self._claims.shunt_starts
        shared = self._conflicts_ahead(list(starts), self._claims.claimed, stops=starts)
        for place, clear in starts.items():
            conflicts = shared
            if self._movements.comes_back([place]):  # It must not be taken for its own rival.
                others = track_logic.claimed(self._machine, {**starts, place: FALSE}, stops=starts)
                for boundary, literal in self._claims.by_main_signals.items():
                    others[boundary] = self._logic.any([others[boundary], literal])
                conflicts = self._conflicts_ahead([place], others, stops=starts)
            self._add_case(self._machine.layout.shunt_at[place], self._logic.all([clear, conflicts[place]]))

    def _add_case(self, signal: Signal, when: int) -> None:
        if when != FALSE:
            text = gettext("signal {signal} is clear together with {signals}", signal=signal.name, signals=CULPRITS)
            case = Case(when, text, culprits=partial(self._rivals_of, signal), along_track=True)
            conflict_rule(self._builder, signal.name).cases.insert(0, case)

    def _conflicts_ahead(
        self, places: Sequence[Boundary], claimed: Literals, stops: Collection[Boundary] = ()
    ) -> Literals:
        """Returns for each boundary beyond the places that the movement from it meets one that has `claimed`."""
        logic = self._logic

        def conflict_at(boundary: Boundary) -> int:
            rivals = [rival for rival in self._movements.rivals[boundary] if claimed[rival] != FALSE]
            return logic.any(logic.all([claimed[rival], -self._is_one_train(boundary, rival)]) for rival in rivals)

        return track_logic.ahead(self._machine, places, conflict_at, stops)

    def _is_one_train(self, one: Boundary, other: Boundary) -> int:
        """Returns the literal that one train is signalled over both in turn, as before and after a reversing loop."""
        return self._logic.any([self._coming_round(one).get(other, FALSE), self._coming_round(other).get(one, FALSE)])

    def _find_coming_round(self, start: Boundary) -> Literals:
        """Returns for each rival of a boundary that a train from there can reach, that only such a train can."""
        rivals = self._movements.coming_round(start, self._most_signals)
        if not rivals:
            return {}
        reached = track_logic.running_on(self._machine, start, self._most_signals)
        return {rival: reached[rival] for rival in rivals}

    def _rivals_of(self, signal: Signal, state: State) -> list[str]:
        """Returns words for the clear signals that conflict with this one, each with the first section shared."""
        claimed = list(self._claims.all_in(state))
        own = [boundary for claimant, boundary in claimed if claimant is signal]
        rivals = {
            rival
            for boundary in own
            for rival in self._movements.rivals[boundary]
            if not self._logic.holds(self._is_one_train(boundary, rival), state)
        }
        first: dict[str, str] = {}
        for other, boundary in claimed:
            if other is not signal and boundary in rivals:
                first.setdefault(other.name, self._movements.section(boundary))
        return [gettext("{name} (at {place})", name=name, place=section) for name, section in first.items()]
