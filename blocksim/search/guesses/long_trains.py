"""Guesses for long trains: what keeps a train's head safe mostly keeps its body safe too."""

from collections.abc import Collection, Iterable
from functools import cache
from itertools import islice, product

from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.search.guesses import Guesses
from blocksim.station.track import Boundary
from blocksim.station.ways import reach


def places_across(machine: Machine, boundaries: Iterable[Boundary]) -> list[int]:
    """Returns the variables for a train's head, and for a long train's body, across each of the boundaries."""
    kinds = (machine.railway.head_across, machine.railway.body_across)
    return [places[boundary] for boundary in boundaries for places in kinds if boundary in places]


def unbroken(machine: Machine) -> Guesses:
    """The body of a long train goes on as far as its head."""
    for boundary, body in machine.railway.body_across.items():
        yield body, *(-place for place in places_across(machine, machine.layout.following(boundary)))


def lengthened(machine: Machine, cubes: Iterable[Collection[int]]) -> Guesses:
    """Yields the cubes of short trains, and the same with a body for a head, unless one train could be at both."""
    heads, bodies = machine.railway.head_across, machine.railway.body_across
    body_of = {heads[boundary]: body for boundary, body in bodies.items()}
    boundary_of = {body: boundary for boundary, body in bodies.items()}

    def following(boundary: Boundary) -> list[Boundary]:
        return [far for far in machine.layout.following(boundary) if far in heads]

    @cache
    def places_ahead(body: int) -> set[int]:
        return set(places_across(machine, islice(reach([boundary_of[body]], following), 1, budgets.LONG_TRAIN_REACH)))

    yield from unbroken(machine)
    yield from body_of.items()
    for cube in cubes:
        no_bodies = [-body_of[-literal] for literal in cube if -literal in body_of]
        choices = [(literal, body_of[literal]) if literal in body_of else (literal,) for literal in cube]
        for twin in product(*choices):
            if all(places_ahead(body).isdisjoint(twin) for body in twin if body in boundary_of):
                yield *twin, *no_bodies
