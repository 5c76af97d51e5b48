"""Each row of the manual's table of signalling principles: a station that breaks it, and the hazard that tells."""

import pytest
from support import CASES, changed

import blocksim


def case(name):
    return (CASES / "principles" / f"{name}.boda").read_text(encoding="utf-8") + "\n"


def verdicts(text):
    return {entry.hazard: entry.verdict for entry in blocksim.prove(blocksim.loads(text), explore=0).hazards}


JUNCTION = case("discs-only-junction-sound")
SIDING = case("unreached-siding-sound")
BOLTED = case("unbolted-facing-points-sound")
TWO_SIGNALS = case("overlap-let-go-sound")

DETECTED = (
    JUNCTION
    + """
slow points J
replace N when not J normal or J occupied or joint occupied
replace S when not J reversed or J occupied or joint occupied
"""
)

DECLARED_OVERLAP = """
end West entry; end X Y exit
section approach platform main branch
track West approach platform; track main X; track branch Y
points P tip platform normal main reversed branch
signal A from approach to platform replaced by train
signal B from platform to P replaced by train
route a from A to platform overlap P+
lock A reversed needs a; lock a needs P+; lock B reversed holds P
lock platform occupied or P occupied holds A normal, P
lock P occupied or main occupied or branch occupied holds B normal
"""

LINE = """
end West entry; end East exit
section approach first second
track West approach first second East
signal A from approach to first replaced by train
signal B from first to second replaced by train
lock first occupied or second occupied holds A normal; lock second occupied holds B normal
replace A when first occupied or second occupied; replace B when second occupied
"""
ROAD = LINE + "level crossing LC on first\nlock A needs LC\nlock first occupied holds LC\n"
DISTANT = LINE + "lever v\ndistant signal V for A, B shows clear when v and A clear and B clear\n"

FORK = """
end West entry; end X Y exit
section approach first main branch
track West approach first; track main X; track branch Y
points P tip first normal main reversed branch
lever pull call
signal A from approach to first shows proceed when pull, callon when call replaced by train
aspect callon of A at sight
lock pull excludes call
lock pull reversed holds P; lock call reversed holds P
lock first occupied or P occupied holds P
lock first occupied or P occupied or main occupied or branch occupied holds pull normal
"""

HELD = {
    "points are set": (JUNCTION, "lock N needs J+", "lock N reversed holds J", "points"),
    "points in the overlap are set": (DECLARED_OVERLAP, "lock a needs P+", "lock a holds P", "overlap"),
    "points on the flank are set": (SIDING, "G+, Trap+", "G+", "flank"),
    "facing points are bolted": (BOLTED, "lock A needs bolt", "lock A reversed holds First, Second", "points"),
    "crossings are closed": (ROAD, "lock A needs LC", "", "level-crossing"),
    "the line is clear": (JUNCTION, "or joint occupied holds N", "holds N", "clear-line"),
    "points stay locked": (SIDING, "lock A reversed holds P", "", "points"),
    "signals do not conflict": (
        case("preset-shunt-signal-unsafe") + "lock a excludes d",
        "lock a excludes d",
        "",
        "conflict",
    ),
    "lost detection replaces": (DETECTED, "not J normal or ", "", "fail-safe"),
    "occupied track replaces": (
        DETECTED,
        "normal or J occupied or joint occupied",
        "normal or J occupied",
        "fail-safe",
    ),
    "the overlap is clear": (LINE, "or second occupied", "", "overlap"),
    "the overlap is held": (TWO_SIGNALS, "platform occupied or J occupied holds J", "J occupied holds J", "overlap"),
    "the flank is held": (SIDING, "G occupied holds G, Trap", "G occupied holds G", "flank"),
    "approach locking": (
        case("overrun-during-timed-release-sound"),
        "lock T running holds a1 set, a2 set",
        "",
        "approach",
    ),
    "release by the train": (FORK, "lock first occupied or P occupied holds P", "lock P occupied holds P", "points"),
    "the train restores the signal": (JUNCTION, "north to J replaced by train", "north to J", "collision"),
    "a distant needs its signals": (DISTANT, " and B clear", "", "aspects"),
    "calling-on locks the points": (FORK, "lock call reversed holds P", "", "points"),
}


@pytest.mark.parametrize("principle", HELD)
def test_a_station_that_breaks_a_principle_is_refuted(principle):
    sound, old, new, hazard = HELD[principle]
    assert verdicts(sound)[hazard] == "proved"
    assert verdicts(changed(sound, old, new))[hazard] == "refuted"


NOT_HELD = {
    "a signal clears again by itself": changed(
        changed(LINE, "second replaced by train", "second shows clear when second empty"),
        "; lock second occupied holds B normal",
    ),
    "a distant leaves out a signal": LINE + "lever v\ndistant signal V for A shows clear when v and A clear\n",
}


@pytest.mark.parametrize("breach", NOT_HELD)
def test_the_manual_is_right_that_no_rule_forbids(breach):
    assert "refuted" not in verdicts(NOT_HELD[breach]).values()


def test_points_in_an_overlap_that_no_route_declares_may_lie_either_way():
    text = changed(changed(DECLARED_OVERLAP, " overlap P+"), " lock a needs P+;")
    assert verdicts(text)["overlap"] == "proved"
