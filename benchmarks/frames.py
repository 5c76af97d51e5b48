"""Designs, charts and test sheets of lever frames. Run: python benchmarks/frames.py [FILE.boda ...]

A file with no locks is a plan, and gets a mechanical design first.
"""

import json
import sys
import tempfile
from pathlib import Path

from measure import BLOCKSIM, hardware, measure

import blocksim

ROOT = Path(__file__).parent.parent
OWN = [
    ROOT / "tests" / "cases" / "frames" / "marlcombe.boda",
    ROOT / "docs" / "guides" / "marlcombe-track.boda",
    ROOT / "benchmarks" / "forty-levers.boda",
]


def main():
    print(hardware())
    for file in map(Path, sys.argv[1:] or OWN):
        with tempfile.TemporaryDirectory() as folder:
            station, chart, sheet = file, Path(folder, "chart.json"), Path(folder, "sheet.ops")
            print(file.name)
            if not blocksim.load(file).all_locks:
                station = Path(folder, "designed.boda")
                print(f"  design and proof {measure(*BLOCKSIM, 'lock', file, '--manner', 'mechanical', '-o', station)}")
            charted = measure(*BLOCKSIM, "export", station, "--dog-chart", chart)
            if charted.status:
                print("  no chart")
                continue
            data = json.loads(chart.read_text())
            counts = f"{len(data['levers'])} levers, {data['locks']} locks, {len(data['bars'])} bars"
            conditional = sum(bool(bar["when"]) for bar in data["bars"])
            print(f"  dog chart        {charted}   {counts} ({conditional} conditional), {data['channels']} channels")
            tested = measure(*BLOCKSIM, "export", station, "--test-sheet", sheet)
            lines = sheet.read_text().splitlines()
            throws = sum(line.startswith(("reverse", "restore", "set")) for line in lines)
            refusals = sum(line.startswith("expect refused") for line in lines)
            print(f"  test sheet       {tested}   {throws} throws, {refusals} refusals", flush=True)


if __name__ == "__main__":
    main()
