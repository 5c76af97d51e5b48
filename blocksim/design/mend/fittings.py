"""Apparatus that remembers or follows: key locks, repetition locks, timed releases and the control of signals."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from blocksim.design.mend.changes import RULE_BOOK, SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.design.mend.corrections import first_token, replacing
from blocksim.design.mend.flawed_station import Original
from blocksim.design.mend.track_locks import Suggestions
from blocksim.design.mend.ways import Way, levers_for
from blocksim.language.rewriting import Edit, last_token
from blocksim.language.syntax import clause, subtrees, tokens
from blocksim.station.apparatus import Field, Key, KeyLock, RepetitionLock, Slide
from blocksim.station.conditions import Is, spell
from blocksim.station.gear import TimedRelease
from blocksim.station.track import RailContact, Signal


def fittings(original: Original, ways: list[Way], suggestions: Suggestions, moving: set[str]) -> Iterator[Change]:
    """For the parts that are `moving` in a refutation."""
    machine, station = original.machine, original.station
    pulls = {s.name: levers_for(machine, Is(s.name, "clear")) for s in station.every(Signal) if not s.fixed}
    pulled = [name for name, levers in pulls.items() if any(lever.part in moving for lever in levers)]
    for post in station.posts:
        levers = [lever for own in pulls.values() for lever in own if station.post_of.get(lever.part) == post.name]
        own = list(dict.fromkeys(Is(lever.part, "reversed") for lever in levers))
        choices = [[lever] for lever in own if lever.part in moving]
        choices += [own] * (bool(choices) and len(own) > 1)
        worked = (way for way in ways if any(lever in levers for lever in pulls.get(way.signal, ())))
        track = {step.part for way in worked for step in way.path}
        for part in post.parts:
            if isinstance(part, Key) and part.fields and part.name in moving:
                yield from _key_locks(original, part, choices, track)
            elif isinstance(part, Slide):
                yield from _one_of(original, [m.part for m in part.movers if m.part in station.levers], moving)
            elif isinstance(part, Field):
                yield from _repetition_locks(original, part, choices, part.name in moving)
    for signal in (station.part(name, Signal) for name in pulls if name in pulled or not pulls[name]):
        own_ways = [way for way in ways if way.signal == signal.name]
        yield from _replacement(original, signal)
        yield from _controls(original, signal, own_ways)
        yield from _swapped_aspects(original, signal)
        yield from _timed_release(original, signal, [held for way in own_ways for held in suggestions.held_for(way)])


def _in_post(original: Original, owner: str, cost: int, why: str, line: str, *lists: list[str]) -> Iterator[Change]:
    """The line has a `{}` for each list of names."""
    post = original.station.post_of[owner]
    beside = original.last_in(post, "lock", "key_lock", "repetition_lock")
    if beside and original.can_say(beside, (Is(name, "") for names in lists for name in names)):
        spelt = (", ".join(original.spelt(beside.scope, name) for name in names) for names in lists)
        yield Change(cost, why, lines=((original.end(beside), line.format(*spelt)),))


def _one_of(original: Original, levers: list[str], moving: set[str]) -> Iterator[Change]:
    """Two levers need only a plain lock."""
    if len(levers := list(dict.fromkeys(levers))) > 2 and len(moving.intersection(levers)) > 1:
        line, why = "lock one of {}", "these levers work one slide, so they take turns"
        yield from (
            _in_post(original, levers[0], SUGGESTED + 4, why, line, levers)
            if levers[0] in original.station.post_of
            else ()
        )


def _key_locks(original: Original, key: Key, choices: list[list[Is]], track: set[str]) -> Iterator[Change]:
    """A post that works signals listens only to the rail contacts on their `track`."""
    station = original.station
    fitted = {lock.kind for lock in station.every(KeyLock) if lock.key == key.name}
    near = [c for c in station.every(RailContact) if not track or any(not track.isdisjoint(p) for p in c.places)]
    for contact in near if "electric" not in fitted else ():
        why = f"{key.name} waits for the train to pass {contact.name}"
        line = "electric key lock on {} after {}"
        yield from _in_post(original, key.name, USUAL - 1, why, line, [key.name], [contact.name])
    for levers in choices if "mechanical" not in fitted else ():
        why, line = f"{key.name} waits for the signal to be pulled and put back", "mechanical key lock on {} after {}"
        yield from _in_post(original, key.name, USUAL + 1, why, line, [key.name], [lever.part for lever in levers])


def _repetition_locks(original: Original, field: Field, choices: list[list[Is]], moves: bool) -> Iterator[Change]:
    if all(lock.until != field.name for lock in original.station.every(RepetitionLock)):
        for levers in choices:
            why, line = f"one train for each release of {field.name}", "repetition lock on {} until {} blocked"
            named = all(original.station.named[lever.part].noun == "lever" for lever in levers)
            if named or len(levers) == 1:
                line = line if named else line.replace("{}", "{} reversed", 1)
                cost = USUAL - (len(levers) > 1) + (not moves)
                yield from _in_post(original, field.name, cost, why, line, [x.part for x in levers], [field.name])


def _replacement(original: Original, signal: Signal) -> Iterator[Change]:
    statement = original.declaring(signal.name, "signal")
    if statement and signal.places and not signal.replaced:
        edit = Edit(end := original.end(statement), end, " replaced by train")
        yield Change(SUGGESTED + 4, f"signal {signal.name} falls to stop behind each train", edits=(edit,))


def _controls(original: Original, signal: Signal, ways: list[Way]) -> Iterator[Change]:
    """An aspect is shown only while the signal ahead allows it, or the track is empty."""
    machine, statement = original.machine, original.declaring(signal.name, "signal")
    if not (statement and (shows := clause(statement.node, "shows"))):
        return
    places = ((way.path[-1].part, to) for way in ways for to in way.beyond[:1])
    ahead = (
        [signal.announces] if signal.announces else [s.name for p in places if (s := machine.layout.signal_at.get(p))]
    )
    sections = dict.fromkeys(name for way in ways for name in machine.layout.sections(way.path))
    for (aspect, _), when in zip(signal.aspects, subtrees(shows, "when"), strict=False):
        terms = [Is(name, word) for name in dict.fromkeys(ahead) for word in dict.fromkeys(("clear", aspect))]
        for term in (t for t in [*terms, *(Is(name, "empty") for name in sections)] if t in machine.atoms):
            condition = subtrees(when)[0]
            start, end = first_token(condition).start_pos or 0, last_token(condition).end_pos or 0
            end += len(original.text[end:]) - len(original.text[end:].lstrip(")"))
            more = f" and {spell(term, partial(original.spelt, statement.scope))}"
            either = condition.data == "condition"
            edits = (Edit(end, end, ")" * either + more), *[Edit(start, start, "(")] * either)
            promised = signal.announces or any(line.aspect == aspect for line in original.station.promises)
            cost = UNUSUAL if term.state == "empty" else SUGGESTED + 4 if promised else RULE_BOOK
            yield Change(cost, f"signal {signal.name} shows {aspect} only while {spell(term)}", edits=edits)


def _swapped_aspects(original: Original, signal: Signal) -> Iterator[Change]:
    statement = original.declaring(signal.name, "signal")
    for one, other in combinations(tokens(clause(statement.node, "shows")) if statement else [], 2):
        edits = (replacing(one, other), replacing(other, one))
        yield Change(
            USUAL if signal.announces else UNUSUAL,
            f"{one} and {other} of signal {signal.name} were swapped",
            edits=edits,
        )


def _timed_release(original: Original, signal: Signal, held: list[Is]) -> Iterator[Change]:
    statement = original.declaring(signal.name, "signal")
    timed = any(signal.name in release.signals for release in original.station.every(TimedRelease))
    if statement and held and not timed and "approach" in original.machine.required:
        name, own = original.fresh(f"{tokens(statement.node)[0]}Timer"), partial(original.spelt, statement.scope)
        parts = ", ".join(dict.fromkeys(spell(atom, own).strip() for atom in held))
        lines = (f"timed release {name} after {own(signal.name)}", f"lock {name} running holds {parts}")
        why = f"approach locking for signal {signal.name}"
        yield Change(USUAL + 3, why, lines=tuple((original.end(statement), line) for line in lines))
