"""The findings of `blocksim check`: all that can be said of a station without a search."""

from blocksim.base.diagnostics import Diagnostic, Location, table_row
from blocksim.design.checks.conflicts import check_conflicts
from blocksim.design.checks.locking import check_locking
from blocksim.design.checks.operations import check_operations
from blocksim.design.checks.timers import check_timers
from blocksim.design.checks.track import check_track
from blocksim.design.checks.wiring import check_wiring
from blocksim.kernel.barred_steps import barred_steps
from blocksim.machine.core import Machine
from blocksim.station.design import Finding

_SEVERITIES = ("error", "warning", "note")


def findings(machine: Machine) -> list[Diagnostic]:
    """Returns the findings of all checks: errors first, then warnings, then notes."""
    station = machine.station
    file = Location(station.files[0] if station.files else "")
    found = [
        *station.notes,
        *check_operations(machine),
        *check_wiring(machine),
        *check_locking(machine),
        *(finding for _, finding in barred_steps(machine)),
        *check_conflicts(machine),
        *check_timers(station),
        *check_track(machine.layout),
        *map(_left_by_import, station.findings),
        *(Diagnostic("not-derived", gap, file, severity="note") for gap in machine.monitor.gaps),
    ]
    return sorted(found, key=lambda finding: _SEVERITIES.index(finding.severity))


def _left_by_import(finding: Finding) -> Diagnostic:
    """Returns the diagnostic for a `finding` statement, with the row of the table that it came from."""
    row = table_row(finding.at)
    message = f"{finding.message} ({row})" if row else finding.message
    return Diagnostic(finding.kind, message, finding.at._replace(column=0), "", finding.severity, finding.parts)
