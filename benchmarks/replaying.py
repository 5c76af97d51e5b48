"""Steps a second of the engine, for trains that run through every station. Run: python benchmarks/replaying.py"""

import gc
import time
from collections import Counter

from measure import hardware

import blocksim
from blocksim.design.new_design import starter
from blocksim.machine.compile import compile_station
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform

STEPS, ROUNDS = 50_000, 15


def through_train(tracks, stations):
    """Each station's normal working, for a train from west to east over its last track."""
    ladder = ["w1"] * (tracks > 1)
    yield "enter FromWest"
    for number in range(1, stations + 1):
        s, last = f"S{number}", number == stations
        ways = (
            (
                "West",
                "w",
                f"ka{tracks}",
                1,
                f"set {s}.West.kA diverging",
                "kA",
                f"up{number - 1}",
                f"{s}.track{tracks}",
            ),
            (
                "East",
                "e",
                f"kn{tracks}",
                2,
                f"reverse {s}.East.kN{tracks}",
                f"kN{tracks}",
                f"{s}.track{tracks}",
                "ToEast" if last else f"up{number}",
            ),
        )
        for cabin, x, route, field, pull, signal, origin, goal in ways:
            levers = [f"{s}.Office.{route}", *(f"{s}.{cabin}.{k}" for k in [*ladder, *["w0"] * (field == 2), route])]
            yield from (f"reverse {lever}" for lever in levers)
            yield from (f"block {s}.Office.T{x}{field}", f"block {s}.{cabin}.T3", pull, f"run {origin} to {goal}")
            yield from (f"restore {s}.{cabin}.{signal}", f"block {s}.{cabin}.T{field}", f"block {s}.Office.T{x}3")
            yield from (f"restore {lever}" for lever in reversed(levers))
            if not (number == 1 if field == 1 else last):
                yield f"block {s}.{cabin}.{'Te' if field == 1 else 'Ta'}"


def rate(engine, steps):
    engine.log.clear()
    start = time.perf_counter()
    for step in steps:
        engine.take(step)
    return len(steps) / (time.perf_counter() - start)


def main():
    gc.set_threshold(1_000_000)  # As the command line does.
    print(hardware())
    runs = {}
    for tracks, stations in ((24, 1), (4, 4), (4, 40)):
        engine = Engine(compile_station(blocksim.loads(starter(tracks, stations))))
        steps = [entry.action.step for step in through_train(tracks, stations) for entry in perform(engine, step)]
        runs[f"{tracks}x{stations}"] = engine, steps * (STEPS // len(steps))
    best = Counter()
    for _ in range(ROUNDS):  # In turn, so that a change in the machine's speed meets all sizes alike.
        for name, (engine, steps) in runs.items():
            for engine.watch in (True, False):
                best[name, engine.watch] = max(best[name, engine.watch], rate(engine, steps))
    for name in runs:
        print(f"{name}: {best[name, True]:,.0f} steps/s checking every rule, {best[name, False]:,.0f} without")


if __name__ == "__main__":
    main()
