"""The hazard `approach` keeps what protects a way, says what it does not keep, and doubts a timer that is too short."""

import pytest
from support import changed, run

import blocksim
from blocksim.design.lock.design import design

TRAP = """require approach
end West Yard entry; end East exit
section app sid x
track West app; track Yard sid; track x East
points J tip x normal app reversed Trap
trap points Trap from sid to J
signal A from app to J replaced by train
signal S from sid to Trap replaced by train
lock A needs J+, Trap+; lock S needs J-, Trap-
replace A when J occupied or x occupied
replace S when Trap occupied or J occupied or x occupied or not Trap-
timed release TA after A when J empty
timed release TS after S when Trap empty
lock TS running or J occupied or Trap occupied holds J, Trap
lock TA running holds J
"""
BOLT = """require approach
end West entry; end X Y exit
section app f m b
track West app f; track m X; track b Y
points P tip f normal m reversed b
lever fpl
facing point lock fpl on P
signal A from app to f replaced by train
lock A needs fpl
replace A when f occupied or P occupied or m occupied or b occupied
timed release T after A when f empty
lock T running or f occupied or P occupied holds P
lock f occupied or P occupied holds fpl
"""
PLAIN = changed(TRAP, "trap points Trap from sid to J", "points Trap tip sid normal Spur reversed J\nbuffer Spur")
DECLARED = PLAIN + "route a from A to East flank Trap+\nlock a needs J+, Trap+\nlock A reversed needs a\n"
TRAP_HELD = "lock TA running holds Trap\n"


def approach(text):
    hazards = blocksim.prove(blocksim.loads(text), explore=0).hazards
    return next(entry for entry in hazards if entry.hazard == "approach")


def plan_of(text):
    locking = ("lock ", "replace ", "timed release ")
    return "".join(line for line in text.splitlines(keepends=True) if not line.startswith(locking))


@pytest.mark.parametrize(
    ("text", "reason", "cure"),
    [
        (TRAP, "Trap no longer protects J", TRAP_HELD),
        (BOLT, "the facing point lock of P is out", "lock T running holds fpl\n"),
        (DECLARED, "Trap is no longer normal", TRAP_HELD),
    ],
    ids=["trap", "bolt", "declared"],
)
def test_protection_is_kept_before_a_train_that_cannot_stop(text, reason, cure):
    found = approach(text)
    assert found.verdict == "refuted" and reason in found.reason
    assert approach(text + cure).verdict == "proved"


@pytest.mark.parametrize("manner", ["plant", "frame"])
@pytest.mark.parametrize("text", [TRAP, BOLT, PLAIN], ids=["trap", "bolt", "flank"])
def test_a_design_keeps_it(text, manner):
    assert approach(design(plan_of(text), manner=manner).text).verdict == "proved"


def test_a_flank_that_is_not_kept_is_named():
    found = approach(PLAIN)
    assert found.verdict == "proved" and any("the flank of J" in note for note in found.notes)


def test_an_overlap_that_is_not_kept_is_named():
    text = BOLT + "lock T running holds fpl\n"
    assert not any("overlap" in note for note in approach(text).notes)
    longer = changed(text, "track m X", "section far; track m far X; signal B from m to far")
    assert any("Once A is put back, the overlap" in note for note in approach(longer).notes)
    over_plain_line = changed(text, "track West app f", "section far; track West far app f; signal B from far to app")
    assert any("Once B is put back, the overlap" in note for note in approach(over_plain_line).notes)


@pytest.mark.parametrize("timer", ["T", "U"])
@pytest.mark.parametrize(("time", "is_short"), [("0 s", True), ("9.5 s", True), ("10 s", False)])
def test_a_short_timer_is_doubted(tmp_path, timer, time, is_short):
    text = BOLT + f"timed release U before A\nduration {timer}: {time}\n"
    assert ("short-timer" in {finding.kind for finding in blocksim.check(blocksim.loads(text))}) == is_short
    file = tmp_path / "station.boda"
    file.write_text(text)
    assert (f"{timer} (but it runs for only {time})" in run("prove", file, "--quick").stdout) == is_short
