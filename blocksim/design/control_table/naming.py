"""Names for what a design adds, which clash with none of the user's."""

from collections.abc import Iterable

from blocksim.language.syntax import canonical, keywords
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.spelling import Spelling


class FreshNames:
    """Gives out names that a station does not have yet, each only once."""

    def __init__(self, station: Station) -> None:
        names = [part.name for part in (*station.every(Part), *station.posts)]
        self._taken = set(map(canonical, names))
        self._spelling = Spelling(names)

    def fresh(self, wish: str, prefixes: tuple[str, ...] = ()) -> str:
        """Returns the name that is wished for, with a number after it if it is taken or is a keyword.

        The names that it makes with the `prefixes` are free as well, and are taken with it.
        """
        name, number = wish, 1
        while not all(self._is_free(prefix + name) for prefix in ("", *prefixes)):
            number += 1
            name = _numbered(wish, number)
        self.reserve(prefix + name for prefix in ("", *prefixes))
        return self._spelling.further(name)

    def reserve(self, names: Iterable[str]) -> None:
        """Keeps names from being given out."""
        self._taken.update(map(canonical, names))

    def _is_free(self, name: str) -> bool:
        return canonical(name) not in self._taken and canonical(name).lower() not in keywords()

    def after(self, part: str, word: str) -> str:
        """Returns a name such as `TimerA` for something that goes with a part, and in the same placed station."""
        station, dot, own = part.rpartition(".")
        return self.fresh(f"{station}{dot}{word}{_capitalised(own)}")

    def route(self, signal: str, number: int, among: int) -> str:
        """Returns the name for one among the routes from a signal. By German custom, a1 and a2 lead from signal A."""
        station, dot, own = signal.rpartition(".")
        fallback = f"{station}{dot}r{_capitalised(own)}"
        usual = f"{station}{dot}{own.lower()}" if own[0].isupper() else fallback
        if among > 1:
            usual, fallback = _numbered(usual, number), _numbered(fallback, number)
        return self.fresh(fallback if canonical(usual) in self._taken else usual)


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def _numbered(name: str, number: int) -> str:
    return f"{name}{number}" if canonical(name)[-1].isalpha() else f"{name}_{number}"
