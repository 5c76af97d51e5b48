"""Reads the track plan that a table is laid over, and finds its parts by the names that the table has for them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, did_you_mean, listed
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.statements import TableWriter
from blocksim.formats.tables.table import Table
from blocksim.language.reader import parse_station
from blocksim.language.syntax import canonical
from blocksim.language.writer import write
from blocksim.station.apparatus import Lever, Part
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import Route

_MOST_HINTS = 50
ANY_ROUTE = "routes_of_the_table"
"""This route stands in while the plan is read, so that the plan's sectional release has a route to serve."""


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]", "", canonical(name)).casefold()


def _number(name: str) -> str:
    """Returns the number in a name, such as 1a for W01a, or an empty string."""
    match = re.fullmatch(r"[^\W\d]*\.?0*(\d+[a-z]?)", _loosely(name))
    return match[1] if match else ""


class PartIndex:
    """Some parts of the plan, by each name that a table may have for them."""

    def __init__(self, noun: str, parts: Iterable[Part]) -> None:
        self.noun = noun
        self.names: list[str] = []
        self._keys: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for part in parts:
            self.names.append(part.name)
            own = part.name.rpartition(".")[2]
            keys = [("name", canonical(part.name)), ("own", canonical(own)), ("title", part.title)]
            keys += [("loose", _loosely(text)) for text in (part.name, own, part.title)]
            keys.append(("number", _number(own)))
            if own[0].isdigit():
                keys.append(("bare number", _number(own)))
            for kind, text in keys:
                if text:
                    self._keys[kind, text][part.name] = None

    def named(self, original: str) -> list[str]:
        """Returns the parts that have this as their name, or else as their own name in a post, or as their title."""
        exact = canonical(original)
        keys = [("name", exact), ("own", exact), ("title", original), ("loose", _loosely(original))]
        return next((list(self._keys[key]) for key in keys if key in self._keys), [])

    def numbered(self, original: str) -> list[str]:
        """Returns the parts that have the same number. One side must be a bare number: 1 may be W1, but P1 is not."""
        kind = "number" if original[:1].isdigit() else "bare number"
        return list(self._keys.get((kind, _number(original)), ()))


class UnderlyingPlan(TableWriter):
    """The user's station with the track, to which the statements of a table are added."""

    def __init__(self, table: Table, path: Path, encoding: str | None) -> None:
        super().__init__(table)
        station, awaited = _read(table, path, encoding)
        self.station = station
        self.awaited = awaited
        """The table's routes or levers that the plan speaks of, but leaves to the table to declare."""
        self.layout = Layout(self.station)
        if not self.layout.neighbours:
            hint = 'lay it with "end", "track" and the legs of the points'
            raise InputError(Diagnostic("no-track", "this plan has no track", Location(str(path)), hint))
        self._names = Naming()
        parts = (*self.station.posts, *self.station.every(Part))
        for name in dict.fromkeys(part.name for part in parts if part.name not in self.awaited):
            self._names.declare("section", name)
        self._guessed: dict[str, None] = {}
        self._hints = 0

    def declare(self, kind: str, original: str) -> str:
        """Returns a name for a new part that no part of the plan has."""
        return self._names.declare(kind, original)

    def remark(self, row: int, severity: Severity, kind: str, message: str, *parts: str) -> None:
        """Records a finding about a row, or with row 0 about the whole table."""
        self.table.remark(row, severity, kind, message, *parts)

    def find(self, index: PartIndex, original: str, owner: str, row: int, severity: Severity = "error") -> str:
        """Returns the one part that a row means by a name. If there is none, it reports that and returns "" instead."""
        found = index.named(original) or index.numbered(original)
        if len(found) == 1:
            if not index.named(original):
                self.note_match(original, found[0])
            return found[0]
        if found:
            message = f"{owner} names {original}, which in the plan may be {listed(found, 'or', most=8)}"
            self.remark(row, severity, "ambiguous-name", message, original, owner)
        else:
            self._hints += 1
            message = f"{owner} names {original}, but the plan has no such {index.noun}"
            if self._hints <= _MOST_HINTS and (hint := did_you_mean(original, index.names)):
                message += f"; {hint}"
            self.remark(row, severity, "unknown-name", message, original, owner)
        return ""

    def note_match(self, original: str, name: str) -> None:
        """Records that a name in the table was taken for a different one in the plan."""
        self._guessed[f"{original} as {name}"] = None

    def report_matches(self) -> None:
        if self._guessed:
            message = f"names that differ in the table and the plan were taken so: {', '.join(self._guessed)}"
            self.remark(0, "warning", "matched-name", message)


def _read(table: Table, path: Path, encoding: str | None) -> tuple[Station, set[str]]:
    """Returns the plan, and the names in it that only the table declares.

    Those show up as unknown names. They are declared below the plan, so that errors keep their lines, and it is read
    again.
    """
    text = files.read_text(path, encoding)
    naming = Naming()
    routes = [naming.of("route", row.name) for row in table.routes]
    parts: dict[str, Part] = {name: Route(name) for name in (*routes, ANY_ROUTE)}
    for row in table.levers:
        lever = Lever(naming.of("lever", row.name))
        parts[lever.name] = lever
    awaited = {ANY_ROUTE} if table.routes else set()
    while True:
        whole = "\n".join([text, *(write(parts[name]) for name in sorted(awaited))])
        try:
            return parse_station(whole, str(path), encoding, routes_follow=bool(table.routes)), awaited
        except InputError as error:
            unknown = {canonical(found.at.word) for found in error.diagnostics if found.kind == "unknown-name"}
            fresh = {name for name in parts if canonical(name) in unknown} - awaited
            if not fresh:
                raise
            awaited |= fresh


def own_routes(plan: UnderlyingPlan) -> list[Route]:
    """Returns the routes that the plan itself declares."""
    return [route for route in plan.station.every(Route) if route.name not in plan.awaited]
