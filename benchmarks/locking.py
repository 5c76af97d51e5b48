"""`blocksim lock` on the bare track of stations, and its conflicts beside those of SWTbahn's own table.

Run: python benchmarks/locking.py [STATION.boda | config.bahn]...
"""

import re
import shutil
import sys
import tempfile
from collections import Counter
from itertools import combinations, product
from pathlib import Path

from measure import BLOCKSIM, hardware, measure

import blocksim
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.stop_boards import with_stop_boards
from blocksim.design.lock.ways import are_opposed
from blocksim.machine.compile import compile_station
from blocksim.machine.interlocking.route_locks import RouteLocks
from blocksim.station.legs import legs_of
from blocksim.station.track import Route


def bare(text):
    """Without routes, locks and assumptions."""
    lines = re.sub(r"[,:][ \t]*(#.*)?\n\s+", ", ", text).split("\n")
    return "\n".join(line for line in lines if not re.match(r"\s*(lock|route|assume|rule book|require)\b", line))


def imported(config, folder, with_table):
    """A table is read if it lies beside the layout."""
    source = config if with_table else shutil.copy(config, folder)
    station = Path(folder, "imported.boda")
    measure(*BLOCKSIM, "import", source, "-o", station, "--force")
    return station.read_text(encoding="utf-8")


def compared(track, theirs, hazards):
    """For each pair of their routes: whether they list it, and why ours for the same legs are kept apart, if they are.

    A route of theirs may pass signals, and is then several of ours.
    """
    table = ControlTable(blocksim.loads(with_stop_boards(track, blocksim.loads(track))[0]), hazards)
    machine = compile_station(blocksim.loads(theirs), rules=False)
    ours, listed = {run.leg.boundaries: run for run in table.runs}, RouteLocks(machine).barred_by
    legs = {
        r.name: [ours.get(leg.boundaries) for leg in legs_of(machine.movements, r)]
        for r in machine.station.every(Route)
    }

    def reason(one, other):
        if (
            one is other
            or table.conflicts[one].get(other) == "conflict"
            and not set(one.pieces).isdisjoint(other.pieces)
        ):
            return 0, "shared track"
        if any(one.overlap and one.overlap[0][1] in other.pieces for one, other in ((one, other), (other, one))):
            return (1, "overlap") if table.are_apart(one, other) else (9, "")
        if are_opposed(one.setting, other.setting):
            shared = not set(one.pieces).isdisjoint(other.pieces)
            return (0, "shared track") if shared else (2, "points for flank or overlap")
        return (3, table.conflicts[one][other]) if other in table.conflicts[one] else (9, "")

    tally = Counter()
    for one, other in combinations(legs, 2):
        if None in legs[one] + legs[other]:
            tally[other in listed[one], "a way that has no route of ours"] += 1
        else:
            tally[other in listed[one], min(reason(*pair) for pair in product(legs[one], legs[other]))[1]] += 1
    return tally


def main():
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        track, locked = Path(folder, "track.boda"), Path(folder, "locked.boda")
        for file in map(Path, sys.argv[1:]):
            is_layout = file.suffix == ".bahn"
            track.write_text(imported(file, folder, False) if is_layout else bare(file.read_text()), encoding="utf-8")
            run = measure(*BLOCKSIM, "lock", track, "-o", locked, "--force", "--timeout", 120)
            summary = next((line for line in run.output.splitlines() if line.startswith("Designed")), "")
            print(f"{file.parent.name if is_layout else file.stem:18} lock {run}   {summary}", flush=True)
            print(f"{'':17} prove {measure(*BLOCKSIM, 'prove', locked, '--timeout', 120)}", flush=True)
            for hazards in ([], ["flank", "overlap"]) if is_layout else ():
                print(f"  with {hazards}:", dict(compared(track.read_text(), imported(file, folder, True), hazards)))


if __name__ == "__main__":
    main()
