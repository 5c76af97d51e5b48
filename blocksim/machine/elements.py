"""What a machine is made of: variables, actions and rules. Each condition in them is a literal of `logic.py`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.circuits.graph import Branch
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.station.conditions import Condition
from blocksim.station.design import Claim
from blocksim.station.steps import Step, Verb

Component = Literal["interlocking", "railway", "monitor", "faults", "inputs", "supervision"]
"""One of the three parts of a machine (see `components.py`), or what is added for faults or for running it alone."""

Culprits = Callable[[State], Iterable[str]]
"""Gives the words that complete the text of a broken rule, in the state that breaks it."""

CULPRITS = "…"
"""The value of that placeholder of such a text in which `explain.tell` lists the culprits."""

# fmt: off
_VERBS_OF: dict[Component, tuple[Verb, ...]] = {
    "interlocking": (
        "press", "let go", "crank", "reverse", "restore", "set", "take", "insert", "unseal", "pick", "drop", "expire",
    ),
    "railway": (
        "enter", "put", "advance", "stretch", "vacate", "turn", "halt", "uncouple", "couple", "start", "follow",
        "sight", "slide", "setback",
    ),
    "monitor": ("watch",),
    "inputs": ("report", "hand", "receive"),
    "faults": ("inject", "mend", "surge", "disturb", "recover", "break off"),
}
# fmt: on
_COMPONENT_OF = {verb: component for component, verbs in _VERBS_OF.items() for verb in verbs}


class Variable(NamedTuple):
    """What a state variable stands for. Every variable is false at rest."""

    part: str
    """The part of the station that it tells of."""
    true: str
    """The state of that part while the variable is true."""
    false: str
    """The state of that part while the variable is false, if that has a name."""
    kind: Literal["field", "key", "lever", "latch", "train", "relay", "fault", "phase", "input"]
    component: Component
    """The part of the machine to whose state it belongs."""


class Restraint(NamedTuple):
    """A reason for which a step may be refused."""

    kind: Literal["situation", "lock", "signal", "assumption", "settling"]
    """A `situation` only says when a step makes sense at all: a lever is reversed from normal."""
    text: str = ""
    """Its title. If it has no terms, this is all that the user is told."""
    at: Location = NOWHERE
    terms: tuple[Condition, ...] = ()
    """It acts while all of these hold."""


class Effect(NamedTuple):
    """A change that an action makes under a condition."""

    when: int
    """The condition, in the state before the step."""
    makes: tuple[int, ...]
    """Literals of variables that hold after the step."""
    loads: tuple[Branch, ...] = ()
    """The coils and bells that carry current meanwhile."""


class Accident(NamedTuple):
    """A way in which an action breaks a rule. The fields other than `rule` are those of a `Case`."""

    when: int
    """Taking the action while this holds breaks the rule."""
    rule: "Rule"
    text: str
    culprits: Culprits | None = None
    along_track: bool = False


@dataclass(eq=False, slots=True)
class Action:
    """One way to take a step. At most one of a step's actions is ever possible."""

    step: Step
    post: str = ""
    """The post at which the step is taken, if any."""
    holds: list[tuple[int, Restraint]] = field(default_factory=list)
    """The literals that must be true for the action to be possible, each with what refuses it otherwise."""
    effects: list[Effect] = field(default_factory=list)
    """The first is the movement itself. Should effects ever both set and clear a variable, it is set."""
    accidents: list[Accident] = field(default_factory=list)
    story: str = ""
    """What happens, in words."""
    guard: int = TRUE
    """The conjunction of the literals in `holds`."""
    draws_up: bool = False
    """Whether a train that goes at sight draws up, in this action, to what stands in the next section."""

    @property
    def component(self) -> Component:
        """Returns the part of the machine that takes the step. The other parts may answer to it in the same step."""
        return _COMPONENT_OF[self.step.verb]

    @property
    def situation(self) -> list[int]:
        """Returns the literals that must hold for the step to make sense, whatever the locks say."""
        return [literal for literal, restraint in self.holds if restraint.kind == "situation"]

    @property
    def movement(self) -> tuple[int, ...]:
        """Returns what the first effect makes hold. A train's step that ends in an accident moves nothing."""
        return self.effects[0].makes if self.effects else ()

    def changed_variables(self) -> set[int]:
        """Returns the variables that some effect sets or clears."""
        return {abs(literal) for effect in self.effects for literal in effect.makes}

    def needs(self, literal: int, objection: str) -> None:
        """Adds to the situation in which the step makes sense. In any other, the user is told the `objection`."""
        self.holds.append((literal, Restraint("situation", objection)))

    def also_makes(self, *literals: int, when: int = TRUE) -> None:
        """Adds an effect: the literals hold after the step, if `when` held before it."""
        self.effects.append(Effect(when, literals))

    def add_accident(self, accident: Accident) -> None:
        """Adds an accident, unless it can never happen."""
        if accident.when != FALSE:
            self.accidents.append(accident)


class Case(NamedTuple):
    """One way to meet a rule's goal: reach a state where `when` holds, then take the action if there is one."""

    when: int
    text: str = ""
    """What is wrong then, in words. The `culprits` go where it has `CULPRITS`."""
    action: Action | None = None
    culprits: Culprits | None = None
    along_track: bool = False
    """Whether `when` follows the points piece by piece, so that its alternatives are too many to list."""


@dataclass(eq=False)
class Rule:
    """Something to be proved of a station."""

    name: str
    group: str
    """One of the headings in `rules/groups.py`."""
    safety: bool
    """A safety rule holds if its goal is never met. Any other rule holds if its goal can be met."""
    at: Location = NOWHERE
    parts: tuple[str, ...] = ()
    """The parts of the station that it is about."""
    cases: list[Case] = field(default_factory=list)
    goal: int = FALSE
    """Holds when any of the cases does."""
    claim: Claim | None = None
    """The statement that it comes from, if the designer typed it."""
    watched: bool = False
    """Whether it asks if a loop of relays comes round, which can take very long to decide."""
    hazard: str = ""
    """The hazard that it speaks of. A rule that speaks of several has none, and a facet for each."""
    facet_of: "Rule | None" = None
    """The rule of several hazards, if this is its share for one of them."""
