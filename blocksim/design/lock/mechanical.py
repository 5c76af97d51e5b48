"""A mechanical box: tappets between the levers, and the rule book for all that has to do with trains."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, Literal

from blocksim.base.diagnostics import Location
from blocksim.base.messages import gettext
from blocksim.design.control_table.lever_entries import by_number, parties_to
from blocksim.design.control_table.lever_locks import LeverLocks, Written
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.assumptions import ABOUT as ABOUT_ASSUMPTIONS
from blocksim.design.lock.assumptions import at_line_ends
from blocksim.design.lock.controls import SEEN_CLEAR, SignalControls
from blocksim.design.lock.distants import distants_for_the_straight_road
from blocksim.design.lock.draft import DesignDraft
from blocksim.design.lock.electric_locks import ElectricLocks
from blocksim.design.lock.equipping import wickets_of
from blocksim.design.lock.frame import FrameDesign
from blocksim.design.lock.lever_logic import Locking, Move, plainest
from blocksim.design.lock.signal_levers import SignalLevers
from blocksim.design.lock.statements import TRACK_CIRCUITS, excludes, needs, track_locking
from blocksim.design.lock.timers import Timers
from blocksim.language import writer
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.design import Assumption
from blocksim.station.pulls import lever_positions, pulls
from blocksim.station.track import APPROACHED, OPPOSED, Route, Signal

ABOUT = (
    "The locking of a mechanical frame. Pull the points, the gates and the bolts, then the signals, and last the "
    "distant. Put them back in the opposite order once the train has passed."
)
ABOUT_ROUTES = "The signalled moves. They lock nothing: the proof holds the locks against them."
ABOUT_RULE_BOOK = "No tappet can feel a train, so the signalman keeps to the rule book."

_Kind = Literal["needs", "excludes", "holds"]
_BEYOND_TAPPETS = {
    "flank": gettext("flank points are locked, but nothing shows that the track between them and the way is clear"),
    "overlap": gettext(
        "an overlap is locked only while the signal before it is off, and nothing shows that it is clear"
    ),
    "approach": gettext("a signal that is put back before a train frees its points at once"),
    "fail-safe": gettext(
        "nothing but the signalman puts a signal back when a vehicle turns up or points are out of place"
    ),
}
"""The hazards that locks between levers cannot close in full, each with the reason."""


def design_mechanical(table: ControlTable, draft: DesignDraft) -> None:
    """Adds to the draft the locks of a frame that `equipping.py` has given its levers."""
    station, levers = table.station, SignalLevers(table)
    is_electric = not station.required.isdisjoint(_BEYOND_TAPPETS)
    stated = [line for rows in table.rows_from.values() for line in levers.routes(rows)]
    routes = [line for line in stated if isinstance(line, Route)]
    demands = [line for line in stated if isinstance(line, Lock)] + list(_demands(table, levers))
    of_distants = [] if is_electric else signals.distant_locks(draft, trains_replace_signals=False)
    demands += [line for line in of_distants if isinstance(line, Lock)]
    between_levers, further = _made_plain(table, [lock for lock in demands if lock.objects])

    draft.paragraph(ABOUT, between_levers)
    further_lines = [*further, *(line for line in of_distants if not isinstance(line, Lock))]
    draft.paragraph("These ask for more than the positions of levers.", further_lines)
    draft.paragraph(ABOUT_ROUTES, routes if is_electric else (replace(route, overlap=()) for route in routes))
    draft.paragraph(ABOUT_RULE_BOOK, [writer.rule_book("mechanical")])
    if is_electric:
        FrameDesign(table, draft, levers).write_all_but_lever_locks()
    else:
        draft.paragraph("The track circuits that the plan has.", _by_track_circuits(table, draft, levers))
        draft.paragraph(ABOUT_ASSUMPTIONS, _beyond_the_rule_book(table, levers))
    for hazard, cause in _BEYOND_TAPPETS.items():
        is_told_already = is_electric and hazard == "fail-safe"
        if hazard not in station.required and not is_told_already:
            cure = gettext('write "require {hazard}", and the design adds what that takes', hazard=hazard)
            draft.leave_open(hazard, cause, cure)


# What the track demands of the levers


def _demands(table: ControlTable, levers: SignalLevers) -> Iterator[Lock]:
    for signal in table.rows_from:
        yield from levers.on_points[signal]
        yield from signals.aspect_locks(table, signal, levers.chosen.__getitem__)
    yield from levers.exclusions()
    yield from _opposing_signals(table)
    yield from _opposing_discs(table)
    yield from distants_for_the_straight_road(table, levers)
    for gate_lock, wickets in wickets_of(table.station).items():
        yield needs(Is(gate_lock, "reversed"), [Is(wickets, "reversed")])


def _opposing_signals(table: ControlTable) -> Iterator[Lock]:
    """Yields that the signals at the two ends of a section lock each other, so that its train is told one thing."""
    station, standing = table.station, defaultdict(list)
    for signal, rows in table.rows_from.items():
        for place in dict.fromkeys(row.place for row in rows if len(signal.places) == 1):
            if table.machine.movements.is_plain(place[0]):
                standing[place[0]].append((signal, place))
    for own in standing.values():
        for (one, here), (other, there) in combinations(own, 2):
            if here != there:
                yield excludes(signals.pulled(station, one), [signals.pulled(station, other)])


def _opposing_discs(table: ControlTable) -> Iterator[Lock]:
    """Yields that two discs which can lead towards each other lock each other outright, as is usual.

    Conditions would let two shunts run side by side, which is not worth their swingers.
    """
    discs = [(signal, rows) for signal, rows in table.rows_from.items() if signal.shunt]
    for (one, ones), (other, others) in combinations(discs, 2):
        crossed = {boundary for row in ones for boundary in (*row.way.boundaries, row.way.exit)}
        if any(boundary[::-1] in crossed for row in others for boundary in row.way.boundaries):
            yield excludes(signals.pulled(table.station, one), [signals.pulled(table.station, other)])


# As few and as plain as can be


def _made_plain(table: ControlTable, demands: list[Lock]) -> tuple[list[Lock], list[Lock]]:
    """Returns plain locks between levers that do the work of the demands, and the demands that ask for more."""
    station = table.station
    numbered = [replace(lock, at=Location("(design)", number)) for number, lock in enumerate(demands, start=1)]

    def with_locks(locks: list[Lock]) -> Machine:
        return compile_station(replace(station, locks=(*station.locks, *locks)), assumptions=False, rules=False)

    machine = with_locks(numbered)
    every = LeverLocks(machine)
    incomplete = every.incomplete_at
    further = [lock for lock in numbered if lock.at in incomplete]
    fixed = LeverLocks(with_locks(further))  # Levers have the same variables, whatever the locks.
    locking = plainest(machine, every, fixed, list(_moves(table, machine)))
    return _statements(machine, locking, every.of_points), further


def _moves(table: ControlTable, machine: Machine) -> Iterator[Move]:
    """Yields each way with each lever that signals it, and each distant."""
    station, logic = table.station, machine.logic

    def lying(lie: Is) -> int:
        lever, positions = lever_positions(station, lie)
        return logic.any(machine.stands(Is(lever, position)) for position in sorted(positions))

    for row in table.rows:
        lies = [lying(lie) for lie in row.points]
        aspect = row.route.aspect if row.route and row.route.signal == row.signal.name else ""
        set_by = [machine.literal(row.is_set)] if row.route else []
        own = [machine.literal(pull.lever) for pull in pulls(station, row.signal) if aspect in ("", pull.aspect)]
        points = frozenset(variable for lie in lies for variable in logic.support(lie))
        for pulled in [logic.all(own)] if row.signal.slots or not own else own:
            yield Move(logic.all([pulled, *lies, *set_by]), points)
    for distant in station.every(Signal):
        if distant.announces:
            yield from (Move(machine.literal(pull.lever), frozenset()) for pull in pulls(station, distant))


def _statements(machine: Machine, locking: Locking, of_points: set[int]) -> list[Lock]:
    """Returns the locks lever by lever, as a table has them."""

    def atom(literal: int) -> Condition:
        meaning = machine.variables[abs(literal)]
        if literal > 0:
            return Is(meaning.part, meaning.true)
        return Is(meaning.part, "normal") if meaning.true == "reversed" else Not(Is(meaning.part, meaning.true))

    def order(literal: int) -> list[tuple[int, str]]:
        return by_number(machine.variables[abs(literal)].part)

    found: dict[tuple[int, Written, _Kind], list[tuple[Any, Condition]]] = defaultdict(list)
    for ban in locking.bans:
        is_between_points = of_points.issuperset(map(abs, ban))
        written = tuple(sorted(ban, key=lambda literal: abs(literal) in of_points))
        lever, others = parties_to(written, of_points)
        when = tuple(literal for literal in written if literal not in (lever, *others))
        if others[0] > 0 and (others[0] not in of_points or is_between_points):
            found[lever, when, "excludes"].append((order(others[0]), atom(others[0])))
        else:
            found[lever, when, "needs"].append(((others[0] > 0, order(others[0])), any_of(atom(-x) for x in others)))
    for held, own in locking.both_ways.items():
        for lever, *rest in (sorted(given, key=lambda literal: abs(literal) in of_points) for given in own):
            found[lever, tuple(rest), "holds"].append((by_number(held), Is(held, "")))
    kinds = ("needs", "excludes", "holds")
    locks = []
    for lever, when, kind in sorted(found, key=lambda key: (order(key[0]), key[1], kinds.index(key[2]))):
        objects = tuple(term for _, term in sorted(found[lever, when, kind], key=lambda each: each[0]))
        locks.append(Lock(kind, atom(lever), objects, all_of(map(atom, when)) if when else None))
    return locks


# Trains


def _by_track_circuits(table: ControlTable, draft: DesignDraft, levers: SignalLevers) -> list[Stated]:
    """Returns the electric locks that the declared track circuits allow. The rule book does the rest."""
    if not table.station.track_circuits:
        return []
    electric = ElectricLocks(table, Timers(table, draft, are_wanted=False), directions={})
    found: list[Stated] = []
    for signal, rows in table.rows_from.items():
        controls = SignalControls(table, signal, levers.chosen.__getitem__)
        found += [line for row in rows for line in controls.against_clearing(row, electric.dangers, TRACK_CIRCUITS)]
    found += [*electric.route_holding(), *electric.flank_holding(), *track_locking(table)]
    return [line for line in found if not isinstance(line, Assumption)]


def _beyond_the_rule_book(table: ControlTable, levers: SignalLevers) -> Iterator[Assumption]:
    """Yields what this track asks of people besides: for trains that run unsignalled, or stand foul."""

    def in_use(row: ControlRow, _for_overlap: bool) -> list[Condition]:
        return [row.is_set]

    for assumption in at_line_ends(table, in_use):
        if assumption.condition != Not(Is(assumption.steps[0].part, OPPOSED)):  # The rule book has that.
            yield assumption
    for row in table.rows:
        beside = [Is(piece, APPROACHED) for piece in row.danger_zone if piece not in (*row.pieces, row.place[0])]
        for pull in pulls(table.station, row.signal) if beside else ():
            yield Assumption(SEEN_CLEAR, (pull.step,), Not(all_of([*levers.chosen[row], any_of(beside)])))
