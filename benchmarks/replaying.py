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
from blocksim.station.steps import Step

STEPS = 50_000
ROUNDS = 15


def entry_steps(station, number, tracks):
    """Yields the normal working of a station's west cabin, for a train into the last track."""
    cabin, route = f"{station}.West", f"ka{tracks}"
    levers = [f"{station}.Office.{route}", *ladder(cabin, tracks), f"{cabin}.{route}"]
    yield from (Step("reverse", lever) for lever in levers)
    yield Step("block", f"{station}.Office.Tw1")
    yield Step("block", f"{cabin}.T3")
    yield Step("set", f"{cabin}.kA", "diverging")
    yield Step("run", f"up{number - 1}", f"{station}.track{tracks}")
    yield Step("restore", f"{cabin}.kA")
    yield Step("block", f"{cabin}.T1")
    yield Step("block", f"{station}.Office.Tw3")
    yield from (Step("restore", lever) for lever in reversed(levers))
    if number > 1:
        yield Step("block", f"{cabin}.Te")


def exit_steps(station, number, tracks, is_last):
    """Yields the normal working of a station's east cabin, for a train out of the last track."""
    cabin, route = f"{station}.East", f"kn{tracks}"
    levers = [f"{station}.Office.{route}", *ladder(cabin, tracks), f"{cabin}.w0", f"{cabin}.{route}"]
    yield from (Step("reverse", lever) for lever in levers)
    yield Step("block", f"{station}.Office.Te2")
    yield Step("block", f"{cabin}.T3")
    yield Step("reverse", f"{cabin}.kN{tracks}")
    yield Step("run", f"{station}.track{tracks}", "ToEast" if is_last else f"up{number}")
    yield Step("restore", f"{cabin}.kN{tracks}")
    yield Step("block", f"{cabin}.T2")
    yield Step("block", f"{station}.Office.Te3")
    yield from (Step("restore", lever) for lever in reversed(levers))
    if not is_last:
        yield Step("block", f"{cabin}.Ta")


def ladder(cabin, tracks):
    """Returns the levers of the points that lead to the last track."""
    return [f"{cabin}.w1"] if tracks > 1 else []


def through_train(tracks, stations):
    """Yields each station's normal working, for a train from west to east over its last track."""
    yield Step("enter", "FromWest")
    for number in range(1, stations + 1):
        yield from entry_steps(f"S{number}", number, tracks)
        yield from exit_steps(f"S{number}", number, tracks, is_last=number == stations)


def rate(engine, steps):
    """Returns how many of the steps the engine takes in a second."""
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
            for watch in (True, False):
                engine.watch = watch
                best[name, watch] = max(best[name, watch], rate(engine, steps))
    for name in runs:
        print(f"{name}: {best[name, True]:,.0f} steps/s checking every rule, {best[name, False]:,.0f} without")


if __name__ == "__main__":
    main()
