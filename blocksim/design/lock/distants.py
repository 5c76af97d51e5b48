"""An arm cannot tell a driver which way he will go. So the distant of a frame is released for one road alone."""

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.signal_levers import SignalLevers
from blocksim.design.lock.statements import needs
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, all_of, any_of, renamed
from blocksim.station.design import NEXT, Station
from blocksim.station.pulls import pulls
from blocksim.station.track import Signal


def distants_for_the_straight_road(table: ControlTable, levers: SignalLevers) -> list[Lock]:
    """Returns the locks that tie each distant to what it promises, and else to the straight road past its signals."""
    station, locks = table.station, []
    for distant in station.every(Signal):
        own = pulls(station, distant) if distant.announces and not distant.fixed else []
        mains = [station.part(name, Signal) for name in (distant.announces, *distant.further)] if own else []
        for pull in own:
            promised = _promised(station, distant, pull.aspect, mains[0])
            pulled = all_of([pull.lever, *pull.beside])
            locks.append(needs(pulled, promised))
            for main in mains[1:] if promised else mains:
                if len(own) == 1 and len(rows := table.rows_from.get(main, [])) > 1:
                    locks.append(needs(pulled, _road(table, levers, rows, mains)))
    return locks


def _promised(station: Station, distant: Signal, aspect: str, main: Signal) -> list[Condition]:
    """Returns what an aspect of a distant says of its main signal: by a promise, or by having the name of an aspect."""
    promises = (each for each in station.promises if distant.name in each.signals and each.aspect == aspect)

    def meant(atom: Is) -> Is:
        return Is(main.name, atom.state) if atom.part == NEXT else atom

    found = [renamed(promise.condition, meant) for promise in promises]
    if aspect != "clear" and len(main.aspects) > 1 and aspect in dict(main.aspects):
        found.append(Is(main.name, aspect))
    return found


def _road(table: ControlTable, levers: SignalLevers, rows: list[ControlRow], mains: list[Signal]) -> list[Condition]:
    """Returns that a signal is off for the straightest way, of those that lead to another signal of the distant."""
    onward = [row for row in rows if table.machine.layout.signal_facing(row.way.exit) in mains]
    best = min(map(turnouts_taken, onward or rows))
    straight = [row for row in onward or rows if turnouts_taken(row) == best]
    roads = [[row.shown] if row.route and row.route.aspect and row.shown else levers.chosen[row] for row in straight]
    return [any_of(map(all_of, roads))] if all(roads) else []


def turnouts_taken(row: ControlRow) -> int:
    """Returns over how many facing points a way turns off."""
    return sum(lie.state != "normal" for lie in row.facing)
