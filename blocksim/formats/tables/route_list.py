"""Reads a table that has a row for each route."""

import re
from collections.abc import Callable

from blocksim.base.diagnostics import Severity, listed
from blocksim.formats.sheets.spreadsheets import Row
from blocksim.formats.tables import cells
from blocksim.formats.tables.columns import TableColumns
from blocksim.formats.tables.grid import GridColumns
from blocksim.formats.tables.name_lists import NamesInCell, RowNames, UndeclaredNames
from blocksim.formats.tables.table import PartPosition, Table, TableRemark, TableRoute

_LENGTH = re.compile(r"(?<![\w.])\(?\d{1,6}(?:[.,]\d)? ?(?:m|km|ft|yds?|yards?|met(?:re|er)s?|Meter)\b\.?\)?")
_BETWEEN_SIGNALS = re.compile(r"[,;+&()\[\]]|(?<!\S)(?:and|und|or|oder|mit|with)(?!\S)")
_MEANINGS = ("description", "signal", "distant", "destination", "signals passed", "lever", "points", "deciding points")
_MEANINGS_OF_LISTS = ("points normal", "points reversed", "flank", "sections", "overlap", "conflicts")


def read_routes(columns: TableColumns, table: Table) -> None:
    """Gives the table a route for each row."""
    reader = _RouteList(columns, table)
    table.routes = [route for route, _ in reader.rows]
    table.form = "Verschlusstabelle" if reader.grid.points else "route list"
    for route, row in reader.rows:
        reader.read_lever(route, row)
        reader.read_signals(route, row)
        reader.read_points(route, row)
        reader.read_conflicts(route, row)
    reader.grid.read(table.routes, reader.sided)
    # What a name is in these columns depends on the signals and points of all rows, so they come last.
    reader.read_sections()
    reader.read_flanks()
    reader.report_omissions()


def _is_distant(name: str, main: str) -> bool:
    """Tells whether a name is that of a main signal's distant: Va for A in Germany, AD or AR in Britain."""
    name, main = (re.sub(r"[ _.-]", "", text.casefold()) for text in (name, main))
    return name in (f"v{main}", f"vs{main}", f"vr{main}", f"{main}v", f"{main}d", f"{main}r", f"{main}distant")


def _pieces(text: str) -> list[str]:
    """Returns what stands between the commas and the words for "and" in a cell."""
    return [piece for piece in cells.pieces(cells.AND.sub(",", text)) if not cells.is_nothing(piece)]


def _stem(name: str) -> str:
    """Returns the pattern of a numbered name: `w#` for W12."""
    return re.sub(r"\d.*", "#", name.casefold().replace(" ", ""))


class _RouteList:
    """A route list that is being read, column by column."""

    def __init__(self, columns: TableColumns, table: Table) -> None:
        self.columns = columns
        self.table = table
        self.body = body = columns.body
        names = list(map(body.name, body.rows))
        self.routes = RowNames(names)
        self.grid = GridColumns(columns, self.routes)
        self.text = {meaning: columns.text(meaning) for meaning in (*_MEANINGS, *_MEANINGS_OF_LISTS)}
        self.rows = [(TableRoute(row.number, body.name(row), self.text["description"](row)), row) for row in body.rows]
        """Each route, with the row that it is read from."""
        self.signals = RowNames(self._column("signal"))
        self.numbers = self._numbers()
        self.routes_and_numbers = RowNames([*names, *self.numbers])
        lists_of_points = self._column("points normal") + self._column("points reversed")
        self.listed_points = UndeclaredNames(lists_of_points, columns.answers.spaces)
        self.sided = self._is_sided()
        """Whether R means right in this table, and not reversed."""

    def _column(self, meaning: str) -> list[str]:
        return list(map(self.text[meaning], self.body.rows))

    def _is_sided(self) -> bool:
        pieces = {piece for text in self._column("points") + self._column("flank") for piece in _pieces(text)}
        marks = {mark.lower() for piece in pieces for _, mark in cells.marked_names(piece) or ()}
        sided = self.grid.sided or "l" in marks or bool(self.columns.having("deciding points"))
        if sided and "r" in marks and "n" in marks:
            message = "the table has L, N and R; R was read as right, but may mean reversed. Write the words out"
            self.table.remark(self.columns.line, "error", "unread-cell", message)
        return sided

    def _numbers(self) -> dict[str, str]:
        """Returns the routes by their numbers, if the rows have those besides their names. Conflicts may use them."""
        columns = self.columns.having("number")
        if not columns:
            return {}
        numbers = {row.cells[columns[0].index]: self.body.name(row) for row in self.body.rows}
        if len(numbers) < len(self.body.rows) or any(number in self.routes for number in numbers):
            return {}
        self.columns.take(columns[0], "number")
        return numbers

    def _names(self, row: Row, meaning: str, split: Callable[[str], NamesInCell], text: str | None = None) -> list[str]:
        """Returns the names in a row's cell, or in `text` in its place, and reports what is unread or in doubt."""
        found = split(self.text[meaning](row) if text is None else text)
        for piece in found.unread:
            self.body.unreadable(row, piece, meaning)
        for piece, doubt in found.doubts:
            self.body.ambiguous(row, piece, doubt)
        return found.names

    def read_lever(self, route: TableRoute, row: Row) -> None:
        lever = cells.without_decimals(self.text["lever"](row))
        if re.search(r"[,;+&?]", lever):
            self.body.unreadable(row, lever, "lever", "a route has one lever")
        else:
            route.lever = lever

    def read_signals(self, route: TableRoute, row: Row) -> None:
        destination = self.text["destination"](row)
        # PlanPro adds in brackets the end of the block section that follows.
        route.destination = cells.without_decimals(re.sub(r",? ?\[[^\[\]]*\]$", "", destination))
        route.signals = cells.pieces(self.text["signals passed"](row))
        route.signal, *others = self._signals(cells.without_decimals(self.text["signal"](row))) or [""]
        route.distants = [name for name in others if _is_distant(name, route.signal)]
        if len(route.distants) < len(others) or "?" in route.signal:
            hint = f"only {route.signal} was taken for the signal at its start; a column Distant can name a distant"
            self.body.unreadable(row, self.text["signal"](row), "signal", hint)
        route.distants += cells.pieces(self.text["distant"](row))
        if route.distants and not route.signal:
            self.body.unreadable(row, listed(route.distants), "distant", "the route has no main signal")
            route.distants = []
        if route.destination and not route.description:
            route.description = f"{route.signal} to {destination.replace(', [', ' [')}".strip()

    def _signals(self, cell: str) -> list[str]:
        """Returns the signals in a cell, with a main signal before its distant."""
        names = [name for name in map(str.strip, _BETWEEN_SIGNALS.split(cell)) if name]
        words = re.split(r"[ /]+", cell)
        if len(names) == 1 and len(words) == 2:
            has_distant = _is_distant(words[0], words[1]) or _is_distant(words[1], words[0])
            is_one_name = words[0].isalpha() and words[1].isdecimal()
            if has_distant or (not is_one_name and any(word in self.signals for word in words)):
                names = words
        return names[::-1] if len(names) == 2 and _is_distant(*names) else names

    def read_points(self, route: TableRoute, row: Row) -> None:
        for state in ("normal", "reversed"):
            meaning = f"points {state}"
            for name in self._names(row, meaning, self.listed_points.split):
                lies = cells.marked_names(name) or [(end, state) for end in cells.point_ends(name)]
                if all(cells.state_of_mark(mark) == state for _, mark in lies):
                    route.points += [PartPosition(points, state) for points, _ in lies]
                else:
                    self.body.unreadable(row, name, meaning, "its mark contradicts the heading")
        for piece in _pieces(f"{self.text['points'](row)}, {self.text['deciding points'](row)}"):
            try:
                route.points += cells.positions(piece, self.sided)
            except cells.Unreadable:
                if cells.shares_a_mark(piece):
                    doubt = "may be one set of points or several, so it locks nothing; give each its own position"
                    self.body.ambiguous(row, piece, doubt)
                else:
                    self.body.unreadable(row, piece, "points")

    def read_conflicts(self, route: TableRoute, row: Row) -> None:
        names = self._names(row, "conflicts", self.routes_and_numbers.split)
        route.conflicts = [self.numbers.get(name, name) for name in names]

    def read_sections(self) -> None:
        """Reads the sections and the overlap of every route. A length among them is no name, and is reported."""
        sections = [_LENGTH.sub(",", text) for text in self._column("sections")]
        overlaps = [_LENGTH.sub(",", text) for text in self._column("overlap")]
        split = UndeclaredNames(sections + overlaps, self.columns.answers.spaces).split
        for index, (route, row) in enumerate(self.rows):
            route.sections = self._names(row, "sections", split, sections[index])
            route.overlap = self._names(row, "overlap", split, overlaps[index])
        every_section = self._every_section()
        every_points = RowNames(lie.name for route in self.table.routes for lie in route.points)
        for route, row in self.rows:
            route.sections = self._without_points(row, route.sections, route.points, every_section, every_points)
            route.overlap = self._without_points(row, route.overlap, route.flank, every_section, every_points)
        self._report_lengths("sections", "error")
        self._report_lengths("overlap", "warning")

    def _every_section(self) -> RowNames:
        return RowNames(name for route in self.table.routes for name in route.sections + route.overlap)

    def _without_points(
        self, row: Row, names: list[str], lies: list[PartPosition], every_section: RowNames, every_points: RowNames
    ) -> list[str]:
        """Returns the sections of a path. Points that it lists among them, with their signs, are added to `lies`."""
        sections = []
        for name in names:
            bare, sign = name[:-1], name[-1]
            if sign not in "+-":
                sections += cells.point_ends(name)
            elif bare in every_section and bare not in every_points:
                self.body.ambiguous(row, name, f"was read as the section {bare}, but may be points")
                sections.append(bare)
            else:
                lie = PartPosition(bare, cells.state_of_mark(sign))
                if lie not in lies:
                    lies.append(lie)
        return sections

    def _report_lengths(self, meaning: str, severity: Severity) -> None:
        measured = []
        for route, text in zip(self.table.routes, self._column(meaning), strict=True):
            if _LENGTH.search(text):
                measured.append(route)
                route.unread.append(f"{meaning.capitalize()}: {text}")
        if measured:
            names = listed(route.name for route in measured)
            message = f"a length under {meaning} is no section, so nothing is checked of it: see {names}"
            self.table.remark(measured[0].row, severity, "unread-cell", message)

    def read_flanks(self) -> None:
        """Reads the flank protection of every route: points with their positions, and signals that stay at stop."""
        routes = self.table.routes
        signals = RowNames(name for route in routes for name in (route.signal, route.destination, *route.signals))
        unmarked: list[tuple[TableRoute, Row, str]] = []
        for route, row in self.rows:
            for piece in _pieces(self.text["flank"](row)):
                lies, names = self._flank(piece, signals)
                route.flank += lies
                unmarked += [(route, row, name) for name in names]
        self._read_flank_signals(unmarked, signals)

    def _read_flank_signals(self, unmarked: list[tuple[TableRoute, Row, str]], signals: RowNames) -> None:
        """Takes a name without a position for a signal, unless it looks like points or is a section."""
        lies = (lie for route in self.table.routes for lie in route.points + route.flank)
        stems_of_points = {"w#", "p#", "#"} | {_stem(lie.name) for lie in lies}
        sections = self._every_section()
        first_rows: dict[str, int] = {}
        for route, row, name in unmarked:
            if name not in signals:
                is_a_name = re.fullmatch(r"[^\W\d]*[ .]?\w+", name)
                if not is_a_name or _stem(name) in stems_of_points or name in sections:
                    self.body.unreadable(row, name, "flank", "it is no known signal, and points need a position")
                    continue
                first_rows.setdefault(name, row.number)
            route.flank.append(PartPosition(name, "stop"))
        if first_rows:
            message = f"taken for signals that protect a flank, though no route starts there: {listed(first_rows)}"
            self.table.remark(min(first_rows.values()), "note", "flank-signal", message, *first_rows)

    def _flank(self, piece: str, signals: RowNames) -> tuple[list[PartPosition], list[str]]:
        """Returns the points in a piece of a cell with their positions, and the names that have no position."""
        words = list(signals.words(piece))
        names = [word for word in words if word in signals]
        rest = [word for word in words if word not in signals]
        has_loose_mark = any(map(cells.state_of_mark, rest))
        # In "5 reversed", 5 is points even if a signal has that number too.
        text, beside = (piece, []) if has_loose_mark and names else (" ".join(rest), names)
        if cells.marked_names(text) is not None:
            return cells.positions(text, self.sided), beside
        found = UndeclaredNames([]).split(" ".join(word for word in rest if not cells.marked_names(word)))
        if found.unread or found.doubts or has_loose_mark:
            return [], [piece]
        lies = [lie for word in rest if cells.marked_names(word) for lie in cells.positions(word, self.sided)]
        return lies, names + found.names

    def report_omissions(self) -> None:
        """Reports what a table of this form cannot show."""
        line = self.columns.line
        passing = [route for route in self.table.routes if route.signals]
        for route in passing:
            route.unread.append(f"Signals passed: {', '.join(route.signals)}")
        if passing:
            message = "only the signal at a route's start is worked, and not those that it passes"
            label = self.columns.having("signals passed")[0].label
            self.table.remarks.append(
                TableRemark(line, "note", "unread-column", message, (label,), unless_on_track=True)
            )
        if self.columns.having("deciding points"):
            message = (
                "the table names only the points that choose between two ways to one destination "
                "(Entscheidungsweichen). A route's other points, its sections and its conflicts are not in it, "
                "so nothing is shown about them"
            )
            self.table.remark(line, "warning", "partial-table", message)
