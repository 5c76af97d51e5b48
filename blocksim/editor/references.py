"""Where a name is declared, and where else it stands."""

from dataclasses import dataclass, field

from blocksim.editor.index import Index
from blocksim.editor.project import Project
from blocksim.editor.texts import Span


@dataclass
class References:
    """The words that stand for one thing, and the stations and sequences in which they were sought."""

    spans: set[Span] = field(default_factory=set)
    indexes: dict[str, Index] = field(default_factory=dict)

    @property
    def declarations(self) -> set[Span]:
        return {span for index in self.indexes.values() for span, _ in index.declared.values()} & self.spans


def definitions(project: Project, file: str, line: int, column: int) -> list[Span]:
    for span, included in project.includes(file):
        if span.line == line and span.start <= column <= span.end and project.plain(included) is not None:
            return [Span(included, 0, 0, 0)]
    index = project.index(file)
    word = index.word_at(file, line, column)
    symbols = index.symbols[word] if word else {}
    return list(dict.fromkeys(index.declared[symbol][0] for symbol in symbols if symbol in index.declared))


def references(project: Project, word: Span) -> References:
    """A word in an included file leads on to each station that includes it, and from there to their sequences."""
    project.look_again()
    found, searched = References({word}), set[str]()
    sequences = {file: project.station_of(file) for file in project.files() if project.is_sequence(file)}
    while True:
        for file in sorted({span.file for span in found.spans} - searched):
            searched.add(file)
            if project.is_sequence(file):
                stations = list(filter(None, [sequences.get(file)]))
            else:
                played = [other for other in project.with_includers(file) if other in sequences.values()]
                stations = [*project.stations_with(file), *played]
            for station in (station for station in stations if station not in found.indexes):
                found.indexes[station] = project.reading(station).index
                found.indexes.update((own, project.index(own)) for own in sequences if sequences[own] == station)
        count = len(found.spans)
        for station, index in found.indexes.items():
            if not project.is_sequence(station):
                family = [index, *(found.indexes[own] for own in sequences if sequences[own] == station)]
                symbols = {s for one in family for span in found.spans for s in one.symbols.get(span, ())}
                found.spans.update(span for one in family for s in symbols for span in one.spans.get(s, ()))
        if len(found.spans) == count:
            return found
