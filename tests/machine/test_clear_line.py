"""The hazard `clear-line`: a main signal clears with a train or wagon in its way."""

import pytest
from support import CASES, changed

import blocksim

LINE = """
end West entry; end East exit
section approach platform beyond
track West approach platform beyond East
signal A from approach to platform replaced by train
"""


def clear_line(text, *also):
    """Returns the entry of the hazard. If it is open, its trace has been replayed."""
    station = blocksim.loads(text)
    proof = blocksim.prove(station, explore=0, quick=True, require=["clear-line", *also])
    (entry,) = (entry for entry in proof.hazards if entry.hazard == "clear-line")
    if entry.verdict == "refuted":
        blocksim.simulate(station, [*entry.trace, f'expect broken "{entry.rule}"'])
    return entry


def test_it_is_open_where_no_collision_can_be_shown():
    station = blocksim.load(CASES / "principles" / "occupied-route.boda")
    proof = blocksim.prove(station, explore=0)
    (entry,) = (entry for entry in proof.hazards if entry.hazard == "clear-line")
    assert (proof.verdict, entry.verdict, entry.required) == ("proved", "refuted", False)
    assert entry.reason == "signal B clears while a train or wagon is in its way, in beyond"
    assert blocksim.prove(station, explore=0, require=["all"]).verdict == "refuted"


def test_a_lock_on_the_whole_way_closes_it_and_the_line_end_is_noted():
    entry = clear_line(LINE + "lock platform occupied or beyond occupied holds A normal")
    assert (entry.verdict, entry.notes) == ("proved", ("Whether the line is clear beyond East is not checked.",))
    assert clear_line(LINE + "lock platform occupied holds A normal").verdict == "refuted"


def test_a_signal_that_stays_clear_behind_its_train_does_not_clear():
    text = changed(LINE, " replaced by train") + "lock platform occupied or beyond occupied holds A normal"
    assert clear_line(text).verdict == "proved"


@pytest.mark.parametrize(
    ("empty", "verdict"), [("platform empty and beyond empty", "proved"), ("platform empty", "refuted")]
)
def test_a_train_clears_an_automatic_signal(empty, verdict):
    assert clear_line(changed(LINE, "replaced by train", f"shows clear when {empty}")).verdict == verdict


def test_calling_on_may_lead_into_occupied_track_but_not_turn_into_a_running_aspect():
    aspects = "shows green when L reversed and M reversed, call when L reversed and M normal"
    text = changed(LINE, "replaced by train", aspects) + "lever L M; aspect call at sight\n"
    guarded = text + "lock M reversed and (platform occupied or beyond occupied) holds L normal\n"
    entry = clear_line(guarded)
    assert (entry.verdict, entry.trace[-1]) == ("refuted", "reverse M")
    guarded += "lock L reversed and (platform occupied or beyond occupied) holds M normal"
    assert clear_line(guarded).verdict == "proved"


def test_wagons_are_in_the_way_too():
    text = LINE + 'wagons in beyond\nassume "one train": enter West only when approach empty and platform empty\n'
    entry = clear_line(text + "lock platform occupied or beyond occupied holds A normal")
    assert entry.verdict == "proved"
    simulation = blocksim.simulate(
        blocksim.loads(text + "require clear-line"),
        "enter West; reverse A; run approach to beyond; uncouple beyond; advance beyond; restore A; reverse A",
    )
    assert list(simulation.log[-1].broken) == ["signal A clears only while its way is empty"]


def test_the_way_is_the_one_that_the_points_lie_for():
    text = """
    end West entry; end X Y exit
    section approach main branch
    track West approach; track main X; track branch Y
    points P tip approach normal main reversed branch
    signal A from approach to P replaced by train
    lock P occupied or (P normal and main occupied) or (P reversed and branch occupied) holds A normal
    """
    assert clear_line(text).verdict == "proved"
    assert clear_line(changed(text, "P reversed and branch", "P reversed and main")).reason.endswith("in branch")


def test_the_train_that_waits_at_a_signal_inside_a_section_is_not_in_its_own_way():
    text = """
    end West entry; end East exit
    section both; section near far in both
    track West near far East
    signal A from near to far replaced by train
    """
    station = blocksim.loads(text + "require clear-line")
    assert not blocksim.simulate(station, "enter West; reverse A").log[-1].broken
    assert blocksim.simulate(station, "enter West; reverse A; run near to far; restore A; reverse A").log[-1].broken


def test_the_tail_of_a_long_train_is_held_against_long_train():
    text = """
    end West entry; end East exit
    section a b c d
    track West a b c d East
    signal A from a to b replaced by train
    signal B from b to c replaced by train
    """
    station = blocksim.loads(text + "require clear-line, long-train")
    steps = "enter West; reverse A; reverse B; advance a; stretch b; stretch c; vacate a; restore A; reverse A"
    assert "signal A clears only while its way is empty" in blocksim.simulate(station, steps).log[-1].broken
