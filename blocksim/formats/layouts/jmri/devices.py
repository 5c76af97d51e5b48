"""Finds the sensors, turnouts, heads and masts of JMRI that belong to each part of the imported station."""

from xml.etree.ElementTree import Element

from blocksim.formats.layouts.devices import Device, DeviceKind, Devices
from blocksim.formats.layouts.jmri.pointwork import Pointwork
from blocksim.formats.layouts.jmri.railway import JmriRailway
from blocksim.formats.layouts.jmri.tables import HEAD, MAST, JmriObject, flag, value

_KINDS: dict[str, DeviceKind] = {"sensor": "sensor", "turnout": "turnout", MAST: "mast", HEAD: "head"}


def devices_of(root: Element, railway: JmriRailway, pointwork: Pointwork) -> Devices:
    """Returns the devices of a railway that has been imported, so that its parts have their names."""
    tables, found = railway.tables, Devices()
    on_mqtt = {entry for table in root if ".mqtt." in table.get("class", "") for entry in table}

    def device(unit: JmriObject) -> Device:
        entry = tables.entries[unit.kind].get(unit.name)
        if entry is None:
            return Device(_KINDS[unit.kind], unit.name)
        name = value(entry, "systemName")
        topic = ""
        if entry in on_mqtt and unit.kind in ("sensor", "turnout"):
            topic = f"track/{unit.kind}/{name[1:].lstrip('0123456789')[1:]}"  # MT5 and M2T5 both end in 5.
        elif "$mqm:" in name:
            topic = f"track/signalmast/{name.rpartition('($')[2].removesuffix(')')}"
        return Device(_KINDS[unit.kind], name, topic=topic, is_inverted_by_jmri=flag(entry, "inverted"))

    for piece, blocks in railway.blocks.items():
        own = found.track.setdefault(piece.section, [])
        for block in blocks or [""]:
            if not (sensor := block and tables.sensor(block)):
                found.unseen_in_part.add(piece.section)
                continue
            each = device(JmriObject("sensor", sensor))._replace(inverted=tables.is_occupied_while_inactive(block))
            if each not in own:
                own.append(each)
    for piece, (turnout, is_inverted) in pointwork.at_rest.items():
        drive = device(JmriObject("turnout", turnout))._replace(inverted=is_inverted)
        found.drives[piece.name] = [drive]
        entry = tables.entries["turnout"].get(turnout)
        if entry is not None and value(entry, "feedback") == "TWOSENSOR":
            closed, thrown = Device("closed", drive.name), Device("thrown", drive.name)
            normal, other = (thrown, closed) if is_inverted else (closed, thrown)
            found.detection[piece.name] = {"normal": normal, "reversed": other}
    for signal, units in railway.posts.items():
        in_masts = {head for unit in units for head in tables.heads(unit)}
        found.signals[signal.name] = [
            device(each) for each in units if not (each in in_masts or tables.is_distant(each))
        ]
    return found
