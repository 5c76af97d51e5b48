"""Direction relays, for a line that is run both ways. They note from which side each track circuit last dropped.

Whoever puts a train on a closed layout is taken to set the relay of that section.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Effect, Machine, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.gear import DirectionRelays
from blocksim.station.track import DIRECTIONS, Boundary


def _entries(machine: Machine) -> Iterator[tuple[Boundary, str]]:
    """The boundary into each piece, in each direction."""
    for line in machine.station.fitted(DirectionRelays):
        for direction, pieces in zip(DIRECTIONS, (line.pieces, line.pieces[::-1]), strict=True):
            before = next((leg for leg, _ in machine.layout.onward(pieces[1], pieces[0])), "")
            yield from ((boundary, direction) for boundary in zip((before, *pieces), pieces, strict=False))


def _declare(shop: Workshop) -> None:
    for (origin, piece), _ in _entries(shop.machine):
        if origin and (origin, piece) in shop.machine.railway.wholly_beyond:
            meaning = Variable(f"(last train in {piece})", f"came from {origin}", "", "latch")
            shop.machine.interlocking.came_over[origin, piece] = shop.variable(meaning)


def _define(shop: Workshop) -> None:
    """A crossing can lie in two lines, and then has a direction on either."""
    machine, logic = shop.machine, shop.logic
    ways: dict[tuple[str, str], list[int]] = defaultdict(list)
    for entry, direction in _entries(machine):
        there = logic.all([machine.literal_of(entry[1], "occupied"), machine.interlocking.came_over.get(entry, FALSE)])
        ways[entry[1], direction] += [there, machine.interlocking.awaiting.get(entry, FALSE)]
    for (piece, direction), literals in ways.items():
        shop.define(piece, logic.any(literals), direction)


def _fit(shop: Workshop) -> None:
    machine = shop.machine
    for piece in dict.fromkeys(piece for _, piece in machine.interlocking.came_over):
        entries = [(leg, piece) for leg in ("", *machine.layout.neighbours[piece])]
        for entry in entries:
            makes = tuple(
                machine.interlocking.came_over[b] * (1 if b == entry else -1)
                for b in entries
                if b in machine.interlocking.came_over
            )
            putting = (
                a
                for a in shop.known_as.get(f"put {piece}", ())
                if machine.railway.wholly_beyond.get(entry) in a.effects[0].makes
            )
            for action in (*shop.heading_over.get(entry, ()), *putting):
                action.effects += [Effect(TRUE, makes)] * bool(action.effects)


KIND = Kind(declare=_declare, define=_define, fit=_fit)
