"""Reads the columns of a grid (Verschlusstabelle): one for each set of points, and one for each excluded route."""

import re

from blocksim.formats.tables import cells
from blocksim.formats.tables.columns import TableColumns
from blocksim.formats.tables.headings import TableColumn
from blocksim.formats.tables.name_lists import RowNames
from blocksim.formats.tables.table import PartPosition, TableRoute

# A sign or a word. Brackets round it, or a star after it, mean that the points protect the flank.
_MARK = re.compile(r"(\()? ?([+-]|[A-Za-z]+) ?(?(1)\)|(\*?))")
_CROSSES = ("x", "×", "|", "•", "●", "✓", "✔", "✗", "✕")


def _mark(cell: str) -> str:
    """Returns the mark of a position that fills a cell, in lower case, or an empty string."""
    match = _MARK.fullmatch(cell)
    return match[2].lower() if match and cells.state_of_mark(match[2]) else ""


class GridColumns:
    """The columns of a table that are headed by a set of points or by a route. They are told by what they hold."""

    def __init__(self, columns: TableColumns, routes: RowNames) -> None:
        self.columns = columns
        self.body = columns.body
        candidates = [column for column in columns.all if column.words and self._is_candidate(column, routes)]
        self.marks = {column.index: set(map(_mark, self.body.filled(column))) - {""} for column in candidates}
        self.excluding = [column for column in candidates if self._is_route(column, routes)]
        of_routes = {column.index for column in self.excluding}
        others = [column for column in candidates if column.index not in of_routes]
        self.points = [column for column in others if self._shows_points(column)]
        used = {mark for column in self.points for mark in self.marks[column.index]}
        self.sided = "l" in used
        """Whether the grid has L for left, so that its R is right."""
        for column in others:
            if self.marks[column.index] == {"-"} and not column.told:
                self._settle_dashes(column, used)
        for column in self.points:
            columns.take(column, "flank points of a grid" if _is_flank(column) else "points of a grid")
        for column in self.excluding:
            columns.take(column, "conflicts with that route")

    def _has_crosses(self, column: TableColumn) -> bool:
        return any(cell.lower() in _CROSSES for cell in self.body.filled(column))

    def _is_candidate(self, column: TableColumn, routes: RowNames) -> bool:
        """Tells whether a column may belong to a grid. A route can have the name of a heading, such as "To"."""
        if column.told and column.meaning in ("points", "flank"):
            filled = self.body.filled(column)
            return any(map(_mark, filled)) and all(_mark(cell) or cells.is_nothing(cell) for cell in filled)
        if column.own in routes and column.index != self.columns.naming and column.meaning:
            return self._has_crosses(column)
        return not column.meaning

    def _is_route(self, column: TableColumn, routes: RowNames) -> bool:
        """Tells whether a column shows the conflicts with the route that heads it."""
        if cells.without_decimals(column.own) not in routes or column.group in ("points", "flank"):
            return False
        if self.marks[column.index] - {"-"}:
            return False
        if self._has_crosses(column) or not any("+" in marks for marks in self.marks.values()):
            return True
        # Points and routes may both be numbers, so with dashes alone the other columns must be routes too.
        headed_by_routes = [other for other in self.columns.all if cells.without_decimals(other.own) in routes]
        return len(headed_by_routes) >= len(self.body.rows)

    def _shows_points(self, column: TableColumn) -> bool:
        """Tells whether a column shows the positions of the points that head it."""
        if column.told:
            return True
        marks = self.marks[column.index] - {"-"}
        if column.group == "conflicts" or not marks:
            return False
        filled = self.body.filled(column)
        readable = [cell for cell in filled if _mark(cell) or cells.is_nothing(cell)]
        if _is_named_like_points(column):
            return 2 * len(readable) >= len(filled)
        return len(readable) == len(filled) and (len(column.own) < 4 or "+" in marks or len(marks) > 1)

    def _settle_dashes(self, column: TableColumn, used: set[str]) -> None:
        """Decides whether a column of dashes alone is reversed points, given the marks of the other points.

        It is so only under a heading for points, in a grid that has + elsewhere. Where it may be, the user is asked.
        """
        has_signs = "+" in used
        has_letters = bool(used - {"+", "-"})
        if column.group in ("points", "flank") and has_signs and not has_letters:
            self.points.append(column)
        elif has_signs or (not has_letters and _is_named_like_points(column)):
            column.doubt = (
                f'it has only dashes, which are reversed points with --column "{column.label}=points" '
                f'and nothing with --column "{column.label}=comment"'
            )

    def read(self, routes: list[TableRoute], sided: bool) -> None:
        """Adds to each route the conflicts and the points that the grid gives it."""
        points = sorted(self.points, key=lambda column: column.index)
        for route, row in zip(routes, self.body.rows, strict=True):
            for column in self.excluding:
                cell = row.cells[column.index]
                other = cells.without_decimals(column.own)
                if cells.is_nothing(cell) or other == route.name:
                    continue
                if cell.lower() in _CROSSES:
                    route.conflicts.append(other)
                else:
                    self.body.unreadable(row, cell, column.label)
            for column in points:
                cell = row.cells[column.index]
                if cell and not self._read_position(route, column, cell, sided):
                    self.body.unreadable(row, cell, column.label)

    def _read_position(self, route: TableRoute, column: TableColumn, cell: str, sided: bool) -> bool:
        """Adds to a route the position that a cell gives, if any, and returns whether the cell was understood."""
        mark = _mark(cell)
        marks = self.marks[column.index]
        if mark == "-" and marks - {"+", "-"}:
            return cell == "-" and "+" not in marks  # Beside N and R, a dash is nothing.
        if not mark:
            may_be_minus = cell.startswith("-") and "+" in marks and "-" not in marks
            return cells.is_nothing(cell) and not may_be_minus
        lies = [PartPosition(name, cells.state_of_mark(mark, sided)) for name in cells.point_ends(column.own)]
        if _is_flank(column) or cell[-1] in ")*":
            route.flank += lies
        else:
            route.points += lies
        return True


def _is_flank(column: TableColumn) -> bool:
    return "flank" in (column.group, column.meaning)


def _is_named_like_points(column: TableColumn) -> bool:
    return bool(column.group or re.search(r"\d", column.own))
