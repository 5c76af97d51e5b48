"""The links of `blocksim run`, as a table. Each imports its library only when it is used."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import click

from blocksim.base.diagnostics import Diagnostic, InputError, quoted
from blocksim.cli import console
from blocksim.control.connections.model import Connections, LinkName
from blocksim.control.connections.reader import read_connections
from blocksim.control.connections.sensors import Sensors
from blocksim.control.equipment import usual_equipment
from blocksim.control.links import dcc_ex, jmri_names, mqtt_topics
from blocksim.control.links.lines import LinesLink, read_lines, standard_input
from blocksim.control.runner import Link
from blocksim.control.supervision.build import build_program
from blocksim.station.design import Station

connections_file = click.option(
    "--connections", "wiring", type=console.PATH, metavar="FILE", help="The address of each part, in TOML."
)

options = console.together(
    click.option("--lines", is_flag=True, help="Speak in plain lines, on standard input and output."),
    click.option("--serial", metavar="PORT", help="With --lines: speak them on this serial port instead."),
    click.option("--baud", type=click.IntRange(300, 4_000_000), metavar="N", help="For --serial. Else 115200."),
    click.option("--heartbeat", type=float, metavar="SECONDS", help="For --serial: so long a silence is a lost link."),
    click.option("--mqtt", metavar="HOST:PORT", help="Work the layout over this MQTT broker."),
    click.option("--mqtt-user", metavar="NAME", help="Log in; the password is in BLOCKSIM_MQTT_PASSWORD."),
    click.option("--mqtt-password-file", type=console.PATH, metavar="FILE", help="Take the password from this file."),
    click.option("--mqtt-tls", is_flag=True, help="Encrypt, and check the broker's certificate."),
    click.option("--mqtt-ca", type=console.PATH, metavar="FILE", help="The same, trusting this authority."),
    click.option("--dcc-ex", metavar="PORT|HOST:PORT", help="Work the layout through this DCC-EX command station."),
    click.option("--jmri", metavar="HOST:PORT", help="Work the layout through JMRI's web server."),
)


class LinkOptions(NamedTuple):
    """What the command line says of the link."""

    lines: bool
    serial: str | None
    baud: int | None
    heartbeat: float | None
    mqtt: str | None
    mqtt_user: str | None
    mqtt_password_file: Path | None
    mqtt_tls: bool
    mqtt_ca: Path | None
    dcc_ex: str | None
    jmri: str | None

    def has(self, option: str) -> bool:
        value = getattr(self, option.replace("-", "_"))
        return value is not None and value is not False


def say_lines(lines: list[str]) -> None:
    click.echo("".join(f"{line}\n" for line in lines).encode(), nl=False)


def _lines(given: LinkOptions, sensors: Sensors) -> Link:
    if given.serial is None:
        return LinesLink(read_lines(standard_input), say_lines)
    from blocksim.control.links.serial_lines import SerialLinesLink
    from blocksim.control.links.serial_ports import BAUD

    return SerialLinesLink(given.serial, given.baud or BAUD, given.heartbeat)


def _mqtt(given: LinkOptions, sensors: Sensors) -> Link:
    from blocksim.control.links.mqtt import MqttLink
    from blocksim.control.links.mqtt_broker import broker_at

    broker = broker_at(given.mqtt or "", given.mqtt_user, given.mqtt_password_file, given.mqtt_tls, given.mqtt_ca)
    return MqttLink(sensors, broker)


def _dcc_ex(given: LinkOptions, sensors: Sensors) -> Link:
    console.say_notes(dcc_ex.warnings(sensors.connections))
    return dcc_ex.DccExLink(sensors, given.dcc_ex or "")


def _jmri(given: LinkOptions, sensors: Sensors) -> Link:
    from blocksim.control.links.jmri import JmriLink

    return JmriLink(sensors, given.jmri or "")


def usual_for_lines(station: Station) -> Connections:
    equipment = usual_equipment(station)
    return Connections("lines", build_program(station, equipment), equipment)


def _usual_for_mqtt(station: Station) -> Connections:
    bare = usual_for_lines(station)
    return mqtt_topics.usual(bare.program, bare.equipment())


class LinkKind(NamedTuple):
    """One row of the table. Its name is that of its option, and the one that a connections file gives."""

    make: Callable[[LinkOptions, Sensors], Link]
    """Returns the link, which has not connected yet."""
    check: Callable[[Connections], object] | None = None
    usual: Callable[[Station], Connections] | None = None
    """Returns the connections for a run with no file, if there can be one."""


KINDS: dict[LinkName, LinkKind] = {
    "lines": LinkKind(_lines, usual=usual_for_lines),
    "mqtt": LinkKind(_mqtt, mqtt_topics.check, _usual_for_mqtt),
    "dcc-ex": LinkKind(_dcc_ex, dcc_ex.check),
    "jmri": LinkKind(_jmri, jmri_names.check),
}

_GOES_WITH = {
    "serial": "lines",
    "baud": "serial",
    "heartbeat": "serial",
    **dict.fromkeys(("mqtt-user", "mqtt-password-file", "mqtt-tls", "mqtt-ca"), "mqtt"),
}


def chosen_link(given: LinkOptions, is_rehearsal: bool) -> LinkName | None:
    """Returns the one link that the options name, or None for a rehearsal."""
    chosen = [name for name in KINDS if given.has(name)]
    if len(chosen) != (0 if is_rehearsal else 1):
        names = ", ".join(f"--{name}" for name in KINDS)
        raise click.UsageError(f"say in one way how the layout is linked: {names} or --rehearse")
    for option, needed in _GOES_WITH.items():
        if given.has(option) and not given.has(needed):
            raise click.UsageError(f"--{option} goes with --{needed}")
    if given.heartbeat is not None and not 0.1 <= given.heartbeat <= 3600:
        raise click.UsageError("--heartbeat takes from 0.1 to 3600 seconds")
    return chosen[0] if chosen else None


def connections_in_file(path: Path, station: Station, encoding: str | None) -> Connections:
    notes: list[Diagnostic] = []
    connections = read_connections(path, station, encoding, notes)
    console.say_notes(notes)
    return connections


def connections_for(
    link: LinkName | None, path: Path | None, station: Station, encoding: str | None, original: Path | None = None
) -> Connections:
    """Returns checked connections. Plain lines and a rehearsal take only the equipment, from a file for any link."""
    if path:
        connections = connections_in_file(path, station, encoding)
    elif original and link:
        from blocksim.cli.connections import devices_in
        from blocksim.control.connections.from_original import connections_from

        connections = connections_from(devices_in(original, encoding), str(original), station, link)
    elif usual := KINDS[link or "lines"].usual:
        connections = usual(station)
    else:
        hint = f"blocksim connections STATION --for {link} -o FILE writes its skeleton"
        raise InputError(Diagnostic("no-connections", f"--{link} needs --connections FILE", suggestion=hint))
    if link not in (None, "lines", connections.link):
        message = f"these connections are for {quoted(connections.link)}, and the run is for --{link}"
        raise InputError(Diagnostic("other-link", message, connections.at))
    if connections.link in KINDS and (check := KINDS[connections.link].check):
        check(connections)
    if link in (None, "lines"):
        return Connections("lines", connections.program, connections.equipment())
    return connections
