"""Findings that need no search."""

from blocksim.base.diagnostics import Diagnostic, Location, table_row
from blocksim.design.checks.conflicts import check_conflicts
from blocksim.design.checks.locking import check_locking
from blocksim.design.checks.operations import check_operations
from blocksim.design.checks.track import check_track
from blocksim.design.checks.wiring import check_wiring
from blocksim.kernel.barred_steps import barred_steps
from blocksim.machine.core import Machine


def findings(machine: Machine) -> list[Diagnostic]:
    """Errors first, then warnings, then notes."""
    station = machine.station
    at = Location(station.files[0] if station.files else "")
    found = [*station.notes, *check_operations(machine), *check_wiring(machine), *check_locking(machine)]
    found += [finding for _, finding in barred_steps(machine)]
    found += [*check_conflicts(machine), *check_track(machine.layout)]
    for kept in station.findings:
        message = f"{kept.message} ({row})" if (row := table_row(kept.at)) else kept.message
        found.append(Diagnostic(kept.kind, message, kept.at._replace(column=0), "", kept.severity, kept.parts))
    found += [Diagnostic("not-derived", gap, at, severity="note") for gap in machine.monitor.gaps]
    return sorted(found, key=lambda finding: ("error", "warning", "note").index(finding.severity))
