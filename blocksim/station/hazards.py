"""The hazards that a proof speaks of. Their ids are part of the public interface."""

from collections.abc import Iterable

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.base.messages import gettext

HAZARDS = {
    "collision": gettext("two trains in one section, or foul of each other"),
    "points": gettext("points move under or before a train, or lie wrong for it"),
    "conflict": gettext("conflicting routes are set, or conflicting signals clear, together"),
    "head-on": gettext("two trains are admitted towards each other with no points between"),
    "aspects": gettext("a signal shows the wrong aspect, or promises too much"),
    "level-crossing": gettext("the road is open under a clear signal or before a train"),
    "settling": gettext("relays never come to rest"),
    "stated": gettext("a rule stated by the designer is broken"),
    "usable": gettext("a route, signal, entry or exit cannot be used"),
    "flank": gettext("a track that joins the way of a clear signal is not shut off"),
    "overlap": gettext("the track beyond the next signal is occupied or given away"),
    "approach": gettext("a signal is put back before a train, and its way changed or given away"),
    "long-train": gettext("any of these, once trains cover any number of pieces"),
    "clear-line": gettext("a main signal clears, other than at sight, while a train or wagon is in its way"),
    "fail-safe": gettext("whatever the detectors show, a signal stays clear or points are driven against them"),
}

ON_REQUEST = ("flank", "overlap", "approach", "long-train", "clear-line", "fail-safe")
"""Practice differs by age and country, so in full these count against a station only where it requires them."""

LATER = ("clear-line", "fail-safe")
"""The hazards that were added after the first certificates of stations with `require all` had been written."""

ABOUT_TRAINS = ("collision", "head-on", "overlap", "approach", "long-train", "clear-line")
"""The hazards that only trains can bring about."""


def hazards_named(words: Iterable[str], at: Location = NOWHERE) -> frozenset[str]:
    """Returns the ids of the hazards that the words name. Each word must be an id, or "all"."""
    if isinstance(words, str):
        words = [words]
    names = [word.lower() for word in words]
    for name in names:
        if name not in (*HAZARDS, "all"):
            hint = did_you_mean(name, HAZARDS) or f"name {listed([*HAZARDS, 'all'], 'or', 20)}"
            raise InputError(Diagnostic("unknown-name", f'there is no hazard "{name}"', at, hint))
    return frozenset(HAZARDS if "all" in names else names)
