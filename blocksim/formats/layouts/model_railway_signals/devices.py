"""Finds the DCC addresses and the sensors that belong to each part of the imported station."""

from blocksim.formats.layouts.devices import Device, Devices
from blocksim.formats.layouts.model_railway_signals.box import SigBox
from blocksim.formats.layouts.model_railway_signals.objects import SigObjects
from blocksim.formats.layouts.model_railway_signals.values import SigValue


def devices_of(objects: SigObjects, box: SigBox) -> Devices:
    """Returns the devices of a box that has been imported, so that its parts have their names. Raises InputError."""
    found = Devices()
    for number, section in box.sections.items():
        if sensor := objects["section"][number].of("gpiosensor").text():
            for piece in section.pieces:
                found.track[piece.section] = [Device("gpio", sensor)]
    for number, points in box.points.items():
        value = objects["point"][number]
        if address := value.of("dccaddress").number():
            name = points.piece.name if points.piece else f"P{number}"
            found.drives[name] = [Device("accessory", str(address), value.of("dccreversed").flag())]
    for number, post in box.signals.items():
        value = objects["signal"][number]
        for duty, head in post.heads.items():
            own = found.signals.setdefault(head.name, [])
            if not post.lights:
                arms = (route.entry(0 if duty == "signal" else 1) for route in value.of("sigarms").entries())
                own += [_accessory(arm.entry(1)) for arm in arms if arm.entry(0).flag() and arm.entry(1).number()]
            elif duty == "signal":
                _add_lamps(found, head.name, value.of("dccaspects"))
            elif (lamp := value.of("subsidary")).entry(1).number():
                own.append(_accessory(lamp.entry(1))._replace(inverted=lamp.entry(2).flag()))
    return found


def _accessory(address: SigValue) -> Device:
    return Device("accessory", str(address.number()))


def _add_lamps(found: Devices, signal: str, aspects: SigValue) -> None:
    """The program lists the commands for proceed first, and then those for danger.

    Only where both set the same addresses are those lamps. Other decoders take one command for each aspect.
    """
    proceed, danger = (
        {_accessory(each.entry(0)): each.entry(1).flag() for each in aspects.entry(index).entries()} for index in (0, 1)
    )
    used = [device for device in {**danger, **proceed} if device.name != "0"]
    if used and not found.signals[signal] and all(device in proceed and device in danger for device in used):
        found.lamps[signal] = ([each for each in used if danger[each]], [each for each in used if proceed[each]])
    found.signals[signal] += used
