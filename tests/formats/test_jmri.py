"""A JMRI panel becomes the same track, and its signals stop no train that JMRI would let go."""

import itertools
import random
import re
from xml.etree.ElementTree import fromstring

import pytest
from support import SHARED, needs_shared, refuted, run
from support.jmri_panels import SLIP_STATES, TYPES, Layout, add

import blocksim
from blocksim.formats.layouts.documents import read_xml
from blocksim.formats.layouts.jmri import mast_pairs, panels
from blocksim.formats.layouts.jmri.station import import_jmri

SAMPLES = SHARED / "layouts" / "jmri"
both_forms = pytest.mark.parametrize("old", [False, True], ids=["4.20", "2.x"])


def imported(layout):
    return import_jmri(read_xml(layout.xml().encode(), "ours.xml", None, []), "ours.xml", "").text


def statement(layout, start):
    blocksim.loads(text := imported(layout))
    (found,) = [line for line in re.sub(r"  #.*(\n(?= ))?", "", text).splitlines() if line.startswith(start)]
    return " ".join(found.split())


def shows(layout, signal):
    return statement(layout, f"signal {signal} ").partition(" shows ")[2].removeprefix("proceed when ")


def findings(layout, code):
    return "\n".join(line for line in imported(layout).splitlines() if re.match(rf'finding \w+ "{code}"', line))


def can(station, steps):
    try:
        blocksim.simulate(station, steps)
    except blocksim.SequenceError:
        return False
    return True


def passages(layout, legs, thrown):
    """The ways on which a train gets through unharmed, such as "ab"."""
    station, found = blocksim.loads(text := imported(layout)), set()
    names = re.findall(r"^points (\w+)", text, re.M)
    for one, other in itertools.combinations(legs, 2):
        steps = [*(f"reverse {turnout}" for turnout in thrown), f"enter E{one}", f"run t{one} to t{other}"]
        derails = (can(station, [*steps, f'expect broken "no train runs through {n} lying wrong"']) for n in names)
        if can(station, steps) and not any(derails):
            found.add(one + other)
    return " ".join(sorted(found))


def fork(old=False, **attributes):
    layout = Layout(old)
    layout.turnout("TO1", turnoutname="P", blockname="os", **attributes)
    layout.leads("TO1", "abc")
    return layout


def masts(*legs):
    return {f"signal{leg.upper()}Mast": f"M{leg}" for leg in legs}


def line(*blocks, old=False):
    """From west to east, with the eastbound mast or head S1 after the first block, and so on."""
    layout = Layout(old)
    for number in range(len(blocks) + 1):
        layout.point(f"A{number}", 100 * number)
    for number, block in enumerate(blocks):
        layout.segment(f"A{number}", f"A{number + 1}", block)
    return layout


def signalled(layout, kind, *numbers):
    for number in numbers:
        layout.track[f"A{number}"].set(f"eastboundsignal{kind}", f"S{number}")
    return layout


# Track


@both_forms
@pytest.mark.parametrize(
    ("kind", "continuing", "closed", "thrown"),
    [
        ("RH_TURNOUT", 2, "ab", "ac"),
        ("LH_TURNOUT", 4, "ac", "ab"),
        ("WYE_TURNOUT", 2, "ab", "ac"),
        ("RH_XOVER", 2, "ab cd", "ac"),
        ("LH_XOVER", 2, "ab cd", "bd"),
        ("DOUBLE_XOVER", 2, "ab cd", "ac bd"),
    ],
)
def test_turnouts_and_crossovers_lead_where_they_do_in_jmri(old, kind, continuing, closed, thrown):
    layout, legs = Layout(old), "abcd" if "XOVER" in kind else "abc"
    layout.turnout("TO1", kind, turnoutname="P", blockname="os", continuing=continuing)
    layout.leads("TO1", legs)
    assert (passages(layout, legs, ""), passages(layout, legs, "P")) == (closed, thrown)


@pytest.mark.parametrize(
    ("kind", "turnouts", "states", "ways"),
    [
        ("DOUBLE_SLIP", "PQ", SLIP_STATES, {"": "ac", "Q": "ad", "PQ": "bd", "P": "bc"}),
        ("DOUBLE_SLIP", "PQ", {"A-C": "42", "A-D": "22", "B-D": "24", "B-C": "44"}, {"": "ad", "P": "ac", "Q": "bd"}),
        ("DOUBLE_SLIP", "PP", {"A-C": "44", "A-D": "22", "B-D": "44", "B-C": "22"}, {"": "ad bc", "P": "ac bd"}),
        ("SINGLE_SLIP", "PQ", SLIP_STATES, {"": "ac", "Q": "ad", "PQ": "bd"}),
    ],
)
def test_a_slip_follows_its_table_of_states(kind, turnouts, states, ways):
    layout = Layout()
    layout.slip("SL1", kind, turnouts, states, blockname="os")
    layout.leads("SL1", "abcd")
    assert {thrown: passages(layout, "abcd", thrown) for thrown in ways} == ways


def diamond(children=(), **attributes):
    layout = Layout()
    layout.element(
        "levelxing", "X1", children, xcen=0, ycen=0, **{"blocknameac": "ac", "blocknamebd": "bd"} | attributes
    )
    layout.leads("X1", "abcd")
    return layout


def test_a_level_crossing_is_a_diamond():
    assert passages(diamond(), "abcd", "") == "ac bd"


def test_a_second_turnout_moves_with_the_first():
    layout = fork(secondturnoutname="Q", secondturnoutinverted="true", signala1name="H")
    layout.head("H", 3, watchedturnout="Q")
    assert shows(layout, "H") == "P normal"


def test_segments_of_a_block_are_one_section_with_its_length_and_place():
    layout = line("west", "west", "east")
    layout.entries["block", "east"].set("length", "1250.0")
    assert re.findall(r"^section (\w+)", imported(layout), re.M) == ["west", "east"]
    assert statement(layout, "measure") == "measure east: length 1.25 m"
    assert statement(layout, "draw east") == "draw east at 250 0"


@pytest.mark.parametrize(("x", "y", "way"), [(100, 0, "a to b"), (-100, 90, "b to a"), (-10, 90, "a to b")])
def test_eastbound_is_southbound_on_steep_track(x, y, way):
    layout = signalled(line("a", "b"), "", 1)
    for number in range(3):
        layout.track[f"A{number}"].attrib |= {"x": str(number * x), "y": str(number * y)}
    assert statement(layout, "signal S1") == f"signal S1 from {way}"


def test_linked_panels_are_one_railway_and_a_second_view_is_left_out():
    layout = Layout()
    for name, other in (("West", "East"), ("East", "West"), ("Copy", "")):
        layout.new_panel(name)
        layout.point("EB1", 0, type="END_BUMPER")
        layout.point("EC1", 100, type="EDGE_CONNECTOR", linkedpanel=other, linkpointid="EC1" if other else "")
        layout.segment("EB1", "EC1", name.lower() if other else "west")
    assert statement(layout, "track west east")
    assert "Copy" in findings(layout, "left-out")


def test_flaws_of_the_track_are_named():
    layout = fork()
    layout.turnout("TO2", "STUB")
    layout.element("layoutturntable", "TUR1")
    layout.element("tracksegment", "T9", connect1name="TUR1", type1="TURNTABLE_RAY_0", connect2name="A77", type2="1")
    assert all(name in findings(layout, "wrong-track") for name in ("turnout TO2", "track segment T9"))
    assert "turntable TUR1" in findings(layout, "left-out") and "T9" in findings(layout, "undetected")
    assert "Ea, Eb and Ec" in findings(layout, "line-end") and "no head or mast" in findings(layout, "no-locking")


# Simple Signal Logic


@both_forms
@pytest.mark.parametrize(
    ("mode", "condition"),
    [
        (1, "P empty"),
        (2, "P normal and P empty"),
        (3, "P reversed and P empty"),
        (4, "P normal and P empty and tb empty or P reversed and P empty and tc empty"),
    ],
)
def test_each_mode_watches_only_what_jmri_does(old, mode, condition):
    layout = fork(old, signala1name="H")
    layout.head("H", mode, ["os?"], watchedturnout="P", watchedsensor1="tb?", watchedsensor2alt="tc?")
    assert shows(layout, "H") == condition


def test_heads_follow_the_closed_way_and_masts_the_leg():
    layout = fork(continuing=4, signalb1name="H", children=masts("b"))
    assert "from tc to P" in statement(layout, "signal H") and "from tb to P" in statement(layout, "signal Mb")


def test_a_sixth_sensor_is_not_watched():
    layout = signalled(line(*"abcdefg"), "", 1)
    layout.head("S1", 1, [f"{block}?" for block in "bcdefg"])
    assert shows(layout, "S1").endswith("f empty")


def test_only_a_distant_head_repeats_the_red_of_the_next():
    for distant, condition in (("false", "b empty"), ("true", "b empty and c empty")):
        layout = signalled(line(*"abc"), "", 1, 2)
        layout.head("S1", 1, ["b?"], watchedsignal1="S2", distantsignal=distant)
        layout.head("S2", 1, ["c?"], watchedsignal1="S1")
        assert shows(layout, "S1") == condition


def block_line(sensors):
    layout = signalled(line(*"abc"), "", 1, 2)
    layout.head("S1", 1, sensors)
    layout.head("S2", 1, ["c?"])
    return layout


def collides(layout, section):
    return any(rule.name == f"no two trains meet in {section}" for rule in refuted(imported(layout)))


def test_a_block_line_is_proved_and_a_wrong_sensor_is_refuted():
    assert not refuted(imported(block_line(["b?"])))
    assert all(collides(block_line(sensors), "b") for sensors in (["c?"], ["button"], []))


def test_a_sensor_that_is_inactive_under_a_train_does_not_protect():
    layout = block_line(["b?"])
    layout.entries["layoutblock", "b"].set("occupiedsense", "4")
    assert shows(layout, "S1") == "b occupied"


@pytest.mark.parametrize(
    ("other", "sensors", "sees"), [("bd", ["ac?"], False), ("", ["ac?"], False), ("bd", ["ac?", "bd?"], True)]
)
def test_one_block_of_a_diamond_does_not_see_a_train_on_the_other(other, sensors, sees):
    layout = diamond(signalaname="H", blocknamebd=other)
    layout.head("H", 1, [*sensors, "tc?"])
    assert shows(layout, "H") == ("X1 empty and tc empty" if sees else "tc empty")


def test_signals_with_no_stop_aspect_stop_no_train():
    head, mast = block_line(["b?"]), signalled(line(*"abc"), "mast", 1, 2)
    for colour in ("green", "yellow"):
        add(head.entries["signalhead", "S1"], "appearance").text = colour
    mast.entry("signalmast", "S1", "IF$vsm:DB-HV-1969:distant($0001)", "virtualsignalmast")
    mast.entry("signalmast", "S2", "IF$vsm:DB-HV-1969:block_distant($0002)", "virtualsignalmast")
    mast.pair("S1", "S2")
    for layout in (head, mast):
        assert statement(layout, "signal S").startswith("signal S2") and "S1" in findings(layout, "left-out")


# Signal Mast Logic


def junction(*listed, **options):
    layout = fork(children=masts("a"))
    layout.track["Ec"].set("eastboundsignalmast", "Out")
    layout.pair("Ma", "Out", listed, **options)
    return layout


@pytest.mark.parametrize(
    ("listed", "options", "condition"),
    [
        ((), {}, "P reversed and P empty and tc empty"),
        ((), {"useLayoutEditorBlocks": "no"}, "P reversed"),
        ((), {"useLayoutEditorTurnouts": "no"}, "P empty and tc empty"),
        ([("block", "tb", "unoccupied")], {"useLayoutEditor": "no"}, "tb empty"),
        ([("block", "tc", "anyState"), ("turnout", "P", "closed")], {}, "P normal and P empty"),
        ([("sensor", "ta?", "active")], {"useLayoutEditor": "no"}, "ta occupied"),
        ([("sensor", "lost", "active")], {"useLayoutEditorBlocks": "no"}, "P reversed"),
        ((), {"enabled": "no"}, ""),
    ],
)
def test_a_mast_watches_its_way_and_what_the_user_lists(listed, options, condition):
    assert shows(junction(*listed, **options), "Ma") == condition


def test_lock_turnouts_is_no_lock():
    layout = junction(lockTurnouts="yes")
    assert "Ma to Out" in findings(layout, "left-out")
    assert can(blocksim.loads(imported(layout)), ["reverse P", "expect Ma clear", "restore P"])


def test_a_permissive_block_gives_a_call_on():
    layout = junction()
    layout.entries["block", "tc"].set("permissive", "yes")
    steps = ["reverse P", "expect Ma proceed", "enter Ec", "expect Ma callon and not Ma proceed"]
    layout.track["Ec"].set("westboundsignalmast", "Home")
    assert can(blocksim.loads(imported(layout)), ["reverse Home", *steps])


def test_a_mast_watches_both_blocks_of_a_diamond_unless_it_stands_in_one():
    for block, condition in (("ac", "X1 empty and tc empty"), ("ta", "tc empty")):
        layout = diamond(masts("a"), blocknameac=block)
        layout.track["Ec"].set("eastboundsignalmast", "Out")
        layout.pair("Ma", "Out")
        assert set(shows(layout, "Ma").split(" and ")) == set(condition.split(" and "))


def test_a_mast_needs_both_turnouts_of_a_slip():
    layout = Layout()
    layout.slip("SL1", "DOUBLE_SLIP", children=masts("a"), blockname="os")
    layout.leads("SL1", "abcd")
    layout.track["Ed"].attrib |= {"type": "END_BUMPER", "eastboundsignalmast": "Stop"}
    layout.pair("Ma", "Stop")
    assert shows(layout, "Ma") == "P normal and Q reversed and os empty and td empty"


def test_masts_that_wait_for_each_other_never_clear_together():
    for waits in (False, True):
        layout = diamond(masts("a", "b"))
        for mast, other in (("Ma", "Mb"), ("Mb", "Ma")):
            layout.pair(mast, other, [("mast", other, "Stop")] if waits else [], useLayoutEditor="no")
        assert any("conflicting signal" in rule.name for rule in refuted(imported(layout))) != waits


def test_a_pair_with_no_way_clears_nothing():
    layout = signalled(line(*"abc"), "mast", 1, 2)
    layout.pair("S2", "S1")
    assert "S2 to S1" in findings(layout, "impossible-route")
    assert blocksim.loads(imported(layout)).named["S2"].fixed


# What is not read


def logix(layout, **action):
    add(add(layout.table("conditionals"), "conditional"), "conditionalAction", **action)


def logix_ng(layout, operation, addressing="Direct"):
    action = add(layout.table("LogixNGDigitalActions"), "ActionSignalHead", {"operationType": operation})
    add(action, "namedBean", {"addressing": addressing, "name": "S1" if addressing == "Direct" else ""})


@pytest.mark.parametrize(
    ("automate", "clears"),
    [
        (lambda layout: logix(layout, type=3, systemName="S1", data=16), True),
        (lambda layout: logix(layout, type=3, systemName="@memory", data=16), True),
        (lambda layout: logix(layout, type=3, systemName="S1", data=1), False),
        (lambda layout: logix(layout, type=4, systemName="S1"), False),
        (lambda layout: logix_ng(layout, "Appearance"), True),
        (lambda layout: logix_ng(layout, "Appearance", "Formula"), True),
        (lambda layout: logix_ng(layout, "Held"), False),
    ],
)
def test_nothing_rests_on_logic_that_a_logix_can_override(automate, clears):
    automate(layout := block_line(["b?"]))
    assert collides(layout, "b") == clears == ("S1" in findings(layout, "overridden"))


def test_a_repeater_overrides_a_mast_only_if_the_other_has_logic():
    layout = junction()
    add(layout.table("signalmasts"), "signalmastrepeater", {"masterMast": "Ma", "slaveMast": "Copy"})
    assert not findings(layout, "overridden")
    layout.pair("Copy", "Out")
    assert "Ma" in findings(layout, "overridden")


def test_disable_when_occupied_is_an_assumption_and_lapses_if_a_route_throws_the_turnout():
    layout = fork(disableWhenOccupied="yes")
    assert statement(layout, "assume").endswith("move P only when not P occupied")
    add(add(layout.table("routes"), "route", userName="Main"), "routeOutputTurnout", systemName="P")
    assert "assume" not in imported(layout)
    assert "Main" in findings(layout, "not-read") and "Disable When Occupied" in findings(layout, "left-out")


def test_a_crossover_is_disabled_only_by_a_train_that_spans_it():
    layout = Layout()
    blocks = {"blockname": "north", "blockcname": "south", "blockdname": "south"}
    layout.turnout("TO1", "RH_XOVER", turnoutname="P", disableWhenOccupied="yes", **blocks)
    layout.leads("TO1", "abcd")
    blocksim.loads(text := imported(layout))
    assert "reverse P only when not (north occupied or south occupied)" in text
    assert "restore P only when not (north occupied and south occupied)" in text


# Files


def test_a_file_without_track_is_named(tmp_path):
    (tmp_path / "ours.xml").write_text("<layout-config><paneleditor/></layout-config>")
    result = run("import", tmp_path / "ours.xml")
    assert result.exit_code == 2 and "Panel Editor" in result.output


@pytest.mark.parametrize(("module", "limit"), [(panels, "MAX_ELEMENTS"), (mast_pairs, "MAX_STEPS")])
def test_limits(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(blocksim.InputError) as raised:
        imported(junction())
    assert raised.value.diagnostics[0].kind == "too-large"


def tangle(seed):
    """Any track joined in any way, with names that are keywords, clash or cannot be spelt."""
    rng = random.Random(seed)
    layout, ends = Layout(rng.random() < 0.5), []
    names = ["a", "b", "P", "end", "1", "Süd 2", 'x"#', "{}", "a or b", "T5", "X1", "proceed"]

    def some(*keys, share=0.5):
        return {key: rng.choice(names) for key in keys if rng.random() < share}

    for ident in (f"X{number}" for number in range(rng.randint(1, 8))):
        kind, posts = rng.choice([*TYPES, "diamond", *["ANCHOR", "END_BUMPER"] * 3]), some(*masts(*"abcd"), share=0.3)
        common = some("blockname", share=0.8) | some("blockcname", "signala1name", "signalb1name", share=0.3)
        common["disableWhenOccupied"] = rng.choice(["yes", "no"])
        if kind in ("ANCHOR", "END_BUMPER"):
            layout.point(ident, rng.randrange(300), type=kind, **some("eastboundsignalmast", "westboundsignal"))
            ends += [ident] * (1 + (kind == "ANCHOR"))
            continue
        if kind == "diamond":
            layout.element("levelxing", ident, posts, **some("blocknameac", "blocknamebd", share=0.8))
        elif "SLIP" in kind:
            states = rng.choice([SLIP_STATES, {way: rng.choices("24", k=2) for way in SLIP_STATES}])
            layout.slip(ident, kind, rng.choices(names, k=2), states, posts, **common)
        else:
            layout.turnout(ident, kind, posts, **common, **some("turnoutname", "secondturnoutname", share=0.7))
        ends += [f"{ident}.{leg}" for leg in ("abc" if "TURNOUT" in kind else "abcd")]
    layout.point("E1", 0), layout.point("E2", 50)
    rng.shuffle(ends := [*ends, "E1", "E2"])
    for one, other in zip(ends[::2], ends[1::2], strict=False):
        layout.segment(one, other, rng.choice(["", *names]))
    for name in rng.sample(names, 6):
        layout.entry("block", name).set("permissive", rng.choice(["yes", "no"]))
        watched = some("watchedturnout", "watchedsignal1", "watchedsignal2")
        layout.head(name, rng.randint(1, 4), [f"{rng.choice(names)}?"], distantsignal="true", **watched)
        layout.pair(rng.choice(names), rng.choice(names), [("mast", name, "Stop")] * rng.randint(0, 1))
    return layout


def damaged(seed):
    rng, layout = random.Random(seed), tangle(seed)
    layout.root = fromstring(layout.xml())
    for element in rng.sample(list(layout.root.iter())[1:], 12):
        junk = rng.choice(["", "NaN", "-1", "1e999", "X0", "T3", "4", "POS_POINT", "SLIP_D", "\n#"])
        element.set(rng.choice([*element.attrib, "type"]), junk)
        element.text = rng.choice([element.text, junk])
    return layout


@pytest.mark.parametrize("make", [tangle, damaged])
def test_any_panel_gives_a_station(make):
    for seed in range(25):
        try:
            text = imported(make(seed))
        except blocksim.InputError as error:
            assert error.diagnostics[0].kind == "unknown-format", seed
        else:
            blocksim.loads(text)


@needs_shared
@pytest.mark.parametrize(
    ("name", "size", "collisions"),
    [
        ("DemoSignal8", "10 blocks, 2 turnouts and 5 signals", {"up_fiddle_yard", "down_fiddle_yard"}),
        ("LayoutEditorClinic", "8 blocks, 3 turnouts and 15 signals", {"passing", "siding", "south_east"}),
    ],
)
def test_with_care_for_the_turnouts_trains_meet_only_where_the_samples_let_them(name, size, collisions, tmp_path):
    """The masts before the fiddle yards have no logic, and the oval's signals let trains in from both sides."""
    assert size in run("import", SAMPLES / f"{name}.xml", "-o", tmp_path / "ours.boda").output
    text = (tmp_path / "ours.boda").read_text()
    for points, lever in re.findall(r"^points (\w+).*?(?:by (\w+))?  #", text, re.M):
        text += f'assume "care": move {lever or points} only when not {points} approached\n'
    found = [rule.name for rule in refuted(text) if "lying wrong" in rule.name or "two trains meet" in rule.name]
    assert {name.removeprefix("no two trains meet in ") for name in found} == collisions
