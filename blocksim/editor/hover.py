"""What a word is, in Markdown."""

import re
from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.editor.cursor import cursor_at, opened_by
from blocksim.editor.index import Index, Symbol
from blocksim.editor.keywords import explanation
from blocksim.editor.project import Project
from blocksim.editor.texts import Span
from blocksim.language.outline import UNPLACED, Statement
from blocksim.language.printer import print_lie
from blocksim.station.design import Station
from blocksim.station.track import Route

_MOST_LINES = 6
_LONGEST_LINE = 200


def hover(project: Project, file: str, line: int, column: int) -> tuple[Span, str] | None:
    index = project.index(file)
    if word := index.word_at(file, line, column):
        symbols = [symbol for symbol in index.symbols[word] if symbol in index.declared]
        return (word, "\n\n".join(_about(project, file, index, symbols))) if symbols else None
    text = project.text(file)
    place = text.place(line, column)
    context, start, first, last, _ = cursor_at(text.plain, place, project.is_sequence(file))
    before = text.plain[start:first].lower().split()
    leads = not before or (context == "sequence" and before[0] in ("why", "at") or before == ["expect", "refused"])
    told = explanation(text.plain[first:last].lower(), context)
    if not told or not leads or opened_by(text.lines[line][:column]):
        return None
    return Span(file, line, column - place + first, column - place + last), f"{_code(told[0])}\n\n{_prose(told[1])}"


def _about(project: Project, file: str, index: Index, symbols: list[Symbol]) -> Iterator[str]:
    symbol = symbols[0]
    span, statement = index.declared[symbol]
    entry = index.names.spaces[symbol.space].get(symbol.name)
    noun = entry.noun if entry else "station" if symbol.space == "post" else symbol.space
    names = [s.name for s in symbols if s.space == symbol.space and UNPLACED not in s.name] if entry else []
    yield f"**{noun}** {_prose(listed(names or [project.text(span.file).word(span)], most=4))}"
    yield _code("\n".join(_declaration(statement, span.line)))
    if entry and entry.states:
        yield _prose(f"It can be {listed(entry.states, 'or', 20)}.")
    if noun == "route":
        station = project.station_of(file) if project.is_sequence(file) else project.stations_with(file)[0]
        read = project.reading(station).outcome if station else None
        route = read.named.get(symbol.name) if isinstance(read, Station) else None
        if isinstance(route, Route) and route.path:
            yield _prose(f"It runs over {' '.join(map(print_lie, route.path))}.")


def _declaration(statement: Statement, line: int) -> list[str]:
    """Its line, with the comment straight above it."""
    lines, first = statement.scope.source.lines, line
    while first and line - first < _MOST_LINES and lines[first - 1].lstrip().startswith("#"):
        first -= 1
    return [text.strip()[:_LONGEST_LINE] for text in lines[first : line + 1]]


def _code(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}boda\n{text}\n{fence}"


def _prose(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
