"""Direction relays, for a line that is run both ways. They note from which side each track circuit last dropped.

That is the side whose neighbour shows occupied. If several do, the relays go by where those trains are heading. Where
that does not tell either, as for a wagon that is put on by hand, they note both directions. Whoever puts a train on a
closed layout is taken to set the relay of that section.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.inputs import Inputs, shows_occupied
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.gear import DirectionRelays
from blocksim.station.steps import Step
from blocksim.station.track import DIRECTIONS, Boundary
from blocksim.station.ways import reach


def _entries(builder: MachineBuilder) -> Iterator[tuple[Boundary, str]]:
    """Yields both boundaries into each piece that has the relays, with the direction of a train that crosses it."""
    for line in builder.station.fitted(DirectionRelays):
        for direction, pieces in zip(DIRECTIONS, (line.pieces, line.pieces[::-1]), strict=True):
            outside = builder.layout.legs((pieces[1], pieces[0]))[0].to
            for boundary in pairwise((outside, *pieces)):
                yield boundary, direction


def _joints_before(builder: MachineBuilder, boundary: Boundary) -> list[Boundary]:
    """Returns the joints by which a train that crosses a boundary has come into the track circuit beyond that."""
    is_joint = builder.machine.track_circuits.is_entered_at

    def backwards(here: Boundary) -> list[Boundary]:
        return [] if is_joint(here) else [link.boundary for link in builder.movements.up_to(here)]

    return [here for here in reach([boundary], backwards) if is_joint(here)]


def declare_direction_relays(builder: MachineBuilder) -> None:
    """Makes a relay for each joint over which a train can come to those boundaries."""
    came_over = builder.interlocking.came_over
    for entry, _ in _entries(builder):
        for joint in _joints_before(builder, entry):
            origin, piece = joint
            if origin and joint in builder.machine.reach.reached and joint not in came_over:
                meaning = Variable(f"(last train in {piece})", f"came from {origin}", "", "latch", "interlocking")
                came_over[joint] = builder.variable(meaning)


def define_directions(builder: MachineBuilder) -> None:
    """Gives a piece the direction of the train that is in its track circuit, or that sectional release awaits there."""
    # A crossing can lie in two lines, and then has a direction on either.
    causes: dict[tuple[str, str], list[int]] = defaultdict(list)
    for entry, direction in _entries(builder):
        causes[entry[1], direction] += [_is_used(builder, joint) for joint in _joints_before(builder, entry)]
    for (piece, direction), literals in causes.items():
        builder.derive(piece, builder.logic.any(literals), direction)


def _is_used(builder: MachineBuilder, joint: Boundary) -> int:
    """Returns the literal that the train in a track circuit has come over the joint, or one is awaited there."""
    interlocking, logic = builder.interlocking, builder.logic
    occupied = shows_occupied(builder, builder.machine.track_circuits.of(joint[1]))
    has_come = logic.all([occupied, interlocking.came_over.get(joint, FALSE)])
    return logic.any([has_come, interlocking.awaiting.get(joint, FALSE)])


def fit_direction_relays(builder: MachineBuilder, inputs: Inputs) -> None:
    """Lets a track circuit that drops set the relay of the side that the train comes from, and clear the others."""
    came_over, circuits = builder.interlocking.came_over, builder.machine.track_circuits
    joints_of: dict[str, list[Boundary]] = defaultdict(list)
    for boundary in builder.machine.reach.reached:
        if boundary[0] and circuits.is_entered_at(boundary):
            joints_of[circuits.of(boundary[1])].append(boundary)
    for circuit in dict.fromkeys(circuits.of(piece) for _, piece in came_over):
        joints = joints_of[circuit]
        relays = {joint: came_over[joint] for joint in joints if joint in came_over}
        none = [-relay for relay in relays.values()]
        dropping = [occasion for occasion in inputs.occupying(circuit) if occasion.action.step.verb != "put"]
        inputs.on(dropping, *none)
        signs = {joint: _signs_of_a_train(builder, joint) for joint in joints}
        for joint, relay in relays.items():
            inputs.on(inputs.provided(dropping, _is_likeliest(builder, joint, signs)), relay)
        _let_operators_set(builder, inputs, circuit, relays)


def _signs_of_a_train(builder: MachineBuilder, joint: Boundary) -> tuple[int, int, int]:
    """Returns three literals that speak for a train's coming over a joint, each less strongly than the one before.

    One is known to head for it; one may do so; there is one behind it at all.
    """
    logic, interlocking = builder.logic, builder.interlocking
    behind = builder.machine.track_circuits.of(joint[0])
    is_there = shows_occupied(builder, behind) if behind else TRUE
    heads_here = [interlocking.awaiting.get(joint, FALSE)]
    for link in builder.movements.up_to(joint) if behind else ():
        heads_here += [interlocking.came_over.get(rear, FALSE) for rear in _joints_before(builder, link.boundary)]
    is_coming = logic.all([is_there, logic.any(heads_here)])
    heads_away = interlocking.came_over.get((joint[1], joint[0]), FALSE)
    return is_coming, logic.any([is_coming, logic.all([is_there, -heads_away])]), is_there


def _is_likeliest(builder: MachineBuilder, joint: Boundary, signs: dict[Boundary, tuple[int, int, int]]) -> int:
    """Returns the literal that no other joint has a sign of a train which this one lacks."""
    logic = builder.logic
    pairs = (pair for other in signs if other != joint for pair in zip(signs[joint], signs[other], strict=True))
    return logic.all(logic.any([own, -others]) for own, others in pairs)


def _let_operators_set(builder: MachineBuilder, inputs: Inputs, circuit: str, relays: dict[Boundary, int]) -> None:
    for berth in builder.movements.berths:
        if builder.machine.track_circuits.of(berth.section) == circuit:
            signal = builder.layout.signal_at[berth.section, berth.to].name
            behind = _joints_before(builder, (berth.origin, berth.section))
            makes = [relay if joint in behind else -relay for joint, relay in relays.items()]
            inputs.on(inputs.told(Step("put", berth.section, signal)), *makes)
