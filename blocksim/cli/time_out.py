"""Says what was slow in a proof that ran out of time, and what might help."""

import re
import shlex
import time
from collections import defaultdict
from collections.abc import Callable

from blocksim.base.messages import gettext, known, pgettext
from blocksim.base.time_limit import REACHED
from blocksim.kernel.verdicts import Proof

_KINDS_OF_WORK = (
    pgettext("work", "reading the station and deriving its rules"),
    pgettext("work", "splitting the actions"),
    pgettext("work", "guessing an invariant from the movements"),
    pgettext("work", "finding an invariant"),
    pgettext("work", "sifting"),
    pgettext("work", "checking an invariant"),
    pgettext("work", "searching"),
    pgettext("work", "looking for a sequence"),
    pgettext("work", "looking for sequences"),
    pgettext("work", "deriving the rules for long trains"),
    pgettext("work", "deriving the rules for further hazards"),
    pgettext("work", "deriving the rules for free inputs"),
    pgettext("work", "looking for track that no train comes to"),
    pgettext("work", "looking for states in which the apparatus is stuck"),
    pgettext("work", "looking for trains that can never leave"),
)
"""How the lines of progress begin. They stand here so that the catalogues have them."""


class Stopwatch:
    """Passes on word of progress, and adds up the time that follows each kind of news."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._doing = _KINDS_OF_WORK[0]
        self._since = time.monotonic()
        self._seconds: dict[str, float] = defaultdict(float)

    def tell(self, news: str) -> None:
        self._lap()
        self._doing = re.split(r"(?: of)? \d|[:,]", news)[0]
        self._tell(news)

    def _lap(self) -> None:
        now = time.monotonic()
        self._seconds[self._doing] += now - self._since
        self._since = now

    def slowest(self) -> str:
        """Returns a sentence on what has taken longest."""
        self._lap()
        doing, seconds = max(self._seconds.items(), key=lambda entry: entry[1])
        return gettext(
            "The time ran out. The longest part, {seconds:.1f} s, went into {work}.",
            seconds=seconds,
            work=known("work", doing),
        )


def ran_out(proof: Proof) -> bool:
    """Returns whether the time limit has left a rule or a hazard undecided."""
    return any(own.reason == REACHED for own in proof.rules) or any(own.reason == REACHED for own in proof.hazards)


def what_might_help(proof: Proof) -> str:
    """Returns advice for a proof that has run out of time."""
    if proof.verdict == "refuted":
        return gettext("Cure the causes first: a sound station is quicker to prove than what follows from a flaw.")
    open_rules = [rule for rule in proof.rules if rule.verdict == "undecided"]
    if not open_rules:
        return gettext("All rules are decided. Give a longer --timeout, or leave out the other hazards with --quick.")
    hardest = min(open_rules, key=lambda rule: not rule.safety)
    return gettext(
        "Give a longer --timeout, or all the time to one rule: --rule {rule}.", rule=shlex.quote(hardest.name)
    )
