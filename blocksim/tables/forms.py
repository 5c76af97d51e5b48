"""Tells a table's form from its headings and content, and reads it: route list, grid or lever table."""

import re
from collections.abc import Callable
from typing import get_args

from blocksim.diagnostics import Diagnostic, InputError, Location
from blocksim.tables import cells
from blocksim.tables.sheets import DATE, Row, Sheet
from blocksim.tables.table import Effect, LeverRow, Position, RouteRow, Table

HEADINGS = {
    "route": "route, routes, route name, route id, route no, Fahrstraße, Fahrstraßen, Fahrweg, Zugstraße",
    "lever": "lever, levers, lever no, lever number, route lever, Hebel, Hebel Nr, Fahrstraßenhebel, Knebel",
    "number": "no, number, Nr, Nummer",
    "description": "description, function, Beschreibung, Bezeichnung, Funktion",
    "signal": "signal, signals, entry signal, start signal, Signale, Startsignal",
    "points": "points, point, switches, turnouts, Weichen, Weiche, Weichenlage, Fahrwegweichen",
    "points normal": "points normal, normal points, Weichen Grundstellung",
    "points reversed": "points reverse, points reversed, reverse points, Weichen umgelegt",
    "flank": "flank, flank protection, flank points, Flankenschutz, Schutzweichen",
    "sections": "sections, section, track sections, track circuits, tracks, Abschnitte, Gleisabschnitte, Gleise",
    "overlap": "overlap, Durchrutschweg",
    "conflicts": "conflicts, conflict, conflicting routes, excludes, exclusions, Ausschluss, Ausschlüsse, "
    "Fahrstraßenausschlüsse, Konflikte, feindliche Fahrstraßen",
    "released by": "released by, frei durch, freigegeben durch, Freigabe durch",
    "locks normal": "locks normal, locks, verschließt, verschließt in Grundstellung, sperrt",
    "locks both ways": "locks both ways, both ways, locks in either position, verschließt in beiden Lagen, beide Lagen",
    "holds normal": "holds normal",
    "holds reversed": "holds reversed",
}
EFFECTS: tuple[Effect, ...] = get_args(Effect)
HEADER_ROWS = 50

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_MARK = re.compile(r"(\()?\s*([+-]|[NR])\s*(?(1)\)|(\*?))", re.I)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold().translate(_UMLAUTS))


_ROLES = {_key(word): role for role, words in HEADINGS.items() for word in words.split(", ")}


def _roles(row: Row) -> list[str]:
    return [_ROLES.get(_key(cell), "") for cell in row.cells]


def header_of(sheet: Sheet) -> tuple[int, int]:
    """How many headings the likeliest header row has, and its index. None at all means no table."""

    def score(row: Row) -> int:
        roles = set(_roles(row)) - {""}
        is_table = "route" in roles or (roles & {"lever", "number"} and not roles.isdisjoint(EFFECTS))
        return len(roles) if is_table and sum(map(bool, row.cells)) > 1 else 0

    scores = [score(row) for row in sheet.rows[:HEADER_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


class _Columns:
    """The body of a table, by the role of each column."""

    def __init__(self, sheet: Sheet, table: Table) -> None:
        index = header_of(sheet)[1]
        header, body = sheet.rows[index], sheet.rows[index + 1 :]
        table.titles = [" ".join(filter(None, row.cells)) for row in sheet.rows[:index]]
        width = max(len(row.cells) for row in sheet.rows[index:])
        self.table, self.header = table, header.number
        self.headings = header.cells + [""] * (width - len(header.cells))
        self.roles = _roles(Row(0, self.headings))
        self.key = next(self.roles.index(role) for role in ("route", "lever", "number") if role in self.roles)
        rows: list[Row] = []
        for row in body:
            again = row.cells[self.key : self.key + 1] and _key(row.cells[self.key]) == _key(header.cells[self.key])
            if not again or (not rows and row.number == header.number + 1):
                rows.append(Row(row.number, row.cells + [""] * (width - len(row.cells))))
            elif list(map(_key, row.cells)) != list(map(_key, header.cells)):
                message = "the headings come again here, but are not the same"
                hint = "give the table one row of headings"
                raise InputError(Diagnostic("bad-table", message, Location(table.file, row.number), hint))
        first = zip(self.roles, self.headings, rows[0].cells, strict=True) if rows else ()
        if rows and all(cell in ("", heading) for role, heading, cell in first if role not in ("", "points")):
            # A second row of headings, as under "Weichen" in a grid.
            below = rows.pop(0).cells
            self.headings = [lower or upper for upper, lower in zip(self.headings, below, strict=True)]
            self.roles = _roles(Row(0, self.headings))
        self.rows = [row for row in rows if self._belongs(row)]
        self.used = {self.key}

    def _belongs(self, row: Row) -> bool:
        name, text = row.cells[self.key], " | ".join(filter(None, row.cells))
        if not re.search(r"\w", text) and name:
            return False  # A rule drawn with dashes or the like.
        if not re.search(r"\w", name):
            self.table.remark(row.number, "error", "unread-row", f"a row has no name, so it was not read: {text}")
            return False
        if note := name == text and len(name.split()) > 2:
            self.table.remark(row.number, "warning", "unread-row", f"this was taken for a note: {text}")
        return not note

    def having(self, role: str) -> list[int]:
        found = [index for index, own in enumerate(self.roles) if own == role and index != self.key]
        self.used.update(found)
        for row in self.rows:
            if dated := [row.cells[index] for index in [self.key, *found] if row.cells[index].startswith(DATE)]:
                message = f"the spreadsheet has turned a cell into the date {dated[0].removeprefix(DATE)}"
                hint = "format the column as text, and type the cell again"
                raise InputError(Diagnostic("bad-table", message, Location(self.table.file, row.number), hint))
        return found

    def text(self, role: str) -> Callable[[Row], str]:
        found = self.having(role)
        return lambda row: ", ".join(row.cells[index] for index in found if not cells.is_nothing(row.cells[index]))

    def lists(self, role: str, known: list[str], *beside: str) -> Callable[[Row], list[str]]:
        texts = [self.text(each) for each in (role, *beside)]
        names = cells.list_reader((text(row) for text in texts for row in self.rows), known)
        return lambda row: names(texts[0](row))

    def unreadable(self, row: Row, what: object, column: str) -> None:
        message = f'"{what}" under {column} of {row.cells[self.key]} was not understood, so it locks nothing'
        self.table.remark(row.number, "error", "unread-cell", message, row.cells[self.key])

    def unread(self) -> list[list[str]]:
        """Report the columns that were not understood, and return what they say in each row."""
        left = [i for i in range(len(self.roles)) if i not in self.used]
        left = [i for i in left if self.headings[i] or any(row.cells[i] for row in self.rows)]
        names = {index: self.headings[index] or f"number {index + 1}" for index in left}
        for name in names.values():
            message = f'the column "{name}" was not understood, and is kept only in comments'
            self.table.remark(self.header, "warning", "unread-column", message, name)
        return [[f"{names[i]}: {row.cells[i]}" for i in left if row.cells[i]] for row in self.rows]


def read_sheet(sheet: Sheet, file: str) -> Table:
    table = Table(file, "")
    columns = _Columns(sheet, table)
    if not columns.rows:
        raise InputError(Diagnostic("bad-table", "the table has headings, but no rows", Location(file, columns.header)))
    (_read_routes if "route" in columns.roles else _read_levers)(columns, table)
    entries: list[RouteRow | LeverRow] = [*table.routes, *table.levers]
    for entry, unread in zip(entries, columns.unread(), strict=True):
        entry.unread = unread
    return table


def _read_routes(columns: _Columns, table: Table) -> None:
    names = [cells.whole(row.cells[columns.key]) for row in columns.rows]
    description, signal, lever, points, flank = map(columns.text, ("description", "signal", "lever", "points", "flank"))
    sections, overlap = columns.lists("sections", [], "overlap"), columns.lists("overlap", [], "sections")
    conflicts = columns.lists("conflicts", names)
    lying = {state: columns.lists(f"points {state}", []) for state in ("normal", "reversed")}
    signals = {signal(row).lower() for row in columns.rows}
    for name, row in zip(names, columns.rows, strict=True):
        route = RouteRow(row.number, name, description(row), cells.whole(signal(row)), cells.whole(lever(row)))
        route.sections, route.overlap, route.conflicts = sections(row), overlap(row), conflicts(row)
        route.points = [Position(point, state) for state, listed in lying.items() for point in listed(row)]
        for listed, found in ((route.sections, route.points), (route.overlap, route.flank)):
            for item in list(listed):
                if cells.is_ditto(item):
                    listed.remove(item)
                    columns.unreadable(row, item, "sections")
                elif len(item) > 1 and item[-1] in "+-":
                    listed.remove(item)
                    found.append(Position(item[:-1], cells.state(item[-1])))
        for found, text, bare, column in ((route.points, points, "", "points"), (route.flank, flank, "stop", "flank")):
            for piece in re.split("[,;]", text(row)):
                stopped = [word for word in piece.split() if bare and word.lower() in signals]
                found += [Position(word, "stop") for word in stopped]
                try:
                    found += cells.positions(" ".join(word for word in piece.split() if word not in stopped), bare)
                except cells.Unreadable as what:
                    columns.unreadable(row, what, column)
        table.routes.append(route)
    table.form = "Verschlusstabelle" if _read_grid(columns, table, {name.lower() for name in names}) else "route list"


def _read_grid(columns: _Columns, table: Table, routes: set[str]) -> bool:
    """Columns headed by points, with + and - below; and columns headed by routes, with x below."""
    filled = {
        index: [(route, row) for route, row in zip(table.routes, columns.rows, strict=True) if row.cells[index]]
        for index, heading in enumerate(columns.headings)
        if heading and index not in columns.used
    }
    grid = False
    for index, found in filled.items():
        heading, marks = cells.whole(columns.headings[index]), [row.cells[index] for _, row in found]
        if heading.lower() in routes and all(mark.lower() in ("x", "×", "|", "•") for mark in marks):
            for route, _ in found:
                route.conflicts.append(heading)
        elif found and 2 * sum(bool(_MARK.fullmatch(mark)) for mark in marks) >= len(marks):
            grid = True
            for route, row in found:
                if mark := _MARK.fullmatch(row.cells[index]):
                    (route.flank if mark[1] or mark[3] else route.points).append(
                        Position(heading, cells.state(mark[2]))
                    )
                else:
                    columns.unreadable(row, row.cells[index], heading)
        else:
            continue
        columns.used.add(index)
    return grid


def _read_levers(columns: _Columns, table: Table) -> None:
    table.form = "lever table"
    known = [cells.whole(row.cells[columns.key]) for row in columns.rows]
    description, texts = columns.text("description"), {effect: columns.text(effect) for effect in EFFECTS}
    names = cells.list_reader([], known)
    for name, row in zip(known, columns.rows, strict=True):
        lever = LeverRow(row.number, name, description(row))
        for effect, text in texts.items():
            try:
                lever.entries += cells.lever_entries(text(row), effect, names)
            except cells.Unreadable:
                columns.unreadable(row, text(row), effect)
        table.levers.append(lever)
