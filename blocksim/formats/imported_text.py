"""What all importers share in writing a station: the style of its statements, and its pointers back to the source."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import PurePath

from blocksim.language.writer import Writer
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is

STYLE = Writer(by=True, to=True, width=100, indent="    ")
"""Imported stations are written as briefly as a person would write them."""

_SIGNS = {"normal": "+", "reversed": "-"}


def bare(name: str) -> Is:
    """Returns the condition that is written as a name alone, such as a lever being reversed or a route being set."""
    return Is(name, "")


def signed(lie: Is) -> Is:
    """Returns the position of points as it is written briefly: `W1+` for normal and `W1-` for reversed."""
    return Is(lie.part, _SIGNS.get(lie.state, lie.state))


def needs(subject: str, objects: Iterable[Condition]) -> Lock:
    """Returns the lock by which a route or lever needs all of these."""
    return Lock("needs", bare(subject), tuple(dict.fromkeys(objects)))


def excludes(subject: str, others: Iterable[str]) -> Lock:
    """Returns the lock by which a route or lever excludes each of the others."""
    return Lock("excludes", bare(subject), tuple(map(bare, others)))


def conflict_locks(
    route: str, conflicts: Mapping[str, Collection[str]], order: Mapping[str, int], at_rest: str = "unset"
) -> list[Lock]:
    """Returns the locks for the conflicts in a route's row, given those of all rows and the order of the rows.

    A conflict that both routes list is one lock, at the first of them. One that only this route lists works one way
    only, as it does in the table: the other route holds this one `at_rest`.
    """
    later, locks = [], []
    for other in conflicts[route]:
        if route not in conflicts[other]:
            locks.append(Lock("holds", bare(other), (Is(route, at_rest),)))
        elif order[other] > order[route]:
            later.append(other)
    return [excludes(route, later), *locks]


def title_of(name: str, original: str, description: str = "") -> str:
    """Returns the title of an imported part: its original name, if that had to be changed, and its description."""
    if original == name:
        return description
    return ": ".join(filter(None, [original, description]))


def for_comment(text: str) -> str:
    """Returns a text without the line ends and the `#` that would spoil a pointer back to the source."""
    return " ".join(text.replace("#", " ").split())


def file_name(file: str) -> str:
    """Returns the name of a file, without its folder, as it can stand in a pointer back to the source."""
    return for_comment(PurePath(file).name)
