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
from blocksim.design.control_table.designed import designed_table
from blocksim.design.control_table.lever_settings import are_opposed
from blocksim.design.lock.stop_boards import with_stop_boards
from blocksim.machine.compile import compile_station
from blocksim.machine.interlocking.route_locks import RouteLocks
from blocksim.station.track import Route


def bare(text):
    """Returns the text of a station without its routes, locks and assumptions."""
    lines = re.sub(r"[,:][ \t]*(#.*)?\n\s+", ", ", text).split("\n")
    return "\n".join(line for line in lines if not re.match(r"\s*(lock|route|assume|rule book|require)\b", line))


def imported(config, folder, with_table):
    """Returns the text of an imported layout. A table is read if it lies beside the layout."""
    source = config if with_table else shutil.copy(config, folder)
    station = Path(folder, "imported.boda")
    measure(*BLOCKSIM, "import", source, "-o", station, "--force")
    return station.read_text(encoding="utf-8")


def compared(track, theirs, hazards):
    """Counts the pairs of their routes, by whether they list the pair and by why ours are kept apart, if they are.

    A route of theirs may pass signals, and is then several of ours.
    """
    table = designed_table(blocksim.loads(with_stop_boards(track, blocksim.loads(track))[0]), hazards)
    machine = compile_station(blocksim.loads(theirs), rules=False)
    ours, listed = {row.way.boundaries: row for row in table.rows}, RouteLocks(machine).barred_by
    rows = {
        route.name: [ours.get(way.boundaries) for way in machine.layout.movements_of(route)]
        for route in machine.station.every(Route)
    }

    def reason(one, other):
        """Returns why two rows are kept apart, after a rank that is lower for the graver reason."""
        conflict = table.conflicts[one].get(other)
        shared = not set(one.pieces).isdisjoint(other.pieces)
        if one is other or (conflict and conflict.hazard == "conflict" and shared):
            return 0, "shared track"
        if any(one.overlap and one.overlap[0][1] in other.pieces for one, other in ((one, other), (other, one))):
            return (1, "overlap") if table.are_apart(one, other) else (9, "")
        if are_opposed(one.setting, other.setting):
            return (0, "shared track") if shared else (2, "points for flank or overlap")
        return (3, conflict.hazard) if conflict else (9, "")

    tally = Counter()
    for one, other in combinations(rows, 2):
        if None in rows[one] + rows[other]:
            tally[other in listed[one], "a way that has no route of ours"] += 1
        else:
            tally[other in listed[one], min(reason(*pair) for pair in product(rows[one], rows[other]))[1]] += 1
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
