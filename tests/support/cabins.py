"""Designs in Boda's manner for plans that name their posts, made once for all tests."""

from functools import cache

import blocksim
from support import CASES


def plan(name):
    return (CASES / "cabins" / f"{name}.boda").read_text(encoding="utf-8")


@cache
def designed(name):
    design = blocksim.lock(CASES / "cabins" / f"{name}.boda", manner="boda")
    assert design.proof.verdict == "proved"
    return design
