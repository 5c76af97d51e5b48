"""The hazard `approach` lasts from the signal that foretells another until the train has stopped or gone on."""

import pytest
from support import CASES, changed

import blocksim


def case(name):
    return (CASES / "principles" / f"{name}.boda").read_text()


def table(text):
    return {entry.hazard: entry for entry in blocksim.prove(blocksim.loads(text), explore=0).hazards}


def approach(text):
    return table(text)["approach"]


def breaks_a_rule(text, steps):
    simulation = blocksim.Simulation(blocksim.loads(text))
    return any(event.broken for step in steps.split("; ") for event in simulation.do(step))


DISTANT = case("distant-ignored")
NO_DISTANT = changed(DISTANT, "distant signal V for Home, Starter shows clear when Home clear and Starter clear\n", "")
TIMED = changed(DISTANT, 'lock "approach locking" platform occupied holds P', "lock T running holds P")
OVERRUN = case("overrun-during-timed-release")
SLID = "reverse a1; reverse A; enter West; sight A; restore A; slide A"


def line(promises, held_from):
    """Three signals on plain line lead up to D, whose points are held from one of the sections a to d on."""
    track = " or ".join(f"{name} occupied" for name in "abcd"["abcd".index(held_from) :])
    signals = "".join(
        f"lever {name}1\nsignal {name} from {name.lower()} to {ahead.lower()} "
        f"shows green when {name}1 and {green}, yellow when {name}1 and not {green} replaced by train\n"
        f"lock {ahead.lower()} occupied holds {name}1 normal\n"
        for name, ahead, green in (("A", "B", "B green"), ("B", "C", "C green"), ("C", "D", "D clear"))
    )
    return f"""require approach
end West entry; end X Y exit
section a b c d main branch
track West a b c d; track main X; track branch Y
points P tip d normal main reversed branch
signal D from d to P replaced by train
{signals}{promises}
lock D reversed holds P
lock P occupied or main occupied or branch occupied holds D normal
lock {track} or P occupied holds P
"""


# From the distant on


def test_the_way_beyond_each_signal_of_a_distant_must_be_kept():
    found = approach(DISTANT)
    assert found.verdict == "refuted" and "sight V" in found.trace and "signal Starter" in found.reason
    assert approach(case("distant-ignored-sound")).verdict == "proved"
    assert approach(NO_DISTANT).verdict == "proved"


def test_the_order_in_which_a_distant_names_its_signals_does_not_matter():
    assert approach(changed(DISTANT, "for Home, Starter", "for Starter, Home")).verdict == "refuted"


def test_the_driver_still_counts_on_the_starter_once_he_has_passed_the_home():
    held_before_the_home = changed(DISTANT, '"approach locking" platform', '"approach locking" approach')
    steps = "reverse Home; reverse Starter; enter West; sight V; restore Starter; run approach to platform; reverse P"
    assert breaks_a_rule(held_before_the_home, steps)
    assert not breaks_a_rule(held_before_the_home, steps.replace("sight V; ", ""))


def test_the_verdict_says_where_a_distant_is_taken_to_stand():
    found = approach(NO_DISTANT + "distant signal V for Starter shows clear when Starter clear\n")
    assert found.verdict == "proved"
    assert any("see V only once he has passed the main signal before" in note for note in found.notes)


def test_a_distant_is_seen_from_beyond_a_line_end():
    at_the_edge = changed(DISTANT, "track West approach platform", "track West platform")
    at_the_edge = changed(changed(at_the_edge, "from approach to", "from West to"), "section approach", "section")
    assert approach(at_the_edge).verdict == "refuted"
    timed = at_the_edge + "timed release T after Starter when P empty\nlock T running holds P\n"
    assert approach(timed).verdict == "proved"


@pytest.mark.parametrize(
    ("promises", "first_held"),
    [
        ("", "d"),
        ("aspect green of C promises next clear", "c"),
        ("aspect green of C promises not next stop", "c"),
        ("aspect green of C promises next clear or next stop", "d"),
        ("aspect green of B, C promises next clear", "c"),
        ("aspect green of B promises next green\naspect green of C promises next clear", "b"),
        ("aspect green of B promises D clear", "b"),
    ],
)
def test_an_aspect_that_promises_a_clear_signal_is_a_distant_too(promises, first_held):
    assert approach(line(promises, first_held)).verdict == "proved"
    if first_held != "d":
        assert approach(line(promises, chr(ord(first_held) + 1))).verdict == "refuted"


@pytest.mark.parametrize(
    ("timer", "verdict"),
    [("Starter", "proved"), ("Home", "refuted"), ("Home, Starter", "refuted")],
)
def test_only_a_timer_that_runs_from_when_the_signal_went_back_ends_the_danger(timer, verdict):
    assert approach(f"{TIMED}timed release T after {timer}\n").verdict == verdict


def test_a_train_that_has_stopped_at_the_home_no_longer_counts_on_the_starter():
    steps = "reverse Home; reverse Starter; enter West; sight V; restore Starter; restore Home; expire T; reverse P"
    station = DISTANT + "timed release T after Home\n"
    assert not breaks_a_rule(station, steps)
    assert breaks_a_rule(station, steps.replace("expire T; ", ""))


def test_a_train_that_is_seen_to_stand_counts_on_nothing():
    unheld = changed(NO_DISTANT, '"approach locking" platform occupied holds P', "P occupied holds P")
    unheld += 'assume "it stands": reverse Starter only when not Starter approached\n'
    steps = "reverse Home; reverse Starter; enter West; run approach to platform; sight Starter; restore Starter"
    assert breaks_a_rule(unheld, f"{steps}; reverse P")
    assert not breaks_a_rule(unheld, f"{steps}; halt platform; reverse P")


# Sliding past


def test_no_timer_ends_the_danger_of_a_train_that_is_past_the_signal():
    found = table(OVERRUN)
    assert [name for name, entry in found.items() if entry.required and entry.verdict == "refuted"] == ["approach"]
    trace = found["approach"].trace
    assert trace.index("slide A") < trace.index("expire T")
    assert breaks_a_rule(OVERRUN, "; ".join(trace))


@pytest.mark.parametrize(
    "cured",
    [
        case("overrun-during-timed-release-sound"),
        changed(OVERRUN, "after A\n", "after A when first empty\n"),
        OVERRUN + 'assume "look first": move P only when first empty\n',
        OVERRUN + 'assume "look first": move P only when not P approached\n',
        OVERRUN + 'assume "look first": move P only when not A obstructed\n',
    ],
)
def test_a_lock_the_timer_or_the_rule_book_can_hold_the_way(cured):
    assert approach(cured).verdict == "proved"


def test_the_train_is_set_back_before_anything_else_and_the_way_is_then_free():
    for refused in ("slide A", "advance berth"):
        with pytest.raises(blocksim.Refused):
            breaks_a_rule(OVERRUN, f"{SLID}; {refused}")
    assert not breaks_a_rule(OVERRUN, f"{SLID}; expire T; setback A; restore a1; reverse P")


@pytest.mark.parametrize("steps", [SLID.replace("sight A; ", ""), SLID.replace("slide", "expire T; slide")])
def test_a_train_that_is_not_too_fast_does_not_slide(steps):
    with pytest.raises(blocksim.Refused, match="has not seen it clear, or has had time to stop"):
        breaks_a_rule(OVERRUN, steps)


def test_stated_rules_do_not_see_the_slide():
    assert table(OVERRUN + 'never "x": first occupied and T running\n')["stated"].verdict == "proved"


def test_without_track_circuits_a_timer_is_enough_and_the_verdict_says_what_is_trusted():
    apparatus = [text for text in OVERRUN.splitlines() if "locked" not in text and text != "sectional release"]
    rule_book = """
assume "line clear": reverse A only when not A obstructed
assume "no train": move P only when not P approached
"""
    found = approach("\n".join(apparatus) + rule_book)
    assert found.verdict == "proved"
    assert any("No track circuit begins at A" in note for note in found.notes)
