"""Direction relays, for a line that is run both ways. They note from which side each track circuit last dropped.

Whoever puts a train on a closed layout is taken to set the relay of that section.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.elements import Action, Variable
from blocksim.machine.logic import FALSE
from blocksim.station.gear import DirectionRelays
from blocksim.station.steps import Step
from blocksim.station.track import DIRECTIONS, Boundary


def _entries(builder: MachineBuilder) -> Iterator[tuple[Boundary, str]]:
    """Yields both boundaries into each piece that has the relays, with the direction of a train that crosses it."""
    for line in builder.station.fitted(DirectionRelays):
        for direction, pieces in zip(DIRECTIONS, (line.pieces, line.pieces[::-1]), strict=True):
            outside = builder.layout.legs((pieces[1], pieces[0]))[0].to
            for boundary in pairwise((outside, *pieces)):
                yield boundary, direction


def declare_direction_relays(builder: MachineBuilder) -> None:
    """Makes a relay for each of those boundaries that a train can come over."""
    for (origin, piece), _ in _entries(builder):
        if origin and (origin, piece) in builder.railway.wholly_beyond:
            meaning = Variable(f"(last train in {piece})", f"came from {origin}", "", "latch", "interlocking")
            builder.interlocking.came_over[origin, piece] = builder.variable(meaning)


def define_directions(builder: MachineBuilder) -> None:
    """Gives a piece the direction of the train that is in it, or that sectional release awaits there."""
    interlocking, logic = builder.interlocking, builder.logic
    # A crossing can lie in two lines, and then has a direction on either.
    causes: dict[tuple[str, str], list[int]] = defaultdict(list)
    for entry, direction in _entries(builder):
        piece = entry[1]
        has_come = logic.all([builder.machine.literal_of(piece, "occupied"), interlocking.came_over.get(entry, FALSE)])
        causes[piece, direction] += [has_come, interlocking.awaiting.get(entry, FALSE)]
    for (piece, direction), literals in causes.items():
        builder.define(piece, logic.any(literals), direction)


def fit_direction_relays(builder: MachineBuilder) -> None:
    """Lets a train that comes into a piece set the relay of its own side, and clear the others."""
    came_over = builder.interlocking.came_over
    for piece in dict.fromkeys(piece for _, piece in came_over):
        entries = [(origin, piece) for origin in ("", *builder.layout.neighbours[piece])]
        relays = {entry: came_over[entry] for entry in entries if entry in came_over}
        for entry in entries:
            makes = [relay if own == entry else -relay for own, relay in relays.items()]
            for action in _arriving(builder, entry):
                action.also_makes(*makes)


def _arriving(builder: MachineBuilder, entry: Boundary) -> list[Action]:
    """Returns the actions in which a train comes over a boundary, or is put on the track as if it had."""
    train = builder.railway.wholly_beyond.get(entry)
    putting = [action for action in builder.known_as.get(Step("put", entry[1]), ()) if train in action.movement]
    return unharmed(builder.heading_over.get(entry, ())) + putting
