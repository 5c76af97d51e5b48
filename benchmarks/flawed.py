"""Stations with one lock out, beside the sound ones and beside ABC. Run: python benchmarks/flawed.py [FILE…]

For each flawed copy it times the first cause, the whole proof, and ABC's pdr on blocksim's own export. With --quick it
takes two copies of each of its own stations, in about a minute.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measure import BLOCKSIM, hardware, measure, new
from proving import abc_verdict
from shapes import FAMILIES, without_a_lock


class Run(NamedTuple):
    """One run of `prove`. `first` is when it told of a failure, or its end if it told of none before."""

    first: float
    whole: float
    result: dict

    @property
    def undecided(self):
        return [entry["hazard"] for entry in self.result["hazards"] if entry["verdict"] == "undecided"]


def prove(file):
    with tempfile.TemporaryFile("w+") as output:
        start, first = time.perf_counter(), None
        command = [*BLOCKSIM, "prove", file, "--json"]
        with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as process:
            for line in process.stderr:
                if first is None and line.startswith("found"):
                    first = time.perf_counter() - start
        whole = time.perf_counter() - start
        output.seek(0)
        return Run(first or whole, whole, json.load(output))


def abc_seconds(file, limit):
    """Returns how long ABC takes to find a flaw, or None if it finds none in time. The export is not counted."""
    aig = file.with_suffix(".aig")
    measure(*BLOCKSIM, "export", file, "--aiger", aig)
    run = measure(shutil.which("berkeley-abc") or "abc", "-c", f"read {aig}; pdr -T {limit}")
    return run.seconds if abc_verdict(run.output) == "refuted" else None


def flawed_copies(file, count):
    """Yields the files of different copies with one lock out. A station with few locks has fewer."""
    texts = dict.fromkeys(without_a_lock(file.read_text(), seed)[0] for seed in range(10 * count))
    for number, text in enumerate(list(texts)[:count]):
        copy = file.with_stem(f"{file.stem}-{number}")
        copy.write_text(text)
        yield copy


def spread(seconds):
    return f"{min(seconds):.1f} / {median(seconds):.1f} / {max(seconds):.1f} s" if seconds else "none"


def compare(file, options):
    checking, sound = measure(*BLOCKSIM, "check", file).seconds, prove(file)
    print(f"{file.stem}: check {checking:.1f} s, prove {sound.whole:.1f} s, {sound.result['verdict']}", flush=True)
    copies = [file] if sound.result["verdict"] == "refuted" else flawed_copies(file, options.flaws)
    runs = {copy: prove(copy) for copy in copies}
    refuted = {copy: run for copy, run in runs.items() if run.result["verdict"] == "refuted"}
    unsafe = {copy: run for copy, run in refuted.items() if any(cause["trace"] for cause in run.result["causes"][:1])}
    abc = {copy: abc_seconds(copy, options.abc_limit) for copy in unsafe}
    in_time = [copy for copy, run in unsafe.items() if run.first <= (abc[copy] or options.abc_limit) + 2 * checking]
    within_twice = [run for run in runs.values() if run.whole <= 2 * sound.whole]
    found = [seconds for seconds in abc.values() if seconds]
    print(f"  {len(runs)} copies: {len(refuted)} refuted, {len(unsafe)} by a sequence (least / median / most)")
    print(f"  first cause  {spread([run.first for run in unsafe.values()])}; {len(in_time)} within ABC + 2 checks")
    print(f"  ABC          {spread(found)}; {len(abc) - len(found)} not found in {options.abc_limit} s")
    print(f"  whole proof  {spread([run.whole for run in runs.values()])}; {len(within_twice)} within twice the sound")
    print(f"  {sum(bool(run.undecided) for run in runs.values())} with a hazard undecided", flush=True)


def own_stations(folder):
    """Returns a station with block instruments, one with relays, and one with signal levers."""
    files = [new(folder, 3, 1)]
    for family, size in (("ladder-relays", 4), ("junction-signal-levers", 8)):
        files.append(Path(folder, f"{family}-{size}.boda"))
        files[-1].write_text(FAMILIES[family](size))
    return files


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a station; without any, three of our own")
    parser.add_argument("--flaws", type=int, default=20, help="flawed copies of each station")
    parser.add_argument("--quick", action="store_const", const=2, dest="flaws", help="two flawed copies of each")
    parser.add_argument("--abc-limit", type=int, default=10, help="seconds that ABC gets for each copy")
    options = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        given = [Path(shutil.copy(file, folder)) for file in options.files]
        for file in given or own_stations(folder):
            compare(file, options)


if __name__ == "__main__":
    main()
