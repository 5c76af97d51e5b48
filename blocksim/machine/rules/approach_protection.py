"""The hazard `approach` also keeps what protects a way: its bolts, its traps, and the flank that its route declares.

These rules hold from when the signal is put back before a train. Once that has passed, `points` and `flank` take over.
"""

from collections import defaultdict

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Case
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.flank_search import ever_crossed, flank_of, guarded_legs
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.bolts import bolted, facing_entries
from blocksim.machine.rules.flank import first_beyond_plain_track, lies_open
from blocksim.machine.rules.groups import APPROACH
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock
from blocksim.station.pulls import aspects_at_sight
from blocksim.station.state_words import state_word
from blocksim.station.track import Boundary, Crossing, Points, Route, Signal
from blocksim.station.ways import Leg

_SHOWN = 6

_Declared = dict[tuple[Leg, ...], list[list[Is]]]
"""For a way from a signal to the next, what each route that takes it declares to protect its flank."""


def derive_protection(builder: MachineBuilder, put_back: Literals) -> None:
    """Adds the rules. `put_back` says for the place of a signal that it is at stop before a train that counts on it."""
    machine = builder.machine
    may_slide_over, used = track_logic.claimed(machine, put_back), ever_crossed(machine)
    legs = [
        leg
        for entry in sorted(machine.movements.beyond(put_back))
        if isinstance(machine.station.named[entry[1]], Points | Crossing)
        for leg in machine.layout.legs(entry)
        if leg.exit
    ]
    declared = _declared(machine, used, put_back)
    _bolts_stay(builder, may_slide_over)
    _traps_stay(builder, used, legs, may_slide_over)
    _declared_flanks_stay(builder, declared, put_back)
    _note_open_flanks(machine, used, legs, declared)


def _bolts_stay(builder: MachineBuilder, may_slide_over: Literals) -> None:
    logic = builder.logic
    for name in dict.fromkeys(name for lock in builder.station.fitted(FacingLock) for name in lock.points):
        needed = logic.any(may_slide_over[entry] for entry in facing_entries(builder, name))
        text = gettext("the facing point lock of {name} is out before a train that may be unable to stop", name=name)
        case = Case(logic.all([needed, -bolted(builder, name)]), text, along_track=True)
        title = gettext("{name} stays bolted for a train that has seen its signal clear", name=name)
        builder.rules.forbid(name, title, APPROACH, [case])


def _traps(machine: Machine, used: set[Boundary], leg: Leg) -> list[Boundary]:
    """Returns the boundaries into the trap points that protect a leg, coming from it."""
    sides = (name for name in machine.layout.neighbours[leg.piece] if name not in (leg.origin, leg.to))
    nearest = {first_beyond_plain_track(machine, (leg.piece, side)) for side in sides}
    return [
        (near, far)
        for kind, near, far in flank_of(machine, used, leg.entry, leg.position)
        if kind == "points" and far in nearest and machine.station.part(far, Points).trap
    ]


def _traps_stay(builder: MachineBuilder, used: set[Boundary], legs: list[Leg], may_slide_over: Literals) -> None:
    machine, logic = builder.machine, builder.logic
    cases: dict[str, list[Case]] = defaultdict(list)
    for leg in legs:
        for near, trap in _traps(machine, used, leg):
            when = [may_slide_over[leg.entry], machine.lies(leg.piece, leg.position), lies_open(machine, (near, trap))]
            text = gettext(
                "{trap} no longer protects {piece} before a train that may be unable to stop",
                trap=trap,
                piece=leg.piece,
            )
            cases[trap].append(Case(logic.all(when), text, along_track=True))
    for trap, own in cases.items():
        title = gettext("trap points {trap} protect a train that has seen its signal clear", trap=trap)
        builder.rules.forbid(trap, title, APPROACH, own)


def _declared(machine: Machine, used: set[Boundary], put_back: Literals) -> _Declared:
    """Returns what the routes declare on which a train can be let run past one of these signals."""
    station = machine.station
    found: _Declared = defaultdict(list)
    for route in station.every(Route):
        movements = [way for way in machine.layout.movements_of(route) if way.boundaries[0] in put_back]
        if not movements:
            continue
        signal = station.part(route.signal, Signal)
        if signal.shunt or route.aspect in aspects_at_sight(station, signal):
            continue
        guarded = guarded_legs(machine, used, route)
        for way in movements:
            found[tuple(way.legs)].append([need for need, legs in guarded.items() if set(legs) & set(way.legs)])
    return found


def _by_all(of_routes: list[list[Is]]) -> list[Is]:
    """Returns what all routes over one way declare. Once they are restored, nothing tells which of them was set."""
    return [need for need in of_routes[0] if all(need in other for other in of_routes)]


def _declared_flanks_stay(builder: MachineBuilder, declared: _Declared, put_back: Literals) -> None:
    machine, logic = builder.machine, builder.logic
    cases: dict[str, list[Case]] = defaultdict(list)
    for way, of_routes in declared.items():
        name = machine.layout.signal_at[way[0].entry].name
        for need in _by_all(of_routes):
            lies = (machine.lies(leg.piece, leg.position) for leg in way)
            when = logic.all([put_back[way[0].entry], *lies, -builder.literal(need)])
            cases[name].append(Case(when, _flank_is_lost(need, name), along_track=True))
    for name, own in cases.items():
        title = gettext(
            "the declared flank protection of signal {name} is kept for a train that has seen it clear", name=name
        )
        builder.rules.forbid(name, title, APPROACH, own)


def _flank_is_lost(need: Is, signal: str) -> str:
    if need.state == "stop":
        return gettext(
            "signal {other} clears on the flank, before a train that may be unable to stop at signal {signal}",
            other=need.part,
            signal=signal,
        )
    return gettext(
        "{points} is no longer {state} on the flank, before a train that may be unable to stop at signal {signal}",
        points=need.part,
        state=state_word(need.state),
        signal=signal,
    )


def _note_open_flanks(machine: Machine, used: set[Boundary], legs: list[Leg], declared: _Declared) -> None:
    """Names the junctions at which `flank` in full asks for more than these rules keep."""
    kept: dict[Leg, list[set[str]]] = defaultdict(list)
    for way, of_routes in declared.items():
        for leg in way:
            kept[leg].append({need.part for need in _by_all(of_routes)})

    def is_kept(leg: Leg) -> bool:
        names = {trap for _, trap in _traps(machine, used, leg)}
        names.update(set.intersection(*kept[leg]) if kept[leg] else ())
        for kind, near, far in flank_of(machine, used, leg.entry, leg.position):
            if kind == "points" and far not in names:
                return False
            if kind != "points" and not _shuts_off(machine, (far, near), names):
                return False
        return True

    if junctions := dict.fromkeys(leg.piece for leg in legs if not is_kept(leg)):
        text = gettext(
            "Once a signal is put back, the flank of {names} is kept only as far as trap points or all routes "
            "over a way declare it.",
            names=listed(junctions, most=_SHOWN),
        )
        machine.monitor.note_limit("approach", text)


def _shuts_off(machine: Machine, inwards: Boundary, kept: set[str]) -> bool:
    """Tells whether a signal stands at a boundary that is fixed, or is among those that are kept at stop."""
    signal = machine.layout.signal_facing(inwards, shunting=True)
    return signal is not None and (signal.fixed or signal.name in kept)


def note_open_overlaps(machine: Machine) -> None:
    """Names the signals whose way ends at another with track beyond it, even if the way itself cannot change."""
    movements = machine.movements

    def has_overlap(place: Boundary) -> bool:
        return any(end in movements.after for _, end in movements.signals_ahead(movements.beyond([place])))

    places = (place for place, signal in machine.layout.signal_at.items() if not signal.fixed and has_overlap(place))
    if names := dict.fromkeys(machine.layout.signal_at[place].name for place in places):
        signals = listed(names, "or", _SHOWN)
        text = gettext(
            "Once {signals} is put back, the overlap beyond the next signal need not be kept.", signals=signals
        )
        machine.monitor.note_limit("approach", text)
