"""blocksim beside Berkeley ABC's pdr, which gets blocksim's own export. Run: python benchmarks/proving.py"""

import argparse
import shutil
import tempfile
from pathlib import Path

from measure import BLOCKSIM, hardware, measure, new


def abc(file, limit):
    """ABC exits 0 whatever happens, so its output is read. The export is not counted against it."""
    aig = file.with_suffix(".aig")
    measure(*BLOCKSIM, "export", file, "--aiger", aig)
    run = measure(shutil.which("berkeley-abc") or "abc", "-c", f"read {aig}; pdr -T {limit}")
    verdict = "proved" if "Property proved" in run.output else "refuted" if "was asserted" in run.output else "time-out"
    return run, verdict


def without_a_repetition_lock(file, field):
    head, marker, tail = file.read_text().partition("define station Station4 ")
    lock = [line for line in tail.split("define station")[0].split("\n") if f"until {field} blocked" in line][-1]
    flawed = file.with_name(f"4x8-without-{field}.boda")
    flawed.write_text(head + marker + tail.replace(lock, "", 1))
    return flawed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--abc-limit", type=int, default=120, help="seconds that ABC gets for each station")
    limit = parser.parse_args().abc_limit
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        small = Path(__file__).parent.parent / "stations" / "boda-92b.boda"
        files = [Path(shutil.copy(small, folder))]
        files += [new(folder, *size) for size in ((3, 1), (8, 1), (24, 1), (4, 4), (4, 40))]
        files += [without_a_repetition_lock(new(folder, 4, 8), field) for field in ("a", "m3")]
        for file in files:
            ours = measure(*BLOCKSIM, "prove", file)
            theirs, verdict = abc(file, limit)
            tally = ours.output.split("\n")[-3]
            print(f"{file.stem:16} blocksim {ours}   ABC {theirs} {verdict:9} {tally[:60]}", flush=True)


if __name__ == "__main__":
    main()
