"""How often `mend` cures a flawed station, how, and in what time.

python benchmarks/mending.py flawed        the library's flawed stations, against their sound ones
python benchmarks/mending.py mutants 0 80  the seeded mutants of tests/support/mutants.py that are refuted
python benchmarks/mending.py dropped 0 80  any library station or new design with one or two locks dropped or altered
"""

import random
import re
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from stations.test_library import FLAWED
from support import STATIONS
from support.mutants import mutant

import blocksim
from blocksim.design.mend.repair import mend
from blocksim.design.new_design import starter
from blocksim.language.rewriting import whole_text
from blocksim.machine.compile import compile_station

TIMEOUT = 45
LOCK = re.compile(r"^ *(lock|locking bar|\w+ key lock|repetition lock) .*\n", re.M)
Case = tuple[str, str, blocksim.Station | None]


def flawed() -> Iterator[Case]:
    for name, (sound, _) in FLAWED.items():
        yield name, whole_text(STATIONS / f"flawed/{name}.boda"), blocksim.load(STATIONS / f"{sound}.boda")


def mutants(first: int, last: int) -> Iterator[Case]:
    for seed in range(first, last):
        yield f"mutant {seed}", blocksim.dumps(mutant(seed)), None


def dropped(first: int, last: int) -> Iterator[Case]:
    parents = {path.stem: whole_text(path) for path in sorted(STATIONS.glob("*.boda"))}
    parents |= {"new 2": starter(2, 1), "new 3": starter(3, 1)}
    names = [name for name, text in parents.items() if LOCK.search(text)]
    for seed in range(first, last):
        rng, name = random.Random(seed), names[seed % len(names)]
        text, lost = parents[name], []
        for _ in range(rng.choice([1, 1, 2])):
            if found := list(LOCK.finditer(text)):
                line = rng.choice(found)
                altered = line[0].replace(" normal", " reversed", 1).replace("+", "-", 1)
                instead = altered if rng.random() < 0.3 and altered != line[0] else ""
                text = text[: line.start()] + instead + text[line.end() :]
                lost.append(line[0].strip())
        yield f"{seed} {name}: {'; '.join(lost)}", text, blocksim.loads(parents[name])


def behaviour(station: blocksim.Station) -> dict[str, set[frozenset[object]]]:
    """Returns what each step needs and does, however the locks are spelt."""
    machine = compile_station(station, rules=False)

    def meaning(literal: int) -> object:
        terms = machine.logic.gates.get(abs(literal))
        return literal > 0, machine.label(abs(literal)) if terms is None else frozenset(map(meaning, terms))

    return {
        step: {
            frozenset([meaning(a.guard), *((meaning(e.when), *map(meaning, e.makes)) for e in a.effects)]) for a in own
        }
        for step, own in machine.steps.items()
    }


def measure(cases: Iterator[Case]) -> None:
    times, mended, same, sound = [], 0, 0, None
    for name, text, sound in cases:
        start = time.process_time()
        try:
            repair = mend(text, timeout=TIMEOUT, read=blocksim.loads)
        except blocksim.InputError:
            continue
        if repair.causes:
            times.append(time.process_time() - start)
            alike = sound is not None and behaviour(blocksim.loads(repair.text)) == behaviour(sound)
            if repair.proof.verdict == "proved":
                mended += 1
            if alike:
                same += 1
            print(f"{times[-1]:5.1f} s  {repair.proof.verdict:9} {'same' if alike else '':4}  {name}", flush=True)
            for cure in (cure for cause in repair.causes for cure in cause.cures):
                print(" " * 26 + cure.edit()[-1].strip()[:140])
    summary = f"{mended} of {len(times)} mended"
    print(summary if sound is None else f"{summary}, {same} as in the sound station")
    print(f"CPU seconds: least {min(times):.1f}, median {statistics.median(times):.1f}, most {max(times):.1f}")


if __name__ == "__main__":
    measure({"flawed": flawed, "mutants": mutants, "dropped": dropped}[sys.argv[1]](*map(int, sys.argv[2:])))
