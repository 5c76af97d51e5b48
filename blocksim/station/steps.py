"""A step: one thing that an operator, a train or a relay does. It is a value, and becomes text only to be shown."""

from functools import lru_cache
from typing import Literal, NamedTuple, cast, get_args

# fmt: off
Verb = Literal[
    # Operators. `block` and `ring` stand for press, crank and let go.
    "press", "let go", "crank", "block", "ring", "reverse", "restore", "set", "take", "insert", "unseal",
    # Trains. `run` stands for as many steps as lead to its goal.
    "enter", "put", "advance", "stretch", "vacate", "run", "turn", "sight", "halt", "uncouple", "couple", "start",
    "slide", "setback",
    # Relays and things that take time. `wait` stands for the dropping of all slow relays.
    "pick", "drop", "watch", "follow", "expire", "wait",
    # What an interlocking without trains is told: what a detector shows, and that a driver gets or returns a token.
    "report", "hand", "receive",
    # Faults.
    "inject", "mend", "surge", "disturb", "recover", "break off",
    # Further names of the steps above, by which assumptions and the compiler speak of several at once.
    "move", "pass", "over", "leave",
]
# fmt: on

THROWS: tuple[Verb, ...] = ("reverse", "restore", "set")
"""The verbs of the steps that throw a lever."""

_WORD_BEFORE_DETAIL: dict[Verb, str] = {
    "crank": "with",
    "put": "before",
    "break off": "before",
    "take": "from",
    "sight": "from",
    "slide": "from",
    "setback": "from",
    "pass": "from",
    "insert": "in",
    "run": "to",
}
_VERBS: frozenset[str] = frozenset(get_args(Verb))


class Step(NamedTuple):
    """A verb, the part that it acts on, and the second name that some steps have.

    `set W left` is `Step("set", "W", "left")`, and `take T from A` is `Step("take", "T", "A")`. The part of `inject`
    and `mend` is the name of a fault, as `str(fault)` gives it.
    """

    verb: Verb
    part: str = ""
    detail: str = ""

    def __str__(self) -> str:
        """Returns the step as a sequence writes it."""
        words = [self.verb, self.part]
        if self.detail:
            words += [_WORD_BEFORE_DETAIL.get(self.verb, ""), self.detail]
        return " ".join(word for word in words if word)

    @property
    def position(self) -> str:
        """The position in which a throw leaves its lever."""
        return {"reverse": "reversed", "restore": "normal"}.get(self.verb, self.detail)

    @staticmethod
    def parse(text: str) -> "Step":
        """Reads back what `str` wrote. What users type goes through `language/steps.py`, which checks it."""
        return _parsed(text)


@lru_cache(maxsize=65536)
def _parsed(text: str) -> Step:
    """The traces of a proof have the same few thousand steps again and again."""
    words = text.split()
    length = 2 if " ".join(words[:2]) in _VERBS else 1
    verb = cast(Verb, " ".join(words[:length]))
    rest = words[length:]
    if verb in ("inject", "mend") or len(rest) < 2:
        return Step(verb, " ".join(rest))
    return Step(verb, rest[0], rest[-1])
