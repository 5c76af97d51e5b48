"""Lets the relays come to rest, phase by phase."""

from blocksim.diagnostics import listed
from blocksim.engine.simulation import Engine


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


def is_relay_step(step: str) -> bool:
    return step.startswith(("pick ", "drop "))


def settle(engine: Engine, slow: bool = False) -> None:
    """In each phase, the relays that were about to move do so in the order of the file, unless one is forestalled.

    With `slow`, slow relays drop too, each when all others are at rest.
    """
    machine = engine.machine
    seen: dict[frozenset[int], int] = {}
    while machine.quick:
        phase = [action.step for action in machine.quick if machine.logic.holds(action.guard, engine.state)]
        if not phase and slow:
            phase = [action.step for action in machine.slow if machine.logic.holds(action.guard, engine.state)][:1]
        if not phase:
            return
        if (start := seen.setdefault(frozenset(engine.state), len(engine.log))) < len(engine.log):
            raise NeverSettles(engine, start)
        for step in phase:
            if engine.action_for(step):
                engine.take(step)
