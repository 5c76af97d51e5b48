"""What a station has that a Verschlussplan has no sign for."""

from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.language.writer import write
from blocksim.station.apparatus import Field, Key, KeyLock, Lock, RepetitionLock, Slide, Stated
from blocksim.station.conditions import Is, atoms
from blocksim.station.design import Station
from blocksim.station.gear import DirectionRelays, LockingBar, Replacement, SectionalRelease, TimedRelease, Token
from blocksim.station.pulls import lever_of
from blocksim.station.relays import Relay
from blocksim.station.track import DETECTED_STATES, LevelCrossing, Points, Route, Signal

MOST_LISTED = 12
_WITH_A_COLUMN = (Field, Key, KeyLock, RepetitionLock, Slide, Points, Route, Signal, LevelCrossing)
_GEAR = (Replacement, SectionalRelease, DirectionRelays, LockingBar)


def left_out(station: Station) -> Iterator[str]:
    """Yields a sentence for each statement that locks something and is not in the plan, and one on the rule book."""
    locks = [lock for lock in station.all_locks if not _is_between_keys(station, lock)]
    if posts := [post.name for post in station.posts if any(_is_between_keys(station, lock) for lock in post.locks)]:
        yield gettext("Not in the plan: only one key can be pressed at a time in {posts}.", posts=listed(posts))
    statements: list[Stated] = [lock for lock in locks if not _is_shown(station, lock)]
    statements += [line for line in station.gear if isinstance(line, _GEAR)]
    statements += [*station.every(Token), *station.every(TimedRelease), *station.every(Relay)]
    for stated in statements[:MOST_LISTED]:
        yield gettext("Not in the plan: {statement} (line {line})", statement=write(stated), line=stated.at.line)
    if len(statements) > MOST_LISTED:
        yield gettext("Further statements that are not in the plan: {number:,}", number=len(statements) - MOST_LISTED)
    if titles := dict.fromkeys(assumption.title for assumption in station.assumptions):
        rules = listed((gettext('"{title}"', title=title) for title in titles), most=len(titles))
        yield gettext("No lock stands for these rules, which people must keep: {rules}.", rules=rules)


def _is_between_keys(station: Station, lock: Lock) -> bool:
    """Tells whether a lock in a post only keeps two of its keys from being down together."""
    parts = (station.named[atom.part] for condition in lock.objects for atom in atoms(condition))
    return lock.kind == "one of" and lock not in station.locks and all(isinstance(part, Key) for part in parts)


def _is_shown(station: Station, lock: Lock) -> bool:
    """Tells whether all that a lock does can be seen from the rows, or from the signs under a field."""
    named = [atom for condition in (lock.subject, lock.when, *lock.objects) if condition for atom in atoms(condition)]
    parts = [station.named[atom.part] for atom in named]
    if not all(_has_a_column(station, atom) for atom in named) or all(isinstance(part, Key) for part in parts):
        return False
    if any(isinstance(part, Field | Key) for part in parts):
        return True
    of_points = {name for points in station.every(Points) for name in (points.name, lever_of(points))}
    return lock.kind != "holds" and not all(part.name in of_points for part in parts)


def _has_a_column(station: Station, atom: Is) -> bool:
    is_known = atom.part in station.levers or isinstance(station.named[atom.part], _WITH_A_COLUMN)
    return is_known and atom.state not in DETECTED_STATES
