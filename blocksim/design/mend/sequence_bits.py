"""Many sequences laid end to end, a bit for each state, so that a lock is held against all of them at once.

A set of states, of steps or of sequences is an integer. A step has the bit of the state that it starts from, and a
sequence has that of its last state. This only ranks changes: whatever is chosen is compiled and proved.
"""

from collections import defaultdict
from functools import reduce
from operator import and_, or_

from blocksim.design.mend.sequences import PlayedSequence
from blocksim.machine.core import Machine, Variable
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import And, Condition, Is, Not
from blocksim.station.design import Assumption
from blocksim.station.steps import Step, Verb

BY_HAND: tuple[Verb, ...] = ("reverse", "restore", "set", "press")
"""The verbs of the steps that a lock can refuse."""
_PAST_A_SIGNAL: tuple[Verb, ...] = ("advance", "stretch", "enter")
_EVERY_STATE = -1


class SequenceBits:
    """Sequences as sets of bits. They may come from changed machines, so variables are known by what they mean."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._length = 0
        self._all_steps = 0
        self._steps_by_hand = 0
        self._all_sequences = 0
        self._true_in: dict[Variable, int] = defaultdict(int)
        self._known_nodes: dict[int, int] = {}
        self.steps: dict[Step, int] = defaultdict(int)
        """For each step, where it is taken."""

    def add(self, played: PlayedSequence) -> int:
        """Adds a sequence, and returns its bit."""
        true_in: dict[int, int] = defaultdict(int)
        for number, state in enumerate(played.states):
            for variable in state:
                true_in[variable] |= 1 << number
        for variable, states in true_in.items():
            self._true_in[played.machine.variables[variable]] |= states << self._length
        for number, step in enumerate(played.steps, self._length):
            self.steps[step] |= 1 << number
            if step.verb in BY_HAND:
                self._steps_by_hand |= 1 << number
        first, last = 1 << self._length, 1 << (self._length + len(played.steps))
        self._all_steps |= last - first
        self._all_sequences |= last
        self._length += len(played.states)
        self._known_nodes.clear()
        return last

    @property
    def parts(self) -> set[str]:
        """Returns the parts that leave their state of rest in some sequence."""
        return {variable.part for variable in self._true_in}

    def states_of(self, literal: int) -> int:
        """Returns the states in which a literal holds."""
        node = abs(literal)
        if node not in self._known_nodes:
            terms = self._machine.logic.gates.get(node)
            if terms is None:
                self._known_nodes[node] = self._true_in.get(self._machine.variables[node], 0)
            else:
                self._known_nodes[node] = reduce(and_, map(self.states_of, terms), _EVERY_STATE)
        return self._known_nodes[node] if literal > 0 else ~self._known_nodes[node]

    def where(self, condition: Condition) -> int:
        """Returns the states in which a condition holds."""
        if isinstance(condition, Is):
            return self.states_of(self._machine.literal(condition))
        if isinstance(condition, Not):
            return ~self.where(condition.term)
        return reduce(and_ if isinstance(condition, And) else or_, map(self.where, condition.terms))

    def ever(self, condition: Condition) -> bool:
        """Returns whether a condition holds in any state of any sequence."""
        return bool(self.where(condition) & (self._all_steps | self._all_sequences))

    def entering(self, states: int) -> int:
        """Returns the steps by hand that lead into these states from outside them."""
        return ~states & (states >> 1) & self._steps_by_hand

    def refused_by(self, added: Lock | Assumption) -> int:
        """Returns the sequences that have a step which a lock or an assumption would refuse."""
        if isinstance(added, Assumption):
            return self._sequences_with(reduce(or_, map(self._taking, added.steps)) & ~self.where(added.condition))
        acting = reduce(and_, (self.where(term) for term in (added.subject, added.when) if term), _EVERY_STATE)
        if added.kind == "holds":
            return self._sequences_with(acting & reduce(or_, map(self._leaving, added.objects)))
        barred = (self.where(term if added.kind == "excludes" else Not(term)) for term in added.objects)
        return self._sequences_with(reduce(or_, (self.entering(acting & states) for states in barred)))

    def _sequences_with(self, steps: int) -> int:
        """Returns the sequences that have any of the steps.

        The steps of a sequence are a row of ones below its own bit. So adding any of them again carries into that bit.
        """
        return ((steps & self._all_steps) + self._all_steps) & self._all_sequences

    def _leaving(self, held: Condition) -> int:
        """Returns the steps that `holds` refuses: those out of a state, or any move of a part that is named bare."""
        if isinstance(held, Is) and not held.state:
            rests = (Is(held.part, state) for state in ("normal", "home", "up", "unset"))
            at_rest = self.where(next(rest for rest in rests if rest in self._machine.atoms))
            return self.entering(at_rest) | self.entering(~at_rest)
        return self.entering(~self.where(held))

    def _taking(self, step: Step) -> int:
        """Returns where a step of an assumption is taken. `pass` stands for any step of a train past a clear signal."""
        if step.verb == "move":
            moves = (bits for own, bits in self.steps.items() if own.part == step.part and own.verb in BY_HAND)
            return reduce(or_, moves, 0)
        if step.verb != "pass":
            return self.steps.get(step, 0)
        passing = 0
        for (origin, _), signal in self._machine.layout.signal_at.items():
            if signal.name == step.part and step.detail in ("", origin):
                for verb in _PAST_A_SIGNAL:
                    passing |= self.steps.get(Step(verb, origin), 0)
        return passing & self.where(Is(step.part, "clear"))
