"""The columns of a grid (Verschlusstabelle): one for each set of points, and one for each excluded route."""

import re

from blocksim.formats.tables import cells
from blocksim.formats.tables.columns import Columns
from blocksim.formats.tables.headings import Column
from blocksim.formats.tables.name_lists import Known
from blocksim.formats.tables.table import Position, RouteRow

_MARK = re.compile(r"(\()? ?([+-]|[A-Za-z]+) ?(?(1)\)|(\*?))")
_CROSSES = ("x", "×", "|", "•", "●", "✓", "✔", "✗", "✕")


def _mark(cell: str) -> str:
    match = _MARK.fullmatch(cell)
    return match[2].lower() if match and cells.state(match[2]) else ""


class Grid:
    def __init__(self, columns: Columns, routes: Known) -> None:
        self.columns = columns
        free = [column for column in columns.all if column.words and self._is_free(column, routes)]
        self.marks = {column.index: set(map(_mark, columns.filled(column))) - {""} for column in free}
        self.excluding = [column for column in free if self._is_route(column, routes)]
        crossed = {column.index for column in self.excluding}
        others = [column for column in free if column.index not in crossed]
        self.points = [column for column in others if self._shows_points(column)]
        used = {mark for column in self.points for mark in self.marks[column.index]}
        self.signed, self.lettered, self.sided = "+" in used, bool(used - {"+", "-"}), "l" in used
        for column in others:
            if self.marks[column.index] == {"-"} and not column.told:
                self._settle_dashes(column)
        for column in self.points:
            columns.take(column, "flank points of a grid" if self._is_flank(column) else "points of a grid")
        for column in self.excluding:
            columns.take(column, "conflicts with that route")

    def _is_free(self, column: Column, routes: Known) -> bool:
        filled = self.columns.filled(column)
        if column.told and column.meaning in ("points", "flank"):
            return any(map(_mark, filled)) and all(_mark(cell) or cells.is_nothing(cell) for cell in filled)
        if column.own in routes and column.index != self.columns.naming and column.meaning:
            return any(cell.lower() in _CROSSES for cell in filled)
        return not column.meaning

    def _is_route(self, column: Column, routes: Known) -> bool:
        if cells.whole(column.own) not in routes or column.group in ("points", "flank"):
            return False
        if any(cell.lower() in _CROSSES for cell in self.columns.filled(column)):
            return self.marks[column.index] <= {"-"}
        # Points and routes may both be numbers, so with dashes alone the other columns must be routes too.
        others = sum(cells.whole(other.own) in routes for other in self.columns.all)
        signs = any("+" in marks for marks in self.marks.values())
        return self.marks[column.index] <= {"-"} and (not signs or others >= len(self.columns.rows))

    def _shows_points(self, column: Column) -> bool:
        marks, filled = self.marks[column.index], self.columns.filled(column)
        if column.told or column.group == "conflicts":
            return column.told
        readable = sum(bool(_mark(cell)) or cells.is_nothing(cell) for cell in filled)
        named = bool(column.group or re.search(r"\d", column.own))
        certain = readable == len(filled) and (named or len(column.own) < 4 or "+" in marks or len(marks - {"-"}) > 1)
        return bool(marks - {"-"}) and (certain or (named and 2 * readable >= len(filled)))

    def _settle_dashes(self, column: Column) -> None:
        """Dashes alone make no points: only a heading above them can, in a grid that has + elsewhere."""
        if column.group in ("points", "flank") and self.signed and not self.lettered:
            self.points.append(column)
        elif self.signed or (not self.lettered and (column.group or re.search(r"\d", column.own))):
            column.doubt = (
                f'it has only dashes, which are reversed points with --column "{column.label}=points" '
                f'and nothing with --column "{column.label}=comment"'
            )

    def _is_flank(self, column: Column) -> bool:
        return "flank" in (column.group, column.meaning)

    def read(self, routes: list[RouteRow], sided: bool) -> None:
        for route, row in zip(routes, self.columns.rows, strict=True):
            for column in self.excluding:
                cell, other = row.cells[column.index], cells.whole(column.own)
                if cells.is_nothing(cell) or other == route.name:
                    continue
                if cell.lower() in _CROSSES:
                    route.conflicts.append(other)
                else:
                    self.columns.unreadable(row, cell, column.label)
            for column in sorted(self.points, key=lambda column: column.index):
                if (cell := row.cells[column.index]) and not self._lay(route, column, cell, sided):
                    self.columns.unreadable(row, cell, column.label)

    def _lay(self, route: RouteRow, column: Column, cell: str, sided: bool) -> bool:
        mark, marks = _mark(cell), self.marks[column.index]
        if mark == "-" and marks - {"+", "-"}:
            return cell == "-" and "+" not in marks  # Beside N and R, a dash is nothing.
        if not mark:
            return cells.is_nothing(cell) and not (cell.startswith("-") and "+" in marks and "-" not in marks)
        protects = self._is_flank(column) or cell[-1] in ")*"
        lies = [Position(name, cells.state(mark, sided)) for name in cells.ends(column.own)]
        (route.flank if protects else route.points).extend(lies)
        return True
