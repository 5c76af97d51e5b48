"""The user's names in the spelling of the language."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from blocksim.language.syntax import MAX_NAME, canonical, keywords
from blocksim.station.spelling import as_typed

_PREFIX = {"route": "r", "lever": "k", "signal": "Sig", "points": "W", "section": "Sec"}
_PREFIX |= {"slip": "W", "crossing": "X", "buffer": "End"}
_AS_LATIN = str.maketrans("авекмнорстухіαβεζηικμνορτυχ", "abekmhopctyxiabezhikmnoptyx")
"""The Cyrillic and Greek letters whose capitals look like Latin ones."""
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


class Naming:
    """A name is kept unless the language cannot spell it, or a part of another kind has it already."""

    def __init__(self) -> None:
        self.originals: dict[str, str] = {}
        self._exact: dict[tuple[str, str], str] = {}
        self._loose: dict[tuple[str, str], list[str]] = {}
        self._kinds: dict[str, str] = {}
        self._words: dict[str, str] = {}

    def _spelt(self, name: str) -> str:
        """A station spells each word one way."""
        return ".".join(self._words.get(canonical(word), word) for word in name.split("."))

    def declare(self, kind: str, original: str) -> str:
        """A new name, also if this original has one already."""
        words = re.findall(r"\w+(?:\.\w+)*'*", original[: MAX_NAME - 50])
        spelt = as_typed if len(words) == 1 or "_" in original else canonical  # "W 1" becomes W1.
        name = spelt("_".join(words)) or _PREFIX[kind]
        if self._kinds.get(self._spelt(name), kind) != kind or canonical(name).lower() in keywords():
            prefix = f"{_PREFIX[kind]}{'_' * name[0].islower()}"
            name = canonical(prefix + name) if name == canonical(name) else prefix + name
        stem = name = self._spelt(name)
        count = 1
        while name in self._kinds:
            count += 1
            name = f"{stem}'{count if count > 2 else ''}"
        self._words.update((canonical(word), word) for word in name.split("."))
        self._kinds[name], self.originals[name] = kind, original
        self._exact.setdefault((kind, original), name)
        self._loose.setdefault((kind, _loosely(original)), []).append(name)
        return name

    def find(self, kind: str, original: str) -> str:
        """Letter case, spaces and stray punctuation count only where they tell two declared names apart."""
        if name := self._exact.get((kind, original)):
            return name
        loose = self._loose.get((kind, _loosely(original)), [])
        return loose[0] if len(loose) == 1 else ""

    def of(self, kind: str, original: str) -> str:
        return self.find(kind, original) or self.declare(kind, original)

    def compounds(self, kind: str) -> Iterator[tuple[str, str]]:
        """Names such as T1-T2 that may be meant as two, each with the part that also stands in another name."""
        split = {name: _parts(self.originals[name].casefold(), kind) for name in self.all(kind)}
        alone = {parts[0] for parts in split.values() if len(parts) == 1}
        uses = Counter(part for parts in split.values() for part in set(parts))
        for name, parts in split.items():
            for part in parts if len(parts) > 1 else ():
                if part in alone or (uses[part] > 1 and not part.isalpha() and not part.isdigit() and part):
                    yield name, part

    def twins(self, kind: str) -> Iterator[tuple[str, str]]:
        """Names such as T01 and T1 that may be meant as one, each with the first that it resembles."""
        first: dict[str, str] = {}
        short: dict[str, list[tuple[str, str]]] = defaultdict(list)
        full: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name in self.all(kind):
            original = self.originals[name]
            other = first.setdefault(_look(original), name)
            if _loosely(self.originals[other]) != _loosely(original):
                yield name, other
            elif numbered := re.fullmatch(r"([^\W\d]{2,30})(\.?) ?(\d+)", original.casefold()):
                (short if numbered[2] else full)[numbered[3]].append((numbered[1], name))
        for number, names in short.items():
            yield from ((name, other) for a, name in names for b, other in full[number] if b.startswith(a))

    def all(self, kind: str) -> list[str]:
        return [name for name, own in self._kinds.items() if own == kind]


def _parts(name: str, kind: str) -> list[str]:
    """W1.W2 may be two sets of points, but S1.W2 is one, of the station S1."""
    if kind == "points" and re.fullmatch(r"([^\W\d]*)\d+(?:\.\1\d+)+", name):
        return name.split(".")
    return re.split(r"[\s/-]+", name)


def _look(name: str) -> str:
    """What names share that a reader might take for one."""
    word, _, last = name.rpartition(" ")
    look = _loosely(f"{word} {_ROMAN.index(last) + 1}" if word and last in _ROMAN else name)
    look = re.sub(r"(?<=[^\W\d])[-./](?=\d)", "", look)  # T-1
    look = re.sub(r"(?<![\d.])0+(?=\d)", "", look)  # T01
    look = re.sub(r"(?<!\d)_|_(?!\d)", "", look)  # Down_Loop, but not T1_2
    return look.translate(_AS_LATIN).translate(_SPELT_OUT)


def _loosely(name: str) -> str:
    """A space between digits stays, or levers 2 and 3 would be lever 23."""
    return re.sub(r"(?<!\d) | (?!\d)", "", canonical(name).casefold()).strip('.:*"()') or name
