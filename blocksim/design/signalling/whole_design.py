"""All that `lock` does: it sets old logic aside and places signals if asked, and then designs the locking."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock
from blocksim.design.lock.design import DesignedText, design
from blocksim.design.lock.detection import is_detected
from blocksim.design.lock.earlier_design import earlier_design, has_whole_routes
from blocksim.design.signalling.comparison import newly_forbidden
from blocksim.design.signalling.detectors import further_detectors, gaps_at_signals
from blocksim.design.signalling.options import DesignOptions, Release
from blocksim.design.signalling.preparation import PreparedPlan, prepared
from blocksim.design.signs.editing import wired
from blocksim.language.reader import parse_station
from blocksim.station.design import Station
from blocksim.station.track import Piece, Signal


@dataclass(frozen=True)
class WholeDesign:
    """A design, with what was done to its plan."""

    locked: DesignedText
    plan: PreparedPlan
    forbidden: tuple[str, ...] = ()
    """Sentences on what it forbids that the logic which was set aside allowed."""


def whole_design(
    text: str, file: str, manner: str | None, without: Collection[str], clock: Clock, options: DesignOptions
) -> WholeDesign:
    """Returns the design for a text. Raises InputError and TimeUp."""
    given = parse_station(text, file)
    earlier = earlier_design(text)
    manner = manner or (earlier.manner if earlier else "plant")
    clock.say("preparing the plan")
    with clock.alarm():
        plan = prepared(text, given, options, manner)
    if options.running:
        _refuse_with_no_place_for_a_signal(given, plan)
    release = options.release or _usual_release(
        text, parse_station(plan.text, file) if options.anew else given, options
    )
    locked = design(plan.text, file, manner, without, clock, whole_routes=release == "whole")
    wants_detectors = (manner == "plant" and release == "whole") or (manner == "frame" and options.running)
    detectors = [*further_detectors(locked.table), *gaps_at_signals(locked.table)] if wants_detectors else []
    forbidden = newly_forbidden(wired(text, file)[1], locked.table) if plan.set_aside else []
    gapped = {entry.parts[0] for entry in plan.advice if entry.kind == "needs-gap"}
    others = (entry for entry in locked.advice if entry.hazard or gapped.isdisjoint(entry.parts[:1]))
    advice = (*plan.advice, *detectors, *others)
    if options.anew:  # The text is another, so only a part can tell the line.
        advice = tuple(entry._replace(at=_declaration(given, entry.parts)) for entry in advice)
    return WholeDesign(replace(locked, advice=advice), plan, tuple(forbidden))


def _usual_release(text: str, station: Station, options: DesignOptions) -> Release:
    """Returns that of an earlier design. Otherwise it is `whole` where a plant is to do with the detection there is."""
    if not options.anew and earlier_design(text):
        return "whole" if has_whole_routes(text) else "sectional"
    is_all_detected = all(is_detected(station, name) for name in station.sections)
    if options.running or options.anew:
        return "sectional" if is_all_detected and not station.findings else "whole"
    return "sectional" if is_all_detected or not station.findings else "whole"


def _declaration(station: Station, parts: tuple[str, ...]) -> Location:
    return next((station.named[name].at for name in parts if name in station.named), Location(station.files[0]))


def _refuse_with_no_place_for_a_signal(station: Station, plan: PreparedPlan) -> None:
    can_clear = any(signal.places and not signal.fixed for signal in station.every(Signal))
    if station.every(Piece) and not can_clear and all(own.kind == "stop board" for own in plan.signals):
        message = gettext("no signal can be placed, since no two sections meet where a train would have to stop")
        hint = gettext("divide the track into more sections; in JMRI, into more blocks")
        details = tuple(entry.cure for entry in plan.advice[:8])
        raise InputError(Diagnostic("nothing-to-lock", message, Location(station.files[0]), hint, details=details))
