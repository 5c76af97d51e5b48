"""`blocksim connections`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.cli import console
from blocksim.control.code.arduino import addresses as arduino_addresses
from blocksim.control.connections.model import LINKS, LinkName
from blocksim.control.connections.prefilled import Prefilled
from blocksim.control.connections.skeleton import write_skeleton
from blocksim.control.equipment import usual_equipment
from blocksim.control.links import dcc_ex_addresses, jmri_names, mqtt_topics
from blocksim.control.supervision.build import build_program
from blocksim.formats.layouts.devices import Devices
from blocksim.formats.layouts.reader import read_layout

_ADDRESSES: dict[LinkName, str] = {
    "mqtt": mqtt_topics.ADDRESSES,
    "dcc-ex": dcc_ex_addresses.ADDRESSES,
    "jmri": jmri_names.ADDRESSES,
    "arduino": arduino_addresses.ADDRESSES,
    "lines": "",
}
_NAMED = 40


@click.command()
@console.station_file
@click.option("--for", "link", type=click.Choice(LINKS), required=True, help="How the layout is linked.")
@click.option(
    "--from",
    "original",
    type=console.PATH,
    metavar="ORIGINAL",
    help="Take addresses from the JMRI or model-railway-signals file that was imported.",
)
@console.output
@console.encoding
def connections(
    file: Path, link: LinkName, original: Path | None, output: Path | None, force: bool, encoding: str | None
) -> None:
    """Write the skeleton of the file that gives each part its pin, topic or address."""
    with console.reading():
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        inputs: list[str | Path] = [*station.files, *([original] if original else [])]
        console.refuse_clashing({"--output": output}, inputs)
        devices = devices_in(original, encoding) if original else None
        equipment = usual_equipment(station)
        program = build_program(station, equipment)
        usual = mqtt_topics.usual(program, equipment) if link == "mqtt" else None
        text, unfilled = write_skeleton(station, program, link, _ADDRESSES[link], Prefilled(link, usual, devices))
        console.write_station(output, text, force, inputs, kind=".toml")
    if unfilled:
        console.say(f'Still to fill in, where "" stands: {listed(unfilled, most=_NAMED)}.', error=True)
    if original:
        console.say("Try each address with blocksim run --commission before any train runs.", error=True)


def devices_in(original: Path, encoding: str | None) -> Devices:
    imported = read_layout(original, "", encoding, [])
    if not imported or not imported.devices:
        message = "addresses can be taken only from a file of JMRI or of model-railway-signals"
        raise InputError(Diagnostic("no-addresses", message, Location(str(original)), "leave --from out"))
    return imported.devices()
