"""Text for places that cannot hold every letter: an old console, a code page, a waveform file."""

import codecs
import re
from collections.abc import Iterable

SPELT_OUT = "blocksim-spelt-out"
"""What to give a codec as `errors`."""

# A thick fraction bar means something else than a thin one.
_OWN = {"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "━": "=", "→": "->", "⇒": "=>", "×": "x"}


def in_ascii(text: str) -> str:
    """Returns the text in ASCII. `m₁` becomes `m1`, which the language reads as the same name."""
    return text if text.isascii() else "".join(map(_letter, text))


def _letter(letter: str) -> str:
    """Returns a letter in ASCII. One that has no spelling there is given by its number, as in `\\u2603`."""
    from anyascii import anyascii

    spelt = _OWN.get(letter) or anyascii(letter)
    return spelt if spelt.strip("?") or letter == "?" else ascii(letter)[1:-1]


def kept_apart(names: Iterable[str]) -> dict[str, str]:
    """Returns a spelling in ASCII for each name, no two alike.

    A name that is in ASCII already stays, and others that would be spelt like it get a number.
    """
    spellings: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(set(names), key=lambda name: (not name.isascii(), name)):
        spelt = stem = "".join(map(_letter_of_name, name))
        number = 1
        while spelt in taken:
            number += 1
            spelt = f"{stem}_{number}"
        spellings[name] = spelt
        taken.add(spelt)
    return spellings


def _letter_of_name(letter: str) -> str:
    """Returns a letter in ASCII, without any punctuation that its spelling would bring into a name."""
    if letter.isascii():
        return letter
    return re.sub(r"\W", "", _letter(letter)) or "_"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return in_ascii(error.object[error.start : error.end]), error.end


codecs.register_error(SPELT_OUT, _spell_out)
