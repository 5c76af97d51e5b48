"""The steps that are still to do: the rest of a sequence, or advice."""

from collections.abc import Callable
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform, single_steps
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step


class Advice(NamedTuple):
    """Steps towards a goal, and what is to be said of them."""

    steps: list[Step]
    message: str
    is_failure: bool = False


class ToDo(NamedTuple):
    """A list of lines. It never changes, so that Undo can keep it."""

    lines: tuple[Instruction, ...] = ()
    plan: Callable[[], Advice] | None = None
    """If the lines are advice, this works that out from the present state. Advice may be followed in another order."""
    is_stale: bool = False
    """Whether the lines were read for an earlier form of the station, so that their names may be gone."""

    @classmethod
    def advised(cls, advice: Advice, plan: Callable[[], Advice]) -> "ToDo":
        return cls(tuple(map(Instruction.of, advice.steps)), plan)

    def without_first(self) -> "ToDo":
        return self._replace(lines=self.lines[1:])

    def without(self, line: Instruction, machine: Machine) -> "ToDo":
        """Strikes off a line that was taken. A sequence keeps its order. A key in advice may be worked step by step."""
        for index, due in enumerate(self.lines if self.plan else self.lines[:1]):
            if due.kind != line.kind:
                continue
            if due.text == line.text:
                return self._replace(lines=(*self.lines[:index], *self.lines[index + 1 :]))
            if self.plan and due.step:
                first, *rest = single_steps(machine, due.step)
                if line.step == first:
                    left = map(Instruction.of, rest)
                    return self._replace(lines=(*self.lines[:index], *left, *self.lines[index + 1 :]))
        return self

    def still_runs(self, engine: Engine) -> bool:
        """Tells whether the steps can be taken from where the engine stands."""
        trial = on_trial(engine)
        try:
            for step in filter(None, (line.step for line in self.lines)):
                perform(trial, step)
        except (Refused, NeverSettles):
            return False
        return True


def on_trial(engine: Engine) -> Engine:
    """Returns an engine in the same state, on which steps can be tried."""
    trial = Engine(engine.machine, watch=False)
    trial.state = set(engine.state)
    return trial
