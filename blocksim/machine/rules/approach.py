"""The hazard `approach`: a signal is put back before a train, and its way is changed or given away.

The step `sight` notes that a driver has seen the signal clear. From then on the train may be unable to stop, until it
has passed the signal or turned round. Nothing but these rules depends on that note.
"""

from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Accident, Case, Variable
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.groups import APPROACH
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, LevelCrossing, Points, Signal


def note_sightings(builder: MachineBuilder, claims: Claims) -> None:
    """If the hazard is required, adds the step `sight` for each signal whose way could be changed."""
    machine = builder.machine
    if "approach" not in machine.required:
        return
    at_line_ends = []
    for place, signal in machine.layout.signal_at.items():
        if signal.fixed or not _way_can_change(machine, claims, place):
            continue
        origin = builder.station.named[place[0]]
        if not isinstance(origin, End):
            _add_sighting(builder, claims, signal, place)
        elif origin.entry:
            at_line_ends.append(signal.name)
    if at_line_ends:
        machine.monitor.unshown["approach"].append(
            f"No train is seen to run up to {listed(at_line_ends, most=8)}: "
            "put a section between the line end and the signal."
        )


def _way_can_change(machine: Machine, claims: Claims, place: Boundary) -> bool:
    """Tells whether the way from a signal has points or a level crossing, or anything else could use it."""
    movements = machine.movements
    roads = {piece for crossing in machine.station.every(LevelCrossing) for piece in crossing.on}
    for boundary in movements.way(place, lambda *_: True):
        piece = boundary[1]
        if isinstance(machine.station.named[piece], Points) or piece in roads:
            return True
        for rival in movements.rivals[boundary]:
            if rival in machine.railway.wholly_beyond or claims.claimed[rival] != FALSE:
                return True
    return False


def _add_sighting(builder: MachineBuilder, claims: Claims, signal: Signal, place: Boundary) -> None:
    machine = builder.machine
    coming = track_logic.running_up_to(machine, place)
    if coming == FALSE:
        return
    step = Step("sight", signal.name, place[0] if len(signal.places) > 1 else "")
    seen = builder.variable(Variable(f"({step})", "is noted", "", "phase", "monitor"))
    machine.monitor.seen_clear[place] = seen
    action = builder.action(step, [seen], story=f"the driver sees signal {signal.name} clear, and runs on")
    action.needs(coming, "no train is running up to it")
    action.needs(builder.logic.all([claims.passable(place), -machine.calls_on(signal.name)]), "it is not clear")
    action.needs(-seen, "the driver has seen it already")
    for passing in builder.passing(signal.name, place[0]):
        passing.also_makes(-seen)
    _forget_on_turning(builder, claims, place, seen)


def _forget_on_turning(builder: MachineBuilder, claims: Claims, place: Boundary, seen: int) -> None:
    """Clears the note when a train turns round that was on its way up to the signal."""
    train_beyond = builder.railway.wholly_beyond
    turning = [
        boundary
        for boundary in sorted(claims.behind(place))
        if boundary in train_beyond and builder.known_as.get(Step("turn", boundary[1]))
    ]
    leads_up = track_logic.leading_to(builder.machine, place, turning)
    for boundary in turning:
        for action in builder.known_as[Step("turn", boundary[1])]:
            if -train_beyond[boundary] in action.movement:
                action.also_makes(-seen, when=leads_up[boundary])


def surprised(machine: Machine) -> Literals:
    """Returns for the place of each signal that it is at stop before a train whose driver has seen it clear."""
    found = {}
    for place, seen in machine.monitor.seen_clear.items():
        at_stop = machine.literal_of(machine.layout.signal_at[place].name, "stop")
        found[place] = machine.logic.all([seen, at_stop, track_logic.running_up_to(machine, place)])
    return found


def derive_approaches(builder: MachineBuilder, claims: Claims) -> None:
    """Adds the rules that the way before such a train is neither changed nor given to another movement."""
    put_back = surprised(builder.machine)
    if put_back:
        _points_stay(builder, claims, put_back)
        _ways_are_kept(builder, claims, put_back)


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
        title = f"{name} is not thrown before a train that has seen its signal clear"
        rule = builder.rules.about(name, title, APPROACH)
        text = f"{name} is thrown before a train that may be unable to stop at signal"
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
            title = f"the way of signal {name} is not given away before a train that has seen it clear"
            text = f"a train may be unable to stop at signal {name}, whose way is given to"
            case = Case(logic.all([is_put_back, given_away]), text, culprits=partial(takers, place), along_track=True)
            builder.rules.about(name, title, APPROACH).cases.append(case)
