"""Names for what the design adds, which clash with none of the user's."""

from itertools import chain, count

from blocksim.language.syntax import canonical, keywords
from blocksim.station.apparatus import Part
from blocksim.station.design import Station


class Namer:
    def __init__(self, station: Station) -> None:
        self._taken = {part.name for part in (*station.every(Part), *station.posts)}

    def fresh(self, wish: str) -> str:
        names = map(canonical, chain([wish], (f"{wish}_{number}" for number in count(2))))
        name = next(name for name in names if name not in self._taken and name.lower() not in keywords())
        self._taken.add(name)
        return name

    def after(self, signal: str, word: str) -> str:
        """Beside its signal, if that belongs to a placed station."""
        station, dot, own = signal.rpartition(".")
        return self.fresh(f"{station}{dot}{word}{own[0].upper()}{own[1:]}")

    def route(self, signal: str, number: int, among: int) -> str:
        """As is the German custom, routes a1 and a2 lead from signal A."""
        station, dot, own = signal.rpartition(".")
        stem = own.lower() if own[0].isupper() else f"r{own[0].upper()}{own[1:]}"
        names = [station + dot + name + f"_{number}" * (among > 1) for name in (stem, f"r{own[0].upper()}{own[1:]}")]
        return self.fresh(names[canonical(names[0]) in self._taken])
