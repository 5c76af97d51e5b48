"""Seeded mutants of small stations, and ABC's opinion of a station."""

import random
import re
import subprocess

import blocksim
from blocksim.design.new_design import starter
from blocksim.formats.aiger import aiger
from blocksim.machine.compile import compile_station
from support import library, program

ABC = program("berkeley-abc", "abc")
PARENTS = ["boda-92b", "boda-93", "boda-93-train", "boda-94", "blazek", "junction", "line-one-wire-series", "new"]
_SWAPS = [
    (r"^ *(lock|assume|\w+ key lock|repetition lock|\().*\n", ""),
    (r"^ *(lock|assume|\w+ key lock|repetition lock).*\n", ""),
    (r" rod up", " free"),
    (r" rod down", " blocked"),
    (r" normal(?=,|$)", " reversed"),
    (r" replaced by train", ""),
    (r"(\S+)/(\S+)$", r"\2/\1"),
    (r" excludes (\S+) reversed$", r" holds \1 normal"),
]


def mutant(seed):
    """Returns one of the parents with one or two small changes, always the same for a seed."""
    rng = random.Random(seed)
    name = PARENTS[seed % len(PARENTS)]
    parent = blocksim.loads(starter(2, 1)) if name == "new" else library(name)
    while True:
        text = blocksim.dumps(parent)
        for _ in range(rng.choice([1, 1, 2])):
            pattern, replacement = rng.choice(_SWAPS)
            if matches := list(re.finditer(pattern, text, re.M)):
                match = rng.choice(matches)
                text = text[: match.start()] + match.expand(replacement) + text[match.end() :]
        try:
            if (station := blocksim.loads(text)) != parent:
                return station
        except blocksim.InputError:
            continue


def abc_finds_it_safe(station, folder):
    (folder / "station.aig").write_bytes(aiger(compile_station(station)))
    command = [ABC, "-c", "read station.aig; pdr -T 300"]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    assert ("Property proved" in output) != ("was asserted" in output), output
    return "Property proved" in output


def we_find_it_safe(station):
    words = {rule.verdict for rule in blocksim.prove(station, explore=0, quick=True).rules if rule.safety}
    assert "undecided" not in words
    return "refuted" not in words
