"""Layouts of many shapes, locked in many manners: each is proved, and with a lock taken out is decided rightly."""

import pytest
from shapes import FAMILIES, MANNERS, without_a_lock
from support import LONG, SHARED, first_refuted, needs, needs_shared, refuted, run
from support.mutants import ABC, abc_finds_it_safe

import blocksim
from blocksim.machine.compile import compile_station
from blocksim.search.districts import along_track
from blocksim.search.strategies import finding

pytestmark = pytest.mark.forks

SIZES = {"throats": (3, 2), "ladder": (3,), "terminus": (1,), "single-line": (1, 2), "junction": (8, 1)}
SMALL = [
    pytest.param(f"{plan}-{manner}", size, marks=LONG if "relays" in manner and plan != "terminus" else ())
    for plan, size in SIZES.items()
    for manner in MANNERS
    if "post" not in manner
]
LARGE = [
    "large/throat-16",
    "large/ladder-32",
    "large/automatic-block-30",
    pytest.param("large/line-160", marks=LONG),
    "layouts/swtbahn-standard/locked",
]


@pytest.fixture
def without_pdr(monkeypatch):
    def pursue(_, rule, __):
        pytest.fail(f"only PDR could decide: {rule.name}")

    monkeypatch.setattr("blocksim.search.budgets.ASSUMPTION_TRIES", 0)
    monkeypatch.setattr("blocksim.search.strategies.complete.pursue", pursue)


@pytest.mark.parametrize(("family", "size"), [*SMALL, ("automatic-block", (12,))])
def test_a_sound_station_is_proved_from_its_structure(family, size, without_pdr):
    station = blocksim.loads(FAMILIES[family](*size))
    proof = blocksim.prove(station, explore=0)
    assert proof.verdict == "proved"
    assert blocksim.verify(station, proof.certificate) == []


@needs(ABC, "Berkeley ABC")
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=LONG), pytest.param(2, marks=LONG)])
@pytest.mark.parametrize("manner", ["route-levers", "sectional-levers", "signal-levers", "relays"])
def test_with_a_lock_taken_out_abc_agrees(manner, seed, tmp_path):
    station = blocksim.loads(without_a_lock(FAMILIES[f"throats-{manner}"](2, 1), seed)[0])
    assert abc_finds_it_safe(station, tmp_path) == (not [rule for rule in refuted(station) if rule.safety])


@LONG
@pytest.mark.parametrize(
    ("lock", "unsafe", "safe"),
    [
        ("holds r0_1_3 set", "no two trains meet in G0_3_1", "no two trains meet in F0_3_1"),
        ("lock r0_1_2 needs", "no two trains meet in F0_5_1", "no two trains meet in F0_1_1"),
        ("lock r0_3_2 and", "no two trains meet in G0_6_2", "no two trains meet in G0_6_0"),
        (
            "lock A0_1 reversed needs",
            "signal A0_1 is never clear with a conflicting signal",
            "no two trains meet in F0_0_0",
        ),
    ],
)
def test_one_flaw_in_a_throat_leaves_nothing_undecided(lock, unsafe, safe):
    text = "\n".join(line for line in FAMILIES["throats-route-levers"](4).split("\n") if lock not in line)
    found = {rule.name for rule in refuted(text)}
    assert (unsafe in found, safe in found) == (True, False)


@LONG
def test_a_line_without_posts_is_cut_along_its_track():
    def widest(stations):
        districts = along_track(compile_station(blocksim.loads(FAMILIES["throats-relays-one-post"](2, stations))))
        return max(len(districts.inside(window)) for window in districts.windows())

    assert widest(24) == widest(12)


@needs_shared
@pytest.mark.parametrize("name", LARGE)
def test_the_large_stations_are_proved(name, without_pdr):
    assert blocksim.prove(blocksim.load(SHARED / f"{name}.boda"), explore=0).verdict == "proved"


@LONG
@needs_shared
@pytest.mark.parametrize("name", ["lite", "standard"])
def test_swtbahn_is_proved_from_its_own_files_with_trains(name, tmp_path, without_pdr):
    assert (
        run("import", SHARED / "layouts" / f"swtbahn-{name}" / "config.bahn", "-o", tmp_path / "s.boda").exit_code == 0
    )
    proof = blocksim.prove(blocksim.load(tmp_path / "s.boda"), explore=0)
    assert (proof.verdict, proof.gaps, proof.assumptions) == ("proved", (), ())
    assert proof["no two trains meet in block2"].verdict == "proved"


@LONG
def test_a_flaw_in_a_long_line_of_block_instruments_is_found_without_trying_tactics(monkeypatch, tmp_path):
    def new_tactic(proof, _):
        assert proof.agenda.broken, "each try of a tactic runs the whole line"

    monkeypatch.setattr(finding, "new_tactic", finding.new_tactic._replace(run=new_tactic))
    run("new", "--tracks", 3, "--stations", 4, "-o", tmp_path / "line.boda")
    head, marker, tail = (tmp_path / "line.boda").read_text().partition("define station Station2 ")
    lock = [row for row in tail.split("define station")[0].split("\n") if "until m3 blocked" in row][-1]
    assert first_refuted(blocksim.loads(head + marker + tail.replace(lock, "", 1))).safety
