"""The control table of a station as it stands: a row for each route, and for each way of a signal without routes."""

from collections.abc import Iterator
from itertools import chain, islice
from math import inf

from blocksim.design.control_table.conflicts import Conflict, route_conflicts, unrouted_conflicts
from blocksim.design.control_table.demands import Demands
from blocksim.design.control_table.rows import NO_SIGNAL, ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.machine.core import Machine
from blocksim.station.layout import Layout
from blocksim.station.track import Route, Signal
from blocksim.station.ways import Way, all_ways

MOST_WAYS = 24
"""A place of a signal without routes gets rows for at most so many ways."""


def declared_table(machine: Machine) -> ControlTable:
    """Returns the table with no flank or overlap but what the routes declare. It needs no track plan."""
    station, layout, demands = machine.station, machine.layout, Demands(machine)
    rows = []
    for route in station.every(Route):
        signal = station.part(route.signal, Signal) if route.signal else NO_SIGNAL
        rows.append(demands.row(signal, layout.way_of(route), route))
    routed = {row.signal.name for row in rows}
    for signal in station.every(Signal):
        if signal.name not in routed and not signal.fixed:
            rows += [demands.row(signal, way) for way in _ways_from(layout, signal)]
    conflicts: dict[ControlRow, dict[ControlRow, Conflict]] = {row: {} for row in rows}
    for row, other, conflict in chain(route_conflicts(layout, rows), unrouted_conflicts(layout, rows)):
        conflicts[row][other] = conflict
    return ControlTable(machine, tuple(rows), conflicts)


def _ways_from(layout: Layout, signal: Signal) -> Iterator[Way]:
    def is_complete(way: Way) -> bool:
        return way.comes_round or layout.ends_movement(way.exit, signal.shunt)

    for place in signal.places:
        # Every branch of the walk ends in a way, so to limit the ways limits the steps as well.
        yield from islice(all_ways([place], layout.legs, is_complete, most_steps=inf), MOST_WAYS)
