"""The locking of signals that is the same in every manner: their levers, aspects, tokens and distant signals."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.draft import DesignDraft
from blocksim.design.lock.statements import excludes, line_end_after, needs
from blocksim.station.apparatus import Lever, Lock, Slide
from blocksim.station.conditions import Condition, Is, Not, all_of, atoms, renamed
from blocksim.station.design import NEXT, Station
from blocksim.station.gear import Replacement
from blocksim.station.pulls import aspects_at_sight, called_off_by, clear_to_run, pulls
from blocksim.station.track import DETECTED_STATES, Points, Route, Signal


def own_lever(station: Station, signal: Signal) -> Is | None:
    """Returns the one lever that clears the signal and does nothing else, if there is such a lever."""
    own = pulls(station, _without_choice(signal))
    if len(own) != 1 or own[0].beside or own[0].lever.state != "reversed" or aspects_at_sight(station, signal):
        return None
    lever = own[0].lever
    if lever.part == signal.name:
        return lever
    others = (other for other in station.every(Signal) if other is not signal)
    is_shared = any(pull.lever.part == lever.part for other in others for pull in pulls(station, other))
    return lever if isinstance(station.named[lever.part], Lever) and not is_shared else None


def pulled(station: Station, signal: Signal) -> Is:
    """Returns what a lock says for a signal that is off: its own lever if it has one, and else its arm."""
    return own_lever(station, signal) or Is(signal.name, "clear")


def is_cleared_by_hand(station: Station, signal: Signal) -> bool:
    """Returns whether the signal can clear only through the move of a lever, which a lock can refuse."""

    def follows_levers(atom: Is) -> bool:
        part = station.named[atom.part]
        if isinstance(part, Route) and part.when:
            return all(map(follows_levers, atoms(part.when)))
        return isinstance(part, Lever | Slide | Route | Points) and atom.state not in DETECTED_STATES

    if not pulls(station, signal):
        return False
    return all(follows_levers(atom) for _, when in _without_choice(signal).aspects for atom in atoms(when))


def _without_choice(signal: Signal) -> Signal:
    """Returns a signal with one aspect for several among which it chooses by itself, once it is called off."""
    lever = called_off_by(signal)
    return replace(signal, aspects=(("clear", lever),)) if lever else signal


def can_fall_by_itself(station: Station, signal: Signal) -> bool:
    """Returns whether a signal can go to stop while its lever is pulled. An arm that a wire holds off cannot."""
    return signal.replaced or not is_cleared_by_hand(station, signal)


def stated_aspect(row: ControlRow) -> str:
    """Returns the aspect that the route of a row calls for, or nothing."""
    return row.route.aspect if row.route and row.route.signal == row.signal.name else ""


def aspect_locks(
    table: ControlTable,
    signal: Signal,
    chosen: Callable[[ControlRow], list[Condition]],
    aspect_of: Callable[[ControlRow], str] = stated_aspect,
) -> list[Lock]:
    """Returns the locks on what a signal shows. `chosen` gives what tells a row from the signal's others.

    It shows one aspect at a time, the one that a route calls for, and none that promises too much. A train takes its
    token along, so the signal must ask for one each time that it clears.
    """
    station = table.station
    aspects = [Is(signal.name, name) for name, _ in signal.aspects]
    locks = []
    if len(aspects) > 1 and len({pull.lever.part for pull in pulls(station, signal)}) > 1:
        locks.append(Lock("one of", None, tuple(aspects)))
    is_off = pulled(station, signal)
    promises = [promise for promise in station.promises if signal.name in promise.signals]
    for row in table.rows_from[signal]:
        if aspect_of(row) and len(aspects) > 1:
            wrong = (aspect for aspect in aspects if aspect.state != aspect_of(row))
            locks.append(excludes(all_of(chosen(row) or [row.is_set]), wrong))
        locks.append(needs(all_of([is_off, *chosen(row)]), row.tokens))
        for promise in () if called_off_by(signal) else promises:
            showing = all_of([Is(signal.name, promise.aspect), *chosen(row)])
            locks.append(needs(showing, [_promised(table, row, promise.condition)]))
    return list(dict.fromkeys(locks))


def _promised(table: ControlTable, row: ControlRow, promise: Condition) -> Condition:
    """Returns a promise with the signal at the end of the row in the place of `next`.

    The language has no words for true and false. So where no signal ahead can show what is promised, "the row's own
    signal is at stop" stands for false. The open line keeps every promise.
    """
    ahead = table.machine.layout.signal_facing(row.way.exit)
    leaves = not ahead and line_end_after(table.station, row)
    false = Is(row.signal.name, "stop")

    def meant(atom: Is) -> Condition:
        if atom.part != NEXT:
            return atom
        if ahead and atom.state in ahead.states:
            return Is(ahead.name, atom.state)
        return Not(false) if atom.state == "stop" or leaves else false

    return renamed(promise, meant)


def work_distants(draft: DesignDraft, trains_replace_signals: bool, further: Iterable[Lock] = ()) -> None:
    """Makes each distant signal follow its main signals, but not their aspects at sight, and adds `further` locks."""
    draft.paragraph("Distant signals", [*distant_locks(draft, trains_replace_signals), *further])


def distant_locks(draft: DesignDraft, trains_replace_signals: bool) -> list[Lock | Replacement]:
    """Returns what makes the distants follow their main signals, where the draft cannot say so in their own lines.

    A train that puts a main signal back must put its distant back too. Otherwise a lock between the levers will do.
    """
    station = draft.station
    named_as_levers = {atom.part for atom in station.atoms() if atom.state in ("normal", "reversed")}
    locks: list[Lock | Replacement] = []
    for signal in station.every(Signal):
        if not signal.announces or signal.fixed:
            continue
        mains = [station.part(name, Signal) for name in (signal.announces, *signal.further)]
        is_replaced = trains_replace_signals or any(main.replaced for main in mains)
        own = pulls(station, signal)
        if is_replaced and not draft.states_aspects(signal.name):
            if signal.aspects or signal.name not in named_as_levers:
                draft.make_follow_mains(signal.name)
        elif own and not any(pull.beside for pull in own):
            locks.append(needs(Is(signal.name, "clear"), (clear_to_run(station, main) for main in mains)))
        elif own:
            calling_on = [Is(main.name, aspect) for main in mains for aspect in sorted(aspects_at_sight(station, main))]
            locks.append(excludes(Is(signal.name, "clear"), calling_on))
        if is_replaced and draft.states_aspects(signal.name):
            locks += _falling_with(station, signal, mains)
    return locks


def _falling_with(station: Station, distant: Signal, mains: list[Signal]) -> Iterator[Replacement]:
    """Yields what puts back a distant signal whose aspects, as the user has stated them, do not follow a main one."""
    for main in mains:
        shown = {Is(main.name, state) for state in ("clear", "stop", *(aspect for aspect, _ in main.aspects))}
        if any(shown.isdisjoint(atoms(when)) for _, when in distant.aspects):
            yield Replacement(distant.name, Not(clear_to_run(station, main)))
