"""The lever table, as data: what each lever locks and is released by, and every other lock that can refuse it.

It shows what the station's locks do, not what the track demands. The locks are read from the machine that is proved,
so no kind of lock can act without being listed. The comment of `lock`, the exports and the report only format it.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from blocksim.base.diagnostics import Location
from blocksim.base.messages import gettext
from blocksim.design.control_table.lever_entries import LockEntry, Stroke, Tabulation, by_number
from blocksim.design.control_table.lever_locks import LeverLocks
from blocksim.machine.core import Action, Machine, Restraint
from blocksim.station.apparatus import Key, KeyLock, Lock, RepetitionLock
from blocksim.station.conditions import Condition, Is, atoms
from blocksim.station.design import Station
from blocksim.station.gear import Token
from blocksim.station.opposites import plainly
from blocksim.station.steps import Step


@dataclass(frozen=True)
class FurtherLock:
    """A lock that refuses some moves of a lever, key or token, and is more than a `lock` statement between levers."""

    before: tuple[Condition, ...]
    """It acts while all of these hold before the move."""
    after: tuple[Condition, ...]
    """It acts only if the move would make all of these hold."""
    moving: str
    """If this names a part, such as a slide, the lock acts only if the move would move that."""
    title: str
    """The title of its statement, or its kind, such as "locking bar"."""
    at: Location
    is_apparatus: bool
    """Whether it comes with a piece of apparatus, and not from a `lock` statement."""
    has_entry: bool
    """Whether the entries say it as well, as they do of facing point locks."""
    steps: tuple[Step, ...] = ()
    """The moves that it can refuse."""


@dataclass(frozen=True)
class LeverLocking:
    """The row of one stroke of a lever."""

    stroke: Stroke
    title: str
    entries: tuple[LockEntry, ...]
    further: tuple[FurtherLock, ...]


@dataclass(frozen=True)
class KeyRow:
    """The row of a key or token. Neither is a lever, so it has no entries."""

    part: Key | Token
    further: tuple[FurtherLock, ...]


@dataclass(frozen=True)
class LeverTable:
    """Every lock that can refuse a move by hand. Each is an entry of some lever, or a further lock of some row."""

    levers: tuple[LeverLocking, ...]
    keys: tuple[KeyRow, ...]
    beyond_entries: tuple[Lock, ...]
    """The `lock` statements that the entries do not say in full."""
    locks: LeverLocks
    """The bans and holds that the entries stand for."""
    prefix: str
    """If all levers stand in one post, its name and a dot. A builder's documents leave that out."""

    def plain(self, name: str) -> str:
        """Returns the name of a lever as it stands on its plate."""
        return name.removeprefix(self.prefix)

    def apparatus_beyond_entries(self) -> dict[str, list[str]]:
        """Returns each kind of apparatus that locks and has no entry, with the levers and keys that it can refuse.

        That a key cannot be pressed while its own field is blocked is no lock of its own, and is not among them.
        """
        rows = [(str(row.stroke), row.further) for row in self.levers]
        rows += [(row.part.name, row.further) for row in self.keys]
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for name, locks in rows:
            for lock in locks:
                if lock.is_apparatus and lock.title and not lock.has_entry:
                    found[lock.title][name] = None
        return {title: list(names) for title, names in found.items()}


def lever_table(machine: Machine) -> LeverTable:
    """Returns the lever table of a station. The machine needs no rules."""
    station = machine.station
    locks = LeverLocks(machine)
    tabulation = Tabulation(machine, locks)
    further = _further_locks(machine, locks, tabulation)
    levers = (
        LeverLocking(stroke, station.levers[stroke.lever].title, tabulation.entries_of(stroke), further.get(stroke, ()))
        for stroke in _in_frame_order(station, list(tabulation.strokes.values()))
    )
    parts: list[Key | Token] = [*station.every(Key), *station.every(Token)]
    keys = (KeyRow(part, further.get(part.name, ())) for part in parts)
    incomplete = locks.incomplete_at
    beyond_entries = (lock for lock in station.all_locks if lock.at in incomplete)
    posts = {station.post_of.get(name, "") for name in station.levers}
    prefix = f"{min(posts)}." if len(posts) == 1 and min(posts) else ""
    return LeverTable(tuple(levers), tuple(keys), tuple(beyond_entries), locks, prefix)


def _in_frame_order(station: Station, strokes: list[Stroke]) -> list[Stroke]:
    """Returns the strokes post by post: by their numbers if all of a post have one, and else as they are declared."""
    of_post: dict[str, list[Stroke]] = defaultdict(list)
    for stroke in strokes:
        of_post[station.post_of.get(stroke.lever, "")].append(stroke)
    for own in of_post.values():
        if all(stroke.lever.rpartition(".")[2][0].isdecimal() for stroke in own):
            own.sort(key=lambda stroke: by_number(stroke.lever))
    return [stroke for own in of_post.values() for stroke in own]


def idle_locks(machine: Machine) -> list[Lock]:
    """Returns the `lock` statements that never refuse a move."""
    acting: set[Location] = set()
    for action in machine.actions:
        for free, restraint in action.holds:
            if restraint.kind == "lock" and restraint.at not in acting and _can_refuse(machine, action, free):
                acting.add(restraint.at)
    return [lock for lock in machine.station.all_locks if lock.at not in acting]


def _further_locks(
    machine: Machine, locks: LeverLocks, tabulation: Tabulation
) -> dict[Stroke | str, tuple[FurtherLock, ...]]:
    """Returns the further locks of each stroke of a lever, and of each other part by its name."""
    station = machine.station
    apparatus = {stated.at for stated in (*station.named.values(), *station.gear)}
    in_entries = {lock.at for lock in station.all_locks} - locks.incomplete_at - apparatus
    # Two restraints can be equal and yet belong to locks of different kinds, so they are told apart by identity.
    forbidding = {id(restraint) for _, restraint in machine.interlocking.forbidding_locks}
    held = {id(restraint): state.part for state, restraint in machine.interlocking.holding_locks}
    refused: dict[Stroke | str, dict[FurtherLock, dict[Step, None]]] = defaultdict(lambda: defaultdict(dict))
    for action in machine.actions:
        for free, restraint in action.holds:
            if restraint.kind != "lock" or restraint.at in in_entries or not _can_refuse(machine, action, free):
                continue
            variable = abs(action.effects[0].makes[0])
            part = machine.variables[variable].part
            before, after = _terms_before_and_after(machine, action, restraint, id(restraint) in forbidding)
            held_part = held.get(id(restraint), part)
            lock = FurtherLock(
                before,
                after,
                moving=held_part if held_part != part else "",
                title=restraint.text or _kind_of(station, restraint),
                at=restraint.at,
                is_apparatus=id(restraint) not in forbidding and id(restraint) not in held,
                has_entry=restraint in locks.complete,
            )
            refused[tabulation.strokes.get(variable, part)][lock][action.step] = None
    return {
        row: tuple(replace(lock, steps=tuple(steps)) for lock, steps in own.items()) for row, own in refused.items()
    }


def _can_refuse(machine: Machine, action: Action, free: int) -> bool:
    """Returns whether a lock can refuse a move, and in doubt that it can.

    A lock on a slide is fitted to both moves of a lever, though it may catch only one.
    """
    return machine.logic.cubes(machine.logic.all([-free, *action.situation]), 1000) != []


def _terms_before_and_after(
    machine: Machine, action: Action, restraint: Restraint, is_forbidding: bool
) -> tuple[tuple[Condition, ...], tuple[Condition, ...]]:
    """Returns the terms of a lock that must hold before a move for it to act, and those that the move must bring about.

    A forbidding lock refuses the move that would complete its terms. Any other looks at them all before the move. That
    the move brings about its own position goes without saying.
    """
    changed = {abs(made) for effect in action.effects for made in effect.makes}
    own_position = action.effects[0].makes[0]
    own_part = machine.variables[abs(own_position)].part
    before: list[Condition] = []
    after: list[Condition] = []
    for term in restraint.terms:
        literal = machine.literal(term)
        if not is_forbidding or changed.isdisjoint(machine.logic.support(literal)):
            before.append(plainly(machine.station, term))
        elif literal != own_position or any(atom.part != own_part for atom in atoms(term)):
            after.append(plainly(machine.station, term))
    return tuple(before), tuple(after)


def _kind_of(station: Station, restraint: Restraint) -> str:
    """Returns the kind of a lock that is a part of its own, and else nothing."""
    match [station.named.get(term.part) for term in restraint.terms if isinstance(term, Is)]:
        case [KeyLock() as lock] if lock.at == restraint.at:
            return gettext("electric key lock") if lock.kind == "electric" else gettext("mechanical key lock")
        case [RepetitionLock() as repetition] if repetition.at == restraint.at:
            return repetition.noun
    return ""
