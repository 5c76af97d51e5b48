"""A program in the making, with what its stages share."""

from blocksim.control.equipment import Equipment
from blocksim.control.program import Attempt, Command, CommandKind, Move, Program, Stage, key_of
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Variable
from blocksim.machine.logic import TRUE
from blocksim.station.conditions import Is
from blocksim.station.steps import Step

NOTHING = Move()
"""The move that ends a stage which must not fail."""


class Draft:
    """The tables of a program, and the flags that several stages speak of."""

    def __init__(self, machine: Machine, equipment: Equipment) -> None:
        self.machine = machine
        self.station = machine.station
        self.logic = machine.logic
        self.equipment = equipment
        self.program = Program(machine)
        self.program.rehearsing = self.flag("(way)", "is rehearsed")
        self.program.restless = self.flag("(relays)", "never settle")
        self.settled = machine.interlocking.settled
        self.unsure = self.flag("(trains)", "may still be running")
        """The flag that the start is so recent, that a train may still be running on an aspect from before it."""
        self.forgotten: list[int] = []
        """The literals that hold once the link to the layout is lost."""
        self.in_position: dict[str, int] = {}
        """For points or barriers, the literal that they are known to lie as they are called for."""
        self.asked_again: dict[str, int] = {}
        """For points, the flag that has them driven again if they have not arrived, or have been moved."""
        self.shows_clear: dict[str, int] = {}
        """For a signal, the literal that it really shows an aspect other than stop."""
        self.putting_back: dict[str, int] = {}
        """For a signal that a lever works, the flag that it is at stop, and its lever is restored once it can be."""

    def flag(self, part: str, state: str) -> int:
        """Returns a new variable of the supervision."""
        variable = self.logic.variable()
        self.machine.variables[variable] = Variable(part, state, "", "phase", "supervision")
        return variable

    def reflex(self, *when: int, makes: tuple[int, ...] = (), action: Action | None = None) -> None:
        """Adds a move that is made as soon as all of `when` hold. It must end that, or it would be made for ever."""
        self.program.reflexes.append(Move(self.logic.all(when), action, makes))

    def command(self, line: str, kind: CommandKind, *stages: Stage) -> None:
        """Adds a line that is carried out by working the stages."""
        self.attempt(line, kind, Attempt(stages))

    def attempt(self, line: str, kind: CommandKind, attempt: Attempt) -> None:
        """Adds a further way to carry out a line."""
        known = self.program.commands.get(key_of(line), Command(line, kind, ()))
        self.program.commands[key_of(line)] = known._replace(attempts=(*known.attempts, attempt))

    def taking(self, step: Step, when: int = TRUE, makes: tuple[int, ...] = ()) -> Stage:
        """Returns the moves by which a step of the interlocking is taken."""
        return tuple(Move(when, action, makes) for action in self.machine.steps.get(step, ()))

    def work_towards(self, position: Is, *when: int) -> None:
        """Adds the reflexes that bring a lever to a position while all of `when` hold, as soon as the locks allow."""
        lever, is_there = position.part, self.machine.stands(position)
        steps = [Step("restore", lever)]
        if position.state != "normal":
            steps += [Step("reverse", lever), Step("set", lever, position.state)]
        for step in steps:
            for action in self.machine.steps.get(step, ()):
                if action.movement[0] != -is_there:
                    self.reflex(*when, -is_there, action=action)


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
