"""blocksim beside Berkeley ABC's pdr, which gets blocksim's own export. Run: python benchmarks/proving.py [FILE…]"""

import argparse
import json
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from measure import BLOCKSIM, hardware, measure, new
from shapes import FAMILIES, MANNERS

PLANS = {"throats": (6, 1), "ladder": (16,), "terminus": (3,), "single-line": (4,), "junction": (20,)}
SCALE = (
    ("automatic-block", 100),
    ("automatic-block", 1000),
    ("throats-route-levers", 4, 6),
    ("throats-route-levers", 4, 63),
    ("throats-route-levers", 32, 1),
)
HARD = (("throats-signal-levers", 12, 1), ("terminus-route-levers", 8))


def abc_verdict(output):
    """ABC exits with 0 whatever happens, so its output is read."""
    if "Property proved" in output:
        return "proved"
    return "refuted" if "was asserted" in output else "undecided"


class ProvingBenchmark:
    """Prints a line for each measurement. The methods from `given` on are the parts that `--parts` names."""

    def __init__(self, folder, options):
        self.folder = Path(folder)
        self.options = options

    def write(self, name, text):
        file = self.folder / f"{name}.boda"
        file.write_text(text)
        return file

    def shape(self, family, *sizes):
        return self.write("-".join([family, *map(str, sizes)]), FAMILIES[family](*sizes))

    def station(self, path):
        """Returns the file of a copy of a station, or of the import of a layout."""
        if path.suffix == ".boda":
            return self.write(path.stem, path.read_text())
        file = self.folder / f"{path.resolve().parent.name}.boda"
        print(f"{'import ' + file.stem:46} {measure(*BLOCKSIM, 'import', path, '-o', file)}")
        return file

    def prove(self, file, limit=None, *more):
        """Without a limit of its own, `prove` runs as a user would run it."""
        timeout = ["--timeout", limit] if limit else []
        run = measure(*BLOCKSIM, "prove", file, "--json", *more, *timeout)
        result = json.loads(run.output)
        tally = Counter(rule["verdict"] for rule in result["rules"])
        if "--quick" not in more:
            tally.update("hazard undecided" for entry in result["hazards"] if entry["verdict"] == "undecided")
        counts = ", ".join(f"{number} {verdict}" for verdict, number in sorted(tally.items()))
        print(f"{' '.join([file.stem, *more]):46} {run}  {counts}", flush=True)
        return run

    def abc(self, file, ours):
        """Gives ABC five times as long as our own proof took. The export is not counted against it."""
        aig = file.with_suffix(".aig")
        limit = round(min(self.options.abc_limit, max(10, 5 * ours.seconds)))
        measure(*BLOCKSIM, "export", file, "--aiger", aig)
        run = measure(shutil.which("berkeley-abc") or "abc", "-c", f"read {aig}; pdr -T {limit}")
        print(f"{'  ABC':46} {run}  {abc_verdict(run.output)}", flush=True)

    def both(self, file, limit=None):
        if not limit:
            self.prove(file, None, "--quick")
        self.abc(file, self.prove(file, limit))

    def given(self):
        for file in map(self.station, self.options.files):
            self.both(file)

    def designs(self):
        for size in ((3, 1), (24, 1), (4, 4), (4, 40)):
            self.both(new(self.folder, *size))
        head, marker, tail = new(self.folder, 4, 8).read_text().partition("define station Station4 ")
        for field in ("a", "m3"):
            lock = [row for row in tail.split("define station")[0].split("\n") if f"until {field} blocked" in row][-1]
            self.prove(self.write(f"4x8-without-repetition-lock-{field}", head + marker + tail.replace(lock, "", 1)))

    def shapes(self):
        for plan, sizes in PLANS.items():
            for manner in MANNERS:
                if not manner.endswith("one-post"):
                    self.prove(self.shape(f"{plan}-{manner}", *sizes), self.options.limit)
        for shape in HARD:
            self.both(self.shape(*shape), self.options.limit)

    def scale(self):
        for shape in SCALE:
            self.prove(self.shape(*shape), 60)

    def timeouts(self):
        for file in (self.shape("automatic-block", 1000), self.shape(*HARD[0]), new(self.folder, 4, 40)):
            for limit in (1, 3, 5):
                run = measure(*BLOCKSIM, "prove", file, "--timeout", limit)
                print(f"{f'{file.stem} --timeout {limit}':46} {run}", flush=True)


def main():
    parts = ["given", "designs", "shapes", "scale", "timeouts"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a station, or a config.bahn")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--limit", type=int, default=30, help="seconds that blocksim gets for each generated shape")
    parser.add_argument("--abc-limit", type=int, default=120, help="ABC gets five times blocksim's time, up to this")
    options = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        bench = ProvingBenchmark(folder, options)
        for part in options.parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
