"""What a word is, in Markdown."""

import re
from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.editor.cursor import cursor_at, opened_by
from blocksim.editor.index import Symbol, WordIndex
from blocksim.editor.keywords import explanation
from blocksim.editor.project import Project
from blocksim.editor.texts import Span
from blocksim.language.outline import UNPLACED, Statement
from blocksim.language.writer import FULL
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.track import Route

_MOST_LINES = 6
_LONGEST_LINE = 200


def hover(project: Project, file: str, line: int, column: int) -> tuple[Span, str] | None:
    """Returns the word at the cursor and what there is to say about it, or None if there is nothing."""
    index = project.index(file)
    if word := index.word_at(file, line, column):
        symbols = [symbol for symbol in index.symbols[word] if symbol in index.declared]
        return (word, "\n\n".join(_about(project, file, index, symbols))) if symbols else None
    return _about_keyword(project, file, line, column)


def _about_keyword(project: Project, file: str, line: int, column: int) -> tuple[Span, str] | None:
    """Returns the example and the meaning of the word at the cursor, if a statement or a step begins with it."""
    text = project.text(file)
    place = text.place(line, column)
    context, start, first, last, _ = cursor_at(text.plain, place, project.is_sequence(file))
    before = text.plain[start:first].lower().split()
    leads = not before or (context == "sequence" and before[0] in ("why", "at") or before == ["expect", "refused"])
    told = explanation(text.plain[first:last].lower(), context)
    if not told or not leads or opened_by(text.lines[line][:column]):
        return None
    span = Span(file, line, column - place + first, column - place + last)
    return span, f"{_code(told.example)}\n\n{_prose(told.meaning)}"


def _about(project: Project, file: str, index: WordIndex, symbols: list[Symbol]) -> Iterator[str]:
    """Yields the paragraphs about a name: its kind, its declaration, its states, and the path of a route."""
    symbol = symbols[0]
    span, statement = index.declared[symbol]
    entry = index.names.spaces[symbol.space].get(symbol.name)
    if entry:
        noun = entry.noun
        names = [other.name for other in symbols if other.space == symbol.space and UNPLACED not in other.name]
    else:
        noun = "station" if symbol.space == "post" else symbol.space
        names = []
    yield f"**{noun}** {_prose(listed(names or [project.text(span.file).word(span)], most=4))}"
    yield _code("\n".join(_declaration(statement, span.line)))
    if entry and entry.states:
        yield _prose(f"It can be {listed(entry.states, 'or', 20)}.")
    if noun == "route" and (path := _path_of(project, file, symbol.name)):
        yield _prose(f"It runs over {' '.join(map(FULL.lie, path))}.")


def _path_of(project: Project, file: str, name: str) -> tuple[Is, ...]:
    """Returns the path of a route. It is empty while the station has errors."""
    station = project.station_of(file) if project.is_sequence(file) else project.stations_with(file)[0]
    read = project.reading(station).outcome if station else None
    route = read.named.get(name) if isinstance(read, Station) else None
    return route.path if isinstance(route, Route) else ()


def _declaration(statement: Statement, line: int) -> list[str]:
    """Returns the line of a declaration, with the comment straight above it."""
    lines = statement.scope.source.lines
    first = line
    while first and line - first < _MOST_LINES and lines[first - 1].lstrip().startswith("#"):
        first -= 1
    return [text.strip()[:_LONGEST_LINE] for text in lines[first : line + 1]]


def _code(text: str) -> str:
    """Returns a block of code, fenced with more backticks than it has in a row."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}boda\n{text}\n{fence}"


def _prose(text: str) -> str:
    """Returns the text with all escaped that Markdown would take for markup."""
    return re.sub(r"[\\`*\[\]<>]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
