"""`mend` works to the signalling principles."""

import pytest
from support import CASES, changed, run, run_json

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.design.mend.fail_safe import made_fail_safe
from blocksim.design.mend.flawed_station import FlawedStation
from blocksim.design.mend.repair import mend
from blocksim.search.fail_safe import decide_fail_safe

pytestmark = pytest.mark.cures

PRINCIPLES = CASES / "principles"
FORK = """end West entry; end X Y exit
section approach main branch
track West approach; track main X; track branch Y
points P tip approach normal main reversed branch
signal A from approach to P replaced by train
route a1 from A to X; route a2 from A to Y
lock a1 needs P+; lock a2 needs P-
lock A reversed needs a1 or a2
lock P occupied holds P
lock P occupied or main occupied or branch occupied holds A normal
"""
JUNCTION = """end West Branch entry; end East exit
section approach platform side beyond
track West approach platform; track Branch side; track beyond East
points J tip beyond normal platform reversed side
signal A from approach to platform replaced by train
signal B from platform to J replaced by train
signal C from side to J replaced by train
lock B needs J+; lock C needs J-; lock A excludes C
lock J occupied holds J
lock platform occupied or J occupied holds A normal
lock J occupied or beyond occupied holds B normal, C normal
"""


def added(repair):
    assert repair.proof.verdict == "proved"
    return [line for cause in repair.causes for cure in cause.cures for line in cure.added]


def state_after(text, steps, part):
    return blocksim.simulate(blocksim.loads(text), steps).state(part)


def test_no_signal_of_the_mended_station_clears_onto_a_train(tmp_path):
    out = tmp_path / "mended.boda"
    assert run("mend", PRINCIPLES / "occupied-route-mend.boda", "--require", "clear-line", "-o", out).exit_code == 0
    result = run("replay", out, PRINCIPLES / "occupied-route-mend.ops")
    assert result.exit_code == 1
    assert "B cannot be reversed" in result.output


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("flank-let-go", "lock J occupied or near occupied holds Trap"),
        ("distant-ignored", 'lock "approach locking" platform occupied or approach occupied holds P'),
        ("overrun-during-timed-release", "timed release T after A when first empty"),
    ],
)
def test_what_is_let_go_too_early_is_held_for_as_long_as_the_danger_lasts(name, line):
    assert added(mend((PRINCIPLES / f"{name}.boda").read_text())) == [line]


def test_an_overlap_gets_a_timer_so_that_a_standing_train_does_not_bar_it_for_good():
    repair = mend(JUNCTION, require=["overlap"])
    assert added(repair) == ["timed release BOverlap1 before B", "lock BOverlap1 running holds C normal"]
    steps = ["reverse A", "enter West", "run approach to platform", "restore A", "reverse J"]
    assert state_after(repair.text, [*steps, "expect refused reverse C", "wait", "reverse C"], "C") == "clear"


def test_a_distant_falls_with_a_signal_that_the_train_puts_back():
    text = FORK + "distant signal V for A; lock V reversed needs A clear"
    assert added(mend(text)) == ["replace V when A stop"]


def test_a_fail_safe_signal_falls_for_its_own_way_and_for_no_other():
    repair = mend(FORK, require=["fail-safe"])
    assert added(repair) == [
        "replace A when P normal and main occupied",
        "replace A when P reversed and branch occupied",
    ]
    assert state_after(repair.text, ["reverse a1", "reverse A", "report branch occupied"], "A") == "clear"
    assert state_after(repair.text, ["reverse a1", "reverse A", "report main occupied"], "A") == "stop"


@pytest.mark.parametrize(
    ("lines", "cure"),
    [
        ("slow points P", "replace A when P moving"),
        ("slow barriers LC; level crossing LC on P by k; lever k\nlock A reversed needs LC closed", "not LC closed"),
    ],
)
def test_a_fail_safe_signal_falls_when_detection_is_lost(lines, cure):
    assert any(cure in line for line in added(mend(FORK + lines, require=["fail-safe"])))


def test_a_distant_that_follows_its_signal_needs_no_line_of_its_own():
    repair = mend(FORK + "distant signal V for A shows clear when A clear", require=["fail-safe"])
    assert not any("replace V" in line for line in added(repair))
    (cause,) = repair.causes
    assert any("V" in rule.split() for rule in cause.rules)


def test_calling_on_still_leads_into_occupied_track():
    text = """end West entry; buffer Stop; section approach near platform; track West approach near platform Stop
    lever m c; signal A from approach to near shows main when m, calling when c replaced by train
    aspect calling of A at sight; signal Z from platform to near fixed
    lock m excludes c; lock near occupied or platform occupied holds m normal; lock near occupied holds c normal
    """
    repair = mend(text, require=["fail-safe"])
    assert "replace A when m reversed and platform occupied" in repair.text
    assert state_after(repair.text, ["report platform occupied", "reverse c"], "A") == "calling"


def test_points_that_only_a_route_holds_get_their_own_track_circuit_lock():
    text = changed(FORK, "lock P occupied holds P", "lock P occupied holds a1 set, a2 set")
    assert "lock P occupied holds P" in added(mend(text, require=["fail-safe"]))


def test_other_flaws_are_cured_together_with_fail_safe():
    lines = added(mend(changed(FORK, "lock a1 needs P+; ", ""), require=["fail-safe"]))
    assert (lines[0], len(lines)) == ("lock a1 set needs P normal", 3)


def test_prove_gives_the_cure_for_fail_safe(tmp_path, monkeypatch):
    monkeypatch.setattr("blocksim.design.mend.diagnosis.BRIEF_SECONDS", 600)
    (tmp_path / "fork.boda").write_text(FORK)
    status, output = run_json("prove", tmp_path / "fork.boda", "--require", "fail-safe")
    ((cure,),) = (cause["cures"] for cause in output["causes"] if cause["required"])
    assert (status, cure["added"][0]) == (1, "replace A when P normal and main occupied")


def test_points_without_a_track_circuit_get_a_locking_bar():
    unlocked = FORK[: FORK.index("lock P occupied")]
    assert added(mend(unlocked + "detect no trains; rule book clear line")) == ["locking bar P on P"]


def test_no_track_circuit_is_offered_where_the_station_has_none(tmp_path):
    text = changed(FORK, " or branch occupied", "") + "detect trains in P main"
    (tmp_path / "fork.boda").write_text(text)
    result = run("mend", tmp_path / "fork.boda", "-o", tmp_path / "out.boda")
    assert "branch occupied" not in (tmp_path / "out.boda").read_text()
    assert (result.exit_code, "where the station says that no train is detected" in result.output) == (1, True)


def test_a_titled_lock_is_not_turned_round_in_silence(tmp_path):
    file, title = PRINCIPLES / "titled-lock-inverted.boda", "branch bridge unsafe, keep trains off it"
    warning = f'this overrules the lock "{title}"'
    assert f"warning: {warning}" in run("mend", file, "-o", tmp_path / "out.boda").output
    assert warning in (tmp_path / "out.boda").read_text()
    assert [cure["overrules"] for cause in run_json("mend", file)[1]["causes"] for cure in cause["cures"]] == [title]


def test_a_titled_lock_is_not_taken_out_in_silence():
    (cause,) = mend('lever a b\nlock "on purpose" a excludes b\npossible "both": a and b').causes
    assert [cure.overrules for cure in cause.cures] == ["on purpose"]


def test_of_two_locks_that_contradict_each_other_the_untitled_one_gives_way():
    repair = mend('lever a b\nlock "on purpose" a needs b\nlock a excludes b\npossible "a works": a')
    assert repair.proof.verdict == "proved"
    assert 'lock "on purpose" a needs b\n' in repair.text


def test_a_sound_station_with_a_titled_lock_is_left_as_it_is():
    assert not mend((PRINCIPLES / "titled-lock-inverted-sound.boda").read_text()).changed


def test_a_group_signal_falls_only_for_the_track_that_it_is_clear_for():
    text = """end West North entry; end East exit; section t1 t2 n1 n2 east
    track West t1 n1; track North t2 n2; track east East; points W tip east normal n1 reversed n2
    signal N from t1 to n1, t2 to n2; detect trains everywhere"""
    cure = made_fail_safe(FlawedStation(text, frozenset(["fail-safe"]), blocksim.loads), Clock())
    assert decide_fail_safe(cure.station.machine, Clock()).holds
    assert state_after(cure.station.text, ["reverse N", "report n2 occupied"], "N") == "clear"
    assert state_after(cure.station.text, ["reverse N", "report n1 occupied"], "N") == "stop"
