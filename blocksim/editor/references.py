"""Where a name is declared, and where else it stands."""

from dataclasses import dataclass, field
from itertools import product

from blocksim.editor.index import Symbol, WordIndex
from blocksim.editor.project import Project
from blocksim.editor.texts import Span


@dataclass
class References:
    """The words that stand for one thing, and the stations and sequences in which they were sought."""

    spans: set[Span] = field(default_factory=set)
    indexes: dict[str, WordIndex] = field(default_factory=dict)

    @property
    def declarations(self) -> set[Span]:
        """Those of the words that declare the thing."""
        return {span for index in self.indexes.values() for span, _ in index.declared.values()} & self.spans


def definitions(project: Project, file: str, line: int, column: int) -> list[Span]:
    """Returns where the word at the cursor is declared. For an `include`, that is the top of its file."""
    for span, included in project.includes(file):
        if span.line == line and span.start <= column <= span.end and project.plain(included) is not None:
            return [Span(included, 0, 0, 0)]
    index = project.index(file)
    word = index.word_at(file, line, column)
    symbols = index.symbols[word] if word else {}
    return list(dict.fromkeys(index.declared[symbol][0] for symbol in symbols if symbol in index.declared))


def references(project: Project, word: Span) -> References:
    """Returns all words that stand for the same thing as this one.

    A word in an included file leads on to each station that includes it, and from there to their sequences. That is
    repeated until no further word is found.
    """
    project.look_again()
    found = References({word})
    searched: set[str] = set()
    station_of = {file: project.station_of(file) for file in project.files() if project.is_sequence(file)}
    count = 0
    while len(found.spans) > count:
        count = len(found.spans)
        for file in sorted({span.file for span in found.spans} - searched):
            searched.add(file)
            for station in _stations_of(project, file, station_of):
                if station not in found.indexes:
                    found.indexes[station] = project.reading(station).index
                    found.indexes.update((own, project.index(own)) for own in station_of if station_of[own] == station)
        for station, index in found.indexes.items():
            if not project.is_sequence(station):
                sequences = [found.indexes[own] for own in station_of if station_of[own] == station]
                found.spans |= _synonyms(found.spans, [index, *sequences])
    return found


def _stations_of(project: Project, file: str, station_of: dict[str, str | None]) -> list[str]:
    """Returns the stations in which the words of a file have a meaning. `station_of` has that of each sequence."""
    if project.is_sequence(file):
        station = station_of.get(file)
        return [station] if station else []
    played = [other for other in project.with_includers(file) if other in station_of.values()]
    return [*project.stations_with(file), *played]


def _synonyms(words: set[Span], indexes: list[WordIndex]) -> set[Span]:
    """Returns all words of one station and its sequences that stand for the same as any of the given ones."""
    symbols: set[Symbol] = set()
    for index, word in product(indexes, words):
        symbols.update(index.symbols.get(word, ()))
    return {span for index, symbol in product(indexes, symbols) for span in index.spans.get(symbol, ())}
