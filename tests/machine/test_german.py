"""All that a machine says of a station can be shown in German: its rules, refusals, faults and the story of a step."""

import pickle
import re
from pathlib import Path

import pytest
from support import STATIONS, run
from support.languages import blank_german, words_left

import blocksim
from blocksim.base.languages import speaking, translated
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.machine.explain import describe, tell
from blocksim.machine.faults.catalogue import catalogue
from blocksim.machine.rules.trust import taken_on_trust
from blocksim.station.hazards import ON_REQUEST

QUOTED = "timed release, only when not approached, reversed"
"""Words of the statements that advice and faults quote. A station's own text may not have them."""

STATION = """
end West entry; end East exit; buffer Stop
section near beyond siding
track West near; track beyond East; track Stop siding
points W tip near normal beyond reversed siding
signal A from near to W
lever L
lock A needs W+
lock A needs L
"""


def texts_of(machine):
    monitor, rest = machine.monitor, frozenset()
    for rule in machine.rules:
        yield from (rule.name, rule.group)
        yield from (tell(case._replace(culprits=case.culprits and (lambda _: ["1"])), rest) for case in rule.cases)
    for action in machine.actions + machine.unproved:
        yield action.story
        yield from (restraint.text for _, restraint in action.holds)
    for notes in (*monitor.unshown.values(), *monitor.model_limits.values()):
        yield from notes
    for title, trusts in taken_on_trust(machine).items():
        yield from (title, *(trust.doubted(trust.demand) for trust in trusts))
    yield from (describe(machine, atom, rest) for atom in machine.atoms if atom.part in machine.station.named)


def german(text):
    with speaking("de"):
        return translated(text)


@pytest.fixture
def replayed(tmp_path):
    def replay(*lines):
        (tmp_path / "s.boda").write_text(STATION)
        (tmp_path / "s.ops").write_text("\n".join(lines))
        return run("replay", tmp_path / "s.boda", tmp_path / "s.ops", "--language", "de").stdout

    return replay


def test_no_english_is_left_in_the_machine_of_a_bundled_station():
    left = {}
    for path in sorted(set(STATIONS.rglob("*.boda")) - set(STATIONS.glob("parts/*"))):
        station = blocksim.load(path)
        machines = [compile_station(station, required=ON_REQUEST), compile_interlocking(station, required=ON_REQUEST)]
        texts = {fault.text for fault in catalogue(station)}.union(*map(texts_of, machines))
        with blank_german(), speaking("de"):
            output = "\n".join(map(translated, texts))
        written = (re.sub("#.*", "", Path(file).read_text(encoding="utf-8")) for file in station.files)
        if words := words_left(output, *written, *station.named, QUOTED):
            left[path.name] = words
    assert not left


def test_a_refusal_is_german_and_keeps_its_columns():
    simulation = blocksim.simulate(blocksim.loads(STATION), ["reverse W"])
    with pytest.raises(blocksim.Refused) as raised:
        simulation.do("reverse A")
    heading, *rows = german(raised.value.message).split("\n")
    assert heading == "A lässt sich nicht umlegen. 2 Verschlüsse verhindern das:"
    assert [row.rpartition("    ")[0] for row in rows] == ["  W ist umgelegt        ", "  L ist in Grundstellung"]
    assert german(raised.value.in_one_line()).startswith(f"{heading} W ist umgelegt (")
    assert str(raised.value).startswith("A cannot be reversed. 2 locks hold it:\n  W is reversed    ")


def test_a_replay_is_told_in_german(replayed):
    output = replayed("enter West", "why reverse L", "reverse L", "reverse A", "advance near", "restore A", "reverse W")
    assert "ein Zug fährt in near ein" in output
    assert "nichts verhindert das" in output
    assert "VERLETZT „W läuft nie unter einem Zug oder vor einem zugelassenen Zug um“: W läuft unter einem" in output
    assert output.endswith("läuft wie geschrieben ab: 6 Einzelschritte. Sie verletzt 1 Sicherheitsregel.\n")


@pytest.mark.parametrize(
    ("line", "failure"),
    [
        ("restore W", "abgewiesen: „restore W“ ist nicht möglich: W ist in Grundstellung"),
        ("expect A clear", "erwartet war „A clear“, aber Signal A zeigt Halt"),
        ("expect refused reverse L", "„reverse L“ sollte abgewiesen werden, aber nichts verhindert den Schritt"),
    ],
)
def test_why_a_replay_stops_is_german(replayed, line, failure):
    assert replayed(line).endswith(f"s.ops:1: {failure}\n")


def test_a_verdict_is_still_german_after_it_has_come_from_another_process():
    proof = blocksim.prove(blocksim.loads(STATION.replace("lock A needs W+", "lock W holds L")), explore=0, quick=True)
    verdict = pickle.loads(pickle.dumps(proof["W lies right and is locked in the way of a clear signal"]))
    assert verdict.reason == "W moves in the way of clear signal A"
    assert german(verdict.reason) == "W läuft im Fahrweg von Signal A (auf Fahrt) um"
