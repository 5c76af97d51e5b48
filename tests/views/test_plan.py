"""The track plan is legible and true, whatever the track."""

import shutil
from random import Random
from xml.etree import ElementTree

import pytest
from support import CASES, SHARED, errors_in, library, needs, needs_shared, run
from support.browser import CHROMIUM, chromium
from support.plan_geometry import Picture
from support.random_plans import random_plan
from support.random_tangles import tangle

import blocksim
from blocksim.base import bundled
from blocksim.design.new_design import starter
from blocksim.language.printer import fingerprint
from blocksim.language.syntax import keywords
from blocksim.station.layout import Layout
from blocksim.views.drawing import svg
from blocksim.views.drawing.placing import arrangement, ordering
from blocksim.views.drawing.track_plan.plan import DrawnPlan

LAYOUTS = [
    "jmri/DemoSignal8.xml",
    "jmri/LayoutEditorClinic.xml",
    "model-railway-signals/absolute_block_example.sig",
    "model-railway-signals/holt_signal_box.sig",
    "model-railway-signals/quickstart_example2.sig",
    "model-railway-signals/single_line_semaphore_example.sig",
    "osrd/small_infra.json",
    "osrd/tiny_infra.json",
    "swtbahn-lite/config.bahn",
    "swtbahn-standard/config.bahn",
]
SIGNALS = (
    "end West; buffer Stop; section a b c; track West a b c Stop; lever 1 2; distant signal V for A; "
    "signal A from a to b shows main when 1, diverging when 2; signal B from c to b; shunt signal Sh from b to c; "
    "signal Z from c to Stop fixed"
)
NOT_PLANAR = "".join(
    f"points A{n} tip s{n}0 normal s{n}1 reversed s{n}2; points B{n} tip s0{n} normal s1{n} reversed s2{n}\n"
    f"section s{n}0 s{n}1 s{n}2\n"
    for n in range(3)
)
"""Each of three points is joined to each of three others, which no plane holds."""


def gear(chance, kinds):
    """Facing point locks and bars, wagons, and a road over any tracks."""
    sections = [name for name, kind in kinds.items() if kind == "section"]
    locked = [name for name, kind in kinds.items() if kind == "points" and chance.random() < 0.4]
    lines = ["lever k", *(f"facing point lock k on {name}; locking bar k on {name}" for name in locked)]
    crossed = chance.sample(sections, min(3, len(sections)))
    return "\n".join([*lines, f"level crossing Lane on {' '.join(crossed)}", f"wagons in {chance.choice(sections)}"])


def picture(station):
    return Picture(DrawnPlan(Layout(blocksim.loads(station) if isinstance(station, str) else station)))


def case(name):
    return (CASES / "track" / f"{name}.boda").read_text()


def test_every_library_station_is_legible_and_has_no_bridge():
    for name in bundled.library() | bundled.accidents():
        if Layout(station := library(name)).neighbours:
            drawn = picture(station)
            assert (name, drawn.faults(), drawn.disorder(), drawn.bridges) == (name, [], [], 0)


@needs_shared
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_imported_layout_is_legible_and_has_no_bridge(layout, tmp_path):
    path = SHARED / "layouts" / layout
    # Without the table beside it, which only takes time.
    assert run("import", shutil.copy(path, tmp_path), "-o", tmp_path / "s.boda").exit_code == 0
    drawn = picture(blocksim.load(tmp_path / "s.boda"))
    assert (drawn.faults(), drawn.disorder(), drawn.bridges) == ([], [], 0)


@pytest.mark.parametrize("seed", range(24))
def test_a_random_station_is_legible_and_has_no_bridge(seed):
    plan = random_plan(chance := Random(seed), [2, 6, 15, 30][seed % 4])
    more = ["draw signals on the left", "draw signals as lights", gear(chance, plan.kinds)][seed % 3]
    drawn = picture(f"{plan.text()}\n{more}")
    assert (drawn.faults(), drawn.disorder(), drawn.bridges) == ([], [], 0)


@pytest.mark.parametrize("seed", range(12))
def test_a_tangle_is_legible_even_with_a_senseless_sketch(seed):
    assert picture(tangle(Random(seed), 2 + seed // 3, sketched=seed % 3 == 0)).faults() == []


def test_track_that_is_too_wide_to_draw_gets_a_line_that_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(ordering, "_MOST_TRIPLES", 0)
    (tmp_path / "s.boda").write_text(NOT_PLANAR)
    assert run("export", tmp_path / "s.boda", "--svg", tmp_path).exit_code == 0
    assert "The track plan is not drawn: too many tracks" in (tmp_path / "plan.svg").read_text()


def test_dead_ends_follow_each_other_if_too_many_would_lie_side_by_side(monkeypatch):
    def levels():
        drawn = picture("".join(f"section a{n} b{n}; track a{n} b{n}\n" for n in range(4)))
        assert drawn.faults() == []
        return len({drawn.centre(f"a{n}")[1] for n in range(4)})

    assert levels() == 4
    monkeypatch.setattr(ordering, "_MOST_TRIPLES", 0)
    assert levels() == 1


def test_too_many_crossings_are_not_drawn(monkeypatch):
    monkeypatch.setattr(arrangement, "_MOST_CROSSINGS", 0)
    monkeypatch.setattr(arrangement, "_EFFORT", 0)
    (row,) = DrawnPlan(Layout(blocksim.loads(NOT_PLANAR))).strips(100, {})
    assert "is not drawn: tracks would cross" in row and "data-part" not in row


@needs_shared
def test_two_joined_ovals_bend_back_only_at_their_ends():
    plan = DrawnPlan(Layout(blocksim.load(SHARED / "layouts" / "swtbahn-standard" / "locked.boda")))
    assert plan.fits(2200) and not plan.bridges


def test_one_road_crosses_a_double_line_with_its_barriers_outside():
    drawn = picture(library("level-crossing"))
    (road,) = drawn.parts["Lane"]
    upper, lower = sorted(float(hinge.get("cy")) for hinge in road.findall("circle"))
    assert all(upper < drawn.centre(name)[1] < lower for name in ("droad", "uroad"))


def test_a_siding_does_not_reach_round_a_running_line():
    drawn = picture(library("token-line"))
    assert drawn.centre("siding")[1] == drawn.centre("wup")[1] and drawn.centre("WP") < drawn.centre("Stops")


def test_a_heading_stands_above_all_tracks():
    drawn = picture(library("schmitz-one-group"))
    assert dict(drawn.words)["A"][1][1] < drawn.centre("Line")[1] - 20


def test_the_measure_finds_tracks_and_words_on_each_other():
    drawn = picture(case("plan-overlap"))
    drawn.legs["s3", "B3"] = drawn.legs["s2", "W0"]
    drawn.words.append(("again", drawn.words[0][1]))
    faults = " ".join(drawn.faults())
    assert all(words in faults for words in ("s3 does not reach B3", "on rail ('s3', 'B3')", "on words"))


@pytest.mark.parametrize(
    ("drawn_as", "said", "fault"),
    [
        ("", "draw signals on the left", "signal Up does not stand on the left"),
        ("", "draw Up as lights", "main signal Up has another's symbol"),
        ("", "draw signals on the left", "have changed sides"),
        ("", "draw up above down", "up is not above down"),
        ("draw one below a; draw two above one", "", "the ladder of V and W is out of order"),
        ("", "draw V at 0 50; draw a at 90 50; draw W at 90 0", "points V are of the other hand"),
    ],
)
def test_the_measure_finds_a_plan_that_is_not_as_the_station_says(drawn_as, said, fault):
    text = (
        "end West C entry; end East D exit; buffer X Y; section up a down one two; track West up; track a East\n"
        "track C down D; track one X; track two Y; signal Up from up to V\n"
        "points V tip up normal a reversed W; points W tip V normal one reversed two\n"
    )
    drawn = picture(text + drawn_as)
    assert drawn.faults() + drawn.disorder() == []
    drawn.station = blocksim.loads(text + said)
    assert fault in " ".join(drawn.faults() + drawn.disorder())


@pytest.mark.parametrize("name", ["plan-overlap", "oval", "reversing-loop", "three-way", "plain-in-section"])
def test_sidings_need_no_bridge_and_loops_are_closed(name):
    drawn = picture(case(name))
    assert (drawn.faults(), drawn.disorder(), drawn.bridges) == ([], [], 0)


def test_tracks_that_must_cross_do_so_once_on_a_bridge():
    drawn = picture(NOT_PLANAR)
    assert (drawn.faults(), drawn.bridges) == ([], 1)


def test_both_tracks_of_a_diamond_go_straight_through_it():
    drawn = picture(library("junction"))
    for way in drawn.layout.station.named["X"].passages:
        (x, y), (a, b) = drawn.centre("X"), (drawn.legs["X", end][0][1] for end in way[:2])
        assert (a[1] - y) / (a[0] - x) == pytest.approx((b[1] - y) / (b[0] - x), abs=0.05)


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_double_line_keeps_its_sides_and_tracks_their_order(side):
    drawn = picture(f"{starter(4, 3)}\ndraw signals on the {side}")
    assert drawn.faults() == []
    assert drawn.centre("FromWest")[0] < drawn.centre("ToEast")[0]
    for up, down in [("FromWest", "ToWest"), ("up1", "down1"), ("up2", "down2"), ("ToEast", "FromEast")]:
        assert (drawn.centre(up)[1] > drawn.centre(down)[1]) == (side == "right")
    heights = [[drawn.centre(f"S{station}.track{n}")[1] for n in range(1, 5)] for station in (1, 2, 3)]
    assert heights[0] == heights[1] == heights[2] and heights[0] in (sorted(heights[0]), sorted(heights[0])[::-1])


def test_two_lines_that_are_not_joined_run_against_each_other():
    drawn = picture("end A C entry; end B D exit; section up down; track A up B; track C down D")
    assert drawn.centre("A") < drawn.centre("B") and drawn.centre("D") < drawn.centre("C")
    assert drawn.centre("up")[1] > drawn.centre("down")[1]


@pytest.mark.parametrize(("across", "down"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_plan_lies_as_the_users_own_drawing(across, down):
    spots = {"a": (-200, 0), "W": (-100, 0), "main": (100, 0), "loop": (100, 50)}
    text = "".join(f"draw {name} at {500 + x * across} {500 + y * down}\n" for name, (x, y) in spots.items())
    drawn = picture(f"{text}section a main loop; points W tip a normal main reversed loop")
    assert (drawn.centre("main")[0] - drawn.centre("a")[0]) * across > 0
    assert (drawn.centre("loop")[1] - drawn.centre("main")[1]) * down > 0


def test_each_cut_track_has_the_same_label_in_both_rows():
    rows = [ElementTree.fromstring(row) for row in DrawnPlan(Layout(blocksim.loads(starter(2, 3)))).strips(900, {})]
    ends, starts = (
        [[(t.text, t.get("y")) for t in row.findall(f"text[@class='cut'][@text-anchor='{anchor}']")] for row in rows]
        for anchor in ("start", "end")
    )
    assert len(rows) > 2 and all(ends[:-1]) and ends[:-1] == starts[1:]


def test_a_row_is_not_cut_so_close_to_points_that_labels_meet():
    assert picture(random_plan(Random(90), 15).text()).faults() == []


def test_names_with_dots_are_not_taken_for_stations():
    drawn = picture("buffer stop.0; section ne.a ne.b; track stop.0 ne.a ne.b; signal il.S from ne.a to ne.b")
    assert {text for text, _ in drawn.words} == {"stop.0", "ne.a", "ne.b", "il.S"}


def test_stations_that_lie_over_each_other_keep_their_full_names():
    assert {"A.G", "B.G"} <= {text for text, _ in picture(library("schmitz-two-groups")).words}


def test_signals_stand_on_the_side_that_the_station_says():
    assert [picture(SIGNALS).side(name) for name in "AB"] == ["right", "right"]
    drawn = picture(f"draw B on the right\n{SIGNALS}\nDraw Signals On The Left")
    assert [drawn.side(name) for name in ("A", "B", "Sh")] == ["left", "right", "left"]


def test_a_definition_speaks_only_of_its_own_signals():
    text = f"define station D {{ {SIGNALS}; draw signals on the left }}; define station E {{ {SIGNALS} }}"
    drawn = picture(f"{text}; place X is D; place Y is E")
    assert [drawn.side(name) for name in ("X.A", "Y.A")] == ["left", "right"]


def test_each_kind_of_signal_has_its_own_symbol():
    drawings = picture(SIGNALS), picture(f"{SIGNALS}; draw signals as lights")
    groups = [drawn.parts[name][0] for drawn in drawings for name in ("A", "V", "Sh")] + drawings[0].parts["Z"]
    assert len({tuple((part.tag, part.get("class")) for part in group.iter()) for group in groups}) == 7
    assert drawings[0].masts("V")[0] < drawings[0].masts("A")[0]


def test_looks_are_printed_and_leave_the_fingerprint_alone():
    station = blocksim.loads(f"{SIGNALS}; draw signals on the left; draw A, V as light; draw B as semaphores")
    assert len(station.looks) == 3 and blocksim.loads(blocksim.dumps(station)) == station
    assert fingerprint(station) == fingerprint(blocksim.loads(SIGNALS))


@pytest.mark.parametrize("line", ["draw signals on the top", "draw A as left", "draw a as lights", "draw Q as lights"])
def test_a_look_that_is_not_understood_is_an_error(line):
    assert [error.at.line for error in errors_in(f"{SIGNALS}\n{line}")] == [2]


@pytest.mark.parametrize("name", ["as", "the", "signals", "lights", "semaphores", "left", "right", "at", "draw"])
def test_no_word_of_a_draw_line_breaks_a_stored_name(name):
    for stored in [
        f"section a {name}; track a {name}; draw {name} above a; draw a below {name}",
        f"section a b; track a b; lever k; signal {name} from a to b by k; distant signal V for {name}",
        f"section a b; track a b; lever {name}; signal S from a to b by {name}",
        f"section a b c; points {name} tip a normal b reversed c",
        f"post P {{ battery B; lamp L; joint {name}; E B {name}\n{name} L E }}",
        f"post {name} {{ lever k }}",
    ]:
        station = blocksim.loads(stored)
        assert not station.looks and blocksim.loads(blocksim.dumps(station)) == station
    assert name == "draw" or name not in keywords()


@pytest.mark.parametrize("name", ["as", "the", "lights", "left", "at", "draw"])
def test_a_part_that_is_named_like_a_word_of_a_draw_line_can_be_drawn(name):
    drawn = picture(
        f"section a b; track a b; signal {name} from a to b; draw {name} on the left; draw {name} as lights"
    )
    assert drawn.side(name) == "left" and drawn.faults() == []
    (position,) = blocksim.loads(f"section a {name}; track a {name}; draw {name} at 1 2").positions
    assert position.part == name


@needs(CHROMIUM, "Chromium")
def test_a_browser_shows_aspects_and_the_lit_way_and_finds_what_is_clicked():
    def style(view, selector, name):
        page.set_content(f"<style>{svg.style()}</style>{plan.picture(view)}")
        return page.locator(selector).evaluate(f"(part) => getComputedStyle(part).{name}")

    plan = DrawnPlan(Layout(blocksim.loads(f"{SIGNALS}; draw signals as lights")))
    with chromium() as browser:
        page = browser.new_page()
        views = [{"p:A": "stop"}, {"s:A": "on", "p:A": "main"}, {"s:A": "on", "p:A": "diverging"}]
        assert len({style(view, '[data-part="A"] .lens', "fill") for view in views}) == 3
        views = [{}, {"r:b>c": "on"}, {"r:b>c": "on", "o:b": "on"}]
        assert [style(view, '[data-k="r:b>c"] .band', "display") for view in views] == ["none", "inline", "none"]
        for name in ("A", "V", "Sh", "b", "West"):
            page.locator(f'[data-part="{name}"] > .hit').hover(force=True)
            assert page.locator("[data-part]:hover").get_attribute("data-part") == name
