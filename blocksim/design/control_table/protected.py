"""The control table of a station as it stands, with the flanks and overlaps that its track allows besides."""

from collections.abc import Collection
from dataclasses import replace

from blocksim.design.control_table.conflicts import Conflict, track_conflicts
from blocksim.design.control_table.protection import Protection
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.unsignalled import UnsignalledTrack


def protected_table(declared: ControlTable, hazards: Collection[str]) -> ControlTable:
    """Returns the same rows in the same order, protected as `lock` would protect them against the optional hazards."""
    machine = declared.machine
    protection = Protection(machine, UnsignalledTrack(machine), hazards)
    now = {row: protection.row(row.signal, row.way, row.route) if row.is_laid else row for row in declared.rows}
    conflicts: dict[ControlRow, dict[ControlRow, Conflict]] = {row: {} for row in now.values()}
    conflicts |= track_conflicts(machine.movements, (row for row in now.values() if row.is_laid))
    for row, own in declared.conflicts.items():
        conflicts[now[row]].update((now[other], conflict) for other, conflict in own.items())
    return replace(declared, rows=tuple(now.values()), conflicts=conflicts)
