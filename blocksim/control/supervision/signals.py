"""What signals show. That is what the interlocking says, unless something withholds it.

A signal is withheld while points on its way are not in position, and while it is being put back. One that a lever works
stays at stop once it has fallen, until it is worked again.
"""

from functools import cache

from blocksim.control.program import Output
from blocksim.control.supervision.draft import Draft
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.station.conditions import And, Condition, Is, Not, Or
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, Points, Route, Signal


def add_signals(draft: Draft) -> None:
    """Adds the output of each signal. The drives must be there."""
    signals = _Signals(draft)
    for signal in draft.station.every(Signal):
        rest = "caution" if signal.announces else "stop"
        draft.program.outputs.append(Output("show", signal.name, (*signals.aspects(signal.name).items(), (rest, TRUE))))
    for signal in draft.station.every(Signal):
        if signal.name in draft.putting_back:
            _put_back(draft, signal)


def is_pulled(draft: Draft, signal: Signal) -> int:
    """Returns the literal that the levers of a signal call for it to be clear."""
    levers = [draft.machine.stands(pull.lever) for pull in pulls(draft.station, signal)]
    return draft.logic.all(levers) if signal.slots else draft.logic.any(levers)


def _put_back(draft: Draft, signal: Signal) -> None:
    """Restores the levers of a signal that is being put back. Those of its distants go first, as they may hold it."""
    flag = draft.putting_back[signal.name]
    distants = (other for other in draft.station.every(Signal) if signal.name in (other.announces, *other.further))
    for each in (*distants, signal):
        for pull in pulls(draft.station, each):
            draft.work_towards(Is(pull.lever.part, "normal"), flag, draft.machine.stands(pull.lever))
    draft.reflex(flag, -is_pulled(draft, signal), makes=(-flag,))


class _Signals:
    """Works out what each signal really shows."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._logic = draft.logic
        self._machine = draft.machine
        self.aspects = cache(self._find_aspects)
        """Returns for the name of a signal the literal that it shows each of its aspects."""
        signals = draft.station.every(Signal)
        self._astray = self._ways_astray([signal for signal in signals if not signal.shunt], shunting=False)
        self._astray_shunting = self._ways_astray([signal for signal in signals if signal.shunt], shunting=True)

    def _ways_astray(self, signals: list[Signal], shunting: bool) -> track_logic.Literals:
        """Returns for the place of each signal the literal that points on its way are not in position."""
        draft = self._draft

        def is_astray(boundary: Boundary) -> int:
            return -draft.in_position[boundary[1]] if isinstance(draft.station.named[boundary[1]], Points) else FALSE

        def is_called(piece: str, position: str) -> int:
            return draft.machine.stands(Is(piece, position)) if position else TRUE

        places = [place for signal in signals for place in signal.places]
        stops = self._machine.layout.shunt_at if shunting else ()
        return track_logic.ahead(self._machine, places, is_astray, stops, lies=is_called)

    def _is_withheld(self, signal: Signal) -> int:
        draft, logic = self._draft, self._logic
        astray = self._astray_shunting if signal.shunt else self._astray
        causes = [draft.program.restless, *(astray[place] for place in signal.places)]
        for route in draft.station.every(Route):
            if route.signal == signal.name:
                needed = (need.part for need in route.needs if isinstance(draft.station.named[need.part], Points))
                any_astray = logic.any(-draft.in_position[name] for name in needed)
                causes.append(logic.all([self._machine.literal_of(route.name, "set"), any_astray]))
        if signal.announces:
            causes += [self._is_kept_at_stop(name) for name in (signal.announces, *signal.further)]
        return logic.any(causes)

    def _is_kept_at_stop(self, name: str) -> int:
        """Returns the literal that a signal shows stop, although the interlocking has it clear."""
        return self._logic.all([self._machine.literal_of(name, "clear"), -self._logic.any(self.aspects(name).values())])

    def _find_aspects(self, name: str) -> dict[str, int]:
        draft, logic = self._draft, self._logic
        signal = draft.station.part(name, Signal)
        may_show = logic.all([self._machine.literal_of(name, "clear"), -self._is_withheld(signal)])
        if pulls(draft.station, signal):
            draft.putting_back[name] = draft.flag(name, "is being put back")
            may_show = logic.all([may_show, -draft.putting_back[name]])
            if not signal.announces:
                may_show = self._until_it_falls(signal, may_show)
        aspects = {"clear": may_show}
        if signal.aspects and not signal.slots:
            aspects = {aspect: logic.all([may_show, self._as_shown(when)]) for aspect, when in signal.aspects}
        draft.shows_clear[name] = logic.any(aspects.values())
        return {} if signal.fixed else aspects

    def _until_it_falls(self, signal: Signal, may_show: int) -> int:
        """Returns the literal that a signal may show, and has not fallen since it was last worked."""
        draft, pulled = self._draft, is_pulled(self._draft, signal)
        shown, fallen = draft.flag(signal.name, "has been shown"), draft.flag(signal.name, "has fallen")
        draft.reflex(-shown, may_show, pulled, draft.settled, makes=(shown,))
        draft.reflex(shown, -fallen, -may_show, pulled, draft.settled, makes=(fallen,))
        draft.reflex(shown, -pulled, makes=(-shown, -fallen))
        return self._logic.all([may_show, -fallen])

    def _as_shown(self, condition: Condition) -> int:
        """Returns the literal of an aspect's condition, in which other signals count as what they really show."""
        logic = self._logic
        match condition:
            case Not(term):
                return -self._as_shown(term)
            case And(terms):
                return logic.all(map(self._as_shown, terms))
            case Or(terms):
                return logic.any(map(self._as_shown, terms))
        is_aspect = condition.state not in ("normal", "reversed", "passed")
        if not isinstance(self._draft.station.named[condition.part], Signal) or not is_aspect:
            return self._machine.sensed(condition)
        aspects = self.aspects(condition.part)
        if condition.state in aspects:
            return aspects[condition.state]
        is_clear = logic.any(aspects.values())
        return is_clear if condition.state == "clear" else -is_clear
