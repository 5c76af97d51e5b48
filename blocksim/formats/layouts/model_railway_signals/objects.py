"""Reads the objects of a .sig file, of any version since 3."""

import re
from collections import defaultdict
from typing import Any, Literal

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.formats.layouts.model_railway_signals.box import (
    SigBox,
    SigInstrument,
    SigLever,
    SigPoints,
    SigPost,
    SigRoute,
    SigSection,
)
from blocksim.formats.layouts.model_railway_signals.values import MAX_ENTRIES, SigValue, number_in, spot_of
from blocksim.formats.layouts.station_text import StationDraft

MAX_OBJECTS = 3_000
CHECKED_VERSION = (6, 4)

_READ = ("line", "point", "signal", "section", "tracksensor", "lever", "instrument")
_UNREAD = {
    "route": "route buttons are left out, since they only work points and signals that the locking has freed",
    "switch": "DCC switches are left out, since they lock no points and no signals",
}
_ROUTES = {5: ("MAIN", "LH1", "LH2", "RH1", "RH2"), 7: ("MAIN", "LH1", "LH2", "LH3", "RH1", "RH2", "RH3")}
_COLOURS = {1: "white", 2: "red", 3: "yellow", 4: "black", 5: "blue", 6: "blue"}
_COLOUR_LIGHT, _GROUND_LIGHT, _SEMAPHORE, _DISC = range(1, 5)

_SUBTYPE_KINDS: dict[int, Literal["home", "distant"]] = {1: "home", 2: "distant"}

SigObjects = dict[str, dict[int, SigValue]]
"""The objects of a file by their kind and their number."""


def read_objects(content: Any, file: str, draft: StationDraft) -> SigObjects:
    """Returns the objects of the kinds that are read, and reports the others."""
    whole = Location(file, text="the layout")
    table = SigValue(content, whole).of("objects")
    if not isinstance(table.raw, dict):
        raise table.wrong("an object")
    if len(table.raw) > MAX_OBJECTS:
        raise InputError(Diagnostic("too-large", f"a layout has at most {MAX_OBJECTS:,} objects", Location(file)))
    found: SigObjects = defaultdict(dict)
    for key, raw in table.raw.items():
        value = SigValue(raw, Location(file, text=f"object {ascii(key)[:50]}"))
        kind = value.of("item").text()
        if not kind:
            raise value.of("item").wrong("the kind of object")
        if kind == "textbox":
            continue
        number = value.of("itemid").number()
        if kind in _READ and not number:
            raise value.of("itemid").wrong("a number above 0")
        if kind in _READ and number in found[kind]:
            raise InputError(Diagnostic("duplicate", f"there are two of {kind} {number}", Location(file)))
        found[kind][number] = SigValue(raw, Location(file, text=f"{kind} {number}"))
    for kind in sorted(found.keys() - {*_READ}):
        cause = _UNREAD.get(kind, "objects of an unknown kind are left out")
        message = f"{cause}: {kind} {listed(map(str, sorted(found[kind])))}"
        draft.remark(whole, "note" if kind in _UNREAD else "warning", "left-out", message, kind)
    return {kind: dict(sorted(found[kind].items())) for kind in _READ}


def read_box(content: Any, objects: SigObjects, file: str, draft: StationDraft) -> SigBox:
    """Returns what the objects say of the locking, and reports the settings that are not followed."""
    at = Location(file, text="the settings")
    general = SigValue(content, at).of("settings").of("general")
    version = general.of("version").text()
    if tuple(map(int, re.findall(r"[0-9]+", version)[:2])) > CHECKED_VERSION:
        known = ".".join(map(str, CHECKED_VERSION))
        message = f"this was saved by {version}, and locking that is newer than version {known} is not read"
        draft.remark(at, "warning", "unclear", message, "version")
    if general.of("leverinterlocking").flag():
        message = 'with "Ignore Lever interlocking", external levers overcome every lock; here the locks hold'
        draft.remark(at, "warning", "left-out", message, "leverinterlocking")
    movers = [*objects["signal"].values(), *objects["tracksensor"].values()]
    if late := [value.at.text for value in movers if value.of("clearancedelay").number()]:
        message = f"clearance delays are left out, so sections lock as soon as a train has passed: {listed(late)}"
        draft.remark(at, "warning", "left-out", message, *late[:MAX_ENTRIES])
    return SigBox(
        at,
        general.of("automation").flag(True),
        {number: _blades(value) for number, value in objects["point"].items()},
        {number: _post(number, value) for number, value in objects["signal"].items()},
        {number: _lever(value) for number, value in objects["lever"].items()},
        {
            number: SigInstrument(value.at, value.of("itemtype").choice((1, 2), 1) == 1, value.of("linkedto").text())
            for number, value in objects["instrument"].items()
        },
        _sections(objects),
    )


def sensor_sections(sensor: SigValue) -> set[int]:
    """Returns the sections that a track sensor passes trains between."""
    return {row.entry(1).number() for key in ("routeahead", "routebehind") for row in sensor.of(key).entries()} - {0}


def _sections(objects: SigObjects) -> dict[int, SigSection]:
    named = {number for sensor in objects["tracksensor"].values() for number in sensor_sections(sensor)}
    sections = {}
    for number, value in objects["section"].items():
        mirror = value.of("mirror").text()
        local = number_in(mirror)
        sensed = number in named or bool(value.of("gpiosensor").text() or (mirror and not local))
        sections[number] = SigSection(value.at, sensed, local, [])
    return sections


def _blades(value: SigValue) -> SigPoints:
    return SigPoints(
        value.at,
        also=value.of("alsoswitch").number(),
        follows=value.of("automatic").flag(),
        bolt=value.of("hasfpl").flag(),
        sections=value.of("sectioninterlock").numbers(),
    )


def _post(number: int, value: SigValue) -> SigPost:
    kind = value.of("itemtype").choice(range(1, 5), _COLOUR_LIGHT)
    subtype = value.of("itemsubtype").choice(range(1, 6), 5)
    ground = kind in (_GROUND_LIGHT, _DISC)
    arms = value.of("sigarms").entries() if kind == _SEMAPHORE else []
    light = kind == _COLOUR_LIGHT and value.of("subsidary").entry(0).flag()
    rows = value.of("pointinterlock").entries()
    if rows and len(rows) not in _ROUTES:
        raise value.of("pointinterlock").wrong("a list of 5 or 7 routes")
    return SigPost(
        number,
        value.at,
        spot_of(value.place()),
        kind="ground" if ground else _SUBTYPE_KINDS.get(subtype, "stop"),
        routes=[_route(value, index, name) for index, name in enumerate(_ROUTES[len(rows) or 7])],
        subsidiary=light or any(arm.entry(1).entry(0).flag() for arm in arms),
        distant_arm=any(arm.entry(2).entry(0).flag() for arm in arms),
        lights=kind in (_COLOUR_LIGHT, _GROUND_LIGHT),
        yellow=ground and subtype in (2, 4),
        slot=value.of("slotwith").number() if ground else 0,
        behind=value.of("tracksections").entry(0).number(),
        automatic=value.of("fullyautomatic").flag() and not ground,
        automatic_arm=value.of("distautomatic").flag(),
        waits_for_homes=value.of("interlockahead").flag(),
        follows_homes=value.of("overrideahead").flag(),
        overridden=value.of("overridesignal").flag(),
        subsidiary_overridden=value.of("overridesubsidary").flag(),
    )


def _route(signal: SigValue, index: int, name: str) -> SigRoute:
    row = signal.of("pointinterlock").entry(index)
    points = [(entry.entry(0).number(), entry.entry(1).flag()) for entry in row.entry(0).entries()]
    opposing = [(entry.entry(0).number(), entry) for entry in signal.of("siginterlock").entry(index).entries()]
    ahead = signal.of("tracksections").entry(1).entry(index)
    return SigRoute(
        index,
        name,
        points=[lie for lie in points if lie[0]],
        signal_ahead=row.entry(1).text(),
        instrument=row.entry(2).number(),
        main=signal.of("sigroutes").entry(index).flag(index == 0),
        subsidiary=signal.of("subroutes").entry(index).flag(),
        opposing=[(other, _ticked(entry.entry(1))) for other, entry in opposing if other],
        locked_by=signal.of("trackinterlock").entry(index).numbers(),
        sections=ahead.numbers(),
        first=(ahead.entry(0) if isinstance(ahead.raw, list) else ahead).number(),
        approach_control=bool(signal.of("approachcontrol").entry(index).number()),
        timed=signal.of("timedsequences").entry(index).entry(0).flag(),
    )


def _ticked(routes: SigValue) -> set[int]:
    """Returns the indices at which a list has true."""
    return {index for index, entry in enumerate(routes.entries()) if entry.flag()}


def _lever(value: SigValue) -> SigLever:
    signal, points = value.of("linkedsignal").number(), value.of("linkedpoint").number()
    duties: tuple[str, ...] = ()
    if signal:
        duties = ("signal", "subsidary", "distant")
    elif points:
        duties = ("pointandfpl", "point", "fpl")
    return SigLever(
        value.at,
        _COLOURS[value.of("itemtype").choice(_COLOURS, 1)],
        value.of("buttonlabel").text(),
        next((duty for duty in duties if value.of(f"switch{duty}").flag()), ""),
        signal or points,
        _ticked(value.of("signalroutes")),
    )
