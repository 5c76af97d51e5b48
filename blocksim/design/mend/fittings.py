"""Apparatus that remembers or follows: key locks, repetition locks, timed releases and the control of signals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from blocksim.base.messages import gettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.track_locks import TrackLocks
from blocksim.design.control_table.worked_by import levers_for
from blocksim.design.mend.changes import RULE_BOOK, SLIP, SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.design.mend.detection import can_be_sensed
from blocksim.design.mend.flawed_station import FlawedStation, inserting, replacing, span_of
from blocksim.design.mend.replacements import Dangers, replacements
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit
from blocksim.language.syntax import Node, clause, subtrees, tokens
from blocksim.language.writer import FULL, write
from blocksim.station.apparatus import Field, Key, KeyLock, Lever, Lock, Post, RepetitionLock, Slide, Stated
from blocksim.station.conditions import Condition, Is, all_of
from blocksim.station.gear import OverlapTimer, TimedRelease
from blocksim.station.track import Piece, RailContact, Signal


def fittings(flawed: FlawedStation, table: ControlTable, track_locks: TrackLocks, moving: set[str]) -> Iterator[Change]:
    """Yields further apparatus for the parts that are `moving` in a refutation, and for signals without levers."""
    signals = (signal for signal in flawed.station.every(Signal) if not signal.fixed)
    pulls = {signal: levers_for(flawed.machine, Is(signal.name, "clear")) for signal in signals}
    for post in flawed.station.posts:
        yield from _PostFittings(flawed, post, table, pulls, moving).changes()
    for signal, levers in pulls.items():
        statement = flawed.declaring(signal.name, "signal")
        if not statement or (levers and moving.isdisjoint(lever.part for lever in levers)):
            continue
        rows = table.rows_from.get(signal, [])
        yield from _replacement(flawed, signal, statement)
        yield from _following(flawed, signal)
        yield from _controls(flawed, signal, statement, rows)
        yield from _swapped_aspects(signal, statement)
        held = [held for row in rows for held in track_locks.held_for(row)]
        yield from _timed_releases(flawed, signal, statement, held)
    yield from _overlap_timers(flawed, table, track_locks, moving)


class _PostFittings:
    """The locks that might be added to one post, given the levers that clear each signal."""

    def __init__(
        self, flawed: FlawedStation, post: Post, table: ControlTable, pulls: dict[Signal, list[Is]], moving: set[str]
    ) -> None:
        self._flawed, self._station, self._post, self._moving = flawed, flawed.station, post, moving
        signal_levers: dict[str, None] = {}
        self._track: set[str] = set()
        """The pieces that the post's signals lead over."""
        for signal, levers in pulls.items():
            if own := [lever.part for lever in levers if self._station.post_of.get(lever.part) == post.name]:
                signal_levers.update(dict.fromkeys(own))
                self._track.update(piece for row in table.rows_from.get(signal, ()) for piece in row.pieces)
        self._lever_groups: list[tuple[str, ...]] = [(lever,) for lever in signal_levers if lever in moving]
        """The signal levers that one lock might serve: each that moves by itself, and then all together."""
        if self._lever_groups and len(signal_levers) > 1:
            self._lever_groups.append(tuple(signal_levers))

    def changes(self) -> Iterator[Change]:
        for part in self._post.parts:
            if isinstance(part, Key) and part.fields and part.name in self._moving:
                yield from self._key_locks(part.name)
            elif isinstance(part, Slide):
                yield from self._taking_turns(part)
            elif isinstance(part, Field):
                yield from self._repetition_locks(part.name)

    def _key_locks(self, key: str) -> Iterator[Change]:
        fitted = {lock.kind for lock in self._station.every(KeyLock) if lock.key == key}
        if "electric" not in fitted:
            for contact in self._rail_contacts():
                why = gettext("{key} waits for the train to pass {contact}", key=key, contact=contact)
                yield from self._added(KeyLock("", "electric", key, (contact,)), (key, contact), USUAL - 1, why)
        if "mechanical" not in fitted:
            for levers in self._lever_groups:
                why = gettext("{key} waits for the signal to be pulled and put back", key=key)
                yield from self._added(KeyLock("", "mechanical", key, levers), (key, *levers), USUAL + 1, why)

    def _rail_contacts(self) -> Iterator[str]:
        """Yields the rail contacts that the post might listen to. If it works signals, only those on their track."""
        for contact in self._station.every(RailContact):
            if not self._track or any(not self._track.isdisjoint(place) for place in contact.places):
                yield contact.name

    def _taking_turns(self, slide: Slide) -> Iterator[Change]:
        """Yields that the levers of a slide exclude each other, if they are more than a plain lock would serve."""
        levers = tuple(dict.fromkeys(mover.part for mover in slide.movers if mover.part in self._station.levers))
        if len(levers) > 2 and len(self._moving.intersection(levers)) > 1 and levers[0] in self._station.post_of:
            lock = Lock("one of", None, tuple(Is(lever, "") for lever in levers))
            yield from self._added(
                lock, levers, SUGGESTED + 4, gettext("these levers work one slide, so they take turns")
            )

    def _repetition_locks(self, field: str) -> Iterator[Change]:
        if any(lock.until == field for lock in self._station.every(RepetitionLock)):
            return
        for levers in self._lever_groups:
            are_plain_levers = all(isinstance(self._station.named[lever], Lever) for lever in levers)
            if not are_plain_levers and len(levers) > 1:
                continue
            lock = RepetitionLock("", tuple(Is(own, "" if are_plain_levers else "reversed") for own in levers), field)
            cost = USUAL - 1 if len(levers) > 1 else USUAL
            if field not in self._moving:
                cost += 1
            yield from self._added(
                lock, (field, *levers), cost, gettext("one train for each release of {field}", field=field)
            )

    def _added(self, stated: Stated, names: tuple[str, ...], cost: int, why: str) -> Iterator[Change]:
        """Yields the change that adds a statement to the post of the first of its names, if all can be said there."""
        flawed = self._flawed
        beside = flawed.last_in(self._station.post_of[names[0]], "lock", "key_lock", "repetition_lock")
        if beside and flawed.can_say(beside, (Is(name, "") for name in names)):
            yield Change(cost, why, lines=((flawed.end(beside), flawed.writer_beside(beside).statement(stated)),))


def _replacement(flawed: FlawedStation, signal: Signal, statement: Statement) -> Iterator[Change]:
    if signal.places and not signal.replaced:
        edit = inserting(flawed.end(statement), " replaced by train")
        yield Change(
            SUGGESTED + 4, gettext("signal {signal} falls to stop behind each train", signal=signal.name), edits=(edit,)
        )


def _following(flawed: FlawedStation, signal: Signal) -> Iterator[Change]:
    """Yields that a distant signal falls with the signals that it announces, whatever puts those back."""
    if signal.announces:
        lines = replacements(flawed.station, signal, Dangers(flawed.machine).of(signal))
        why = gettext("distant signal {signal} falls with what it announces", signal=signal.name)
        yield Change(USUAL, why, lines=tuple((flawed.after_last("lock"), write(line)) for line in lines))


def _controls(flawed: FlawedStation, signal: Signal, statement: Statement, rows: list[ControlRow]) -> Iterator[Change]:
    """Yields that an aspect is shown only while the signal ahead allows it, or while a section is empty."""
    shows = clause(statement.node, "shows")
    if not shows:
        return
    machine, layout = flawed.machine, flawed.machine.layout
    at_ends = (layout.signal_at.get((row.pieces[-1], row.beyond[0])) for row in rows if row.beyond)
    ahead = [signal.announces] if signal.announces else [own.name for own in at_ends if own]
    empty = [Is(name, "empty") for row in rows for name in layout.sections(row.path)]
    for (aspect, _), when in zip(signal.aspects, subtrees(shows, "when"), strict=False):
        promises = signal.announces or any(promise.aspect == aspect for promise in flawed.station.promises)
        cost_ahead = SUGGESTED + 4 if promises else RULE_BOOK
        for term in dict.fromkeys([*(Is(name, word) for name in ahead for word in ("clear", aspect)), *empty]):
            if term in machine.atoms and can_be_sensed(flawed.station, term):
                edits = _also_asking(flawed.text, subtrees(when)[0], flawed.writer_beside(statement).condition(term))
                why = gettext(
                    "signal {signal} shows {aspect} only while {condition}",
                    signal=signal.name,
                    aspect=aspect,
                    condition=FULL.condition(term),
                )
                yield Change(UNUSUAL if term.state == "empty" else cost_ahead, why, edits=edits)


def _also_asking(text: str, condition: Node, term: str) -> tuple[Edit, ...]:
    """Returns the edits that make a written condition ask for a further term. Alternatives get brackets for that."""
    start, end = span_of(condition)
    while text.startswith(")", end):
        end += 1
    if condition.data == "condition":
        return inserting(end, f") and {term}"), inserting(start, "(")
    return (inserting(end, f" and {term}"),)


def _swapped_aspects(signal: Signal, statement: Statement) -> Iterator[Change]:
    cost = USUAL if signal.announces else UNUSUAL
    for one, other in combinations(tokens(clause(statement.node, "shows")), 2):
        why = gettext("{one} and {other} of signal {signal} were swapped", one=one, other=other, signal=signal.name)
        yield Change(cost, why, edits=(replacing(one, other), replacing(other, one)))


def _timed_releases(flawed: FlawedStation, signal: Signal, statement: Statement, held: list[Is]) -> Iterator[Change]:
    """Yields a timed release for a signal that has none of its own, with the lock by which it holds the signal's ways.

    A train may slide past the signal, so there is also one whose time does not run out while it stands beyond.
    """
    if not held or "approach" not in flawed.machine.required:
        return
    station, writer = flawed.station, flawed.writer_beside(statement)
    beyond = (station.named[piece] for _, piece in signal.places)
    empty = [Is(piece.section, "empty") for piece in beyond if isinstance(piece, Piece)]
    is_clear = all_of(empty) if empty and all(can_be_sensed(station, atom) for atom in empty) else None
    if is_clear:
        yield from _waiting_for(flawed, signal, is_clear)
    if any(release.signals == (signal.name,) for release in station.every(TimedRelease)):
        return
    timer = flawed.fresh(f"{tokens(statement.node)[0]}Timer")
    objects = tuple(dict.fromkeys(Is(writer.name(atom.part), atom.state) for atom in held))
    for when in dict.fromkeys([None, is_clear]):
        release = f"{write(TimedRelease(timer, (writer.name(signal.name),)))} {writer.when(when)}".rstrip()
        lines = (release, write(Lock("holds", Is(timer, "running"), objects)))
        why = gettext("approach locking for signal {signal}", signal=signal.name)
        yield Change(USUAL + (4 if when else 3), why, lines=tuple((flawed.end(statement), line) for line in lines))


def _waiting_for(flawed: FlawedStation, signal: Signal, is_clear: Condition) -> Iterator[Change]:
    """Yields that a timed release which a signal has already runs out only while the track beyond that is clear."""
    for release in flawed.station.every(TimedRelease):
        statement = flawed.declaring(release.name, "timed_release")
        if statement and signal.name in release.signals and flawed.can_say(statement, [is_clear]):
            term = flawed.writer_beside(statement).condition(is_clear)
            if when := clause(statement.node, "when"):
                edits = _also_asking(flawed.text, subtrees(when)[0], term)
            else:
                edits = (inserting(flawed.end(statement), f" when {term}"),)
            yield Change(
                SLIP,
                gettext(
                    "{release} waits for a train that has slid past {signal}", release=release.name, signal=signal.name
                ),
                edits=edits,
            )


def _overlap_timers(
    flawed: FlawedStation, table: ControlTable, track_locks: TrackLocks, moving: set[str]
) -> Iterator[Change]:
    """Yields a timer for each overlap that has none, with the locks by which it keeps that overlap.

    It costs less than a lock by the track circuit before the signal, which would bar the overlap for as long as a
    train stands there.
    """
    station = flawed.station
    timed = {timer.signal for timer in station.every(OverlapTimer)}
    ending_at: dict[Signal, list[ControlRow]] = defaultdict(list)
    for row in table.rows:
        signal = track_locks.signal_ahead(row)
        if row.overlap and signal and signal.name not in timed:
            ending_at[signal].append(row)
    for signal, rows in ending_at.items():
        before = [Is(table.circuit(origin), "occupied") for origin, _ in signal.places]
        if all(moving.isdisjoint(row.parts) for row in rows):
            continue
        if not all(can_be_sensed(station, atom) for atom in before):
            continue
        timer = OverlapTimer(flawed.fresh(f"{signal.name.replace('.', '')}Overlap"), signal.name)
        suggested = (own.lock for row in rows for own in track_locks.keeping_overlap(row, Is(timer.name, "running")))
        if locks := _merged(suggested):
            # These lines stand outside any definition, since what takes the overlap may lie outside too.
            lines = tuple((flawed.after_last("lock"), write(stated)) for stated in (timer, *locks))
            yield Change(
                SLIP,
                gettext("the overlap beyond {signal} is held until the train has stopped", signal=signal.name),
                lines=lines,
            )


def _merged(locks: Iterable[Lock]) -> list[Lock]:
    """Returns `holds` locks with those of one subject made one."""
    held_by: dict[Condition | None, dict[Condition, None]] = defaultdict(dict)
    for lock in locks:
        held_by[lock.subject].update(dict.fromkeys(lock.objects))
    return [Lock("holds", subject, tuple(held)) for subject, held in held_by.items()]
