"""From the text of a track plan to the text of a locked station, and its proof."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, replace

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.designed import designed_table
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.design.lock.cabins.design import equipped_cabins, keep_cabins, obstacle_to_cabins
from blocksim.design.lock.cabins.districts import cabins_of
from blocksim.design.lock.draft import WIDTH, DesignDraft, Manner
from blocksim.design.lock.earlier_design import earlier_design, has_cabins
from blocksim.design.lock.equipping import equipped
from blocksim.design.lock.frame import design_frame
from blocksim.design.lock.mechanical import design_mechanical
from blocksim.design.lock.office import design_office
from blocksim.design.lock.plant import design_plant, design_plant_with_whole_routes
from blocksim.design.lock.stop_boards import with_stop_boards
from blocksim.design.lock.table_comment import table_comment, without_table
from blocksim.design.signs.editing import wired
from blocksim.kernel.findings import needs_long_train
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.language import writer
from blocksim.language.reader import parse_station
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.rules.groups import HAZARD_OF, IN_FULL, TRAVEL
from blocksim.search.whole_proof import prove_machine
from blocksim.station.design import Requirement, Station
from blocksim.station.hazards import ON_REQUEST
from blocksim.station.track import Piece, Route, Signal

MANNERS: dict[str, Manner] = {
    "plant": design_plant,
    "frame": design_frame,
    "mechanical": design_mechanical,
    "boda": design_office,
}
MAX_ROUTES = 5000


@dataclass(frozen=True)
class DesignedText:
    """The text of a station with the locking that was designed for it."""

    text: str
    machine: Machine
    proof: Proof
    """The proof of the text as it stands."""
    routes: tuple[str, ...]
    """The routes that were added."""
    closed: tuple[str, ...]
    """The optional hazards that the text requires in full."""
    advice: tuple[TrackAdvice, ...]
    table: ControlTable


def design(
    text: str,
    file: str = "<text>",
    manner: str | None = None,
    without: Collection[str] = (),
    clock: Clock | None = None,
    whole_routes: bool = False,
) -> DesignedText:
    """Returns a design that guards against each optional hazard that it is not to do `without`, as far as it can.

    If an optional hazard is all that stands in the way of a proof, it is given up, and the design is made anew.
    Without a `manner`, it is that of an earlier design in the text, or else a plant. A plant has sectional release
    unless it is to have `whole_routes`. Raises InputError and TimeUp.
    """
    clock = clock or Clock()
    station = parse_station(text, file)
    _refuse_without_signals(station, file)
    text, advice = with_stop_boards(text, station)
    if advice:
        station = parse_station(text, file)
    earlier = earlier_design(text)
    manner = manner or (earlier.manner if earlier else "plant")
    hazards = [hazard for hazard in ON_REQUEST if hazard not in without or hazard in station.required]
    if manner == "mechanical":
        with clock.alarm():
            text, station, on_levers = equipped(text, station, hazards)
        advice += on_levers
    write = design_plant_with_whole_routes if manner == "plant" and whole_routes else MANNERS[manner]
    if manner == "boda":
        with clock.alarm():
            text, station, write, on_posts = _for_bodas_manner(text, station)
        advice += on_posts
    given_up: list[TrackAdvice] = []
    while True:
        found = _attempt(text, station, manner, hazards, advice, clock, write)
        refuted = next((rule for rule in found.proof.rules if rule.verdict == "refuted"), None)
        if not refuted:
            unshown = _unshown_hazards(found, station)
            if not unshown:
                return replace(found, advice=(*found.advice, *given_up))
            advice += unshown
            continue
        cause = _cause(found, refuted, text)
        hazard = next((h for h in _suspects(station, refuted) if h in hazards and h not in station.required), None)
        if not hazard:
            return replace(found, advice=(*found.advice, cause)) if cause.cure else found
        given_up.append(cause._replace(hazard=hazard))
        hazards.remove(hazard)


def _for_bodas_manner(text: str, station: Station) -> tuple[str, Station, Manner, list[TrackAdvice]]:
    """Returns the plan and how to lock it: in the posts that it names, or else with one office and one cabin."""
    earlier = earlier_design(text)
    if has_cabins(text):
        return text, station, keep_cabins, []
    if earlier and earlier.manner == "boda":
        # Its instruments must come out under the same names again, to be known as there already.
        return text, _as_planned(earlier.plan, station), design_office, []
    if not cabins_of(station):
        return text, station, design_office, []
    if obstacle := obstacle_to_cabins(station):
        return text, station, design_office, [obstacle]
    text, write, advice = equipped_cabins(text, station)
    return text, parse_station(text, station.files[0]), write, advice


def _as_planned(plan: str, designed: Station) -> Station:
    """Returns the station of the plan above a design, which requires all that the design does."""
    return replace(parse_station(plan, designed.files[0]), requirements=designed.requirements)


def _refuse_without_signals(station: Station, file: str) -> None:
    if not any(signal.places and not signal.fixed for signal in station.every(Signal)):
        has_track = bool(station.every(Piece))
        hint = gettext('"blocksim lock --signals" places them') if has_track else gettext("lay the track first")
        message = gettext("no signal that can clear stands on the track")
        raise InputError(Diagnostic("nothing-to-lock", message, Location(file), hint))


def _attempt(
    text: str,
    station: Station,
    manner: str,
    hazards: list[str],
    earlier: list[TrackAdvice],
    clock: Clock,
    write: Manner,
) -> DesignedText:
    """Returns one design against the hazards. Those for which there is advice, `earlier` or new, are not required."""
    clock.say("working out the routes")
    with clock.alarm():
        names = FreshNames(station)
        table = designed_table(station, hazards, names)
        if len(table.rows) > MAX_ROUTES:
            message = gettext("the track has more than {number:,} routes", number=MAX_ROUTES)
            hint = gettext("lock each station by itself")
            raise InputError(Diagnostic("too-large", message, Location(station.files[0]), hint))
        draft = DesignDraft(text, station, names)
        if table.rows:
            write(table, draft)
        left_open = (entry for entry in draft.left_open if entry.hazard in hazards)
        advice = (*earlier, *table.advice, *draft.advice, *left_open)
        closed = tuple(hazard for hazard in hazards if all(entry.hazard != hazard for entry in advice))
        _conclude(draft, tuple(hazard for hazard in closed if hazard not in station.required), advice)
        result, locked = wired(draft.text(), station.files[0])
        machine = compile_station(locked)
    new = (row.name for row in table.rows if not row.route and row.name not in draft.without_route)
    # Boda's manner works out anew the routes that its earlier design has written already.
    routes = tuple(name for name in new if f"\nroute {name} " not in text)
    found = DesignedText(result, machine, _proof(machine, clock), routes, closed, advice, table)
    if manner in ("frame", "mechanical"):
        bare = without_table(found.text)
        found = replace(found, text=bare + table_comment(found.machine, bare))
    return found


def _proof(machine: Machine, clock: Clock) -> Proof:
    return prove_machine(machine, copy(clock), explore=0, quick=True, until_refuted=True)


def _conclude(draft: DesignDraft, required: tuple[str, ...], advice: tuple[TrackAdvice, ...]) -> None:
    """Adds the `require` line, and a comment on each optional hazard that the track leaves open."""
    lines = [writer.write(Requirement(required))] if required else []
    for hazard in ON_REQUEST:
        places = dict.fromkeys(entry.parts[0] for entry in advice if entry.hazard == hazard and entry.parts)
        if places:
            lines.append(writer.comment(f"The track leaves {hazard} open at {listed(places, most=20)}.", WIDTH))
    lines += [writer.comment(f"This leaves {entry.hazard} open: {entry.cause}.", WIDTH) for entry in draft.left_open]
    draft.add(*lines)


def _unshown_hazards(found: DesignedText, station: Station) -> list[TrackAdvice]:
    """Returns advice on each hazard that the design requires of its own accord, and that cannot be shown."""
    added = set(found.closed) - station.required
    unshown = (entry for entry in found.proof.hazards if entry.verdict == "not shown" and entry.hazard in added)
    return [
        TrackAdvice(entry.hazard, gettext("{hazard} cannot be shown", hazard=entry.hazard), entry.advice[0])
        for entry in unshown
    ]


def _cause(found: DesignedText, refuted: Verdict, users_text: str) -> TrackAdvice:
    """Returns what the user is told of a rule that the design breaks."""
    if HAZARD_OF[refuted.group] == "fail-safe":  # That is a rule of the interlocking alone, and no train is to blame.
        return TrackAdvice("fail-safe", refuted.reason, "", at=Location(found.machine.station.files[0]))
    rule = next(rule for rule in found.machine.rules if rule.name == refuted.name)
    at = rule.at if rule.at.line <= users_text.count("\n") else Location(rule.at.file)
    if refuted.safety:
        cure = UnsignalledTrack(found.machine).cure_for(refuted.steps)
        return TrackAdvice(rule.hazard, refuted.reason, cure, rule.parts[:1], at)
    if rule.group == TRAVEL:
        cure = gettext("look for a missing track, signal or line end where trains come in")
        return TrackAdvice("usable", gettext("it does not hold that {rule}", rule=rule.name), cure, (), at)
    # Translators: what is guarded against is the hazard under whose code the warning stands.
    cause = gettext("it does not hold that {rule}, if it is guarded against", rule=rule.name)
    return TrackAdvice("usable", cause, "", (), at)


def _suspects(station: Station, refuted: Verdict) -> list[str]:
    """Returns the optional hazards that may be all that stands in the way of proving a rule, the likeliest first."""
    if not refuted.safety:
        # Together with the user's own routes or locks, protection can make something unusable.
        has_locking = station.all_locks or station.every(Route)
        return ["flank", "overlap"] if has_locking and refuted.group != TRAVEL else []
    if refuted.group in IN_FULL or HAZARD_OF[refuted.group] == "fail-safe":
        return [HAZARD_OF[refuted.group]]
    return ["long-train"] if needs_long_train(refuted) else []
