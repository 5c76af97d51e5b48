"""Flank protection lasts until the train has passed the place that it protects."""

import pytest
from support import CASES, changed, refuted

import blocksim

TRACK = """
end West entry; end East exit; buffer Stop
section approach near beyond siding
track West approach near; track beyond East; track Stop siding
points J tip beyond normal near reversed T
derailer T from siding to J
signal A from approach to near replaced by train
lock A needs J+, T+
lock near occupied or J occupied holds J
lock near occupied or J occupied or beyond occupied holds A normal
"""
WAYS_TO_ASK = {
    "in full": TRACK + "require flank\n",
    "trap points": changed(TRACK, "derailer T", "trap points T"),
    "declared": TRACK + "route a from A to East flank T+; lock A needs a; lock a needs J+\n",
}
SHUNTING = """
shunt signal D from approach to near replaced by train
lock D needs J+; lock D excludes A
lock near occupied or J occupied or beyond occupied holds D normal
"""


def flaws(text, **options):
    """Returns why the safety rules that are refuted are so. Each trace has been replayed."""
    return [rule.reason for rule in refuted(text, **options) if rule.safety]


@pytest.mark.parametrize("text", WAYS_TO_ASK.values(), ids=WAYS_TO_ASK)
@pytest.mark.parametrize("held_while", ["A reversed", "near occupied", "J occupied"])
def test_protection_that_ends_too_soon_is_refuted(text, held_while):
    (reason,) = flaws(f"{text}lock {held_while} holds T")
    assert "before the train has passed J" in reason


@pytest.mark.parametrize("text", WAYS_TO_ASK.values(), ids=WAYS_TO_ASK)
def test_protection_need_last_no_longer_than_the_train_is_on_the_junction(text):
    assert not flaws(f"{text}lock near occupied or J occupied holds T", require=["long-train"])


@pytest.mark.parametrize(("name", "verdict"), [("flank-let-go", "refuted"), ("flank-let-go-sound", "proved")])
def test_the_cases_of_the_principle(name, verdict):
    proof = blocksim.prove(blocksim.load(CASES / "principles" / f"{name}.boda"), explore=0, quick=True)
    assert [entry.verdict for entry in proof.hazards if entry.hazard == "flank"] == [verdict]


@pytest.mark.parametrize("text", WAYS_TO_ASK.values(), ids=WAYS_TO_ASK)
def test_the_tail_of_a_long_train_is_protected(text):
    text = changed(text, "track beyond East", "section far; track beyond far East")
    text += "lock far occupied holds A normal\nlock near occupied or J occupied and far empty holds T"
    assert not flaws(text)
    (reason,) = flaws(text + "\nrequire long-train")
    assert "before the train has passed J" in reason


def test_a_called_on_train_is_protected():
    text = changed(WAYS_TO_ASK["in full"], "near replaced", "near shows callon when k replaced")
    text = text.replace("lock A needs", "lock k needs").replace("holds A normal", "holds k normal")
    (reason,) = flaws(text + "lever k; aspect callon of A at sight")
    assert "before the train has passed J" in reason


def test_a_shunting_move_over_the_same_track_is_let_off():
    text = WAYS_TO_ASK["in full"] + SHUNTING
    assert flaws(text)
    assert not flaws(text + "lock near occupied or J occupied holds A reversed; lock A reversed holds T")


def test_only_the_trains_of_the_route_that_declares_it_are_owed_it():
    text = changed(TRACK, "J+, T+", "J+, a or b") + "route a from A to East flank T+; route b from A to East\n"
    text += "lock a needs T+; lock a excludes b\n"
    assert flaws(text)
    assert not flaws(text + "lock near occupied or J occupied holds a set")


def test_sectional_release_holds_a_second_protection_behind_the_first():
    text = changed(WAYS_TO_ASK["declared"], "derailer T from siding to J", "derailer T from U to J")
    text = changed(text, "flank T+", "flank T+ U+") + "derailer U from siding to T; lock A needs U+\n"
    (reason,) = flaws(text + "lock near occupied or J occupied holds T")
    assert reason.startswith("U is no longer normal")
    assert not flaws(text + "sectional release")


def test_a_declared_signal_stays_at_stop():
    text = """
    end West North entry; end East South exit
    section approach near beyond side south
    track West approach near; track beyond East; track North side; track south South
    crossing X from near to beyond, side to south
    signal A from approach to near replaced by train; signal N from side to X replaced by train
    route a from A to East flank N; lock A needs a; lock a excludes N reversed
    lock near occupied or X occupied or beyond occupied holds A normal
    lock X occupied or south occupied holds N normal
    """
    assert "signal N clears before the train has passed X, whose flank it protects" in flaws(text)
    assert not flaws(text + "lock near occupied holds N normal")
