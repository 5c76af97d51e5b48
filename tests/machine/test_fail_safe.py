"""The rules of the hazard `fail-safe`, each seen to hold and seen to be broken."""

import pytest
from support import changed, reachable

import blocksim
from blocksim.machine.compile import compile_interlocking

FORK = """
end West entry; end X Y exit
section approach main beyond branch
track West approach; track main beyond X; track branch Y
points P tip approach normal main reversed branch
signal A from approach to P replaced by train
signal B from main to beyond replaced by train
lock A reversed holds P
lock P occupied holds P
replace A when P occupied or (P normal and main occupied) or (P reversed and branch occupied)
replace B when beyond occupied
"""
SLOW = changed(changed(FORK, "reversed branch", "reversed branch by p\nlever p\nslow points P"), "holds P", "holds p")
DETECTED = SLOW + "replace A when P moving\n"

LINE = """
end West entry; end East exit
section approach near far
track West approach near far East
"""


def fail_safe(text, *also):
    """Returns the entry of the hazard. Its trace is replayed, and each rule is held against a visit of every state."""
    station, required = blocksim.loads(text), ["fail-safe", *also]
    proof = blocksim.prove(station, explore=0, quick=True, require=required)
    (entry,) = (entry for entry in proof.hazards if entry.hazard == "fail-safe")
    if entry.verdict == "refuted":
        blocksim.simulate(station, [*entry.trace, f'expect broken "{entry.rule}"'])
    alone = compile_interlocking(station, required=required)
    _, broken = reachable(alone)
    assert {rule.name: proof[rule.name].verdict for rule in alone.rules} == {
        rule.name: "refuted" if rule.name in broken else "proved" for rule in alone.rules
    }
    return entry


def test_signals_that_fall_and_points_that_are_held_are_proved():
    entry = fail_safe(FORK)
    assert entry.verdict == "proved"
    assert any("No detection tells whether P" in note for note in entry.notes)


def test_a_lock_keeps_a_signal_from_clearing_but_does_not_put_it_back():
    text = LINE + "signal A from approach to near replaced by train\nlock near occupied or far occupied holds A normal"
    entry = fail_safe(text)
    assert entry.trace == ("reverse A", "report far occupied")
    assert entry.reason == "signal A is clear while far shows occupied in the way"


def test_the_way_is_the_one_that_the_levers_call_for():
    assert fail_safe(changed(FORK, "P reversed and branch", "P reversed and main")).reason.endswith(
        "branch shows occupied in the way"
    )


def test_points_are_not_driven_while_their_track_circuit_shows_occupied():
    entry = fail_safe(changed(FORK, "lock P occupied holds P"))
    assert entry.trace == ("report P occupied", "reverse P")


def test_the_very_report_may_drive_points_that_follow_a_signal():
    text = LINE.replace("track West approach near far East", "track West approach near; track far East") + (
        "section trap; derailer D from near to far by A clear in trap\nsignal A from approach to near\n"
        "replace A when near occupied or trap occupied or far occupied"
    )
    proof = blocksim.prove(blocksim.loads(text), explore=0, quick=True, require=["fail-safe"])
    assert proof["D is never driven while its track circuit shows occupied"].trace[-1] == "report trap occupied"


def test_a_signal_must_fall_when_detection_is_lost():
    assert fail_safe(SLOW).reason == "signal A is clear while P is not detected for the way"
    entry = fail_safe(DETECTED)
    assert entry.verdict == "proved"
    assert not any("No detection" in note for note in entry.notes)


def test_no_assumption_helps_it_and_it_rests_on_none():
    assumed = 'assume "look first": reverse P only when P empty\n'
    assert fail_safe(changed(FORK, "lock P occupied holds P") + assumed).verdict == "refuted"
    entry = fail_safe(FORK + assumed)
    assert (entry.verdict, entry.rests_on) == ("proved", ())


def test_a_declared_overlap_counts_while_its_route_is_set():
    text = FORK + "route a from A to main overlap beyond; lock A needs a\n"
    assert fail_safe(text).reason.endswith("beyond shows occupied in the overlap of a")
    assert fail_safe(text + "replace A when a set and beyond occupied").verdict == "proved"


def test_an_overlap_that_no_route_declares_counts_where_overlap_is_required():
    assert any("only those that routes declare" in note for note in fail_safe(FORK).notes)
    assert fail_safe(FORK, "overlap").reason.endswith("beyond shows occupied just beyond signal B")
    assert fail_safe(FORK + "replace A when P normal and beyond occupied", "overlap").verdict == "proved"


def test_declared_flank_points_must_be_detected():
    text = LINE + (
        "section x y z; points F tip x normal y reversed z by f; lever f; slow points F\n"
        "signal A from approach to near; route a from A to East flank F+; lock A needs a\n"
        "lock F occupied holds f; replace A when near occupied or far occupied\n"
    )
    assert fail_safe(text).reason.endswith("F is not detected normal for a")
    assert fail_safe(text + "replace A when not F normal").verdict == "proved"


@pytest.mark.parametrize(
    "signal",
    [
        "shunt signal A from approach to near",
        "signal A from approach to near shows call when a; lever a; aspect call at sight",
    ],
)
def test_at_sight_occupied_track_is_allowed_but_an_open_road_is_not(signal):
    text = LINE + f"{signal}\ndetect trains everywhere\nlevel crossing G on far by g; lever g; slow barriers G\n"
    assert fail_safe(text).reason == "signal A is clear while G is not closed to the road"
    assert fail_safe(text + "replace A when not G closed").verdict == "proved"


def test_a_crossing_that_trains_work_is_not_held_against_a_signal_further_back():
    text = LINE + "signal A from approach to near\nreplace A when near occupied or far occupied\n"
    assert fail_safe(text + "level crossing G on far when near occupied or far occupied").verdict == "proved"


def test_a_distant_must_fall_with_its_signal():
    text = LINE + "signal A from approach to near\nreplace A when near occupied or far occupied\n"
    entry = fail_safe(text + "distant signal D for A\nlock D reversed needs A reversed")
    assert entry.reason.startswith("signal D is clear for A while")
    assert fail_safe(text + "lever d\ndistant signal D for A shows clear when d and A clear").verdict == "proved"


def test_a_group_signal_answers_only_for_the_track_that_the_points_are_called_for():
    text = """
    end X Y entry; end East exit
    section one two out
    track X one; track Y two; track out East
    points P tip out normal one reversed two
    signal N from one to P, two to P
    lock P occupied holds P
    """
    assert fail_safe(text + "replace N when P occupied").reason.endswith("out shows occupied in the way")
    assert fail_safe(text + "replace N when P occupied or out occupied").verdict == "proved"


RELAYS = """
signal A from approach to near shows clear when Box.H up
post Box {
  battery B
  lever k works k1
  track circuit T on near far works t1
  relay H works h1
  joint p a b
  E B p
  (k1) p -/a
  (t1) a -/b
  b H E
}
"""


def test_quick_relays_may_take_their_time_but_a_slow_one_may_not():
    assert fail_safe(LINE + RELAYS).verdict == "proved"
    assert fail_safe(LINE + changed(RELAYS, "relay H", "relay H slow")).verdict == "refuted"


def test_relays_that_never_settle_hide_nothing():
    buzzing = changed(
        RELAYS, "  b H E", "  b H E\n  relay Z works z1\n  joint m n\n  (t2) p m/-\n  (z1) m n/-\n  n Z E"
    )
    buzzing = changed(changed(buzzing, "works t1", "works t1 t2"), "Box.H up", "Box.k reversed")
    assert fail_safe(LINE + buzzing).verdict == "refuted"


def test_a_track_circuit_may_be_laid_piece_by_piece():
    line = changed(LINE, "section approach near far", "section approach both; section near far in both")
    assert fail_safe(line + RELAYS).verdict == "proved"
    assert fail_safe(line + changed(RELAYS, "on near far", "on near")).verdict == "refuted"


def test_track_without_a_track_circuit_is_named():
    entry = fail_safe(LINE + "signal A from approach to near\ndetect trains in near\nreplace A when near occupied")
    assert (entry.verdict, entry.notes) == ("proved", ("No track circuit tells of a train or wagon in far.",))


def test_a_signal_inside_a_section_is_not_held_to_its_own_track_circuit():
    text = """
    end West entry; end East exit
    section both far; section rear front in both
    track West rear front far East
    signal A from rear to front
    replace A when far occupied
    """
    entry = fail_safe(text)
    assert entry.verdict == "proved"
    assert any("in which it stands" in note for note in entry.notes)


def test_it_is_absent_without_track_circuits_or_detection():
    assert fail_safe(LINE + "signal A from approach to near").verdict == "absent"


def test_it_is_not_shown_for_a_signal_that_stands_nowhere():
    assert fail_safe(FORK + "signal Z").verdict == "not shown"


def test_a_stated_rule_keeps_its_name():
    name = "P is never driven while its track circuit shows occupied"
    proof = blocksim.prove(blocksim.loads(FORK + f'never "{name}": A clear'), explore=0, require=["fail-safe"])
    assert (proof[name].verdict, proof[f"{name} (2)"].verdict) == ("refuted", "proved")
