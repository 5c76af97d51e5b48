"""Bolts, detection, level crossings, timed releases, tokens and polarity: each rule refuted, and each fault found."""

import pytest
from support import CASES, changed, enumerated_verdicts, errors_in, library, refuted, run_json, verdicts

import blocksim
from blocksim.design.faults.analysis import Analysis
from blocksim.machine.faults.catalogue import catalogue
from blocksim.station.units import quantity


def text(name):
    return (CASES / "gear" / f"{name}.boda").read_text()


def broken(station):
    return [rule.name for rule in refuted(station)]


def effects(station, *faults):
    station = blocksim.loads(station) if isinstance(station, str) else station
    analysis, known = Analysis(station), {str(fault): fault for fault in catalogue(station)}
    outcomes = [analysis.outcome((known[fault],)) for fault in faults]
    for outcome in (outcome for outcome in outcomes if outcome.trace):
        blocksim.simulate(station, [*outcome.trace, f'expect broken "{outcome.rule}"'])
    return [outcome.effect for outcome in outcomes]


FORK = """end W entry; end X Y exit; section app t1 t2; track W app; track t1 X; track t2 Y; lever w f
points P tip app normal t1 reversed t2 by w; signal A from app to P replaced by train
lock P occupied or t1 occupied or t2 occupied holds A normal
"""
BOLTED = FORK + "facing point lock f on P; locking bar f on P; lock A released by f\n"
DETECTED = changed(text("strapped-detection"), "  p q   # the strap\n") + "slow points P\n"
DETECTED = changed(changed(DETECTED, "P normal\n", "P normal and w normal\n"), "P reversed\n", "P reversed and w\n")
ROAD = text("level-crossing") + "level crossing LC on road by gates\n"
GATED = ROAD + "lock A reversed needs LC closed; lock road occupied holds gates\n"
TIMED = GATED + "timed release T after A; lock T running holds gates; require approach\n"
SINGLE = """end W V entry; end X Y exit; section wa wo ea eo s; track W wa; track wo Y; track V ea; track eo X
points P tip s normal wa reversed wo; points Q tip s normal ea reversed eo
signal A from wa to P replaced by train; signal B from ea to Q replaced by train
lock A reversed needs P+, Q-; lock B reversed needs Q+, P-
lock P occupied or s occupied or Q occupied holds P, Q
lock eo occupied holds A normal; lock wo occupied holds B normal
token T for P s Q between West and East
"""
TOKENS = SINGLE + "lock A reversed needs T West; lock B reversed needs T East\n"
KEYED = FORK.replace("lever w f", "release key K in Box, Frame").replace("by w", "by G.w")
KEYED = changed(KEYED, "end X Y exit", "end X exit; buffer Y")
KEYED += "ground frame G released by K Frame { lever w }; lock A reversed needs K Box; lock P occupied holds G.w\n"
BLOCK = """line L
post B { battery Plus Minus; lever peg positions clear train; joint p n; E Plus p; n Minus E
  contact cl when peg clear; contact tr when peg train; (cl) L -/p; (tr) L -/n }
post A { needle N; relay R polarised; L N R E }
always "repeats": A.N clear and B.peg clear or A.N train and B.peg train or A.N normal and B.peg normal
never "released wrongly": A.R up and not B.peg clear
possible "released": A.R up
"""
SLOTTED = """end W entry; end X exit; section a b; track W a b X; post U { lever k }; post V { lever k }
slotted signal A from a to b by U.k, V.k replaced by train; lock b occupied holds V.k normal; lock V.k needs U.k
signal N from b to X; distant signal D for A, N shows clear when A clear and N clear
"""
SOUND = [
    BOLTED,
    DETECTED,
    GATED,
    GATED + "slow barriers LC",
    TIMED,
    TOKENS,
    TOKENS.replace("token", "staff"),
    KEYED,
    BLOCK,
]


@pytest.mark.parametrize("station", [*SOUND, SLOTTED], ids=range(len(SOUND) + 1))
def test_a_sound_station_is_proved_as_enumeration_says_and_reads_back(station):
    loaded = blocksim.loads(station)
    assert (broken(loaded), verdicts(loaded)) == ([], enumerated_verdicts(loaded))
    assert blocksim.loads(blocksim.dumps(loaded)) == loaded
    assert blocksim.verify(loaded, blocksim.prove(loaded, quick=True).certificate) == []
    assert [finding for finding in blocksim.check(loaded) if finding.severity != "note"] == []


@pytest.mark.parametrize(
    ("station", "rule"),
    [
        (changed(BOLTED, "lock A released by f", "lock A reversed holds w"), "P is bolted for each train"),
        (changed(BOLTED, "locking bar f on P; "), "P never moves under a train"),
        (text("strapped-detection") + "slow points P", "P lies right and is locked"),
        (ROAD, "LC is closed to the road for each train"),
        (changed(GATED, "; lock road occupied holds gates"), "LC is closed to the road for each train"),
        (changed(GATED, "needs LC closed", "needs gates") + "slow barriers LC", "LC is closed to the road"),
        (GATED + "require approach", "LC stays closed for a train that has seen its signal clear"),
        (SINGLE, "no train enters the line of T without it"),
        (changed(KEYED, " released by K Frame"), "P lies right and is locked"),
        (changed(BLOCK, " polarised"), "released wrongly"),
        (changed(SLOTTED, " and N clear"), "distant signal D never promises more than N"),
        (
            changed((CASES / "hazards" / "flank.boda").read_text(), "points T", "trap points T"),
            "trap points T protect P",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_each_rule_is_seen_refuted(station, rule):
    assert any(name.startswith(rule) for name in broken(station))


@pytest.mark.parametrize(
    ("station", "expected"),
    [
        (BOLTED, {"lock P bolt": "unsafe", "lock f bar": "unsafe"}),
        (DETECTED, {"strapped Box.n": "unsafe", "stuck P normal": "blocking"}),
        (changed(changed(DETECTED, " and w normal"), "reversed and w\n", "reversed\n"), {"stuck P normal": "unsafe"}),
        (GATED + "slow barriers LC", {"stuck LC open": "blocking"}),
        (TIMED, {"early T": "unsafe"}),
        (TOKENS, {"lock T": "unsafe"}),
        (BLOCK, {"swapped A.R": "unsafe"}),
        (SLOTTED, {"lock A V.k": "unsafe"}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_each_fault_is_found(station, expected):
    assert effects(station, *expected) == list(expected.values())


def test_a_crank_that_is_broken_off_leaves_the_fields_out_of_step():
    pair = """line L; post S { field m free; key T blocks m works u; (u) L m E/c }
        post A { field m blocked; key T blocks m works u; (u) L m E/c }
        never "both free": S.m free and A.m free"""
    assert effects(pair, "halfway S.m") == ["unsafe"]
    steps = "inject together S A; block S.T; press A.T; crank S with A; expect A.m blocked and S.m free"
    blocksim.simulate(blocksim.loads(pair), steps)
    assert "together S A" in map(str, catalogue(library("boda-92")))


def test_refusals_name_the_gear():
    bolted = blocksim.simulate(blocksim.loads(BOLTED), "reverse f; reverse A; enter W; run app to P; restore A")
    assert bolted.why("reverse w")[0].text == "f is reversed (facing point lock on P)"
    assert bolted.why("restore f")[0].text == "P is occupied (locking bar)"
    keyed = blocksim.simulate(blocksim.loads(KEYED), "take K from Box")
    assert keyed.why("reverse G.w")[0].text == "key K is being carried (release of the ground frame)"
    timed = blocksim.simulate(blocksim.loads(TIMED), "reverse gates; reverse a; reverse A; restore A")
    assert timed.why("restore gates")[0].text == "timed release T is running"


def test_a_train_takes_the_token_to_the_other_end():
    steps = "take T from West; expect refused take T from East; reverse Q; reverse A; enter W; run wa to s"
    steps += "; expect T carried; run s to eo; expect T East; insert T in East; expect T home"
    assert not any(event.broken for event in blocksim.simulate(blocksim.loads(TOKENS), steps).log)


def test_what_takes_time_does_so_by_the_clock():
    steps = "at 08:00 reverse gates; reverse a; reverse A; at 08:01 restore A; at 08:03:59; expect T running"
    blocksim.simulate(blocksim.loads(TIMED + "duration T: 3 min"), f"{steps}; wait 2 s; expect T idle")
    blocksim.simulate(blocksim.loads(DETECTED), "reverse Box.w; expect P moving and Box.D down; wait; expect P-")


def test_barriers_that_are_raised_before_a_train_are_refuted(tmp_path):
    station = changed(text("barriers-raised"), "derailer LC from app to out", "section road; track app road out")
    station = station.replace("to LC", "to road").replace("LC-", "LC closed").replace("LC occupied", "road occupied")
    (tmp_path / "s.boda").write_text(station + "level crossing LC on road\n")
    found = {entry["hazard"]: entry["verdict"] for entry in run_json("prove", tmp_path / "s.boda")[1]["hazards"]}
    assert (found["level-crossing"], found["approach"]) == ("proved", "refuted")


@pytest.mark.parametrize(
    ("kind", "written", "value"),
    [
        ("length", "2 miles 35 chains", 3922.776),
        ("length", "440 yards", 402.336),
        ("length", "1 mi 2 ch 3 yd", 1652.3208),
        ("gradient", "1 in 100", 10),
        ("gradient", "-1 in 37.5", -26.6667),
    ],
)
def test_british_figures(kind, written, value):
    assert quantity(kind, written) == pytest.approx(value, abs=1e-3)
    towards = " towards X" if kind == "gradient" else ""
    station = blocksim.loads(f"{FORK}measure t1: {kind} {written}{towards}")
    assert blocksim.loads(blocksim.dumps(station)) == station


@pytest.mark.parametrize("written", ["length 2 m 35 ch", "length 3 yards 2 miles", "gradient 1 in 0 towards X"])
def test_a_doubtful_figure_is_refused(written):
    assert [error.kind for error in errors_in(f"{FORK}measure t1: {written}")] == ["bad-figure"]


WORDS = "colour color kind ground frame released polarised trap shunt slotted limit facing point locking bar level"
WORDS += " wagons token staff between release timed needle halt take insert follow expire moving approached"
WORDS += " sectional direction relays rule book locked awaiting forward backward obstructed opposed"


@pytest.mark.parametrize("word", WORDS.split())
def test_each_new_word_is_still_a_name(word):
    lever = f'lever a {word} b; lever k positions {word} x; lock {word} needs k {word}; possible "p": a and {word}'
    wiring = f'post P {{ battery B; lamp {word}; E B {word}; {word} E }}\nalways "lit": P.{word} lit'
    track = f"end W X; section s {word}; track W s {word} X; signal A from s to {word}; route r from A to {word}"
    assert [blocksim.loads(text).named.keys() >= {name} for text, name in ((lever, word), (track, word))] == [True] * 2
    assert blocksim.prove(blocksim.loads(wiring), quick=True).verdict == "proved"
    assert blocksim.simulate(blocksim.loads(lever), f"set k {word}; reverse {word}").state(word) == "reversed"


def test_a_colour_without_a_title_is_one_only_where_it_cannot_be_a_lever():
    two = blocksim.loads("lever 1 colour red\nlever 2 3 colour black kind points")
    assert [(lever.name, lever.painted) for lever in two.levers.values()] == [
        ("1", "red"),
        ("2", "black"),
        ("3", "black"),
    ]
    one = blocksim.loads("lever 1 colour red")
    assert (list(one.levers), [note.kind for note in one.notes]) == (["1", "colour", "red"], ["read-as-name"])


@pytest.mark.parametrize(
    "line",
    [
        "facing point lock w on P",
        "facing point lock f sideways on P",
        "facing point lock f on app",
        "locking bar A2 on P",
        "slow signals A",
        "level crossing LC on A",
        "wagons in P",
        "token T for t1 t2 between A and B",
        "token T for t1 between A and A",
        "release key K in Box",
        "release key K in Box, carried",
        "timed release T after P",
        "lock w reversed by f",
        "lock P locked holds w",
        "lock t1 forward holds w",
        "direction relays on t1",
        "direction relays on t1 t2",
        "direction relays on app P",
        "lock A obstructed holds w",
        "rule book clear lime",
        'lever z "" colour pink',
        "aspect callon of A at sight",
        "shunt signal S from t1 to P, t2 to P",
    ],
)
def test_a_mistake_is_named_with_its_line(line):
    assert {error.at.line for error in errors_in(FORK + line)} == {4}


def test_points_follow_once_the_relays_are_at_rest():
    assert blocksim.simulate(blocksim.loads(DETECTED), "reverse Box.w; follow P").state("Box.D") == "up"


def test_a_lever_does_not_hide_its_points_and_a_parameter_can_be_a_place():
    box = "define post Box(here) { lever P 1; lock P occupied holds 1; lock 1 needs T here }\npost B1 is Box(West)"
    station = blocksim.loads(SINGLE + box)
    assert blocksim.simulate(station, "take T from West; reverse B1.1").state("B1.1") == "reversed"
    assert blocksim.loads(blocksim.dumps(station)) == station


def test_check_finds_a_strap_that_is_drawn():
    assert "shunted" in [finding.kind for finding in blocksim.check(blocksim.loads(text("strapped-detection")))]


def test_a_token_line_may_begin_at_a_line_end_and_is_guarded_in_the_middle():
    line = "end W V; section a b; track W a b V; token T for a b between West and East\n"
    assert broken(line + 'assume "t": enter W only when T West\nassume "t": enter V only when T East') == []
    joined = "end W S entry; end X exit; section a b s; track W a; track b X; track S s"
    joined += "; points P tip b normal a reversed s; token T for a P b between West and East"
    steps = 'reverse P; enter S; advance s; expect broken "no train enters the line of T without it"'
    assert blocksim.simulate(blocksim.loads(joined), steps).state("T") == "home"


def test_a_bolt_stays_in_for_a_train_that_has_passed_the_signal():
    station = (
        changed(changed(BOLTED, "tip app", "tip m"), "from app to P", "from app to m") + "section m; track app m\n"
    )
    station += "lock m occupied or P occupied holds w, A normal\n"
    assert broken(station) == ["P is bolted for each train that takes it facing"]
    assert broken(station + "locking bar f on m") == []


def test_points_that_are_called_back_need_time_too():
    steps = "reverse Box.w; restore Box.w; expect P moving; follow P; expect P+"
    assert blocksim.simulate(blocksim.loads(DETECTED), steps).state("Box.D") == "up"
