"""Many runs laid end to end, a bit for each state, so that a lock is held against all of them at once.

This only ranks changes. Whatever is chosen is compiled and proved.
"""

from collections import defaultdict
from functools import reduce
from operator import and_, or_

from blocksim.design.mend.runs import Run
from blocksim.machine.core import Machine, Variable
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import And, Condition, Is, Not
from blocksim.station.design import Assumption

BY_HAND = ("reverse ", "restore ", "set ", "press ")
"""The steps that a lock can refuse."""


class Tape:
    """A step has the bit of the state that it starts from, and a run that of its last state."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._length = self._within = self._ends = self.by_hand = 0
        self._variables: dict[Variable, int] = defaultdict(int)
        self.steps: dict[str, int] = defaultdict(int)
        self._known: dict[int, int] = {}

    def add(self, run: Run) -> int:
        """Returns the bit of the run."""
        own: dict[int, int] = defaultdict(int)
        for number, state in enumerate(run.states):
            for variable in state:
                own[variable] |= 1 << number
        for variable, bits in own.items():
            self._variables[run.machine.variables[variable]] |= bits << self._length
        for number, step in enumerate(run.steps, self._length):
            self.steps[step] |= 1 << number
            self.by_hand |= step.startswith(BY_HAND) << number
        end = 1 << self._length + len(run.steps)
        self._within |= end - (1 << self._length)
        self._ends |= end
        self._length += len(run.states)
        self._known.clear()
        return end

    @property
    def parts(self) -> set[str]:
        """Those that leave their state of rest in some run."""
        return {variable.part for variable in self._variables}

    def bits(self, literal: int) -> int:
        """The states in which it holds."""
        node = abs(literal)
        if node not in self._known:
            terms = self._machine.logic.gates.get(node)
            if terms is None:
                self._known[node] = self._variables.get(self._machine.variables[node], 0)
            else:
                self._known[node] = reduce(and_, map(self.bits, terms), -1)
        return self._known[node] if literal > 0 else ~self._known[node]

    def where(self, condition: Condition) -> int:
        if isinstance(condition, Is):
            return self.bits(self._machine.literal(condition))
        if isinstance(condition, Not):
            return ~self.where(condition.term)
        return reduce(and_ if isinstance(condition, And) else or_, map(self.where, condition.terms))

    def entering(self, states: int) -> int:
        """The movements by hand that lead into these states."""
        return ~states & states >> 1 & self.by_hand

    def runs_with(self, steps: int) -> int:
        """Any step of a run sends a carry to its end."""
        return (steps & self._within) + self._within & self._ends

    def refused_by(self, added: Lock | Assumption) -> int:
        """The runs with a step that it refuses."""
        if isinstance(added, Assumption):
            return self.runs_with(reduce(or_, map(self._taking, added.steps)) & ~self.where(added.condition))
        acts = reduce(and_, (self.where(term) for term in (added.subject, added.when) if term), -1)
        if added.kind == "holds":
            return self.runs_with(acts & reduce(or_, map(self._leaving, added.objects)))
        barred = (self.where(term if added.kind == "excludes" else Not(term)) for term in added.objects)
        return self.runs_with(reduce(or_, (self.entering(acts & states) for states in barred)))

    def _leaving(self, held: Condition) -> int:
        if isinstance(held, Is) and not held.state:
            rests = (Is(held.part, state) for state in ("normal", "home", "up", "unset"))
            states = self.where(next(rest for rest in rests if rest in self._machine.atoms))
            return self.entering(states) | self.entering(~states)
        return self.entering(~self.where(held))

    def _taking(self, step: str) -> int:
        words = step.split()
        if words[0] != "pass":
            return self.steps.get(step, 0)
        places = (place for place, signal in self._machine.layout.signal_at.items() if signal.name == words[1])
        origins = (origin for origin, _ in places if words[3:] in ([], [origin]))
        steps = (
            self.steps.get(f"{verb} {origin}", 0) for origin in origins for verb in ("advance", "stretch", "enter")
        )
        return reduce(or_, steps, 0) & self.where(Is(words[1], "clear"))
