"""Lets the relays come to rest, phase by phase."""

from collections import defaultdict

from blocksim.base.diagnostics import listed
from blocksim.machine.core import Action, Machine
from blocksim.simulation.engine.simulation import Engine


class NeverSettles(Exception):
    """Relays go round a loop of moves for ever."""

    def __init__(self, engine: Engine, start: int) -> None:
        station = engine.machine.station
        self.loop = [entry.action.step for entry in engine.log[start:]]
        relays = [step.partition(" ")[2] for step in self.loop]
        hops = (f"  {step:30} {station.named[relay].at}" for step, relay in zip(self.loop, relays, strict=True))
        super().__init__(
            "\n".join([f"the circuit never settles: {listed(dict.fromkeys(relays))} go round this loop:", *hops])
        )

    def __reduce__(self) -> tuple[object, ...]:
        """It is unpickled without the engine that `__init__` takes."""
        return Exception.__new__, (type(self), *self.args), vars(self)


def is_relay_step(step: str) -> bool:
    return step.startswith(("pick ", "drop ", "watch "))


def settle(engine: Engine, slow: bool = False) -> None:
    """In each phase, the relays that were about to move do so in the order of the file, unless one is forestalled.

    With `slow`, slow relays drop too, each when all others are at rest. Where a state comes again the next of them
    has its turn, since it may be the one that ends the loop.
    """
    _settle_quick(engine)
    visits: dict[frozenset[int], list[int]] = defaultdict(list)
    while slow and (due := _possible(engine, engine.machine.slow)):
        earlier = visits[frozenset(engine.state)]
        if len(earlier) == len(due):
            raise NeverSettles(engine, earlier[0])
        earlier.append(len(engine.log))
        engine.take(due[len(earlier) - 1])
        _settle_quick(engine)


def _settle_quick(engine: Engine) -> None:
    """Only the relays are looked at on which something has changed."""
    machine = engine.machine
    if not machine.quick or machine.logic.holds(machine.settled, engine.state):
        return
    seen: dict[frozenset[int], int] = {}
    changed = {0, *engine.state}
    while phase := _possible(engine, _moves_on(machine, changed)):
        length = len(engine.log)
        if (start := seen.setdefault(frozenset(engine.state), length)) < length:
            raise NeverSettles(engine, start)
        for step in phase:
            if engine.action_for(step):
                engine.take(step)
        changed = {abs(literal) for entry in engine.log[length:] for literal in entry.changes}


def _moves_on(machine: Machine, variables: set[int]) -> list[Action]:
    numbers = {number for variable in variables for number in machine.relays_reading.get(variable, ())}
    return [machine.quick[number] for number in sorted(numbers)]


def _possible(engine: Engine, moves: list[Action]) -> list[str]:
    return [move.step for move in moves if engine.machine.logic.holds(move.guard, engine.state)]
