"""Candidate cubes for long trains: what keeps a train's head safe mostly keeps its body safe too."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from itertools import product

from blocksim.machine.core import Machine
from blocksim.station.track import Boundary

FAR = 300


def unbroken(machine: Machine) -> Iterator[Iterable[int]]:
    """The body of a long train goes on as far as its head."""
    for boundary, body in machine.bodies.items():
        onward = [(boundary[1], to) for to, _ in machine.layout.onward(*boundary)]
        yield body, *(-place[far] for far in onward for place in (machine.spans, machine.bodies) if far in place)


def lengthened(machine: Machine, cubes: Iterable[Collection[int]]) -> Iterator[Iterable[int]]:
    """The cubes of short trains, and the same with a body for a head, unless one train could be at both places."""
    body_of = {machine.spans[boundary]: body for boundary, body in machine.bodies.items()}
    boundary_of = {place: boundary for boundary, place in (*machine.spans.items(), *machine.bodies.items())}

    @cache
    def ahead(start: Boundary) -> set[int]:
        found = [start]
        for boundary in found:
            onward = ((boundary[1], to) for to, _ in machine.layout.onward(*boundary))
            found += [far for far in onward if far in machine.spans and far not in found and len(found) < FAR]
        return {place[far] for far in found[1:] for place in (machine.spans, machine.bodies) if far in place}

    bodies = set(body_of.values())
    yield from unbroken(machine)
    yield from body_of.items()
    for cube in cubes:
        absent = [-body_of[-x] for x in cube if -x in body_of]
        for twin in product(*((x, body_of[x]) if x in body_of else (x,) for x in cube)):
            if all(ahead(boundary_of[x]).isdisjoint(twin) for x in bodies.intersection(twin)):
                yield *twin, *absent
