"""Takes one safeguard out of a station."""

import re
from random import Random

_LOCK = re.compile(r"\s*lock\s")
_CONTACT = re.compile(r"(\s*)\(\w+\) (\w+) (?:-/(.+)|(.+)/-)")


def without_a_lock(text, seed):
    """Returns the text with one lock taken out or one contact bridged, and a sentence that says which.

    Line numbers stay as they were. The station may still be safe, since real locking guards some things twice.
    """
    lines = text.splitlines()
    places = [place for place, line in enumerate(lines) if _LOCK.match(line) or _CONTACT.fullmatch(line)]
    if not places:
        raise ValueError("the station has no lock and no contact to bridge")
    place = Random(seed).choice(places)
    original, lines[place] = lines[place], ""
    following = place + 1
    while (code := original.partition("  #")[0].rstrip()).endswith(","):
        original, lines[following] = f"{code} {lines[following].strip()}", ""
        following += 1
    if contact := _CONTACT.fullmatch(original):
        indent, stem, pressed, rest = contact.groups()
        lines[place] = f"{indent}{stem} {(pressed or rest).strip('{}')}"
    return "\n".join(lines) + "\n", f"line {place + 1} is {'bridged' if contact else 'taken out'}: {original.strip()}"
