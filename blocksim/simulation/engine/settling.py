"""Lets the relays come to rest after a step."""

from collections import defaultdict

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined
from blocksim.machine.core import Action, Machine
from blocksim.simulation.engine.engine import Engine
from blocksim.station.steps import Step

_AT_REST = 0
"""The key under which the machine files the moves of relays that are possible with every variable false."""


class NeverSettles(Exception):
    """Relays go round a loop of moves for ever."""

    def __init__(self, engine: Engine, start: int) -> None:
        """Describes the loop that begins at entry `start` of the engine's log."""
        steps = [entry.action.step for entry in engine.log[start:]]
        self.loop = [str(step) for step in steps]
        """The moves of one round, as a sequence writes them."""
        relays = listed(dict.fromkeys(step.part for step in steps))
        moves = [f"  {step!s:30} {engine.machine.station.named[step.part].at}" for step in steps]
        text = gettext("the circuit never settles: {relays} go round this loop:", relays=relays)
        self.message = joined("\n", [text, *moves])
        super().__init__(self.message)

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[object, ...]:
        """Lets the exception be unpickled without the engine that `__init__` takes."""
        return Exception.__new__, (type(self), *self.args), vars(self)


def is_relay_step(step: Step) -> bool:
    return step.verb in ("pick", "drop", "watch")


def settle(engine: Engine, slow: bool = False) -> None:
    """Moves the quick relays until all are at rest, or raises NeverSettles.

    With `slow`, the slow parts move too, each when all quick relays are at rest.
    """
    _settle_quick(engine)
    if slow:
        _settle_slow(engine)


def _settle_quick(engine: Engine) -> None:
    """Moves the quick relays phase by phase.

    In each phase, the relays that were about to move do so in the order of the file, unless an earlier one has
    forestalled them. The next phase looks only at the relays that read something which has changed.
    """
    machine = engine.machine
    if not machine.interlocking.quick_moves or machine.logic.holds(machine.interlocking.settled, engine.state):
        return
    first_seen: dict[frozenset[int], int] = {}
    changed = {_AT_REST, *engine.state}
    while phase := _possible(engine, _moves_reading(machine, changed)):
        length = len(engine.log)
        start = first_seen.setdefault(frozenset(engine.state), length)
        if start < length:
            raise NeverSettles(engine, start)
        for step in phase:
            if engine.action_for(step):
                engine.take(step)
        changed = {abs(literal) for entry in engine.log[length:] for literal in entry.changes}


def _settle_slow(engine: Engine) -> None:
    """Moves the slow parts one at a time.

    Where a state comes again, the next part that is due has its turn, since it may be the one that ends the loop.
    """
    visits: dict[frozenset[int], list[int]] = defaultdict(list)
    while due := _possible(engine, engine.machine.slow_moves):
        earlier = visits[frozenset(engine.state)]
        turn = len(earlier)
        if turn == len(due):
            raise NeverSettles(engine, earlier[0])
        earlier.append(len(engine.log))
        engine.take(due[turn])
        _settle_quick(engine)


def _moves_reading(machine: Machine, variables: set[int]) -> list[Action]:
    """Returns the moves of quick relays that depend on any of the variables, in the order of the file."""
    numbers = {number for variable in variables for number in machine.interlocking.relays_reading.get(variable, ())}
    return [machine.interlocking.quick_moves[number] for number in sorted(numbers)]


def _possible(engine: Engine, moves: list[Action]) -> list[Step]:
    return [move.step for move in moves if engine.machine.logic.holds(move.guard, engine.state)]
