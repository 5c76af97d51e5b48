"""The one walk over the track."""

from itertools import islice

import pytest

import blocksim
from blocksim.station.conditions import Is
from blocksim.station.layout import Layout
from blocksim.station.track import Route
from blocksim.station.ways import (
    Leg,
    TooManyWays,
    Way,
    all_ways,
    as_it_lies,
    best_way,
    cheapest_ways,
    follow,
    reach,
    reach_depth_first,
)

LOOP = """
end West, East
section west, main, loop, east, far
points W1 tip west normal main reversed loop
points W2 tip east normal main reversed loop
track West west
track east far East
signal A from west to W1
signal B from east to far
"""
RING = "section a, b, c\ntrack a b c a\n"
START = ("west", "W1")


def layout_of(text):
    return Layout(blocksim.loads(text))


def loops_in_a_row(count):
    lines = [f"section s{n}" for n in range(count + 1)]
    for n in range(count):
        lines += [f"section m{n}, l{n}", f"points a{n} tip s{n} normal m{n} reversed l{n}"]
        lines += [f"points b{n} tip s{n + 1} normal m{n} reversed l{n}"]
    return layout_of("\n".join(lines) + "\n")


def at_next_signal(layout):
    return lambda way: layout.ends_movement(way.exit)


def test_a_way_is_made_of_its_legs():
    legs = [Leg(START, "reversed", ("W1", "loop")), Leg(("W1", "loop"), "", None)]
    way = Way.of(legs)
    assert way == Way((), (), START).then(legs[0]).then(legs[1])
    assert (way.legs, way.pieces, way.turnouts, way.exit) == (legs, ("W1", "loop"), 1, None)
    assert way.path == (Is("W1", "reversed"), Is("loop", "")) == tuple(leg.lie for leg in legs)
    assert [(leg.origin, leg.piece, leg.to) for leg in legs] == [("west", "W1", "loop"), ("W1", "loop", "")]
    assert Way.of([]).legs == []


def test_no_leg_leads_through_a_line_end_and_one_into_a_loose_end():
    assert layout_of(LOOP).legs(("far", "East")) == ()
    assert layout_of("section a, b\ntrack a b\n").legs(("a", "b")) == (Leg(("a", "b"), "", None),)


@pytest.mark.parametrize(
    ("reversed_points", "pieces"),
    [("", "W1 main W2 east"), ("W1 W2", "W1 loop W2 east"), ("W1", "W1 loop")],
)
def test_following_the_points_ends_at_a_signal_or_at_points_that_lie_wrong(reversed_points, pieces):
    layout = layout_of(LOOP)
    track = as_it_lies(layout.legs, lambda points, position: (points in reversed_points) == (position == "reversed"))
    assert [leg.piece for leg in follow(START, track, layout.ends_movement)] == pieces.split()


def test_following_ends_at_a_choice_and_goes_round_a_ring_once():
    assert [leg.piece for leg in follow(("West", "west"), layout_of(LOOP).legs)] == ["west"]
    assert [leg.piece for leg in follow(("a", "b"), layout_of(RING).legs)] == ["b", "c", "a"]


def test_ways_are_listed_in_the_order_of_the_track():
    layout = layout_of(LOOP)
    ways = all_ways([START, ("east", "far")], layout.legs, at_next_signal(layout), most_steps=100)
    assert [(" ".join(way.pieces), way.exit) for way in ways] == [
        ("W1 main W2 east", ("east", "far")),
        ("W1 loop W2 east", ("east", "far")),
        ("far", ("far", "East")),
    ]


def test_a_way_round_a_ring_is_listed_only_on_request():
    legs = layout_of(RING).legs
    assert not list(all_ways([("a", "b")], legs, lambda way: False, most_steps=100))
    (way,) = all_ways([("a", "b")], legs, lambda way: way.comes_round, most_steps=100)
    assert way.pieces == ("b", "c", "a")


def test_both_listings_give_the_same_ways_and_the_cheapest_come_first():
    layout = loops_in_a_row(4)
    arguments = ([("s0", "a0")], layout.legs, at_next_signal(layout))
    listed = list(all_ways(*arguments, most_steps=1000))
    cheapest = list(cheapest_ways(*arguments, lambda way: (way.turnouts,), most_steps=1000))
    assert len(listed) == 16
    assert set(cheapest) == set(listed)
    assert [way.turnouts for way in cheapest] == sorted(way.turnouts for way in listed)


def test_a_throat_is_not_listed_in_full():
    layout = loops_in_a_row(40)
    arguments = ([("s0", "a0")], layout.legs, at_next_signal(layout))
    with pytest.raises(TooManyWays):
        list(all_ways(*arguments, most_steps=1000))
    with pytest.raises(TooManyWays):
        list(cheapest_ways(*arguments, lambda way: (way.turnouts,), most_steps=1000))
    assert len(list(islice(all_ways(*arguments, most_steps=1000), 3))) == 3
    assert [way.turnouts for way in cheapest_ways(*arguments, lambda way: (way.turnouts,), most_visits=2)] == [0, 2]
    assert len(list(all_ways(*arguments, most_steps=1000, allows=lambda way: not way.turnouts))) == 1


def test_the_best_way_through_a_throat_is_found_without_listing():
    layout = loops_in_a_row(40)

    def priced(entry):
        return [(leg, 5 if leg.piece == "m7" else 2 if leg.position == "reversed" else 1) for leg in layout.legs(entry)]

    way = best_way([("s0", "a0")], priced, lambda place: place[1] == "s40")
    assert [piece for piece in way.pieces if piece.startswith("l")] == ["l7"]
    assert way.exit == ("b39", "s40")
    assert best_way([("s0", "a0")], priced, lambda place: place[1] == "s0") is None
    assert best_way([("s0", "a0")], priced, lambda place: True) == Way((), (), ("s0", "a0"))


def test_what_can_be_reached_comes_once():
    following = layout_of(LOOP).following
    assert " ".join(to for _, to in reach([START, START], following)) == "W1 main loop W2 W2 east far East"
    assert " ".join(to for _, to in reach_depth_first([START], following)) == "W1 loop W2 east far East main W2"


def test_anything_hashable_can_stand_for_a_boundary():
    def onward(number):
        return [Leg(number, "+", number + 1), Leg(number, "-", number + 2)]

    ways = all_ways([0], onward, lambda way: way.exit >= 2, most_steps=10)
    assert ["".join(way.positions) for way in ways] == ["++", "+-", "-"]


def test_a_route_is_cut_into_movements_at_its_signals_and_runs_on_to_the_next():
    layout = layout_of(LOOP + "route long from A to East over W1-, B\nroute short from A to main\n")
    long, short = layout.station.every(Route)
    assert [way.pieces for way in layout.movements_of(long)] == [("W1", "loop", "W2", "east"), ("far",)]
    assert layout.way_of(short).pieces == ("W1", "main")
    assert [(way.pieces, way.exit) for way in layout.movements_of(short)] == [
        (("W1", "main", "W2", "east"), ("east", "far"))
    ]
