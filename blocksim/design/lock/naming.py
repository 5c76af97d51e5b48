"""Names for what the design adds, which clash with none of the user's."""

from itertools import chain, count

from blocksim.language.syntax import canonical, keywords
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.spelling import Spelling


class Namer:
    def __init__(self, station: Station) -> None:
        names = [part.name for part in (*station.every(Part), *station.posts)]
        self._taken, self._spelt = set(map(canonical, names)), Spelling(names)

    def fresh(self, wish: str) -> str:
        names = chain([wish], (_numbered(wish, number) for number in count(2)))
        name = next(n for n in names if canonical(n) not in self._taken and canonical(n).lower() not in keywords())
        self._taken.add(canonical(name))
        return self._spelt.further(name)

    def after(self, signal: str, word: str) -> str:
        """Beside its signal, if that belongs to a placed station."""
        station, dot, own = signal.rpartition(".")
        return self.fresh(f"{station}{dot}{word}{own[0].upper()}{own[1:]}")

    def route(self, signal: str, number: int, among: int) -> str:
        """As is the German custom, routes a1 and a2 lead from signal A."""
        station, dot, own = signal.rpartition(".")
        stem = own.lower() if own[0].isupper() else f"r{own[0].upper()}{own[1:]}"
        names = [station + dot + name for name in (stem, f"r{own[0].upper()}{own[1:]}")]
        names = [_numbered(name, number) if among > 1 else name for name in names]
        return self.fresh(names[canonical(names[0]) in self._taken])


def _numbered(name: str, number: int) -> str:
    return f"{name}{'' if canonical(name)[-1].isalpha() else '_'}{number}"
