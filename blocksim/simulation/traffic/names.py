"""Finds what a user means by the name of a place, a post or a train."""

from collections.abc import Collection

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.station.spelling import as_known, canonical


def known_name(word: str, names: Collection[str], what: str, at: Location = NOWHERE, kind: str = "unknown-name") -> str:
    """Returns the one of the names that the word stands for. Letter case matters only where it tells two apart.

    Raises an InputError of the given `kind`, which says `what` was looked for.
    """
    if word in names:
        return word
    word = as_known(word, names)
    if word in names:
        return word
    alike = [name for name in names if canonical(name).casefold() == canonical(word).casefold()]
    if len(alike) > 1:
        raise InputError(Diagnostic(kind, f'"{word}" could be {" or ".join(alike)}', at, "mind the letter case"))
    if not alike:
        hint = did_you_mean(word, names) or (f"there are {listed(names)}" if names else "")
        raise InputError(Diagnostic(kind, f'there is no {what} "{word}"', at, hint))
    return alike[0]
