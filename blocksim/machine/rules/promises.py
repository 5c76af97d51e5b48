"""What an aspect promises of the signals ahead, and which aspects nothing explains."""

from collections.abc import Iterator
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Case
from blocksim.machine.logic import FALSE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.foretelling import if_shown
from blocksim.machine.rules.groups import PROMISES
from blocksim.machine.rules.route_rules import routes_by_signal
from blocksim.station.conditions import And, Condition, Is, Not, Or, all_of, any_of, atoms, renamed
from blocksim.station.design import NEXT, Promise, Station
from blocksim.station.gear import AtSight
from blocksim.station.state_words import is_in, is_not_in, state_word
from blocksim.station.track import FORESEEN, Boundary, End, Route, Section, Signal

_RESTRICTIVE = ("yellow", "caution")
_NEVER = Or(())
_OF_TRAINS = ("occupied", "empty", *FORESEEN)


def derive_promises(builder: MachineBuilder) -> None:
    """Adds for each promise and each of its signals the rule that the aspect is shown only while it is kept."""
    for promise in builder.station.promises:
        for name in promise.signals:
            _keep_promise(builder, promise, builder.station.part(name, Signal))
    _note_unexplained_aspects(builder)


def _keep_promise(builder: MachineBuilder, promise: Promise, signal: Signal) -> None:
    if case := broken_promise(builder, promise, signal):
        title = gettext(
            "signal {signal} shows {aspect} only with {condition}",
            signal=signal.name,
            aspect=state_word(promise.aspect),
            condition=promise.words,
        )
        builder.rules.about(signal.name, title, PROMISES).cases.append(case)


def about_signals(station: Station, promised: Condition) -> Condition | None:
    """Returns what a promise says of signals, if anything. All that it says of trains is taken to be kept."""

    def kept(term: Condition, sign: bool) -> Condition | None:
        match term:
            case Is():
                is_of_trains = term.state in _OF_TRAINS or isinstance(station.named.get(term.part), Section)
                return None if is_of_trains else term if sign else Not(term)
            case Not(inner):
                return kept(inner, not sign)
            case And(terms) | Or(terms):
                left = [found for inner in terms if (found := kept(inner, sign))]
                if isinstance(term, And) == sign:
                    return all_of(left) if left else None
                return any_of(left) if len(left) == len(terms) else None

    found = kept(promised, True)
    parts = (atom.part for atom in atoms(found)) if found else ()
    return found if any(part == NEXT or isinstance(station.named[part], Signal) for part in parts) else None


def broken_promise(builder: MachineBuilder, promise: Promise, signal: Signal) -> Case | None:
    """Returns the case that a signal breaks a promise, or None if its next signal is not known."""
    machine, name = builder.machine, signal.name
    if signal.announces:
        broken = _broken_by(machine, promise, signal.announces)
    elif not _asked_of_next(promise):
        broken = -machine.literal(promise.condition)
    elif signal.places:
        ahead = track_logic.ahead(machine, signal.places, partial(_broken_beyond, machine, promise))
        broken = builder.logic.any(ahead[place] for place in signal.places)
    else:
        gap = gettext("Signal {name} has no next signal: say where it stands, with from and to.", name=name)
        builder.monitor.note_gap(gap, "aspects")
        return None
    when = builder.logic.all([builder.state(name, promise.aspect), broken])
    text = gettext(
        "signal {name} shows {aspect}, which promises {condition}, but {clauses}",
        name=name,
        aspect=state_word(promise.aspect),
        condition=promise.words,
        clauses=CULPRITS,
    )
    return Case(when, text, culprits=partial(_as_it_is, machine, promise, signal), along_track=True)


def _asked_of_next(promise: Promise) -> list[str]:
    """Returns the states of the next signal that a promise speaks of."""
    return [atom.state for atom in atoms(promise.condition) if atom.part == NEXT]


def _broken_by(machine: Machine, promise: Promise, signal: str) -> int:
    """Returns the literal that the promise is broken, if this is the next signal. It never shows an aspect it lacks."""

    def meaning(atom: Is) -> Condition:
        if atom.part != NEXT:
            return atom
        return Is(signal, atom.state) if Is(signal, atom.state) in machine.atoms else _NEVER

    return -machine.literal(renamed(promise.condition, meaning))


def _broken_if_next_shows(machine: Machine, promise: Promise, aspect: str) -> int:
    """Returns the literal that the promise would be broken, if there were a next signal with that aspect."""
    return -machine.literal(if_shown(promise.condition, {NEXT}, aspect))


def _broken_beyond(machine: Machine, promise: Promise, boundary: Boundary) -> int:
    """Returns the literal that the movement ends in the piece beyond a boundary, with the promise broken."""
    logic = machine.logic
    return logic.any(
        logic.all([_broken_at(machine, promise, leg.exit), machine.lies(leg.piece, leg.position)])
        for leg in machine.layout.legs(boundary)
    )


def _broken_at(machine: Machine, promise: Promise, place: Boundary | None) -> int:
    """Returns the literal that a movement which comes to a boundary ends there, with the promise broken."""
    if place is None:
        return _broken_if_next_shows(machine, promise, "stop")
    if place in machine.layout.signal_at:
        return _broken_by(machine, promise, machine.layout.signal_at[place].name)
    end = machine.station.named[place[1]]
    if not isinstance(end, End):
        return FALSE
    if not end.entry and not end.exit:  # A buffer stop counts as a signal at stop.
        return _broken_if_next_shows(machine, promise, "stop")
    # Towards the open line, it counts as broken only if it would be whatever the next signal shows.
    text = gettext("What the next signal shows beyond a line end is not known, nor checked.")
    machine.monitor.note_limit("aspects", text)
    aspects = ["stop", "clear", *_asked_of_next(promise)]
    return machine.logic.all(_broken_if_next_shows(machine, promise, aspect) for aspect in aspects)


def _as_it_is(machine: Machine, promise: Promise, signal: Signal, state: State) -> Iterator[str]:
    """Yields words for how each thing stands that the promise speaks of."""
    for atom in atoms(promise.condition):
        if atom.part == NEXT:
            names = _next_signals(machine, signal, state)
            for name in names:
                aspect = state_word(_aspect_shown(machine, name, state))
                yield gettext("{name} shows {aspect}", name=name, aspect=aspect)
            if not names:
                yield gettext("no signal follows on its way")
        elif machine.logic.holds(machine.literal(atom), state):
            yield is_in(machine.station.named[atom.part], atom.state)
        else:
            yield is_not_in(machine.station.named[atom.part], atom.state)


def _next_signals(machine: Machine, signal: Signal, state: State) -> list[str]:
    lies = track_logic.lies_in(machine, state)
    found = [signal.announces] if signal.announces else []
    for start in signal.places:
        for link, place in machine.movements.signals_ahead(machine.movements.way(start, lies)):
            if lies(place[0], link.position):
                found.append(machine.layout.signal_at[place].name)
    return found


def _aspect_shown(machine: Machine, signal: str, state: State) -> str:
    aspects = (*(aspect for aspect, _ in machine.station.part(signal, Signal).aspects), "clear", "stop")
    return next(aspect for aspect in aspects if machine.logic.holds(machine.literal_of(signal, aspect), state))


def _note_unexplained_aspects(builder: MachineBuilder) -> None:
    """Tells the user of the aspects for which nothing says when they may be shown.

    An aspect is explained by a promise, or by the signal's routes if each has its aspect and covers its whole way.
    """
    station, routes_of = builder.station, routes_by_signal(builder)
    promised = {(name, promise.aspect) for promise in station.promises for name in promise.signals}
    unexplained_of: dict[str, str] = {}
    without_aspect: list[str] = []
    too_short: list[str] = []
    for signal in station.every(Signal):
        if len(signal.aspects) < 2 or signal.announces:
            continue
        routes = routes_of[signal.name]
        too_short += [route.name for route in routes if route.aspect and _branches_after(builder.machine, route)]
        unexplained = [aspect for aspect in _promising(station, signal) if (signal.name, aspect) not in promised]
        if unexplained and any(route.aspect for route in routes):
            without_aspect += [route.name for route in routes if not route.aspect]
        elif unexplained:
            unexplained_of[signal.name] = unexplained[0]

    advice = builder.monitor.unshown["aspects"]
    if unexplained_of:
        signals, example = listed(unexplained_of, "or", 8), next(iter(unexplained_of.values()))
        text = gettext(
            'Nothing says when {signals} may show which aspect. Give each route its "aspect", or write for '
            "instance: aspect {example} promises next clear.",
            signals=signals,
            example=example,
        )
        advice.append(text)
    if without_aspect:
        text = gettext(
            'Any aspect passes for {names}: give each route its "aspect".', names=listed(without_aspect, most=8)
        )
        advice.append(text)
    if too_short:
        routes_listed = listed(too_short, most=8)
        text = gettext(
            "The track branches beyond the end of {routes}: write each to its next signal.", routes=routes_listed
        )
        advice.append(text)


def _promising(station: Station, signal: Signal) -> list[str]:
    """Returns the aspects of a signal that promise something: all but those that call on, and the most restrictive."""
    calling_on = {statement.aspect for statement in station.fitted(AtSight) if signal.name in statement.signals}
    aspects = [aspect for aspect, _ in signal.aspects]
    running = [aspect for aspect in aspects if aspect not in calling_on] or aspects
    most_restrictive = next((aspect for aspect in running if aspect.lower() in _RESTRICTIVE), running[-1])
    return [aspect for aspect in running if aspect != most_restrictive]


def _branches_after(machine: Machine, route: Route) -> bool:
    """Tells whether the track branches between the end of a route and the next signal."""
    end = machine.layout.exit(route)
    if not end or end in machine.layout.signal_at:
        return False
    return any(len(machine.layout.legs(boundary)) > 1 for boundary in machine.movements.beyond([end]))
