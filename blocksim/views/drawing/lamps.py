"""The colours of lamps, and which lamps are those of a light signal."""

import re

from blocksim.station.apparatus import Key, Lever, Part
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.relays import Lamp
from blocksim.station.track import Signal
from blocksim.views.drawing.svg import last_word

_WORDS_FOR_GLASS = {
    "red": "red|rot",
    "green": "green|grün|gruen",
    "yellow": "yellow|amber|orange|gelb",
    "blue": "blue|blau",
    "white": "white|weiß|weiss",
}
_AFTER_NO_LETTER = r"(?<![^\W\d_])"


def glass(lamp: Part) -> str:
    """Returns the colour that a lamp's name or title gives it, or nothing."""
    text = f"{last_word(lamp.name)} {lamp.title}"
    for colour, words in _WORDS_FOR_GLASS.items():
        if re.search(f"{_AFTER_NO_LETTER}({words})", text, re.IGNORECASE):
            return colour
    return ""


def lamps_of_signals(station: Station) -> dict[str, list[str]]:
    """Returns all lamps of each signal whose aspects are lamps on a mast, which is a post with no lever or key.

    The mast's other lamps show stop or caution. Where it has a main and a distant signal, the red ones are the main's.
    """
    found: dict[str, list[str]] = {}
    for post in station.posts:
        lamps = [part for part in post.parts if isinstance(part, Lamp)]
        if not lamps or any(isinstance(part, Lever | Key) for part in post.parts):
            continue
        shown = {signal: named for signal in station.every(Signal) if (named := _named_by(signal, lamps))}
        others = [lamp for lamp in lamps if not any(lamp in named for named in shown.values())]
        has_both = len({bool(signal.announces) for signal in shown}) > 1
        for signal, named in shown.items():
            if on := [lamp for lamp in others if not has_both or (glass(lamp) == "red") != bool(signal.announces)]:
                found[signal.name] = [lamp.name for lamp in named + on]
    return found


def _named_by(signal: Signal, lamps: list[Lamp]) -> list[Lamp]:
    named = {atom.part for _, when in signal.aspects for atom in atoms(when)}
    return [lamp for lamp in lamps if lamp.name in named]
