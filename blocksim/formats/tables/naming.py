"""Spells the user's names in a way that the language allows, and finds names that may be confused."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product

from blocksim.language.syntax import MAX_NAME, canonical, keywords
from blocksim.station.spelling import as_typed

_PREFIX = {"route": "r", "lever": "k", "signal": "Sig", "points": "W", "section": "Sec"}
_PREFIX |= {"slip": "W", "crossing": "X", "buffer": "End"}
_AS_LATIN = str.maketrans("авекмнорстухіαβεζηικμνορτυχ", "abekmhopctyxiabezhikmnoptyx")
"""This maps the Cyrillic and Greek letters whose capitals look like Latin ones to those."""
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


class Naming:
    """The names of a station in the making, each for one of the user's names (its original).

    A name is kept unless the language cannot spell it, or a part of another kind has it already.
    """

    def __init__(self) -> None:
        self.originals: dict[str, str] = {}
        self._exact: dict[tuple[str, str], str] = {}
        self._loose: dict[tuple[str, str], list[str]] = {}
        self._kinds: dict[str, str] = {}
        self._words: dict[str, str] = {}

    def _spelt(self, name: str) -> str:
        """Returns a name with each word spelt as it was first, since a station spells each word in one way."""
        return ".".join(self._words.get(canonical(word), word) for word in name.split("."))

    def declare(self, kind: str, original: str) -> str:
        """Returns a new name for a part of this kind. It is a new one even if the original has a name already."""
        stem = self._spelt(self._allowed(kind, original))
        name = stem
        count = 1
        while name in self._kinds:
            count += 1
            name = f"{stem}'{count}" if count > 2 else f"{stem}'"
        self._words.update((canonical(word), word) for word in name.split("."))
        self._kinds[name] = kind
        self.originals[name] = original
        self._exact.setdefault((kind, original), name)
        self._loose.setdefault((kind, _loosely(original)), []).append(name)
        return name

    def _allowed(self, kind: str, original: str) -> str:
        """Returns the original in letters that the language allows, prefixed if it is a keyword or another kind's."""
        words = re.findall(r"\w+(?:\.\w+)*'*", original[: MAX_NAME - 50])
        spell = as_typed if len(words) == 1 or "_" in original else canonical  # "W 1" becomes W1.
        name = spell("_".join(words)) or _PREFIX[kind]
        if self._kinds.get(self._spelt(name), kind) == kind and canonical(name).lower() not in keywords():
            return name
        prefixed = f"{_PREFIX[kind]}_{name}" if name[0].islower() else _PREFIX[kind] + name
        return canonical(prefixed) if name == canonical(name) else prefixed

    def find(self, kind: str, original: str) -> str:
        """Returns the name that was declared for an original, or an empty string.

        Letter case, spaces and stray punctuation count only where they tell two declared names apart.
        """
        if name := self._exact.get((kind, original)):
            return name
        loose = self._loose.get((kind, _loosely(original)), [])
        return loose[0] if len(loose) == 1 else ""

    def of(self, kind: str, original: str) -> str:
        """Returns the name of an original, and declares it if it has none yet."""
        return self.find(kind, original) or self.declare(kind, original)

    def compounds(self, kind: str) -> Iterator[tuple[str, str]]:
        """Yields names such as T1-T2 that may be meant as two, each with a part that stands in another name too."""
        split = {name: _parts(self.originals[name].casefold(), kind) for name in self.all(kind)}
        alone = {parts[0] for parts in split.values() if len(parts) == 1}
        uses = Counter(part for parts in split.values() for part in set(parts))
        for name, parts in split.items():
            if len(parts) == 1:
                continue
            for part in parts:
                is_like_a_name = bool(part) and not part.isalpha() and not part.isdigit()
                if part in alone or (uses[part] > 1 and is_like_a_name):
                    yield name, part

    def twins(self, kind: str) -> Iterator[tuple[str, str]]:
        """Yields names such as T01 and T1 that may be meant as one, each with an earlier one that it resembles."""
        first: dict[str, str] = {}
        short: dict[str, list[tuple[str, str]]] = defaultdict(list)
        full: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name in self.all(kind):
            original = self.originals[name]
            other = first.setdefault(_look(original), name)
            if _loosely(self.originals[other]) != _loosely(original):
                yield name, other
            elif numbered := re.fullmatch(r"([^\W\d]{2,30})(\.?) ?(\d+)", original.casefold()):
                word, dot, number = numbered.groups()
                by_number = short if dot else full
                by_number[number].append((word, name))
        # "Gl. 1" may be short for "Gleis 1".
        for number, names in short.items():
            for (abbreviation, name), (word, other) in product(names, full[number]):
                if word.startswith(abbreviation):
                    yield name, other

    def all(self, kind: str) -> list[str]:
        """Returns the names of this kind, in the order in which they were declared."""
        return [name for name, own in self._kinds.items() if own == kind]


def _parts(name: str, kind: str) -> list[str]:
    """Returns the parts of a name. W1.W2 may be two sets of points, but S1.W2 is one, of the station S1."""
    if kind == "points" and re.fullmatch(r"([^\W\d]*)\d+(?:\.\1\d+)+", name):
        return name.split(".")
    return re.split(r"[\s/-]+", name)


def _look(name: str) -> str:
    """Returns a key that is equal for names which a reader might take for one."""
    word, _, last = name.rpartition(" ")
    look = _loosely(f"{word} {_ROMAN.index(last) + 1}" if word and last in _ROMAN else name)
    look = re.sub(r"(?<=[^\W\d])[-./](?=\d)", "", look)  # T-1
    look = re.sub(r"(?<![\d.])0+(?=\d)", "", look)  # T01
    look = re.sub(r"(?<!\d)_|_(?!\d)", "", look)  # Down_Loop, but not T1_2
    return look.translate(_AS_LATIN).translate(_SPELT_OUT)


def _loosely(name: str) -> str:
    """Returns a name without case, spaces and stray punctuation. A space between digits stays, or 2 3 would be 23."""
    return re.sub(r"(?<!\d) | (?!\d)", "", canonical(name).casefold()).strip('.:*"()') or name
