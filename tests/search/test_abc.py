"""Berkeley ABC as a third opinion, on our own export. BLOCKSIM_MUTANTS=240 runs the full set of mutants."""

import os

import pytest
from support import LONG, STATIONS, library, needs, run
from support.mutants import ABC, abc_finds_it_safe, mutant, we_find_it_safe

import blocksim

SLOW = ("token-line", "single-track", "terminus", "boda-94-train")


@needs(ABC, "Berkeley ABC")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=LONG if name in SLOW else ()) for name in blocksim.library()]
)
def test_abc_agrees_on_the_library(name, tmp_path):
    assert abc_finds_it_safe(library(name), tmp_path) == (not name.startswith("flawed/"))


@LONG
@needs(ABC, "Berkeley ABC")
@pytest.mark.parametrize("seed", range(int(os.environ.get("BLOCKSIM_MUTANTS", 24))))
def test_abc_agrees_on_a_mutant(seed, tmp_path):
    station = mutant(seed)
    assert abc_finds_it_safe(station, tmp_path) == we_find_it_safe(station)


def test_the_export_has_one_output_and_names(tmp_path):
    assert run("export", STATIONS / "boda-92b.boda", "--aiger", tmp_path / "s.aig").exit_code == 0
    data = (tmp_path / "s.aig").read_bytes()
    kind, nodes, inputs, latches, outputs, gates = data.split(b"\n")[0].split()
    assert (kind, latches, outputs, int(nodes)) == (b"aig", b"10", b"1", int(inputs) + 10 + int(gates))
    assert b"\nl5 B.n_free\n" in data
