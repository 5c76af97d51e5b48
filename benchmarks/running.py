"""A day of 200 trains on 8 stations, as a whole command. Run: python benchmarks/running.py"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import hardware

from blocksim.starter import starter
from blocksim.station.units import clock

STATIONS, TRAINS = 8, 200


def timetable(seed=1):
    """Each way: expresses, stopping trains, and goods trains that wait in a loop, at uneven intervals."""
    chance = random.Random(seed)
    rows = ["Train;Type;From;To;Time;Via"]
    for number in range(TRAINS):
        east, kind = number % 2, chance.choice(["express", "stopping", "goods"])
        stations = range(1, STATIONS + 1)[:: 1 if east else -1]
        waits = chance.choice(stations)
        stops = {"express": dict.fromkeys(stations, ""), "stopping": dict.fromkeys(stations, " 1 min")}.get(kind, {})
        via = [
            f"S{s}.track{3 + east} 10 min"
            if kind == "goods" and s == waits
            else f"S{s}.track{1 + east}{stops.get(s, '')}"
            for s in stations
        ]
        ends = "FromWest;ToEast" if east else "FromEast;ToWest"
        due = clock(1800 + number * 410 + chance.randrange(-300, 300))
        rows.append(f"{number + 1};{'goods' if kind == 'goods' else 'passenger'};{ends};{due};{', '.join(via)}")
    return "\n".join(rows)


def main():
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        station, table = Path(folder, "line.boda"), Path(folder, "day.csv")
        station.write_text(starter(4, STATIONS), encoding="utf-8")
        table.write_text(timetable(), encoding="utf-8")
        times = []
        for _ in range(3):
            start = time.perf_counter()
            command = [sys.executable, "-m", "blocksim", "traffic", station, table, "--json"]
            result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            times.append(time.perf_counter() - start)
    late = sum(train["delay"] > 0 for train in result["trains"])
    print(f"{len(result['trains'])} trains, {late} of them late: {sorted(times)[1]:.1f} s, the median of three")


if __name__ == "__main__":
    main()
