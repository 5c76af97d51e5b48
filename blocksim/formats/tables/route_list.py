"""Reads a table that has a row for each route."""

import re
from collections.abc import Callable

from blocksim.base.diagnostics import listed
from blocksim.formats.sheets.spreadsheets import Row
from blocksim.formats.tables import cells
from blocksim.formats.tables.columns import Columns
from blocksim.formats.tables.grid import Grid
from blocksim.formats.tables.name_lists import Free, Known, Listed
from blocksim.formats.tables.table import Position, RouteRow, Table

UNWORKED = "only the signal at a route's start is worked, and not those that it passes"
_LENGTH = re.compile(r"(?<![\w.])\(?\d{1,6}(?:[.,]\d)? ?(?:m|km|ft|yds?|yards?|met(?:re|er)s?|Meter)\b\.?\)?")
_BETWEEN_SIGNALS = re.compile(r"[,;+&()\[\]]|(?<!\S)(?:and|und|or|oder|mit|with)(?!\S)")
_MEANINGS = ("description", "signal", "distant", "destination", "signals passed", "lever", "points", "deciding points")
_MEANINGS_OF_LISTS = ("points normal", "points reversed", "flank", "sections", "overlap", "conflicts")


def read_routes(columns: Columns, table: Table) -> None:
    reader = _RouteList(columns, table)
    table.routes = [RouteRow(row.number, columns.name(row), reader.text["description"](row)) for row in columns.rows]
    table.form = "Verschlusstabelle" if reader.grid.points else "route list"
    pairs = list(zip(table.routes, columns.rows, strict=True))
    for route, row in pairs:
        reader.read_signals(route, row)
        reader.read_points(route, row)
        reader.read_conflicts(route, row)
    reader.grid.read(table.routes, reader.sided)
    reader.read_sections(pairs)
    reader.read_flanks(pairs)
    reader.report(pairs)


def _is_distant(name: str, main: str) -> bool:
    """Va for A, as in Germany; AD, AR or "A distant", as in Britain."""
    name, main = (re.sub(r"[ _.-]", "", text.casefold()) for text in (name, main))
    return name in (f"v{main}", f"vs{main}", f"vr{main}", f"{main}v", f"{main}d", f"{main}r", f"{main}distant")


def _pieces(text: str) -> list[str]:
    return [piece for piece in cells.pieces(cells.AND.sub(",", text)) if not cells.is_nothing(piece)]


def _stem(name: str) -> str:
    return re.sub(r"\d.*", "#", name.casefold().replace(" ", ""))


class _RouteList:
    def __init__(self, columns: Columns, table: Table) -> None:
        self.columns, self.table = columns, table
        self.routes = Known(map(columns.name, columns.rows))
        self.grid = Grid(columns, self.routes)
        self.text = {meaning: columns.text(meaning) for meaning in (*_MEANINGS, *_MEANINGS_OF_LISTS)}
        self.signals = Known(map(self.text["signal"], columns.rows))
        self.numbers = self._numbers()
        self.referred = Known([*map(columns.name, columns.rows), *self.numbers])
        self.lying = self._free("points normal", "points reversed")
        written = {
            piece for meaning in ("points", "flank") for text in self._column(meaning) for piece in _pieces(text)
        }
        marks = {mark.lower() for piece in written for _, mark in cells.marked(piece) or ()}
        self.sided = self.grid.sided or "l" in marks or bool(columns.having("deciding points"))
        if self.sided and "r" in marks and "n" in marks:
            message = "the table has L, N and R; R was read as right, but may mean reversed. Write the words out"
            table.remark(columns.line, "error", "unread-cell", message)

    def _column(self, meaning: str) -> list[str]:
        return list(map(self.text[meaning], self.columns.rows))

    def _free(self, *meanings: str) -> Free:
        return Free((text for meaning in meanings for text in self._column(meaning)), self.columns.answers.spaces)

    def _numbers(self) -> dict[str, str]:
        """Conflicts may give a route by its number, where the rows have one besides their name."""
        for column in self.columns.having("number")[:1]:
            numbers = {row.cells[column.index]: self.columns.name(row) for row in self.columns.rows}
            if len(numbers) == len(self.columns.rows) and not any(number in self.routes for number in numbers):
                self.columns.take(column, "number")
                return numbers
        return {}

    def _names(self, row: Row, meaning: str, split: Callable[[str], Listed], text: str | None = None) -> list[str]:
        found = split(self.text[meaning](row) if text is None else text)
        for piece in found.unread:
            self.columns.unreadable(row, piece, meaning)
        for piece, doubt in found.doubts:
            self.columns.ambiguous(row, piece, doubt)
        return found.names

    def read_signals(self, route: RouteRow, row: Row) -> None:
        route.lever = cells.whole(self.text["lever"](row))
        if re.search(r"[,;+&?]", route.lever):
            self.columns.unreadable(row, route.lever, "lever", "a route has one lever")
            route.lever = ""
        # PlanPro adds in brackets the end of the block section that follows.
        route.destination = cells.whole(re.sub(r",? ?\[[^\[\]]*\]$", "", self.text["destination"](row)))
        route.signals = cells.pieces(self.text["signals passed"](row))
        route.signal, *others = self._signals(cells.whole(self.text["signal"](row))) or [""]
        route.distants = [name for name in others if _is_distant(name, route.signal)]
        if len(route.distants) < len(others) or "?" in route.signal:
            hint = f"only {route.signal} was taken for the signal at its start; a column Distant can name a distant"
            self.columns.unreadable(row, self.text["signal"](row), "signal", hint)
        route.distants += cells.pieces(self.text["distant"](row))
        if route.distants and not route.signal:
            self.columns.unreadable(row, listed(route.distants), "distant", "the route has no main signal")
            route.distants = []
        if route.destination and not route.description:
            route.description = f"{route.signal} to {self.text['destination'](row).replace(', [', ' [')}".strip()

    def _signals(self, cell: str) -> list[str]:
        """The main signal comes first."""
        names = [name for name in map(str.strip, _BETWEEN_SIGNALS.split(cell)) if name]
        if len(names) == 1 and len(words := re.split(r"[ /]+", cell)) == 2:
            distant = _is_distant(*words) or _is_distant(*words[::-1])
            numbered = words[0].isalpha() and words[1].isdecimal()
            if distant or (not numbered and any(word in self.signals for word in words)):
                names = words
        return names[::-1] if len(names) == 2 and _is_distant(*names) else names

    def read_points(self, route: RouteRow, row: Row) -> None:
        for state in ("normal", "reversed"):
            for name in self._names(row, meaning := f"points {state}", self.lying.split):
                lies = cells.marked(name) or [(end, state) for end in cells.ends(name)]
                if all(cells.state(mark) == state for _, mark in lies):
                    route.points += [Position(points, state) for points, _ in lies]
                else:
                    self.columns.unreadable(row, name, meaning, "its mark contradicts the heading")
        for piece in _pieces(f"{self.text['points'](row)}, {self.text['deciding points'](row)}"):
            try:
                route.points += cells.positions(piece, self.sided)
            except cells.Unreadable:
                if cells.shares_a_mark(piece):
                    doubt = "may be one set of points or several, so it locks nothing; give each its own position"
                    self.columns.ambiguous(row, piece, doubt)
                else:
                    self.columns.unreadable(row, piece, "points")

    def read_conflicts(self, route: RouteRow, row: Row) -> None:
        route.conflicts = [self.numbers.get(name, name) for name in self._names(row, "conflicts", self.referred.split)]

    def read_sections(self, pairs: list[tuple[RouteRow, Row]]) -> None:
        texts = {"sections": self._column("sections"), "overlap": self._column("overlap")}
        bare = {meaning: [_LENGTH.sub(",", text) for text in column] for meaning, column in texts.items()}
        free = Free([*bare["sections"], *bare["overlap"]], self.columns.answers.spaces)
        for (route, row), sections, overlap in zip(pairs, bare["sections"], bare["overlap"], strict=True):
            route.sections = self._names(row, "sections", free.split, sections)
            route.overlap = self._names(row, "overlap", free.split, overlap)
        plain = Known(name for route, _ in pairs for name in route.sections + route.overlap)
        points = Known(lie.name for route, _ in pairs for lie in route.points)
        for route, row in pairs:
            route.sections = self._without_points(row, route.sections, route.points, plain, points)
            route.overlap = self._without_points(row, route.overlap, route.flank, plain, points)
        for meaning, column in texts.items():
            self._report_lengths(pairs, meaning, column)

    def _without_points(
        self, row: Row, names: list[str], lies: list[Position], plain: Known, points: Known
    ) -> list[str]:
        """A path may list points among its sections, with their signs."""
        sections = []
        for name in names:
            if name[-1] not in "+-":
                sections += cells.ends(name)
            elif name[:-1] in plain and name[:-1] not in points:
                self.columns.ambiguous(row, name, f"was read as the section {name[:-1]}, but may be points")
                sections.append(name[:-1])
            elif (lie := Position(name[:-1], cells.state(name[-1]))) not in lies:
                lies.append(lie)
        return sections

    def _report_lengths(self, pairs: list[tuple[RouteRow, Row]], meaning: str, texts: list[str]) -> None:
        measured = [(route, text) for (route, _), text in zip(pairs, texts, strict=True) if _LENGTH.search(text)]
        for route, text in measured:
            route.unread.append(f"{meaning.capitalize()}: {text}")
        if measured:
            names = listed(route.name for route, _ in measured)
            message = f"a length under {meaning} is no section, so nothing is checked of it: see {names}"
            self.table.remark(
                measured[0][0].row, "warning" if meaning == "overlap" else "error", "unread-cell", message
            )

    def read_flanks(self, pairs: list[tuple[RouteRow, Row]]) -> None:
        signals = Known(name for route, _ in pairs for name in (route.signal, route.destination, *route.signals))
        stopped: list[tuple[RouteRow, Row, str]] = []
        for route, row in pairs:
            for piece in _pieces(self.text["flank"](row)):
                lies, names = self._flank(piece, signals)
                route.flank += lies
                stopped += [(route, row, name) for name in names]
        stems = {_stem(lie.name) for route, _ in pairs for lie in route.points + route.flank if lie.state != "stop"}
        stems |= {"w#", "p#", "#"}
        sections = Known(name for route, _ in pairs for name in route.sections + route.overlap)
        new: dict[str, int] = {}
        for route, row, name in stopped:
            if name in signals or (
                re.fullmatch(r"[^\W\d]*[ .]?\w+", name) and _stem(name) not in stems and name not in sections
            ):
                route.flank.append(Position(name, "stop"))
                new |= {name: row.number} if name not in signals and name not in new else {}
            else:
                self.columns.unreadable(row, name, "flank", "it is no known signal, and points need a position")
        if new:
            message = f"taken for signals that protect a flank, though no route starts there: {listed(new)}"
            self.table.remark(min(new.values()), "note", "flank-signal", message, *new)

    def _flank(self, piece: str, signals: Known) -> tuple[list[Position], list[str]]:
        """Points with their positions, and the names that have none."""
        words = list(signals.words(piece))
        names, rest = [word for word in words if word in signals], [word for word in words if word not in signals]
        if not any(map(cells.state, rest)) or not names:
            text = " ".join(rest)
            if cells.marked(text) is not None:
                return cells.positions(text, self.sided), names
        elif cells.marked(piece) is not None:
            return cells.positions(piece, self.sided), []
        unmarked = " ".join(word for word in rest if not cells.marked(word))
        found = Free([]).split(unmarked)
        if found.unread or found.doubts or any(map(cells.state, rest)):
            return [], [piece]
        lies = [lie for word in rest if cells.marked(word) for lie in cells.positions(word, self.sided)]
        return lies, names + found.names

    def report(self, pairs: list[tuple[RouteRow, Row]]) -> None:
        line = self.columns.line
        for route, _ in pairs:
            route.unread += [f"Signals passed: {', '.join(route.signals)}"] * bool(route.signals)
        if any(route.signals for route, _ in pairs):
            self.table.remark(line, "note", "unread-column", UNWORKED, self.columns.having("signals passed")[0].label)
        if self.columns.having("deciding points"):
            message = (
                "the table names only the points that choose between two ways to one destination "
                "(Entscheidungsweichen). A route's other points, its sections and its conflicts are not in it, "
                "so nothing is shown about them"
            )
            self.table.remark(line, "warning", "partial-table", message)
