"""Connections that are taken whole from the file that a station was imported from."""

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.control.connections.document import parse_document
from blocksim.control.connections.model import Connections, LinkName
from blocksim.control.connections.prefilled import Prefilled
from blocksim.control.connections.reader import connections_in
from blocksim.control.connections.skeleton import write_skeleton
from blocksim.control.equipment import usual_equipment
from blocksim.control.supervision.build import build_program
from blocksim.formats.layouts.devices import Devices
from blocksim.station.design import Station


def connections_from(devices: Devices, original: str, station: Station, link: LinkName) -> Connections:
    """Returns the connections. Signals and levers that have no sure address are left out. Raises InputError."""
    program = build_program(station, usual_equipment(station))
    text, unfilled = write_skeleton(station, program, link, "", Prefilled(link, None, devices, is_final=True))
    if unfilled:
        message = f"this file has no sure address for {listed(unfilled, most=12)}"
        hint = f"blocksim connections STATION --for {link} --from ORIGINAL -o FILE says why, and lets you fill them in"
        raise InputError(Diagnostic("no-addresses", message, Location(original), hint))
    return connections_in(parse_document(text, f"the connections from {original}"), station)
