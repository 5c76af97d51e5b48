"""`blocksim review`."""

from collections import Counter, defaultdict
from collections.abc import Sized
from pathlib import Path

import click

from blocksim import api
from blocksim.api.reviewing import TIMEOUT
from blocksim.base.diagnostics import Location, counted, listed, quoted
from blocksim.base.time_limit import REACHED, Clock
from blocksim.cli import console, hazards
from blocksim.cli.console import INDENT, say
from blocksim.design.review.findings import WORDS, LockVerdict, Pair, Pairs, ReviewFindings
from blocksim.design.review.lock_pieces import Catch, by_lock, spelt
from blocksim.design.review.review import review_station

SHOWN = 20
"""How many findings of one kind are shown, unless all are asked for."""
_COLOURS = {"needless": "warning", "rule book": "warning", "apart": "warning", "needed": "proved"}


@click.command()
@console.station_file
@hazards.options
@click.option(
    "--timeout",
    type=click.FloatRange(0),
    default=TIMEOUT,
    metavar="SECONDS",
    show_default=True,
    help="Leave the rest undecided then.",
)
@click.option("--all", "every", is_flag=True, help="List every finding, and why each other lock is needed.")
@console.as_json
@console.encoding
def review(
    file: Path, strict: bool, require: tuple[str, ...], timeout: float, every: bool, as_json: bool, encoding: str | None
) -> None:
    """Name needless locks, and movements kept apart for no reason."""
    with console.reading(as_json), console.progress() as tell:
        clock = Clock(timeout, tell)
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        found = review_station(station.requiring(hazards.asked_for(strict, require)), clock)
    if as_json:
        console.say_json(to_json(found))
    else:
        _show(found, None if every else SHOWN)
    console.finish(console.HOLDS if found.is_decided else console.UNDECIDED)


def _show(found: ReviewFindings, most: int | None) -> None:
    if found.refuted:
        say(f"{listed(map(quoted, found.refuted), most=1)}, with all locks in.", "refuted")
        say(INDENT + 'Locks are judged against the rules that hold. Run "blocksim prove" first.')
    for word in WORDS if most is None else WORDS[:-1]:
        _show_locks([lock for lock in found.locks if lock.verdict == word], found, most)
    if any(lock.verdict == "not shown" for lock in found.locks):
        for gap in found.gaps:
            say(gap, "note")
    for verdict in ("apart", "undecided"):
        pairs = [pair for pair in found.pairs.found if pair.verdict == verdict]
        for pair in pairs[:most]:
            _show_pair(pair)
        _show_rest(pairs, most)
    _sum_up_locks(found)
    _sum_up_pairs(found.pairs)
    if not found.is_decided and found.stopped:
        advice = " Give a longer --timeout." if found.stopped == REACHED else ""
        say(f"Not all is decided: {found.stopped}.{advice}")


def _show_locks(locks: list[LockVerdict], found: ReviewFindings, most: int | None) -> None:
    """Prints locks that have one verdict. The objects of a lock stand together where the same is said of them."""
    together = set(found.together)
    warning = "; keep it if the other needless ones go"
    if not found.together_complete:
        warning += ", for all that is known"
    alike: dict[tuple[str, bool], dict[Catch, LockVerdict]] = defaultdict(dict)
    for lock in locks:
        alike[lock.reason, lock.verdict == "needless" and lock.catch not in together][lock.catch] = lock
    groups = [([own[c] for c in catches], stays) for (_, stays), own in alike.items() for catches in by_lock(own)]
    groups.sort(key=lambda group: group[0][0].catch)
    for own, stays in groups[:most]:
        first = own[0]
        catches = [lock.catch for lock in own]
        say(f"{first.catch.at}: {_cut(spelt(catches), most)}", first.verdict, colour=_COLOURS.get(first.verdict))
        say(INDENT + first.reason + (warning if stays else ""))
        _show_catches({cause for lock in own for cause in lock.implied_by}, None if most is None else 3)
        if first.rule and first.verdict != "needed":
            say(f"{INDENT}it keeps the rule: {first.rule}")
    _show_rest(groups, most)


def _show_catches(catches: set[Catch], most: int | None) -> None:
    groups = by_lock(catches)
    for own in groups[:most]:
        say(f"{INDENT}  {own[0].at}: {_cut(spelt(own), most)}")
    if most and len(groups) > most:
        say(f"{INDENT}  and {len(groups) - most:,} more")


def _cut(text: str, most: int | None) -> str:
    return text if most is None or len(text) < 160 else f"{text[:150].rpartition(' ')[0]} ..."


def _show_rest(findings: Sized, most: int | None) -> None:
    if most and len(findings) > most:
        say(f"{INDENT}... and {len(findings) - most:,} more like these, which --all lists")


def _show_pair(pair: Pair) -> None:
    say(f"{pair.at}: {' and '.join(pair.movements)}", pair.verdict, colour=_COLOURS.get(pair.verdict))
    if pair.verdict == "undecided":
        say(INDENT + "they do not conflict, and it is not known whether they can be signalled together")
        return
    cause = ", by:" if pair.locks or pair.assumptions else "; no single lock was found that does it"
    say(f"{INDENT}they do not conflict, but are never signalled together{cause}")
    _show_catches(set(pair.locks), None)
    for assumption in pair.assumptions:
        say(f"{INDENT}  {assumption.at}: assume {quoted(assumption.title)}")


def _sum_up_locks(found: ReviewFindings) -> None:
    counts = Counter(lock.verdict for lock in found.locks)
    parts = ", ".join(f"{counts[word]:,} {word}" for word in (WORDS[-1], *WORDS[:-1]) if counts[word])
    say(f"{counted(len(found.locks), 'lock')}, counting each object: {parts}." if parts else "There are no locks.")
    needless = counts["needless"]
    if needless > 1:
        some = f'{len(found.together):,} of the needless can go together: all but those marked "keep it".'
        if not found.together_complete:
            some += " More may, which is not decided."
        say("All the needless can go together." if len(found.together) == needless else some)
    if needless or counts["not shown"]:
        say('A second lock may be there against a fault (see "blocksim faults"), or to keep the gear from sticking.')


def _sum_up_pairs(pairs: Pairs) -> None:
    counts = Counter(pair.verdict for pair in pairs.found)
    figures = {
        "with a reason to exclude each other": pairs.conflicting,
        "signalled together": pairs.together,
        "kept apart for no reason": counts["apart"],
        "undecided": counts["undecided"] + pairs.unexamined,
    }
    if not pairs.begun:
        say("No pair of movements was looked at.")
    elif total := sum(figures.values()):
        parts = ", ".join(f"{number:,} {words}" for words, number in figures.items() if number)
        say(f"{counted(total, 'pair')} of movements: {parts}.")
    else:
        say("There is no pair of movements to compare.")
    if pairs.left_out:
        say(f"Not compared: {listed(pairs.left_out, most=8)}.")


def _place(at: Location) -> dict[str, object]:
    return {"file": at.file, "line": at.line}


def _catch_json(catch: Catch) -> dict[str, object]:
    return {"id": catch.number, "lock": str(catch), **_place(catch.at)}


def _pair_json(pair: Pair) -> dict[str, object]:
    assumptions = [{"title": assumption.title, **_place(assumption.at)} for assumption in pair.assumptions]
    keeping = {"locks": list(map(_catch_json, pair.locks)), "assumptions": assumptions}
    return {"movements": pair.movements, "verdict": pair.verdict, **_place(pair.at), **keeping}


def _lock_json(lock: LockVerdict) -> dict[str, object]:
    fields = {name: value for name, value in vars(lock).items() if name != "catch"}
    return {**_catch_json(lock.catch), **fields, "implied_by": [cause.number for cause in lock.implied_by]}


def to_json(found: ReviewFindings) -> dict[str, object]:
    return {
        "decided": found.is_decided,
        "stopped": found.stopped,
        "refuted": found.refuted,
        "gaps": found.gaps,
        "locks": list(map(_lock_json, found.locks)),
        "together": [catch.number for catch in found.together],
        "together_complete": found.together_complete,
        "pairs": list(map(_pair_json, found.pairs.found)),
        "pairs_summary": {name: value for name, value in vars(found.pairs).items() if name != "found"},
    }
