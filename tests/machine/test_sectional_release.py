"""Sectional release and direction relays: what they hold, when they let go, and each refuted once it is taken away."""

import pytest
from support import changed, enumerated_verdicts, refuted, verdicts

import blocksim

LADDER = """
end West entry; end X Y Z exit; section west x y z
track West west; track x X; track y Y; track z Z
points W1 tip west normal x reversed W2; points W2 tip W1 normal y reversed z
signal A from west to W1 replaced by train
route a1 from A to x; route a2 from A to y; route a3 from A to z
lock a1 needs W1+; lock a2 needs W1-, W2+; lock a3 needs W1-, W2-
lock A reversed needs a1 or a2 or a3
lock W1 locked or a1 and x locked or a2 and (W2 locked or y locked) or a3 and (W2 locked or z locked) holds A normal
sectional release
"""
CROSSOVER = """
end A B entry; end X Y exit; section a b x y; track A a; track B b; track x X; track y Y
points P tip x normal a reversed Q; points Q tip b normal y reversed P
signal S from a to P replaced by train; signal T from b to Q fixed
route s from S to x flank Q+; lock s needs P+, Q+; lock S reversed needs s
lock P locked or x locked holds S normal
sectional release
"""
SINGLE = """
end West East entry; end X Y exit; section w a b c d e x y
track West w; track a b c d; track East e; track x X; track y Y
points P tip a normal w reversed x; points Q tip d normal e reversed y
signal A from w to P replaced by train; signal B from a to b replaced by train
signal F from e to Q replaced by train; signal G from d to c replaced by train
route ra from A to a; route rb from B to y; route rf from F to d; route rg from G to x
lock A reversed needs ra; lock B reversed needs rb; lock F reversed needs rf; lock G reversed needs rg
lock ra needs P+; lock rb needs Q-; lock rf needs Q+; lock rg needs P-; lock ra or rb excludes rf, rg
lock P locked or a locked or b backward or c backward or d backward holds A normal
lock Q locked or d locked or c forward or b forward or a forward holds F normal
lock b locked or c locked or d locked or Q locked or y locked holds B normal
lock c locked or b locked or a locked or P locked or x locked holds G normal
sectional release; direction relays on a b c d
"""
AWAY = "enter West; reverse W1; reverse a2; reverse A; advance west; restore A; restore a2"


@pytest.mark.parametrize("text", [LADDER, CROSSOVER])
def test_it_is_proved_as_enumeration_has_it(text):
    station = blocksim.loads(text)
    assert verdicts(station) == enumerated_verdicts(station)
    assert not any(rule.safety for rule in refuted(station))
    assert blocksim.loads(blocksim.dumps(station)) == station


def test_points_are_held_ahead_of_a_train_and_freed_behind_it():
    simulation = blocksim.simulate(blocksim.loads(LADDER), AWAY)
    assert simulation.why("reverse W2")[0].text == "a train keeps W2 locked (sectional release)"
    simulation.do("run west to W2")
    assert simulation.holds("y awaiting and not W1 locked")
    for step in ("restore W1", "reverse a1", "reverse A"):
        simulation.do(step)
    assert simulation.why("reverse W2")


def test_a_route_that_it_does_not_serve_is_refuted():
    assert "W2 never moves under a train or ahead of an admitted one" in [
        rule.name for rule in refuted(changed(LADDER, "sectional release", "sectional release on a1 a3"))
    ]


def test_flank_points_stay_until_the_train_is_past():
    simulation = blocksim.simulate(
        blocksim.loads(CROSSOVER), "enter A; reverse s; reverse S; run a to P; restore S; restore s"
    )
    assert simulation.why("reverse Q")
    simulation.do("run P to x")
    assert not simulation.why("reverse Q")


def test_the_rest_of_a_route_is_released_when_its_train_draws_back():
    text = changed(LADDER, "normal x reversed W2; points W2 tip W1", "normal x reversed mid; points W2 tip mid")
    text = changed(text, "West entry", "West") + "section mid turning"
    simulation = blocksim.simulate(blocksim.loads(text), f"{AWAY}; run west to mid; turn mid; advance mid")
    assert simulation.holds("W2 locked and y awaiting")
    simulation.do("vacate mid")
    assert simulation.holds("not W2 locked and not y awaiting")


def test_a_broken_release_is_an_unsafe_fault():
    simulation = blocksim.simulate(blocksim.loads(LADDER), f"inject lock W2 route; {AWAY}; reverse W2")
    assert list(simulation.log[-1].broken) == ["W2 never moves under a train or ahead of an admitted one"]


def test_direction_relays_bar_an_opposing_train_but_not_a_following_one():
    station = blocksim.loads(SINGLE)
    away = "enter West; reverse Q; reverse ra; reverse A; reverse rb; reverse B; run w to b; restore A; reverse A"
    blocksim.simulate(station, away)
    waiting = "enter West; reverse ra; reverse A; run w to a; restore A; restore ra; reverse rf"
    assert "a in the forward direction" in blocksim.simulate(station, waiting).why("reverse F")[0].text
    assert (refuted(station), blocksim.loads(blocksim.dumps(station))) == ([], station)
    assert any("towards each other" in rule.name for rule in refuted(changed(SINGLE, " or a forward")))
