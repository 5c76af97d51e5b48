"""What `fail-safe` asks beyond a signal's own way: of routes, other signals, the flank and crossings."""

import pytest
from support import changed

import blocksim
from blocksim.design.mend.replacements import Dangers, replacements
from blocksim.language.writer import write
from blocksim.machine.compile import compile_station
from blocksim.station.track import Signal

LINE = """
end West entry; end East exit
section app near far
track West app near far East
"""
FALLS = "replace A when near occupied or far occupied\n"
JOIN = """
end West Yard entry; end East exit
section app yard short out
track West app; track out East
signal A from app to J
replace A when J occupied or out occupied
lock J occupied holds J
"""
SHORT = JOIN + "track Yard yard short; points J tip out normal app reversed short; lock A needs J+\n"
TRAPPED = JOIN + (
    "track Yard yard short; points J tip out normal app reversed T; trap points T from short to J; slow points T\n"
    "lock A needs J+, T+; lock T occupied holds T\n"
)
SIDE = "signal A is clear only while nothing threatens its way from the side"
DETECTED = "signal A is clear only while its points and crossings are detected"

# Each is a station, a further hazard that it requires, the rule that it breaks, and the cure.
FLAWS = {
    "a route that lost detection unsets": (
        LINE + FALLS + "section x y z; points F tip x normal y reversed z; slow points F; lock F occupied holds F\n"
        "signal A from app to near; route a from A to East flank F+ when A reversed and F+; lock A needs F+\n",
        "",
        DETECTED,
        "replace A when not F+",
    ),
    "a route that occupied track unsets": (
        LINE + FALLS + "signal A from app to near; route a from A to East when A reversed and app empty\n",
        "",
        "signal A falls when none of its routes is set",
        "replace A when a unset",
    ),
    "a distant that clears again": (
        LINE + FALLS + "lever k; signal A from app to near by k\n"
        "distant signal V for A shows clear when k reversed and near empty and far empty\n",
        "",
        "signal V falls with the signals that it foretells",
        "replace V when A stop",
    ),
    "a promise that is made again": (
        LINE + "lever a b; signal B from near to far by b; replace B when far occupied; replace A when near occupied\n"
        "signal A from app to near shows green when a and b and far empty, yellow when a and not (b and far empty)\n"
        "aspect green promises next clear and app occupied\n",
        "",
        "signal A falls with the signals that it foretells",
        "replace A when b reversed and far empty and B stop",
    ),
    "trap points": (TRAPPED, "", SIDE, "replace A when not T+"),
    "track that is foul": (SHORT + "fouling short at J\n", "", SIDE, "replace A when short occupied"),
    "flank space": (SHORT + "signal S from yard to short fixed\n", "flank", SIDE, "replace A when short occupied"),
    "flank points": (changed(TRAPPED, "trap points T", "derailer T"), "flank", SIDE, "replace A when not T+"),
    "a crossing that a lever works too": (
        LINE + FALLS + "signal A from app to near; lever g; lock A needs G closed\n"
        "level crossing G on far when g reversed or near occupied or far occupied; slow barriers G\n",
        "",
        DETECTED,
        "replace A when not G closed",
    ),
}


def proof_of(text, also=""):
    return blocksim.prove(blocksim.loads(text), explore=0, quick=True, require=["fail-safe", *also.split()])


def entry_of(proof):
    return next(entry for entry in proof.hazards if entry.hazard == "fail-safe")


@pytest.mark.parametrize("flaw", FLAWS)
def test_the_flaw_is_refuted_and_its_twin_is_proved(flaw):
    text, also, rule, cure = FLAWS[flaw]
    assert proof_of(text, also)[rule].verdict == "refuted"
    assert entry_of(proof_of(text + cure, also)).verdict == "proved"


@pytest.mark.parametrize("flaw", ["flank space", "flank points"])
def test_the_full_flank_counts_only_where_it_is_required(flaw):
    assert entry_of(proof_of(FLAWS[flaw][0])).verdict == "proved"


def test_a_note_names_the_crossing_that_is_let_off():
    text = LINE + FALLS + "signal A from app to near; level crossing G on far when near occupied or far occupied"
    entry = entry_of(proof_of(text))
    assert entry.verdict == "proved"
    assert any("Trains alone work G" in note for note in entry.notes)


def test_lock_designs_a_crossing_that_a_lever_and_trains_work():
    plan = "signal A from app to near; lever g; slow barriers G\n"
    plan += "level crossing G on far when g reversed or near occupied or far occupied\n"
    assert entry_of(proof_of(blocksim.lock(blocksim.loads(LINE + plan)).text)).verdict == "proved"


PROMISING = """
section a b c d; lever ag ay bg bw
signal A from a to b shows green when ag, yellow when ay
signal B from c to d shows green when bg, yellow when bw
aspect green promises next clear
"""


def test_lock_puts_back_a_signal_whose_promise_is_broken():
    plan = blocksim.loads(PROMISING + "end W entry; end X exit; track W a b c d X")
    assert entry_of(proof_of(blocksim.lock(plan).text)).verdict == "proved"


@pytest.mark.parametrize("flaw", FLAWS)
def test_mend_knows_a_line_for_each_flaw(flaw):
    text, also, _, _ = FLAWS[flaw]
    station = blocksim.loads(text)
    dangers = Dangers(compile_station(station, required=also.split()))
    signals = [signal for signal in station.every(Signal) if not signal.fixed]
    lines = [line for signal in signals for line in replacements(station, signal, dangers.of(signal))]
    assert entry_of(proof_of(text + "\n".join(map(write, lines)), also)).verdict == "proved"
