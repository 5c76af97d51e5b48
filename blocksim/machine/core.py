"""The machine that the engine runs and the prover reasons about."""

from collections import defaultdict
from collections.abc import Container
from functools import cached_property

from blocksim.circuits.graph import Circuit
from blocksim.machine.components import Interlocking, Monitor, Railway
from blocksim.machine.elements import Accident, Action, Case, Culprits, Effect, Restraint, Rule, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import TRUE, Logic, State
from blocksim.machine.track_circuits import TrackCircuits
from blocksim.machine.train_reach import TrainReach
from blocksim.station.conditions import And, Condition, Is, Not, Or
from blocksim.station.design import Assumption, Station
from blocksim.station.gear import AtSight
from blocksim.station.layout import Layout
from blocksim.station.movements import Movements
from blocksim.station.steps import Step

__all__ = ["Accident", "Action", "Case", "Culprits", "Effect", "Machine", "Restraint", "Rule", "Variable"]


class Machine:
    """A station as state variables, guarded actions and rules. `compile_station` fills it in.

    What belongs to only one of its three parts is in `interlocking`, `railway` or `monitor`.
    """

    def __init__(
        self,
        station: Station,
        assumptions: tuple[Assumption, ...],
        faults: tuple[Fault, ...] = (),
        required: frozenset[str] = frozenset(),
        is_alone: bool = False,
    ) -> None:
        self.station = station
        self.assumptions = assumptions
        """Those of the station's assumptions that are in force."""
        self.faults = faults
        """The faults that can strike."""
        self.required = required
        """The hazards that the `rules` take in in full."""
        self.is_alone = is_alone
        """Whether it is the interlocking alone, with free inputs in place of the railway."""
        self.layout = Layout(station)
        self.movements = Movements(self.layout)
        self.reach = TrainReach(self.movements)
        self.track_circuits = TrackCircuits(station, self.reach)

        self.logic = Logic()
        self.variables: dict[int, Variable] = {}
        """What each variable of the logic stands for, in the order in which they were made."""
        self.atoms: dict[Is, int] = {}
        """The literal of each state that a condition can name."""
        self.actions: list[Action] = []
        """All that can happen, as far as proofs go."""
        self.unproved: list[Action] = []
        """What a sequence can do besides, though no proof covers it: mending a fault, and breaking a seal."""
        self.rules: list[Rule] = []
        self.facets: list[Rule] = []
        """Rules that only tell for which hazard a rule of several hazards is broken."""

        self.interlocking = Interlocking(self.logic, Circuit(station))
        self.railway = Railway(self.logic, long_trains="long-train" in required)
        self.monitor = Monitor()

    def literal(self, condition: Condition) -> int:
        """Returns the literal that is true where the condition holds."""
        match condition:
            case Is(part, state) if condition not in self.atoms and state in self.railway.known_to_people:
                return self.railway.known_to_people[state](part)
            case Is():
                return self.atoms[condition]
            case Not(term):
                return -self.literal(term)
            case And(terms):
                return self.logic.all(map(self.literal, terms))
            case Or(terms):
                return self.logic.any(map(self.literal, terms))

    def stands(self, position: Is) -> int:
        """Returns the literal that a lever stands in a position, even where slow points have its name."""
        return self.interlocking.calls.get(position) or self.atoms[position]

    def sensed(self, condition: Condition) -> int:
        """Returns the literal that a condition of the apparatus holds by its inputs. A detector may be misled."""
        match condition:
            case Is():
                return self.interlocking.inputs.get(condition) or self.literal(condition)
            case Not(term):
                return -self.sensed(term)
            case And(terms):
                return self.logic.all(map(self.sensed, terms))
            case Or(terms):
                return self.logic.any(map(self.sensed, terms))

    def literal_of(self, part: str, state: str) -> int:
        """Returns the literal that a part is in a state."""
        return self.atoms[Is(part, state)]

    def lies(self, piece: str, position: str) -> int:
        """Returns the literal that a piece of track lies in a position. Plain track has none, and always lies right."""
        return self.atoms[Is(piece, position)] if position else TRUE

    def calls_on(self, signal: str) -> int:
        """Returns the literal that a main signal shows an aspect that admits a train at sight."""
        statements = (statement for statement in self.station.fitted(AtSight) if signal in statement.signals)
        return self.logic.any(self.literal_of(signal, statement.aspect) for statement in statements)

    def label(self, variable: int) -> str:
        """Returns the name by which certificates know a variable."""
        meaning = self.variables[variable]
        return f"{meaning.part} {meaning.true}"

    @cached_property
    def steps(self) -> dict[Step, list[Action]]:
        """Returns the actions of each step, including the `unproved` ones."""
        found: dict[Step, list[Action]] = defaultdict(list)
        for action in self.actions + self.unproved:
            found[action.step].append(action)
        return dict(found)

    @cached_property
    def slow_moves(self) -> list[Action]:
        """Returns the actions that need nothing but time: those of blades and barriers, timers and slow relays."""
        return self.railway.slow_moves + self.interlocking.slow_moves

    @cached_property
    def history_variables(self) -> frozenset[int]:
        """Returns the variables that remember what trains have done and drivers have seen."""
        return self.monitor.notes | self.railway.sightings

    @cached_property
    def makers(self) -> dict[int, list[tuple[Action, int]]]:
        """Returns for each literal the actions that can make it hold, each with the condition under which it does."""
        found: dict[int, list[tuple[Action, int]]] = defaultdict(list)
        for action in self.actions:
            for effect in action.effects:
                for literal in effect.makes:
                    found[literal].append((action, effect.when))
        return dict(found)

    @cached_property
    def rule_book(self) -> dict[str, list[str]]:
        """Returns for the title of each assumption in force what is demanded under it."""
        found: dict[str, list[str]] = defaultdict(list)
        for assumption in self.assumptions:
            found[assumption.title].append(assumption.demand)
        return dict(found)

    def guard_but_settling(self, action: Action) -> int:
        """Returns the action's guard, taking for granted that the relays are at rest."""
        if self.interlocking.settled == TRUE:
            return action.guard
        return self.logic.all(literal for literal, restraint in action.holds if restraint.kind != "settling")

    def updates(self, action: Action, among: Container[int] | None = None) -> dict[int, int]:
        """Returns for each variable that the action may change its value afterwards, in terms of the state before.

        If only some variables matter, `among` names them.
        """
        conditions: dict[int, list[int]] = defaultdict(list)
        for effect in action.effects:
            for literal in effect.makes:
                if among is None or abs(literal) in among:
                    conditions[literal].append(effect.when)
        logic = self.logic
        found = {}
        for variable in dict.fromkeys(map(abs, conditions)):
            is_set = logic.any(conditions.get(variable, ()))
            is_cleared = logic.any(conditions.get(-variable, ()))
            found[variable] = logic.any([is_set, logic.all([variable, -is_cleared])])
        return found

    def after(self, action: Action, state: State) -> frozenset[int]:
        """Returns the state after an action whose guard holds."""
        holds = self.logic.holds
        made = [x for when, makes, _ in action.effects if when == TRUE or holds(when, state) for x in makes]
        if len(made) == 1:  # Most steps change one variable, and this is the engine's innermost loop.
            literal = made[0]
            return frozenset(state) | {literal} if literal > 0 else frozenset(state) - {-literal}
        cleared = [-literal for literal in made if literal < 0]
        return frozenset(state).difference(cleared).union([literal for literal in made if literal > 0])
