"""The track plan that a table is laid over: its parts under the table's names, and the lines that are added to it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, did_you_mean, listed
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.statements import Statements
from blocksim.formats.tables.table import Table
from blocksim.language.reader import parse_station
from blocksim.language.syntax import canonical
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import Route

_MOST_HINTS = 50
ANY_ROUTE = "routes_of_the_table"  # so that the plan's sectional release has a route to serve


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]", "", canonical(name)).casefold()


def _number(name: str) -> str:
    match = re.fullmatch(r"[^\W\d]*\.?0*(\d+[a-z]?)", _loosely(name))
    return match[1] if match else ""


class Index:
    """Some parts of the plan, by each name that a table may have for them."""

    def __init__(self, noun: str, parts: Iterable[Part]) -> None:
        self.noun = noun
        self.names: list[str] = []
        self._keys: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for part in parts:
            self.names.append(part.name)
            own = part.name.rpartition(".")[2]
            keys = [("name", canonical(part.name)), ("own", canonical(own)), ("title", part.title)]
            keys += [("number", _number(own))]
            keys += [("loose", _loosely(text)) for text in (part.name, own, part.title)]
            keys += [("bare", _number(own))] * own[0].isdigit()
            for key in (key for key in keys if key[1]):
                self._keys[key][part.name] = None

    def named(self, original: str) -> list[str]:
        exact = canonical(original)
        keys = [("name", exact), ("own", exact), ("title", original), ("loose", _loosely(original))]
        return next((list(self._keys[key]) for key in keys if key in self._keys), [])

    def numbered(self, original: str) -> list[str]:
        """One side must be a bare number: 1 may be W1, but P1 is not."""
        return list(self._keys.get(("number" if original[:1].isdigit() else "bare", _number(original)), ()))


class Plan(Statements):
    """`awaited` are the table's routes or levers that the plan speaks of, but leaves to the table to declare."""

    def __init__(self, table: Table, path: Path, encoding: str | None) -> None:
        super().__init__(table)
        self.station, self.awaited = _read(table, path, encoding)
        self.layout = Layout(self.station)
        if not self.layout.neighbours:
            hint = 'lay it with "end", "track" and the legs of the points'
            raise InputError(Diagnostic("no-track", "this plan has no track", Location(str(path)), hint))
        self._names = Naming()
        parts = (*self.station.posts, *self.station.every(Part))
        for name in dict.fromkeys(part.name for part in parts if part.name not in self.awaited):
            self._names.declare("section", name)
        self._by_number: dict[str, None] = {}
        self._hints = 0

    def declare(self, kind: str, original: str) -> str:
        return self._names.declare(kind, original)

    def remark(self, row: int, severity: Severity, kind: str, message: str, *parts: str) -> None:
        """Row 0 is the table as a whole."""
        self.table.remark(row, severity, kind, message, *parts)

    def find(self, index: Index, original: str, owner: str, row: int, severity: Severity = "error") -> str:
        """The one part that is meant. If there is none, that is a finding."""
        found = index.named(original) or index.numbered(original)
        if len(found) == 1:
            if not index.named(original):
                self.took(original, found[0])
            return found[0]
        if found:
            message = f"{owner} names {original}, which in the plan may be {listed(found, 'or', most=8)}"
            self.remark(row, severity, "ambiguous-name", message, original, owner)
        else:
            self._hints += 1
            hint = did_you_mean(original, index.names) if self._hints <= _MOST_HINTS else ""
            message = f"{owner} names {original}, but the plan has no such {index.noun}{'; ' * bool(hint)}{hint}"
            self.remark(row, severity, "unknown-name", message, original, owner)
        return ""

    def took(self, original: str, name: str) -> None:
        self._by_number[f"{original} as {name}"] = None

    def report_matches(self) -> None:
        if self._by_number:
            message = f"names that differ in the table and the plan were taken so: {', '.join(self._by_number)}"
            self.remark(0, "warning", "matched-name", message)


def _read(table: Table, path: Path, encoding: str | None) -> tuple[Station, set[str]]:
    """A name that only the table declares is declared here too, below the plan, so that errors keep their lines."""
    text, naming = files.read_text(path, encoding), Naming()
    kinds = {naming.of("route", row.name): "route" for row in table.routes}
    kinds |= {naming.of("lever", row.name): "lever" for row in table.levers}
    kinds[ANY_ROUTE] = "route"
    awaited = {ANY_ROUTE} if table.routes else set()
    while True:
        declarations = "".join(f"\n{kinds[name]} {name}" for name in sorted(awaited))
        try:
            return parse_station(text + declarations, str(path), encoding, routes_follow=bool(table.routes)), awaited
        except InputError as error:
            unknown = (found.message for found in error.diagnostics if found.kind == "unknown-name")
            names = {canonical(name) for message in unknown for name in re.findall(r'"([^"]+)"', message)}
            if not (fresh := {name for name in kinds if canonical(name) in names} - awaited):
                raise
            awaited |= fresh


def own_routes(plan: Plan) -> list[Route]:
    return [route for route in plan.station.every(Route) if route.name not in plan.awaited]
