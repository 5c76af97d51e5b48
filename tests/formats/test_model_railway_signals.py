"""Layouts of model-railway-signals: small ones of our own, and the program's samples."""

import copy
import json
import random
import re

import pytest
from support import SHARED, needs_shared, refuted, run, run_json

import blocksim
from blocksim.formats.layouts.model_railway_signals.station import import_sig

SAMPLES = SHARED / "layouts" / "model-railway-signals"
HOME, DISTANT, DISC = ({"itemtype": kind, "itemsubtype": subtype} for kind, subtype in ((3, 1), (3, 2), (4, 1)))
MAIN, LH1, RH1 = 0, 1, 4


def item(kind, number, x=0, y=900, **more):
    return {"item": kind, "itemid": number, "posx": x, "posy": y, **more}


def line(number, x, y, end_x, end_y, **more):
    return item("line", number, x, y, endx=end_x, endy=end_y, **more)


def rows(by_route, empty):
    return [by_route.get(index, empty) for index in range(7)]


def ticks(*routes):
    return [index in routes for index in range(7)]


def signal(number, x, y, routes, against=None, leftwards=False, kind=HOME, ahead="", instrument=0, **more):
    """`routes` has for each route the points that it needs, negative where they are switched."""
    table = {i: [[[abs(n), n < 0] for n in lies], ahead, instrument] for i, lies in routes.items()}
    opposing = [[other, ticks(*its)] for other, its in (against or {}).items()]
    locking = {"pointinterlock": rows(table, [[], "", 0]), "sigroutes": ticks(*routes), "siginterlock": [opposing] * 7}
    return item("signal", number, x, y, orientation=180 if leftwards else 0, **kind | locking | more)


def junction():
    """Signal 1 leads from the west over points 1 to the main line or the branch, and 2 and 3 lead back."""
    return {
        "west": line(1, 0, 100, 275, 100),
        "main": line(2, 325, 100, 700, 100),
        "slant": line(3, 300, 75, 325, 50),
        "branch": line(4, 325, 50, 700, 50),
        "P1": item("point", 1, 300, 100, itemtype=2),
        "S1": signal(1, 200, 100, {MAIN: [1], LH1: [-1]}, {2: [MAIN], 3: [MAIN]}),
        "S2": signal(2, 400, 100, {MAIN: [1]}, {1: [MAIN]}, leftwards=True),
        "S3": signal(3, 400, 50, {MAIN: [-1]}, {1: [LH1]}, leftwards=True),
    }


def with_sections():
    objects = junction() | {
        f"T{n}": item("section", n, x, y) for n, x, y in ((1, 100, 100), (2, 500, 100), (3, 500, 50))
    }
    objects["S1"]["tracksections"] = [1, rows({MAIN: [2], LH1: [3]}, [0])]
    objects["S2"]["tracksections"] = [2, rows({MAIN: [1]}, [0])]
    objects["S3"]["tracksections"] = [3, rows({MAIN: [1]}, [0])]
    objects["west"] |= {"arrowtype": [20, 20, 5], "arrowends": 1}
    return objects


def layout(objects, **general):
    return {"settings": {"general": {"version": "Version 6.4.0", **general}}, "objects": objects}


def text_of(objects, **general):
    return import_sig(layout(objects, **general), "box.sig", "").text


def station(objects, **general):
    return blocksim.loads(text_of(objects, **general))


def findings(objects, kind, **general):
    return " | ".join(f.message for f in blocksim.check(station(objects, **general)) if f.kind == kind)


def works(objects, steps, **general):
    blocksim.simulate(station(objects, **general), steps.split("; "))


def conflicts(objects):
    return {rule.name for rule in refuted(station(objects)) if "conflicting" in rule.name}


def test_the_track_is_joined_where_the_drawing_meets_and_keeps_its_places():
    text = text_of(junction())
    assert re.search(r"points P1 tip L1\w* normal L2\w* reversed L3\b", text)
    assert "draw P1 at 300 50" in text and "draw S3 at 400 0" in text
    assert "route S1_LH1 from S1 to" in text


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_drawing_that_is_turned_is_the_same_station(degrees):
    objects = junction()
    for value in objects.values():
        for prefix in (prefix for prefix in ("pos", "end") if f"{prefix}x" in value):
            place = complex(value[f"{prefix}x"], value[f"{prefix}y"]) * 1j ** (degrees // 90)
            value |= {f"{prefix}x": place.real, f"{prefix}y": place.imag}
        value["orientation"] = (value.get("orientation", 0) + degrees) % 360
    assert text_of(objects).partition("\ndraw")[0] == text_of(junction()).partition("\ndraw")[0]


def test_reversed_logic_swaps_the_legs_and_shows_routes_that_lie_wrong():
    objects = junction()
    objects["P1"]["reverse"] = True
    assert re.search(r"normal L3\w* reversed L2", text_of(objects))
    assert "signal 2 MAIN P1" in findings(objects, "wrong-lie")


def test_a_signal_needs_and_holds_its_points():
    works(junction(), "expect refused reverse S3_button; reverse S1_button; expect S1 clear; expect refused reverse P1")


def test_a_conflict_that_only_one_signal_names_works_one_way():
    objects = junction()
    assert not conflicts(objects)
    objects["S2"]["siginterlock"] = []
    works(objects, "reverse S2_button; expect refused reverse S1_button")
    works(objects, "reverse S1_button; reverse S2_button")
    assert conflicts(objects)


def test_a_signal_has_a_lever_for_each_route_and_a_button_for_the_rest():
    objects = junction() | {
        "lever": item("lever", 7, itemtype=2, linkedsignal=1, switchsignal=True, signalroutes=ticks(LH1)),
        "points": item("lever", 8, itemtype=4, linkedpoint=1, switchpoint=True),
    }
    works(objects, "expect refused reverse 7; reverse 8; expect refused reverse S1_button; reverse 7; expect S1 clear")
    works(objects, "reverse S1_button; expect S1 clear; expect refused reverse 8")


def test_two_levers_for_one_route_are_reported():
    def lever(number, route):
        return item("lever", number, itemtype=2, linkedsignal=1, switchsignal=True, signalroutes=ticks(route))

    assert not findings(junction() | {"a": lever(7, LH1), "b": lever(8, MAIN)}, "duplicate")
    assert "7 and 8 for signal 1" in findings(junction() | {"a": lever(7, LH1), "b": lever(8, LH1)}, "duplicate")


def test_a_bolt_holds_its_points_and_is_held_by_the_signal():
    objects = junction()
    objects["P1"]["hasfpl"] = True
    works(objects, "expect refused reverse S1_button; reverse P1_lock; expect refused reverse P1")
    works(objects, "reverse P1_lock; reverse S1_button; expect refused restore P1_lock")


def test_the_lever_of_bolted_points_is_never_locked_unless_the_bolt_has_one_too():
    objects = junction() | {"points": item("lever", 8, linkedpoint=1, switchpoint=True)}
    objects["P1"]["hasfpl"] = True
    works(objects, "reverse P1_lock; reverse S1_button; reverse 8; expect S1 clear and P1 reversed")
    assert "lever 8 of point 1" in findings(objects, "missing-lock")
    objects["bolt"] = item("lever", 9, linkedpoint=1, switchfpl=True)
    works(objects, "reverse 9; reverse S1_button; expect refused reverse 8")


def test_to_name_only_automatic_points_does_not_hold_them():
    objects = junction() | {"P2": item("point", 2, 300, 500, alsoswitch=1)}
    objects["P1"]["automatic"] = True
    works(objects, "reverse S2_button; reverse P2_button; expect S2 clear and P1 reversed")
    assert "signal 2 MAIN P1" in findings(objects, "missing-lock")


def test_the_first_route_that_fits_is_taken():
    objects = junction()
    objects["S1"] = signal(1, 200, 100, {MAIN: [], LH1: [-1]})
    works(objects, "reverse P1; reverse S1_button; restore P1")
    assert "signal 1 LH1" in findings(objects, "impossible-route")


def test_an_automatic_signal_locks_its_points_for_good():
    objects = junction()
    objects["S2"]["fullyautomatic"] = True
    works(objects, "expect S2 clear; expect refused reverse P1; expect refused reverse S1_button")


def test_a_subsidiary_excludes_its_signal_and_ignores_the_block_instrument():
    objects = junction() | {f"I{n}": item("instrument", n, linkedto=str(3 - n)) for n in (1, 2)}
    arms = [[[True, 0], [True, 0], [False, 0]]]
    objects["S1"] = signal(1, 200, 100, {MAIN: [1]}, instrument=1, sigarms=arms, subroutes=ticks(MAIN))
    works(objects, "expect refused reverse S1_button; reverse S1_sub_button; expect S1_sub clear")
    works(objects, "set I2 line_clear; reverse S1_sub_button; expect refused reverse S1_button")
    works(
        objects, "set I2 line_clear; expect refused set I1 line_clear; reverse S1_button; restore I2; expect S1 clear"
    )


def test_a_section_locks_from_when_the_train_has_passed_the_signal():
    objects = with_sections()
    objects["S1"]["trackinterlock"] = rows({MAIN: [2]}, [])
    passed = "enter T1_end; reverse S1_button; advance T1; restore S1_button"
    works(objects, f"{passed}; expect refused reverse S1_button; reverse P1; reverse S1_button")


def test_a_signal_is_overridden_only_while_automation_is_on():
    objects = with_sections()
    objects["S1"]["overridesignal"] = True
    works(objects, "enter T1_end; reverse S1_button; advance T1; expect S1 stop")
    works(objects, "enter T1_end; reverse S1_button; advance T1; expect S1 clear", automation=False)
    assert "signal 1" in findings(objects, "left-out", automation=False)


def test_a_train_that_has_passed_one_signal_overrides_the_other_that_leads_to_its_section():
    objects = with_sections()
    objects["S3"]["overridesignal"] = True
    there = "enter T1_end; reverse S1_button; run T1 to T2; restore S1_button; turn T2"
    back = "reverse S2_button; advance T2; restore S2_button; reverse P1; reverse S3_button"
    objects["main"] |= {"arrowtype": [1, 1, 1], "arrowends": 2}
    works(objects, f"{there}; {back}; expect S3 stop")


def test_a_section_that_the_program_leads_no_train_into_locks_nothing():
    objects = with_sections()
    objects["S1"] |= {"trackinterlock": rows({MAIN: [2]}, []), "tracksections": [1, rows({MAIN: [3]}, [0])]}
    objects["S2"]["tracksections"] = [0, rows({MAIN: [2]}, [0])]
    there = "enter T1_end; reverse S1_button; run T1 to T2; restore S1_button"
    works(objects, f"{there}; reverse S1_button")
    assert "section 2 (signal 1 MAIN leads no train into it)" in findings(objects, "missing-lock")
    objects["T2"]["gpiosensor"] = "4"
    works(objects, f"{there}; expect refused reverse S1_button")


def test_a_mirror_locks_as_the_section_that_it_mirrors():
    objects = with_sections() | {"mirror": item("section", 9, mirror="1")}
    objects["P1"]["sectioninterlock"] = [9]
    works(objects, "reverse P1; enter T1_end; expect refused restore P1")


def test_a_train_on_a_diamond_that_is_bound_elsewhere_does_not_lock_the_signal():
    objects = {
        "across": line(1, 0, 100, 600, 100),
        "down": line(2, 300, -200, 300, 400),
        "S1": signal(1, 200, 100, {MAIN: []}, tracksections=[0, [[1]]], trackinterlock=[[1]]),
        "S2": signal(2, 300, 0, {MAIN: []}, tracksections=[0, [[2]]]) | {"orientation": 90},
        "back1": signal(3, 400, 100, {MAIN: []}, leftwards=True, tracksections=[1, []]),
        "back2": signal(4, 300, 200, {MAIN: []}, tracksections=[2, []]) | {"orientation": 270},
        "T1": item("section", 1, 500, 100),
        "T2": item("section", 2, 300, 300),
    }
    (lock,) = re.findall(r'lock "track sections".*', text_of(objects))
    assert "crossing X1" in text_of(objects) and "T1 occupied" in lock and "X1" not in lock


def test_a_distant_signal_is_checked_against_the_next_signal_on_the_track():
    objects = junction() | {"distant": signal(5, 100, 100, {MAIN: []}, kind=DISTANT, ahead="1", interlockahead=True)}
    assert "distant signal S5 for S1" in text_of(objects)
    works(objects, "expect refused reverse S5_button; reverse S1_button; reverse S5_button; restore S1_button")
    objects["distant"]["overrideahead"] = True
    assert not [rule for rule in refuted(station(objects)) if "distant" in rule.name]


def test_a_distant_signal_before_facing_points_gets_a_rule_for_each_signal_ahead():
    objects = junction() | {"S6": signal(6, 600, 100, {MAIN: []}), "S7": signal(7, 600, 50, {MAIN: []})}
    objects["S1"]["sigarms"] = [[[True, 0], [False, 0], [True, 0]]]
    found = {rule.name for rule in refuted(station(objects))}
    assert {f"distant signal 1 promises more than S{number}" for number in (6, 7)} <= found


def test_a_distant_arm_that_the_program_moves_late_is_named():
    objects = junction()
    objects["S1"]["sigarms"] = [[[True, 0], [False, 0], [True, 0]]]
    assert "only with their home signal: signal 1" in findings(objects, "left-out", automation=True)
    assert "only with their home signal" not in findings(objects, "left-out", automation=False)


def test_a_distant_signal_without_routes_is_still_checked_against_the_next_signal():
    objects = junction() | {"distant": signal(5, 100, 100, {}, kind=DISTANT)}
    assert "distant signal S5 for S1 fixed" in text_of(objects)
    assert not [rule for rule in refuted(station(objects)) if "S5" in rule.name]
    objects["distant"]["fullyautomatic"] = True
    assert [rule for rule in refuted(station(objects)) if "S5" in rule.name]


def test_a_fixed_distant_signal_off_the_track_is_only_named():
    objects = junction() | {"distant": signal(5, 0, 900, {}, kind=DISTANT)}
    assert "signal 5" in findings(objects, "left-out")


def test_a_disc_clears_with_the_signal_that_it_is_slotted_with():
    objects = junction() | {"disc": signal(5, 250, 100, {MAIN: [1]}, kind=DISC, slotwith=1)}
    works(objects, "expect S5 stop; reverse S1_button; expect S5 clear")


def test_old_versions_have_five_routes_and_pad_their_lists():
    old = with_sections()
    for value in (value for value in old.values() if value["item"] == "signal"):
        value["pointinterlock"] = [[[*lies, [0, False]], "", 0] for lies, _, _ in value["pointinterlock"][:5]]
        value["siginterlock"] = [
            [[n, its[:5]] for n, its in row] + [[0, [False] * 5]] for row in value["siginterlock"][:5]
        ]
        value["tracksections"][1] = [first for first, *_ in value["tracksections"][1][:5]]
    assert text_of(old, version="Version 3.6.0") == text_of(with_sections())


@pytest.mark.parametrize(
    ("more", "general", "kind", "named"),
    [
        ({"x": line(9, 0, 700, 50, 700)}, {}, "left-out", "line 9"),
        ({"x": item("turntable", 4)}, {}, "left-out", "turntable 4"),
        ({"x": item("route", 4)}, {}, "left-out", "route 4"),
        ({"x": signal(9, 600, 130, {MAIN: []})}, {}, "unclear", "signal 9"),
        ({"x": signal(9, 600, 100, {MAIN: [8]})}, {}, "unknown-name", "point 8 in signal 9"),
        ({"x": signal(9, 600, 100, {MAIN: []}, clearancedelay=3)}, {}, "left-out", "signal 9"),
        ({"x": item("point", 5, 900, 500, itemsubtype=5)}, {}, "wrong-track", "point 5"),
        ({"main": line(2, 355, 100, 700, 100)}, {}, "unclear", "point 1 to line 2"),
        ({}, {"version": "Version 7.0.0"}, "unclear", "7.0.0"),
        ({}, {"leverinterlocking": True}, "left-out", "external levers"),
    ],
)
def test_what_is_left_out_or_guessed_is_named(more, general, kind, named):
    assert named in findings(junction() | more, kind, **general)


def test_a_ring_of_signals_that_look_ahead_is_read_or_refused_at_once():
    objects = junction()
    for number in range(10, 40):
        objects[number] = signal(number, 0, 900, {MAIN: [1], LH1: [-1]}, kind=DISTANT, overrideahead=True)
        for row, step in zip(objects[number]["pointinterlock"], (1, 2), strict=False):
            row[1] = str(10 + (number + step) % 30)
    with pytest.raises(blocksim.InputError, match="signals ahead branch or loop"):
        text_of(objects)


def test_a_wrong_value_is_an_error_that_names_its_object(tmp_path):
    objects = junction()
    objects["S2"]["pointinterlock"][0][0] = [["one", False]]
    (tmp_path / "box.sig").write_text(json.dumps(layout(objects)))
    result = run("import", tmp_path / "box.sig", "-o", tmp_path / "box.boda")
    assert result.exit_code == 2 and "signal 2: pointinterlock[0][0][0][0] should be a number" in result.output


def places(value):
    for key, part in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(part, dict | list):
            yield from places(part)


def test_a_damaged_file_gives_a_station_or_an_error():
    chance, sound = random.Random(1), json.dumps(layout(with_sections()))
    for _ in range(80):
        content = json.loads(sound)
        for owner, key in chance.sample(list(places(content["objects"])), 2):
            owner[key] = copy.copy(chance.choice([None, True, 0, 1, 2, 3, 100, 275, -1, 0.5, "", "2", '"\n', [], {}]))
        try:
            text = import_sig(content, "box.sig", "").text
        except blocksim.InputError:
            continue
        blocksim.loads(text)


@needs_shared
@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("holt_signal_box", "reverse 5; expect refused reverse 7; reverse 21; expect S3 clear and S21 clear"),
        ("absolute_block_example", "expect refused reverse 27; set I3 line_clear; reverse 27; expect S27 clear"),
        ("quickstart_example2", "reverse P1_lock; reverse S1_button; expect refused reverse S3_button"),
        ("single_line_semaphore_example", "reverse P2_lock; set I2 line_clear; reverse S2_button; restore I2"),
    ],
)
def test_the_samples_lock_as_in_their_program(name, steps, tmp_path):
    status, report = run_json("import", SAMPLES / f"{name}.sig", "-o", tmp_path / "box.boda")
    assert status == 0 and not [finding for finding in report["findings"] if finding["severity"] == "error"]
    simulation = blocksim.simulate(blocksim.load(tmp_path / "box.boda"), steps.split("; "))
    assert simulation.log
