"""The hazard `approach`: a signal is put back before a train, and its way is changed or given away.

`sightings.py` notes which signals a driver counts on, and for how long.
"""

from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Accident, Case
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.approach_protection import derive_protection, note_open_overlaps
from blocksim.machine.rules.groups import APPROACH
from blocksim.machine.rules.sightings import coming_to, counted_on_from_afar
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Boundary, Points


def surprised(machine: Machine) -> Literals:
    """Returns for the place of each signal that it is at stop before a train whose driver counts on its being clear."""
    logic, from_afar, found = machine.logic, counted_on_from_afar(machine), {}
    for place, seen in machine.railway.seen_clear.items():
        counted_on = logic.any([logic.all([seen, coming_to(machine, place)]), from_afar.get(place, FALSE)])
        found[place] = logic.all([counted_on, machine.literal_of(machine.layout.signal_at[place].name, "stop")])
    return found


def derive_approaches(builder: MachineBuilder, claims: Claims) -> None:
    """Adds the rules that the way before such a train is neither changed nor given to another movement."""
    put_back = surprised(builder.machine)
    if put_back:
        _points_stay(builder, claims, put_back)
        _ways_are_kept(builder, claims, put_back)
        derive_protection(builder, put_back)
    if "approach" in builder.machine.required:
        note_open_overlaps(builder.machine)


def _points_stay(builder: MachineBuilder, claims: Claims, put_back: Literals) -> None:
    def signals_before(entries: list[Boundary], state: State) -> list[str]:
        return [signal.name for signal, boundary in claims.crossed_from(put_back, state) if boundary in entries]

    logic = builder.logic
    may_slide_over = track_logic.claimed(builder.machine, put_back)
    for points in builder.station.every(Points):
        name = points.name
        entries = track_logic.entries_of(builder.layout, name)
        needed = logic.any(may_slide_over[entry] for entry in entries)
        if needed == FALSE:
            continue
        title = gettext("{name} is not thrown before a train that has seen its signal clear", name=name)
        rule = builder.rules.about(name, title, APPROACH)
        text = gettext(
            "{name} is thrown before a train that may be unable to stop at signal {signals}",
            name=name,
            signals=CULPRITS,
        )
        signals = partial(signals_before, entries)
        for action, moves in builder.throwing(points):
            action.add_accident(Accident(logic.all([moves, needed]), rule, text, signals, along_track=True))


def _ways_are_kept(builder: MachineBuilder, claims: Claims, put_back: Literals) -> None:
    machine, logic, rivals = builder.machine, builder.logic, builder.movements.rivals

    def is_used(boundary: Boundary) -> int:
        return logic.any(map(claims.used, rivals[boundary]))

    def is_taken(place: Boundary, boundary: Boundary) -> int:
        return claims.taken(rivals[boundary], place)

    def takers(place: Boundary, state: State) -> list[str]:
        way = [boundary for _, boundary in claims.crossed_from({place: TRUE}, state)]
        return claims.using({rival for boundary in way for rival in rivals[boundary]}, state)

    used_ahead = track_logic.ahead(machine, list(put_back), is_used)
    for place, is_put_back in put_back.items():
        given_away, behind = used_ahead[place], claims.behind(place)
        if any(not behind.isdisjoint(rivals[boundary]) for boundary in builder.movements.beyond([place])):
            # The way comes back over the track before its signal, where the train is no rival of itself.
            given_away = track_logic.ahead(machine, [place], partial(is_taken, place))[place]
        if given_away != FALSE:
            name = machine.layout.signal_at[place].name
            title = gettext(
                "the way of signal {name} is not given away before a train that has seen it clear", name=name
            )
            text = gettext(
                "a train may be unable to stop at signal {name}, whose way is given to {movements}",
                name=name,
                movements=CULPRITS,
            )
            case = Case(logic.all([is_put_back, given_away]), text, culprits=partial(takers, place), along_track=True)
            builder.rules.about(name, title, APPROACH).cases.append(case)
