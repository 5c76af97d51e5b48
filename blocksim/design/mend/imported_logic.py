"""A fair verdict on imported logic: the owner's own mistakes first, and once what such logic never provides."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock
from blocksim.design.control_table.worked_by import atoms_of
from blocksim.design.lock.signals import can_fall_by_itself
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.logic_mistakes import Demonstrator, Mistake, mistakes_in
from blocksim.design.mend.telling import doubts_of
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine
from blocksim.machine.rules.groups import (
    HEAD_ON,
    IN_THE_WAY,
    MEETING,
    MOVING,
    ROUTES,
    RUNNING_THROUGH,
    SECURED,
    SIGNALS,
)
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.gear import LockingBar, SectionalRelease
from blocksim.station.pulls import lever_of
from blocksim.station.track import Piece, Points, Signal

ADVICE = gettext('"blocksim lock --signals --anew" designs a locking that does, and proves it')
DEMONSTRATED = 12
"""So many mistakes get a sequence."""


class Lack(NamedTuple):
    """A kind of protection of which a station has none at all."""

    words: str
    groups: tuple[str, ...]
    """The groups of rules that it breaks, other than collisions."""


def is_imported_layout(station: Station) -> bool:
    """Returns whether a station has track and signals from another program's file, and no design of `lock`."""
    is_imported = bool(station.findings) or any(text.startswith("# Imported from") for text in station.texts[:1])
    return is_imported and not station.requirements and any(signal.places for signal in station.every(Signal))


def lacks_of(station: Station) -> list[Lack]:
    """Returns what the station's kind of logic never provides."""
    asks_about_track = any(
        atom.state == "occupied"
        for lock in station.all_locks
        for atom in atoms_of(lock)
        if _holds_points(station, lock)
    )
    holds_for_trains = asks_about_track or any(isinstance(line, SectionalRelease | LockingBar) for line in station.gear)
    found = []
    if not station.all_locks:
        found.append(Lack(gettext("lock points under a clear signal"), (IN_THE_WAY, SECURED, RUNNING_THROUGH)))
        found.append(Lack(gettext("keep opposing signals apart"), (SIGNALS, ROUTES, HEAD_ON)))
    if not holds_for_trains and station.every(Points):
        found.append(Lack(gettext("hold points for a train"), (MOVING, RUNNING_THROUGH)))
    if not all(can_fall_by_itself(station, signal) for signal in station.every(Signal) if not signal.fixed):
        found.append(Lack(gettext("put signals back behind trains"), ()))
    return found


def _holds_points(station: Station, lock: Lock) -> bool:
    levers = {name for points in station.every(Points) for name in (points.name, lever_of(points))}
    return lock.kind == "holds" and any(atom.part in levers for held in lock.objects for atom in atoms(held))


def fair_causes(
    machine: Machine, verdicts: Iterable[Verdict], causes: Iterable[Cause], clock: Clock | None
) -> list[Cause]:
    """Returns the causes of imported logic, told fairly. With a clock, mistakes get sequences while it allows."""
    by_name = {verdict.name: verdict for verdict in verdicts}
    mistakes = mistakes_in(machine)
    demonstrator = Demonstrator(machine, clock) if clock and mistakes else None
    own = [
        _of_mistake(machine, mistake, by_name, demonstrator if number < DEMONSTRATED else None)
        for number, mistake in enumerate(mistakes)
    ]
    lacks = lacks_of(machine.station)
    told = {mistake.parts[:2] for mistake in mistakes}
    explained: list[Cause] = []
    at_edges: list[Cause] = []
    for cause in causes:
        is_lacking = any(by_name[cause.rules[0]].group in lack.groups for lack in lacks)
        if cause.kind == "edge":
            at_edges.append(cause)
        elif is_lacking or cause.parts[:2] in told or _follows_from_lacks(machine, cause, by_name):
            explained.append(cause)
        else:
            own.append(cause)
    if explained:
        own.append(_of_lacks(lacks, explained, by_name))
    if at_edges:
        own.append(replace(at_edges[0], rules=tuple(name for cause in at_edges for name in cause.rules)))
    return [replace(cause, findings=tuple(_findings_on(machine.station, cause))) for cause in own]


def _follows_from_lacks(machine: Machine, cause: Cause, verdicts: dict[str, Verdict]) -> bool:
    """Returns whether a collision comes of logic that locks nothing, or of a signal that no train can put back."""
    signal = machine.station.named.get(cause.parts[0]) if cause.parts else None
    if verdicts[cause.rules[0]].group != MEETING or not isinstance(signal, Signal):
        return False
    return not machine.station.all_locks or not can_fall_by_itself(machine.station, signal)


def _of_mistake(
    machine: Machine, mistake: Mistake, verdicts: dict[str, Verdict], demonstrator: Demonstrator | None
) -> Cause:
    signal, other = mistake.row.signal, mistake.parts[1]
    is_of_points = mistake.shown_by[-1].state != "occupied"
    groups, hazard = ((RUNNING_THROUGH, IN_THE_WAY), "points") if is_of_points else ((MEETING,), "collision")
    place = mistake.shown_by[-1].part if not is_of_points else other
    refuted = (own for own in verdicts.values() if own.verdict == "refuted" and own.group in groups)
    rules = tuple(own.name for own in refuted if place in own.parts)
    trace = tuple(map(str, demonstrator.steps_to(mistake))) if demonstrator else ()
    at = signal.at
    return Cause(rules, (), mistake.message, mistake.parts, at.file, at.line, trace, hazard, kind="mistake")


def _of_lacks(lacks: list[Lack], causes: list[Cause], verdicts: dict[str, Verdict]) -> Cause:
    """Returns one cause for all that such logic never provides. It has the sequence of the first of them."""
    rules = tuple(dict.fromkeys(name for cause in causes for name in cause.rules))
    groups = {verdicts[name].group for name in rules}
    missed = [lack.words for lack in lacks if not groups.isdisjoint(lack.groups or [MEETING])]
    # Translators: {tasks} lists infinitives, such as "keep opposing signals apart". {failure} is a whole clause.
    message = gettext(
        "this kind of logic does not {tasks}: for instance, {failure}",
        tasks=listed(missed, "or") or gettext("keep trains apart"),
        failure=causes[0].message,
    )
    return replace(causes[0], rules=rules, cures=(), suggested=(), message=message, kind="not provided", advice=ADVICE)


def _findings_on(station: Station, cause: Cause) -> Iterator[str]:
    """Yields what the importer has said of the parts of a cause, or of signals that may have been there."""
    names = set(cause.parts) if cause.kind != "not provided" else set()
    names |= {station.named[name].title for name in names if name in station.named}
    passed_no_signal = cause.hazard == "collision" and all(
        isinstance(station.named.get(own), Piece) for own in cause.parts
    )
    for finding in doubts_of(station):
        is_of_a_lost_signal = finding.kind in ("left-out", "wrong-signal") and not any(
            map(station.named.get, finding.parts)
        )
        if not names.isdisjoint(finding.parts) or (passed_no_signal and is_of_a_lost_signal):
            yield finding.message
