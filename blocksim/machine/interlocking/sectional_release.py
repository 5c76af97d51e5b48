"""Sectional release (Teilauflösung): a train keeps each section of its route locked until it has passed.

A train that passes a signal takes its route over: a relay drops at each joint ahead. It picks again once the track
circuit behind that joint clears while the one beyond is occupied, and the relay before it has picked. So a track
circuit that flickers ahead of the train frees nothing. A track circuit is locked while one of its relays is down, or
it shows occupied.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Restraint, Variable
from blocksim.machine.interlocking.inputs import Event, Inputs, shows_occupied
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway.flank_search import ever_crossed, guarded_legs
from blocksim.station.conditions import Condition, Is, any_of
from blocksim.station.gear import SectionalRelease
from blocksim.station.track import Boundary, Piece, Points, Route, Signal
from blocksim.station.ways import Way, reach

_HeldPoints = tuple[str, tuple[Condition, ...]]
"""The name of some points, and the terms that hold them while all are true."""


def _movements(builder: MachineBuilder) -> Iterator[tuple[SectionalRelease, Route, Way]]:
    """Yields each movement of each route that is released by sections, with the statement that says so."""
    for release in builder.station.fitted(SectionalRelease):
        for name in release.routes:
            route = builder.station.part(name, Route)
            for movement in builder.layout.movements_of(route):
                yield release, route, movement


# Relays


def declare_sectional_release(builder: MachineBuilder) -> None:
    """Makes a relay for each joint on those movements that a train can be across.

    In a track circuit with a signal inside it, each piece has relays too, which tell the signal's two sides apart.
    """
    interlocking, circuits = builder.interlocking, builder.machine.track_circuits
    routed = {boundary for _, _, movement in _movements(builder) for boundary in movement.boundaries}
    if not routed:
        return
    for piece in builder.station.every(Piece):
        for boundary in builder.machine.reach.boundaries_into(piece.name):
            is_joint = circuits.is_entered_at(boundary)
            has_relay = is_joint or circuits.of(piece.name) in circuits.divided
            if has_relay and boundary in routed and boundary in builder.machine.reach.crossed:
                name = f"{piece.name} from {boundary[0]}"
                interlocking.awaiting[boundary] = _relay(builder, name, "locked", "released")
                behind = circuits.of(boundary[0])
                if is_joint and (not behind or circuits.can_be_shared(behind)):
                    interlocking.arrived[boundary] = _relay(builder, name, "has seen its train")


def _relay(builder: MachineBuilder, name: str, down: str, up: str = "") -> int:
    return builder.variable(Variable(name, down, up, "latch", "interlocking"))


def define_locked_sections(builder: MachineBuilder) -> None:
    """Defines the states `awaiting` and `locked` of each piece. They are those of its whole track circuit.

    Only where a signal stands inside that can a lock ask about one part of it, which then needs a detector of its own.
    """
    station, logic, circuits = builder.station, builder.logic, builder.machine.track_circuits
    if not station.fitted(SectionalRelease):
        return
    into_circuit: dict[str, list[int]] = defaultdict(list)
    into_part: dict[str, list[int]] = defaultdict(list)
    for boundary, relay in builder.interlocking.awaiting.items():
        into_circuit[circuits.of(boundary[1])].append(relay)
        for name in {boundary[1], builder.movements.section(boundary)}:
            into_part[name].append(relay)
    asked = set(station.atoms())
    for piece in station.every(Piece):
        name, circuit = piece.name, circuits.of(piece.name)
        is_divided = circuit in circuits.divided
        awaiting = logic.any(into_part[name] if is_divided else into_circuit[circuit])
        builder.derive(name, awaiting, "awaiting")
        if is_divided and (name == piece.section or Is(name, "locked") in asked):
            occupied = builder.sensed_state(name, "occupied")
        else:
            occupied = shows_occupied(builder, circuit) if circuit else FALSE
        builder.derive(name, logic.any([awaiting, occupied]), "locked")


def fit_sectional_release(builder: MachineBuilder, inputs: Inputs) -> None:
    """Lets track circuits drop and pick the relays, and holds the points of locked sections."""
    _drop_ahead_of_trains(builder, inputs)
    _hold_points(builder)
    for boundary in builder.interlocking.awaiting:
        _pick_behind_trains(builder, inputs, boundary)
    if builder.interlocking.awaiting:
        for entry in builder.machine.reach.reached:
            if entry[1] in builder.machine.reach.turning_pieces:
                _give_up_the_rest(builder, inputs, entry)


def _drop_ahead_of_trains(builder: MachineBuilder, inputs: Inputs) -> None:
    awaiting, arrived = builder.interlocking.awaiting, builder.interlocking.arrived
    for _, route, movement in _movements(builder):
        relays = [awaiting[boundary] for boundary in movement.boundaries if boundary in awaiting]
        first, *further = movement.boundaries
        relays += [-arrived[boundary] for boundary in further if boundary in arrived]
        if first in arrived:
            relays.append(arrived[first])
        signals = [builder.layout.signal_at.get(first)]
        if builder.station.part(route.signal, Signal).shunt:
            signals.append(builder.layout.shunt_at.get(first))
        passing = [occasion for signal in signals if signal for occasion in inputs.passing(signal, first)]
        if relays:
            inputs.on(inputs.provided(passing, builder.sensed_state(route.name, "set")), *relays)


def _pick_behind_trains(builder: MachineBuilder, inputs: Inputs, boundary: Boundary) -> None:
    interlocking, circuits = builder.interlocking, builder.machine.track_circuits
    relay, arrived = interlocking.awaiting[boundary], interlocking.arrived.get(boundary)
    behind, beyond = map(circuits.of, boundary)
    picks = [-relay, -arrived] if arrived else [-relay]
    if behind:
        in_turn = -builder.logic.any(_relays_before(builder.machine, boundary))
        has_gone_on = shows_occupied(builder, beyond) if behind != beyond else TRUE
        inputs.on(inputs.provided(inputs.vacating(behind), in_turn, afterwards=has_gone_on), *picks)
    if arrived:
        inputs.on(inputs.provided(inputs.occupying(beyond), relay), arrived)
        inputs.on(_passing_through(builder, inputs, boundary), *picks)


def _relays_before(machine: Machine, boundary: Boundary) -> list[int]:
    """Returns the relays at the joints by which a train comes into the track circuit behind a boundary.

    Each says that the train has not come yet. A signal on the way begins another movement, and so hides them.
    """
    interlocking, circuits = machine.interlocking, machine.track_circuits

    def before(here: Boundary) -> list[Boundary]:
        if (here != boundary and circuits.is_entered_at(here)) or here in machine.layout.shunt_at:
            return []
        return [link.boundary for link in machine.movements.before[here]]

    joints = (here for here in reach(before(boundary), before) if circuits.is_entered_at(here))
    relays = ((interlocking.awaiting.get(joint, FALSE), interlocking.arrived.get(joint, FALSE)) for joint in joints)
    return [machine.logic.all([relay, -arrived]) for relay, arrived in relays]


def _passing_through(builder: MachineBuilder, inputs: Inputs, boundary: Boundary) -> Event:
    """Returns the event that the train has left the track circuit beyond a boundary again.

    This picks the relay where the track circuit behind does not clear, as when wagons are left on it. If the route goes
    on, the train must show further along it.
    """
    logic, awaiting, circuits = builder.logic, builder.interlocking.awaiting, builder.machine.track_circuits

    def onward(here: Boundary) -> list[Boundary]:
        if here != boundary and circuits.is_entered_at(here):
            return []
        return [link.boundary for link in builder.movements.after[here]]

    exits = [here for here in reach(onward(boundary), onward) if circuits.is_entered_at(here) and here in awaiting]
    unreached = (logic.all([awaiting[here], -shows_occupied(builder, circuits.of(here[1]))]) for here in exits)
    leaving = inputs.vacating(circuits.of(boundary[1]))
    return inputs.provided(leaving, logic.all([builder.interlocking.arrived[boundary], -logic.any(unreached)]))


def _give_up_the_rest(builder: MachineBuilder, inputs: Inputs, entry: Boundary) -> None:
    """Frees the rest of the route of a train that came over `entry`, has turned round, and goes back.

    Its track circuit then clears while the one that it came from is occupied. The relays further on that still await
    it pick in turn, as far as the track is empty.
    """
    logic, movements, circuits = builder.logic, builder.movements, builder.machine.track_circuits
    awaiting, own = builder.interlocking.awaiting, circuits.of(entry[1])
    if not own:
        return

    def backwards(here: Boundary) -> list[Boundary]:
        return [] if circuits.is_entered_at(here) else [link.boundary for link in movements.up_to(here)]

    joints = [here for here in reach([entry], backwards) if circuits.is_entered_at(here)]
    has_gone_back = logic.any(
        logic.all([-awaiting.get(joint, FALSE), shows_occupied(builder, behind) if behind else TRUE])
        for joint in joints
        for behind in [circuits.of(joint[0])]
    )
    going_back = inputs.provided(inputs.vacating(own), has_gone_back)
    picks: dict[Boundary, int] = defaultdict(lambda: FALSE)

    def is_given_up(rear: Boundary) -> int:
        if rear == entry:
            return TRUE
        circuit = circuits.of(rear[1])
        return logic.all([logic.sealed(picks[rear]), -shows_occupied(builder, circuit) if circuit != own else TRUE])

    def picking(boundary: Boundary) -> int:
        links = movements.before[boundary]
        reached = logic.any(logic.all([is_given_up(rear), builder.called(rear[1], lie)]) for rear, lie in links)
        return logic.all([reached, awaiting.get(boundary, FALSE if circuits.is_entered_at(boundary) else TRUE)])

    if going_back:
        movements.spread(picking, picks, movements.beyond([entry]) - {entry})
    for boundary, when in picks.items():
        if boundary in awaiting:
            arrived = builder.interlocking.arrived.get(boundary)
            inputs.on(inputs.provided(going_back, when), -awaiting[boundary], *([-arrived] if arrived else []))


# Points


def _hold_points(builder: MachineBuilder) -> None:
    logic = builder.logic
    used = ever_crossed(builder.machine) if builder.interlocking.awaiting else set()
    held: dict[_HeldPoints, SectionalRelease] = {}
    for release, route, movement in _movements(builder):
        for points in _points_held(builder.machine, used, route, movement):
            held[points] = release
    for (name, terms), release in held.items():
        restraint = Restraint("lock", gettext("sectional release"), release.at, terms)
        broken = builder.fault("lock", name, position="route")
        free = logic.any([-logic.all(map(builder.as_called, terms)), broken])
        for action in builder.point_lever_moves(builder.station.part(name, Points)):
            action.holds.append((free, restraint))


def _points_held(machine: Machine, used: set[Boundary], route: Route, movement: Way) -> Iterator[_HeldPoints]:
    """Yields the points of a movement and those on its flank, which are held until the place they guard is passed."""
    guarded = guarded_legs(machine, used, route)
    for leg in movement.legs:
        terms: tuple[Condition, ...] = (_is_locked(machine, leg.piece),)
        if leg.position:
            yield leg.piece, terms
            terms = (*terms, leg.lie)
        for need, legs in guarded.items():
            if need.state != "stop" and leg in legs:
                yield need.part, (*terms, need)


def _is_locked(machine: Machine, piece: str) -> Condition:
    """Returns the condition that the whole track circuit of a piece is locked."""
    circuits = machine.track_circuits
    circuit = circuits.of(piece)
    names = circuits.sections[circuit] if circuit in circuits.divided else [piece]
    return any_of(Is(name, "locked") for name in names)
