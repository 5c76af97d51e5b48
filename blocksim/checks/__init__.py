"""Findings that need no search."""

from blocksim.checks.locking import check_locking
from blocksim.checks.operations import check_operations
from blocksim.checks.wiring import check_wiring
from blocksim.diagnostics import Diagnostic, Location
from blocksim.machine.core import Machine


def findings(machine: Machine) -> list[Diagnostic]:
    """Errors first, then warnings, then notes."""
    station = machine.station
    at = Location(station.files[0] if station.files else "")
    found = [*station.notes, *check_operations(machine), *check_wiring(machine), *check_locking(machine)]
    found += [Diagnostic("not-derived", gap, at, severity="note") for gap in machine.gaps]
    return sorted(found, key=lambda finding: ("error", "warning", "note").index(finding.severity))
