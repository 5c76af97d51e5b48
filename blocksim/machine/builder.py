"""What the stages of the compiler share while they put a machine together."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Effect, Restraint, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.rule_list import RuleList
from blocksim.station.conditions import And, Condition, Is, Not, Or, atoms
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Piece, Points, Signal


class SeparationError(Exception):
    """The interlocking would reach the railway other than through an input. That is a fault of the compiler."""


class Mishap(NamedTuple):
    """An action in which a train runs into another, or through points that lie wrong. It moves nothing."""

    action: Action
    piece: Piece
    """The piece of track that the train runs into."""
    is_collision: bool


class MachineBuilder:
    """A machine in the making, with the indexes that only the compiler needs."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.station = machine.station
        self.layout = machine.layout
        self.movements = machine.movements
        self.logic = machine.logic
        self.interlocking = machine.interlocking
        self.railway = machine.railway
        self.monitor = machine.monitor
        self.rules = RuleList(machine)

        self.known_as: dict[Step, list[Action]] = defaultdict(list)
        """The actions that go by a name, be it their step or a further name such as `pass A`."""
        self.by_hand: dict[int, list[Action]] = defaultdict(list)
        """For a variable, the movements by hand that change it. Only these can be refused by a lock."""
        self.heading_over: dict[Boundary, list[Action]] = defaultdict(list)
        """For a boundary, the actions in which the head of a train comes to it, mishaps included."""
        self.clearing: dict[Boundary, list[Action]] = defaultdict(list)
        """For a boundary, the actions in which the tail of a train passes it."""
        self.colliding: dict[Boundary, list[Action]] = defaultdict(list)
        """For a boundary, the actions in which a train crosses it and meets another."""
        self.mishaps: list[Mishap] = []
        self.consequences: dict[int, list[int]] = defaultdict(list)
        """For a literal, the further literals that any effect makes hold along with it."""
        self.signals_in_order: list[Signal] = []
        """Each signal after those whose aspects it follows."""
        self.aspects_called_for: dict[str, dict[str, int]] = {}
        """For each signal, the literal that each aspect is called for."""
        self.sticks: dict[str, tuple[int, list[Condition]]] = {}
        """For a signal that a lever works, the literal that it has not been replaced, and what replaces it."""
        self.faults: dict[Fault, int] = {}
        """For each of the machine's faults, the literal that it has struck."""
        self.unproved: list[Action] = []
        """The actions that will be set aside, since no proof covers them."""
        self.track_detector: Callable[[str], int] = _not_connected
        """Gives the literal that the detector of a section or piece shows occupied. It is asked once for each."""
        self.under_wheels: Callable[[str], int] = _not_connected
        """Gives the literal that a locking bar on a piece is held down."""
        self.answers: set[tuple[Action, int]] = set()
        """Each action to which the interlocking answers through an input, with a variable that it then changes."""
        self.events: list[Action] = []
        """With free inputs, the actions that do nothing but tell the interlocking of an event."""
        self._known_to_interlocking: dict[Is, int] = {}
        self._deferred: dict[str, Callable[[], None]] = {}
        self._actions_with_consequences = 0

    # Variables, and the states that conditions can name

    def variable(self, meaning: Variable) -> int:
        """Returns a new variable."""
        variable = self.logic.variable()
        self.machine.variables[variable] = meaning
        return variable

    def switch(self, meaning: Variable) -> int:
        """Returns a new variable whose two states conditions can name."""
        variable = self.variable(meaning)
        self.define(meaning.part, variable, meaning.true, meaning.false)
        return variable

    def define(self, part: str, literal: int, state: str, opposite: str = "") -> None:
        """Says that a part is in a state while the literal holds, and otherwise in the `opposite` one."""
        self.machine.atoms[Is(part, state)] = literal
        if opposite:
            self.machine.atoms[Is(part, opposite)] = -literal

    def derive(self, part: str, literal: int, state: str, opposite: str = "") -> None:
        """Defines a state that the interlocking works out for itself, from what it has `sensed`."""
        self.define(part, literal, state, opposite)
        self._known_to_interlocking[Is(part, state)] = literal
        if opposite:
            self._known_to_interlocking[Is(part, opposite)] = -literal

    def define_input(self, part: str, literal: int, state: str, opposite: str = "") -> None:
        """Defines a state that a detector tells the interlocking just as it is."""
        self.derive(part, literal, state, opposite)
        self.interlocking.inputs[Is(part, state)] = literal
        if opposite:
            self.interlocking.inputs[Is(part, opposite)] = -literal

    def define_later(self, part: str, definition: Callable[[], None]) -> None:
        """Puts off defining the states of a part until they are needed, since they may follow from later parts."""
        self._deferred[part] = definition

    def define_the_rest(self) -> None:
        """Runs the definitions that were put off, and that nothing has needed yet."""
        while self._deferred:
            first = next(iter(self._deferred))
            self._deferred.pop(first)()

    def _define_now(self, atom: Is) -> None:
        """Runs the definition of an atom's part if that was put off. A signal's own lever does not wait for it."""
        if atom.part in self._deferred:
            is_own_lever = atom.part in self.station.levers and isinstance(self.station.named[atom.part], Signal)
            if not (is_own_lever and atom.state in ("normal", "reversed")):
                self._deferred.pop(atom.part)()

    def literal(self, condition: Condition) -> int:
        """Returns the literal of a condition. If the definition of one of its parts was put off, it is run now."""
        if self._deferred:
            for atom in atoms(condition):
                self._define_now(atom)
        return self.machine.literal(condition)

    def state(self, part: str, state: str) -> int:
        """Returns the literal that a part is in a state."""
        return self.literal(Is(part, state))

    def sensed(self, condition: Condition) -> int:
        """Returns the literal of a condition as the interlocking has it. Track is occupied if it shows so.

        Raises SeparationError if the condition reads what no input tells.
        """
        match condition:
            case Is():
                self._define_now(condition)
                return self._known_to_interlocking.get(condition) or self._sense(condition)
            case Not(term):
                return -self.sensed(term)
            case And(terms):
                return self.logic.all(map(self.sensed, terms))
            case Or(terms):
                return self.logic.any(map(self.sensed, terms))

    def sensed_state(self, part: str, state: str) -> int:
        """Returns the literal that a part is in a state, as the interlocking has it."""
        return self.sensed(Is(part, state))

    def as_called(self, condition: Condition) -> int:
        """Does as `sensed`, but takes slow points and barriers to lie as they are called for, detected or not."""
        match condition:
            case Is():
                sensed = self.sensed(condition)
                return self.interlocking.calls.get(condition, sensed)
            case Not(term):
                return -self.as_called(term)
            case And(terms):
                return self.logic.all(map(self.as_called, terms))
            case Or(terms):
                return self.logic.any(map(self.as_called, terms))

    def called(self, piece: str, position: str) -> int:
        """Returns the literal that a piece is called to a position. Plain track has none, and always lies right."""
        return self.as_called(Is(piece, position)) if position else TRUE

    def _sense(self, atom: Is) -> int:
        """Lets the interlocking know a state that it asks for the first time."""
        if atom.state in ("occupied", "empty") and self.layout.is_piece(atom.part):
            occupied = self.track_detector(atom.part)
            shown = {Is(atom.part, "occupied"): occupied, Is(atom.part, "empty"): -occupied}
            self.interlocking.inputs.update(shown)
            self._known_to_interlocking.update(shown)
            return shown[atom]
        literal, variables = self.machine.literal(atom), self.machine.variables
        if any(variables[read].component not in ("interlocking", "faults") for read in self.logic.support(literal)):
            raise SeparationError(f'the interlocking reads "{atom.part} {atom.state}" through no input')
        self._known_to_interlocking[atom] = literal
        return literal

    def fault(self, kind: str, *parts: str, position: str = "") -> int:
        """Returns the literal that a fault has struck. It is false if the machine is built without that fault."""
        if not self.faults:
            return FALSE
        return self.faults.get(Fault(kind, parts, position), FALSE)

    def disturbed(self, detector: str) -> int:
        """Returns the literal that a rail contact or track circuit shows a train that is not there."""
        return self.machine.atoms.get(Is(f"{detector} disturbance", "on"), FALSE)

    # Actions

    def action(
        self, step: Step, makes: Iterable[int] = (), *, post: str = "", story: str = "", aliases: Iterable[Step] = ()
    ) -> Action:
        """Returns a new action that makes some literals hold. Assumptions can also speak of it by its `aliases`."""
        action = Action(step, post, story=story)
        made = tuple(makes)
        if made:
            action.effects.append(Effect(TRUE, made))
        self.machine.actions.append(action)
        for name in (step, *aliases):
            self.known_as[name].append(action)
        return action

    def variant_of(self, model: Action, makes: Iterable[int], story: str) -> Action:
        """Returns a new action that goes by all the names of another."""
        aliases = [name for name, actions in self.known_as.items() if model in actions and name != model.step]
        return self.action(model.step, makes, post=model.post, story=story, aliases=aliases)

    def hand_move(
        self, step: Step, makes: int, *, before: Iterable[int], objection: str, aliases: Iterable[Step] = ()
    ) -> Action:
        """Returns a new movement by hand, which locks can refuse. It makes sense only while all of `before` hold."""
        action = self.action(step, [makes], post=self.station.post_of.get(step.part, ""), aliases=aliases)
        situation = Restraint("situation", objection)
        action.holds += [(literal, situation) for literal in before]
        self.by_hand[abs(makes)].append(action)
        return action

    def movers(self, literal: int) -> list[Action]:
        """Returns the movements by hand that can change the literal."""
        variables = sorted(self.logic.support(literal))
        return list(dict.fromkeys(action for variable in variables for action in self.by_hand.get(variable, ())))

    def point_lever_moves(self, points: Points) -> list[Action]:
        """Returns the movements of the lever that works the points."""
        return self.movers(self.as_called(points.lever or Is(points.name, "reversed")))

    def passing(self, signal: str, origin: str = "") -> list[Action]:
        """Returns the actions in which a train passes a signal unharmed. `origin` picks one track of a group signal."""
        return unharmed(self.known_as[Step("pass", signal, origin)])

    def throwing(self, points: Points) -> list[tuple[Action, int]]:
        """Returns each action that can move the points, with the condition under which it does."""
        logic, machine = self.logic, self.machine
        names = ["normal", *(passage.position for passage in points.passages)]
        positions = list(dict.fromkeys(self.state(points.name, name) for name in names))
        variables = sorted({variable for position in positions for variable in logic.support(position)})
        if all(machine.variables[variable].kind == "lever" for variable in variables):
            return [(action, TRUE) for variable in variables for action in self.by_hand[variable]]
        # Points that follow a signal are also thrown by the train that replaces it.
        literals = [literal for variable in variables for literal in (variable, -variable)]
        actions = dict.fromkeys(action for literal in literals for action, _ in machine.makers.get(literal, ()))
        return [(action, self.changes_any(action, positions)) for action in actions]

    def changes_any(self, action: Action, literals: Iterable[int]) -> int:
        """Returns the condition under which the action changes the value of one of the literals."""
        logic, after = self.logic, self.machine.updates(action)
        return logic.any(logic.differ(literal, logic.substitute(literal, after)) for literal in literals)

    # Finishing

    def add_consequences(self) -> list[Action]:
        """Adds the `consequences` to the effects of the actions made since the last call, and returns those actions."""
        fresh = self.machine.actions[self._actions_with_consequences :]
        self._actions_with_consequences = len(self.machine.actions)
        for action in fresh:
            for index, effect in enumerate(action.effects):
                more = [literal for made in effect.makes for literal in self.consequences.get(made, ())]
                if more:
                    action.effects[index] = effect._replace(makes=tuple(dict.fromkeys((*effect.makes, *more))))
        return fresh

    def note_side_effects(self) -> None:
        """Lets locks see the latches that a movement by hand sets besides its own part."""
        moves = [action for actions in self.by_hand.values() for action in actions]
        for action in moves:
            for variable in {abs(literal) for effect in action.effects[1:] for literal in effect.makes}:
                self.by_hand[variable].append(action)

    def finish_actions(self) -> None:
        """Gives each action its guard, and sets aside those that no proof covers."""
        machine = self.machine
        for action in machine.actions:
            action.guard = self.logic.all([literal for literal, _ in action.holds])
        aside = set(self.unproved)
        machine.unproved = self.unproved
        machine.actions = [action for action in machine.actions if action not in aside]


def _not_connected(name: str) -> int:
    raise SeparationError(f"the interlocking asks about {name} before its detector is connected")


def unharmed(actions: Iterable[Action]) -> list[Action]:
    """Returns those of a train's actions that are no mishap. Only they move it, and so only they may move more."""
    return [action for action in actions if action.effects]


def writers(actions: Iterable[Action]) -> dict[int, list[Action]]:
    """Returns for each variable those of the actions that may change it."""
    found: dict[int, list[Action]] = defaultdict(list)
    for action in actions:
        for variable in action.changed_variables():
            found[variable].append(action)
    return found
