"""The machine that the engine runs and the prover reasons about."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.circuits.graph import Branch, Circuit
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import TRUE, Cube, Logic, State
from blocksim.station.conditions import And, Condition, Is, Not, Or
from blocksim.station.design import Assumption, Claim, Station
from blocksim.station.gear import AtSight
from blocksim.station.layout import Layout
from blocksim.station.movements import Movements
from blocksim.station.steps import Step
from blocksim.station.track import Route

Culprits = Callable[[State], Iterable[str]]
"""The words that complete the text of a broken rule, in the state that breaks it."""


class Restraint(NamedTuple):
    """Why a step may be refused. It acts while its `terms` hold; `text` speaks for it if there are none.

    A `situation` only says when a step makes sense at all: a lever is reversed from normal.
    """

    kind: Literal["situation", "lock", "signal", "assumption", "settling"]
    text: str = ""
    at: Location = NOWHERE
    terms: tuple[Condition, ...] = ()


class Effect(NamedTuple):
    """If `when` holds before the step, `makes` hold after it, and the `loads` carry current."""

    when: int
    makes: tuple[int, ...]
    loads: tuple[Branch, ...] = ()


class Accident(NamedTuple):
    """Taking the action while `when` holds breaks the rule."""

    when: int
    rule: "Rule"
    text: str
    culprits: Culprits | None = None
    along_track: bool = False


@dataclass(eq=False, slots=True)
class Action:
    """One way to take a step. At most one of a step's actions is ever possible.

    It is possible when the literal of each of its `holds` is true; `guard` is their conjunction. Should
    effects ever both set and clear a variable, it is set.
    """

    step: Step
    post: str = ""
    holds: list[tuple[int, Restraint]] = field(default_factory=list)
    effects: list[Effect] = field(default_factory=list)
    accidents: list[Accident] = field(default_factory=list)
    story: str = ""
    guard: int = TRUE

    @property
    def situation(self) -> list[int]:
        return [literal for literal, restraint in self.holds if restraint.kind == "situation"]


class Case(NamedTuple):
    """One way to meet a rule's goal: reach a state where `when` holds, then take the action if any.

    One that is `along_track` follows the points piece by piece, so its alternatives are too many to list.
    """

    when: int
    text: str = ""
    action: Action | None = None
    culprits: Culprits | None = None
    along_track: bool = False


@dataclass(eq=False)
class Rule:
    """A safety rule holds if its goal is never met; any other rule holds if its goal can be met.

    One that is `watched` asks whether a loop of relays comes round, which can take very long to decide. One that
    speaks of several hazards has none of its own; for each there is a rule that is a `facet_of` it.
    """

    name: str
    group: str
    safety: bool
    at: Location = NOWHERE
    parts: tuple[str, ...] = ()
    cases: list[Case] = field(default_factory=list)
    goal: int = -TRUE
    claim: Claim | None = None
    watched: bool = False
    hazard: str = ""
    facet_of: "Rule | None" = None


class Variable(NamedTuple):
    """What a variable stands for: a part, and its state when the variable is true and when it is false."""

    part: str
    true: str
    false: str
    kind: Literal["field", "key", "lever", "latch", "train", "relay", "fault", "phase"]


class Machine:
    """`forbidden` lists combinations that locks keep hands from entering: hints for the prover.

    `apart` are the pairs among them that nothing but a hand could bring about, and `premises` those pairs
    that finding the currents relied on. No proof stands without proving the premises too.

    `spans` has the variable for a train across each boundary, and `stands` that for one wholly beyond it.
    `bodies` has one for a long train that is across it with its head further on. `admitted` says that a train will
    cross it with no signal left to stop it. On a closed layout, trains are put on the track until work has `begun`.

    `running` and `at_sight` say for a section how the train goes whose head is in it, and `at_speed` is `admitted` for
    one that does not go at sight. Trains can turn in the `turning` pieces. Slow parts have a variable in `unsteady`.
    `left` has for a section the variables of what stands there besides its train: under 0 for wagons, and under the
    variable of a train for one that waits like it.

    Sectional release is `awaiting` a train at a boundary, and a direction relay notes that the last `came_over` one.
    `foreseen` works out, for a part, a state that only people can know.

    `rules` take in the `required` hazards in full. `facets` tell which hazard a rule of several is broken for.
    `unshown` says, for a hazard, what the station lacks for a proof of it. `sighted` has a variable for the place of a
    signal that the driver of the train before it has seen clear, `overlaps` one for routes whose overlap a running
    train still needs, and `turned` one for a section whose train has turned round. None bears on any other step.

    `off_track` are the parts to which the track brings no train.
    `assumed` has each step that an assumption speaks of, with its actions.

    `unproved` are steps that a sequence can take but no proof covers: mending a fault, breaking a seal. `quick`
    and `slow` are the moves of relays, and `settled` says that no quick one is possible.
    """

    def __init__(
        self,
        station: Station,
        assumptions: tuple[Assumption, ...],
        faults: tuple[Fault, ...] = (),
        required: frozenset[str] = frozenset(),
    ) -> None:
        self.faults = faults
        self.required = required
        self.long_trains = "long-train" in required
        self.station = station
        self.assumptions = assumptions
        self.layout = Layout(station)
        self.movements = Movements(self.layout)
        self.circuit = Circuit(station)
        self.logic = Logic()
        self.variables: dict[int, Variable] = {}
        self.atoms: dict[Is, int] = {}
        self.closed: dict[Branch, int] = {}
        self.spans: dict[tuple[str, str], int] = {}
        self.stands: dict[tuple[str, str], int] = {}
        self.bodies: dict[tuple[str, str], int] = {}
        self.admitted: dict[tuple[str, str], int] = {}
        self.at_speed = self.admitted
        self.running: dict[str, int] = {}
        self.at_sight: dict[str, int] = {}
        self.left: dict[str, dict[int, int]] = {}
        self.turning: set[str] = set()
        self.unsteady: dict[str, int] = {}
        self.sighted: dict[tuple[str, str], int] = {}
        self.turned: dict[str, int] = {}
        self.overlaps: dict[int, list[Route]] = {}
        self.awaiting: dict[tuple[str, str], int] = {}
        self.came_over: dict[tuple[str, str], int] = {}
        self.foreseen: dict[str, Callable[[str], int]] = {}
        self.begun = -TRUE
        self.actions: list[Action] = []
        self.unproved: list[Action] = []
        self.quick: list[Action] = []
        self.slow: list[Action] = []
        self.settled = TRUE
        self.rules: list[Rule] = []
        self.facets: list[Rule] = []
        self.locks: list[tuple[int, Restraint]] = []
        self.holds: list[tuple[Is, Restraint]] = []
        self.assumed: list[tuple[Assumption, Step, list[Action]]] = []
        self.forbidden: list[Cube] = []
        self.apart: list[Cube] = []
        self.premises: list[Cube] = []
        self.gaps: list[str] = []
        self.off_track: list[str] = []
        self.unshown: dict[str, list[str]] = defaultdict(list)
        self.notes: dict[str, dict[str, None]] = defaultdict(dict)

    def note(self, hazard: str, text: str) -> None:
        """The model has a limit that a reader of the hazard's verdict should know."""
        self.notes[hazard][text] = None

    def gap(self, text: str, *hazards: str) -> None:
        """Rules could not be derived, and so these hazards are not shown."""
        self.gaps.append(text)
        for hazard in hazards:
            self.unshown[hazard].append(text)

    def literal(self, condition: Condition) -> int:
        match condition:
            case Is(part, state) if condition not in self.atoms and state in self.foreseen:
                return self.foreseen[state](part)
            case Is():
                return self.atoms[condition]
            case Not(term):
                return -self.literal(term)
            case And(terms):
                return self.logic.all(map(self.literal, terms))
            case Or(terms):
                return self.logic.any(map(self.literal, terms))

    def literal_of(self, part: str, state: str) -> int:
        return self.atoms[Is(part, state)]

    def lies(self, piece: str, position: str) -> int:
        """That a piece of track lies so. Plain track has no position."""
        return self.atoms[Is(piece, position)] if position else TRUE

    def calls_on(self, signal: str) -> int:
        """That a main signal shows an aspect that admits a train at sight."""
        lines = (line for line in self.station.fitted(AtSight) if signal in line.signals)
        return self.logic.any(self.literal_of(signal, line.aspect) for line in lines)

    def across(self, boundary: tuple[str, str]) -> int:
        """That any part of a train is."""
        return self.logic.any([self.spans.get(boundary, -TRUE), self.bodies.get(boundary, -TRUE)])

    @cached_property
    def watchers(self) -> frozenset[int]:
        """The variables that only rules look at."""
        return frozenset([*self.sighted.values(), *self.overlaps, *self.turned.values()])

    @cached_property
    def steps(self) -> dict[Step, list[Action]]:
        found: dict[Step, list[Action]] = defaultdict(list)
        for action in self.actions + self.unproved:
            found[action.step].append(action)
        return dict(found)

    @cached_property
    def makers(self) -> dict[int, list[tuple[Action, int]]]:
        """For a literal, each action that can make it hold, with the condition under which it does."""
        found: dict[int, list[tuple[Action, int]]] = defaultdict(list)
        for action in self.actions:
            for effect in action.effects:
                for literal in effect.makes:
                    found[literal].append((action, effect.when))
        return dict(found)

    @cached_property
    def rule_book(self) -> dict[str, list[str]]:
        """For the title of each assumption in force, what is demanded under it."""
        found: dict[str, list[str]] = defaultdict(list)
        for assumption in self.assumptions:
            found[assumption.title].append(assumption.demand)
        return dict(found)

    @cached_property
    def relays_reading(self) -> dict[int, list[int]]:
        """For a variable, the numbers of the `quick` moves that depend on it. Under 0, those possible at rest."""
        found = {0: [number for number, move in enumerate(self.quick) if self.logic.holds(move.guard, frozenset())]}
        for number, move in enumerate(self.quick):
            for variable in self.logic.support(move.guard):
                found.setdefault(variable, []).append(number)
        return found

    def guard_but_settling(self, action: Action) -> int:
        """The action's guard, taking for granted that the relays are at rest."""
        if self.settled == TRUE:
            return action.guard
        return self.logic.all(literal for literal, restraint in action.holds if restraint.kind != "settling")

    @cached_property
    def trains(self) -> frozenset[int]:
        """The variables that stand for a train."""
        return frozenset(variable for variable, meaning in self.variables.items() if meaning.kind == "train")

    def updates(self, action: Action) -> dict[int, int]:
        """For each variable that the action may change, its value afterwards in terms of the state before."""
        when: dict[int, list[int]] = defaultdict(list)
        for effect in action.effects:
            for literal in effect.makes:
                when[literal].append(effect.when)
        any_of, all_of = self.logic.any, self.logic.all
        return {
            v: any_of([any_of(when.get(v, ())), all_of([v, -any_of(when.get(-v, ()))])])
            for v in dict.fromkeys(map(abs, when))
        }

    def after(self, action: Action, state: State) -> frozenset[int]:
        """The state after an action whose guard holds."""
        holds = self.logic.holds
        made = [x for when, makes, _ in action.effects if when == TRUE or holds(when, state) for x in makes]
        if len(made) == 1:
            return frozenset(state) | {*made} if made[0] > 0 else frozenset(state) - {-made[0]}
        return frozenset(state).difference([-x for x in made if x < 0]).union([x for x in made if x > 0])

    def label(self, variable: int) -> str:
        part, true, *_ = self.variables[variable]
        return f"{part} {true}"
