"""Routes are found in the track: through loops, from group signals, past signals, and in throats of any size."""

import random
from itertools import pairwise

import pytest
from support import CASES, LONG, errors_in
from support.fuzzing import capped

import blocksim
from blocksim.language.writer import FULL
from blocksim.station import route_search
from blocksim.station.layout import Layout


def case(name, *more):
    return "\n".join([(CASES / "track" / f"{name}.boda").read_text(), *more])


def laid(text, name="x"):
    """The layout and one route of it. The station also reads back as it is printed."""
    station = blocksim.loads(text)
    assert blocksim.loads(blocksim.dumps(station)) == station
    return Layout(station), station.named[name]


def spelt(steps):
    return " ".join(map(FULL.lie, steps))


def only_error(text):
    (error,) = errors_in(text)
    return error.kind, error.message


def throat(tracks, columns):
    """Scissors of two crossovers between neighbouring tracks, column after column."""
    rows = [[f"w{t}"] for t in range(tracks)]
    legs = {}
    for column in range(columns):
        for t in range(column % 2, tracks - 1, 2):
            for one, other in ((t, t + 1), (t + 1, t)):
                facing, trailing = f"F{column}x{one}", f"G{column}x{other}"
                rows[one].append(facing)
                rows[other].append(trailing)
                legs[facing], legs[trailing] = trailing, facing
    lines = [f"section w{t} e{t} a{t}; track a{t} w{t}; signal A{t} from a{t} to w{t}" for t in range(tracks)]
    for t, row in enumerate(rows):
        row.append(f"e{t}")
        for before, name, after in zip(row, row[1:], row[2:], strict=False):
            tip, normal = (before, after) if name[0] == "F" else (after, before)
            lines.append(f"points {name} tip {tip} normal {normal} reversed {legs[name]}")
    return "\n".join(lines) + "\n", rows


LOOP = """
end West East
section west east loop1 loop2
track West west; track east East; track loop1 loop2
{} X from west to loop1, loop2 to east
signal A from west to X
"""


@pytest.mark.parametrize(
    ("name", "route", "path", "overlap", "start"),
    [
        ("reversing-loop", "a", "W+ loop1 loop2", "", ("approach", "W")),
        ("group-points", "n2", "W-", "east", ("t2", "W")),
        ("four-signals", "r", "s1 s2 s3 s4 s5", "", ("s0", "s1")),
        ("group-overlap", "n", "X", "f W-", ("t2", "X")),
        ("group-continues", "n2", "X south", "", ("t2", "X")),
    ],
)
def test_the_path_the_overlap_and_the_boundaries(name, route, path, overlap, start):
    layout, route = laid(case(name), route)
    assert (spelt(route.path), spelt(route.overlap)) == (path, overlap)
    assert layout.boundaries(route) == [start, *pairwise(step.part for step in route.path)]


def test_the_end_of_a_route_tells_the_place_of_its_group_signal():
    layout, _ = laid(case("group-overlap", "route x from N to S1; route y from N to S2"))
    assert [layout.boundaries(layout.station.named[name]) for name in "xy"] == [[("t1", "X")], [("t2", "X")]]


def test_a_route_without_track_crosses_no_boundary():
    layout, route = laid("signal A; section s; route x from A over s")
    assert (layout.boundaries(route), layout.passed(route), layout.exit(route)) == ([], [], None)


def test_only_a_route_from_the_same_place_continues_another():
    layout, _ = laid(case("group-continues", "route n1 from N to East"), "a1")
    assert layout.conflicts["a1"] == {"n2": "X"}


@pytest.mark.parametrize(
    ("written", "passed"),
    [("to G", "B C D F"), ("to G over C F", "B C D F"), ("over C", "B C"), ("over B to B", ""), ("", "")],
)
def test_the_signals_that_a_route_passes(written, passed):
    layout, route = laid(case("four-signals", f"route x from A {written}"))
    assert layout.passed(route) == passed.split()
    assert len(route.path) == len(passed.split()) + 1


def test_signals_are_named_in_running_order():
    kind, message = only_error(case("four-signals", "route x from A to G over F C"))
    assert (kind, message) == ("impossible-route", "route x: no track leads from s4 to signal C")


@pytest.mark.parametrize(("over", "path"), [("", "P- t Q- z"), ("over B", "P+ s Q+ z")])
def test_a_signal_is_passed_only_if_need_be(over, path):
    track = "section a s t z; points P tip a normal s reversed t; points Q tip z normal s reversed t\n"
    _, route = laid(track + f"signal A from a to P; signal B from s to Q; route x from A to z {over}")
    assert spelt(route.path) == path


@pytest.mark.parametrize(("kind", "piece"), [("crossing", "X"), ("slip", "X+")])
def test_a_route_crosses_itself_after_a_loop(kind, piece):
    layout, route = laid(LOOP.format(kind) + "route x from A to East over loop1")
    assert spelt(route.path) == f"{piece} loop1 loop2 {piece} east"
    assert layout.boundaries(route) == list(pairwise(["west", "X", "loop1", "loop2", "X", "east"]))


def test_a_piece_is_run_over_twice_only_if_need_be():
    assert spelt(laid(LOOP.format("slip") + "route x from A to East")[1].path) == "X- east"


def test_no_route_needs_points_both_ways_or_goes_round_twice():
    assert "points both ways" in only_error(case("reversing-loop", "route x from A to West"))[1]
    assert only_error(case("reversing-loop", "route x from A over W+ W-"))[1] == "route x needs W both ways"
    assert only_error(case("oval", "route x from A over b c a b"))[0] == "impossible-route"


def test_the_way_that_does_not_lead_back_to_a_named_piece_is_taken():
    track = "section a s t u; points P tip a normal s reversed t; track s u; track u a\n"
    assert spelt(blocksim.loads(track + "signal A from a to P; route x from A to P").named["x"].path) == "P-"


def test_a_group_signal_with_a_place_at_a_line_end_is_ambiguous():
    text = "end E; section a b; track E a b; signal A from a to E, a to b; route x from A"
    assert only_error(text)[0] == "ambiguous-route"


@LONG
def test_a_throat_with_astronomically_many_ways():
    text, rows = throat(32, 64)
    straight = " ".join(f"{name}+" for name in rows[7][1:-1])
    with capped(seconds=20):
        assert (
            spelt(blocksim.loads(f"{text}route x from A7 to e7 over {straight}").named["x"].path) == f"w7 {straight} e7"
        )
        assert only_error(text + "route x from A0 to e31")[0] == "ambiguous-route"
        assert only_error(text + "route x from A0 to w31")[0] == "impossible-route"
        loop = "section l1 l2; track l1 l2; points L tip e3 normal l1 reversed l2\n"
        assert "points both ways" in only_error(text + loop + "route x from A0 to w31")[1]


def test_a_search_that_runs_into_itself_is_given_up(monkeypatch):
    monkeypatch.setattr(route_search, "MAX_STEPS", 1000)
    text, _ = throat(4, 24)
    assert only_error(text + "track e0 e1\nroute x from A0 to w0 over w0 e1 e0")[0] == "too-large"


def test_a_route_of_5000_pieces_past_as_many_signals():
    names = [f"s{n}" for n in range(5001)]
    signals = "\n".join(f"signal A{one} from {one} to {other}" for one, other in pairwise(names))
    station = blocksim.loads(
        f"section {' '.join(names)}\ntrack {' '.join(names)}\n{signals}\nroute x from As0 to s5000"
    )
    assert Layout(station).passed(station.named["x"]) == [f"A{name}" for name in names[1:-1]]


def listed_ways(layout, boundary, goal, path=(), passed=0):
    """The search's second opinion: every way to a section, with the number of signals that it passes."""
    for to, position in layout.onward(*boundary) or [("", "")]:
        longer = (*path, (boundary[1], position))
        if boundary[1] == goal:
            yield passed, longer
        elif to:
            ahead = (boundary[1], to)
            yield from listed_ways(layout, ahead, goal, longer, passed + (ahead in layout.signal_at))


@pytest.mark.parametrize("seed", range(30))
def test_the_search_agrees_with_a_list_of_all_ways(seed):
    chance = random.Random(seed)
    text, rows = throat(3, chance.randint(2, 4))
    places = chance.sample([place for row in rows for place in pairwise(row)], 7)
    text += "".join(f"signal S{n} from {one} to {other}\n" for n, (one, other) in enumerate(places))
    layout = Layout(blocksim.loads(text))
    for goal in ("e0", "e1", "e2"):
        found = sorted(listed_ways(layout, ("a0", "w0"), goal))
        best = [path for passed, path in found if passed == found[0][0]]
        route = f"{text}route x from A0 to {goal}"
        if len(best) == 1:
            assert tuple((step.part, step.state) for step in laid(route)[1].path) == best[0]
        else:
            assert only_error(route)[0] == ("ambiguous-route" if best else "impossible-route")
