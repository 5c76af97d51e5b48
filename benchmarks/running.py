"""A day of 200 trains on 8 stations, as a whole command. Run: python benchmarks/running.py"""

import argparse
import json
import random
import resource
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from measure import BLOCKSIM, hardware
from shapes import FAMILIES

from blocksim.design.new_design import starter
from blocksim.station.units import clock

STATIONS = 8
TRAINS = 200


def timetable(seed=1):
    """Returns a day of expresses, stopping trains, and goods trains that wait in a loop, at uneven intervals."""
    chance = random.Random(seed)
    rows = ["Train;Type;From;To;Time;Via"]
    for number in range(TRAINS):
        east = number % 2 == 1
        kind = chance.choice(["express", "stopping", "goods"])
        stations = range(1, STATIONS + 1) if east else range(STATIONS, 0, -1)
        main, loop = ("track2", "track4") if east else ("track1", "track3")
        waits = chance.choice(stations)
        via = []
        for station in stations:
            if kind == "goods" and station == waits:
                via.append(f"S{station}.{loop} 10 min")
            elif kind == "stopping":
                via.append(f"S{station}.{main} 1 min")
            else:
                via.append(f"S{station}.{main}")
        ends = "FromWest;ToEast" if east else "FromEast;ToWest"
        due = clock(1800 + number * 410 + chance.randrange(-300, 300))
        rows.append(f"{number + 1};{'goods' if kind == 'goods' else 'passenger'};{ends};{due};{', '.join(via)}")
    return "\n".join(rows)


def across_throats(seed=1):
    """Returns a day of trains from any of four lines to any other, so that hardly two trains take the same way."""
    chance = random.Random(seed)
    rows = ["Train;From;To;Time;Via"]
    for number in range(TRAINS):
        via = ", ".join(f"t{station}_{chance.randrange(4)}" for station in range(1, STATIONS))
        due = clock(1800 + number * 410 + chance.randrange(-300, 300))
        rows.append(f"{number + 1};West{chance.randrange(4)};East{chance.randrange(4)};{due};{via}")
    return "\n".join(rows)


DAYS = {
    "new": lambda: (starter(4, STATIONS), timetable()),
    "levers": lambda: (FAMILIES["throats-route-levers"](4, STATIONS), across_throats()),
    "relays": lambda: (FAMILIES["throats-relays"](4, STATIONS), across_throats()),
}


def processor_time():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="*", metavar="DAY", help=f"of {', '.join(DAYS)}; otherwise all")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "line.boda"), Path(folder, "day.csv")
        for day in arguments.days or DAYS:
            for file, text in zip(files, DAYS[day](), strict=True):
                file.write_text(text, encoding="utf-8")
            times = []
            for _ in range(arguments.runs):
                start = processor_time()
                done = subprocess.run([*BLOCKSIM, "traffic", *files, "--json"], capture_output=True, check=True)
                times.append(processor_time() - start)
            trains = json.loads(done.stdout)["trains"]
            late = sum(train["delay"] > 0 for train in trains)
            spread = f"{min(times):.1f} to {max(times):.1f}"
            print(f"{day}: {len(trains)} trains, {late} late: median {median(times):.1f} s of CPU ({spread})")


if __name__ == "__main__":
    main()
