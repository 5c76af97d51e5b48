"""Fields that are made from definitions, direct fields, and what a post is said to work."""

import re

import pytest
from support import STATIONS, changed, errors_in

import blocksim
from blocksim.language.field_definitions import standard_fields

PAIR = """line L
post Fdl { lever b; field Ba is Befehlsabgabe(L, b) }
post Lw {
  lever k positions links rechts
  field Be "Befehl a" is Befehlsempfang(L, k links or k rechts)
}
"""
ROUTE = """end W entry; end O exit
section a b
track W a b O
signal A from a to b by S.h
rail contact K from a to b
post S { lever k h; field Ff is Festlegefeld(k, h, K) }
"""
PLAN = "section a b\ntrack a b\nsignal A from a to b\nsignal B from b to a by T.h\npost T { lever h }\n"


def flaws(station):
    return [finding for finding in blocksim.check(station) if finding.severity != "note"]


def test_an_instrument_stands_for_its_field_key_wiring_and_locks():
    station = blocksim.loads(PAIR)
    text = blocksim.dumps(station)
    assert 'field Be "Befehl a" blocked window red\n  key TBe blocks Be works uBe' in text
    assert 'lock "Fahrstraßenhebelsperre" k links or k rechts needs Be rod up' in text
    assert 'operation "Fdl.Ba frees Lw.Be" by Fdl.TBa {\n  Fdl: c Ba L\n  Lw: L Be E\n}' in text
    assert blocksim.loads(text) == station and not flaws(station)


def test_a_refusal_points_at_the_line_that_asks_for_the_instrument():
    (hold,) = blocksim.Simulation(blocksim.loads(PAIR)).why("set Lw.k links")
    assert hold.at.line == 5 and "Fahrstraßenhebelsperre" in hold.text


def test_a_command_is_given_and_given_back():
    steps = ["reverse Fdl.b", "block Fdl.TBa", "expect refused restore Fdl.b", "set Lw.k links"]
    steps += ["expect refused block Lw.TBe", "restore Lw.k", "block Lw.TBe", "restore Fdl.b", "expect Fdl.Ba free"]
    assert blocksim.simulate(blocksim.loads(PAIR), steps)


def test_a_direct_field_is_blocked_by_its_key_alone_and_freed_by_the_train():
    steps = ["expect refused press S.TFf", "reverse S.k", "press S.TFf", "expect S.Ff blocked"]
    steps += ["expect refused reverse S.h", "let go S.TFf", "expect refused restore S.k", "reverse S.h"]
    steps += ["enter W", "advance a", "expect S.Ff blocked", "vacate a", "expect S.Ff free"]
    station = blocksim.loads(ROUTE)
    assert blocksim.simulate(station, steps)
    assert blocksim.simulate(station, ["reverse S.k", "block S.TFf", "expect S.Ff blocked and S.TFf up"])
    assert blocksim.loads(blocksim.dumps(station)) == station


@pytest.mark.parametrize("name", [name for name in standard_fields() if name != "Festlegefeld"])
def test_the_sign_of_each_instrument_is_the_one_derived_from_its_formulas(name):
    bundled = (STATIONS / "parts" / "instruments.boda").read_text(encoding="utf-8")
    lines = re.search(rf"define field {name}\(.*?\n(.*?)}}", bundled, re.S)[1].splitlines()
    formulas = [line for line in lines if line.split()[0] in ("field", "key", "sends", "receives")]
    (sign,) = [line.strip() for line in lines if line.split()[0] == "(u)"]
    text = "\n".join(["define field Bare(Leitung) {", *formulas, "}", "line L"])
    station = blocksim.loads(text + "\npost A { field x is Bare(L) free }\npost B { field x is Bare(L) blocked }")
    assert sign == "(u) Leitung m E/c" and blocksim.dumps(station).count("(ux) L x E/c") == 2


def test_instruments_stand_beside_wiring_of_ones_own_whether_written_or_derived():
    own = changed(PAIR, "line L", "line L M")
    own = changed(own, "lever b;", "lever b; key w works v;") + "post B { bell W; M W E }\n"
    written = changed(own, "works v;", "works v; (v) M -/c1;")
    derived = own + 'operation "ring" by Fdl.w { Fdl: c1 M; B: M W E }'
    for text in (written, derived):
        steps = ["ring Fdl.w", "expect Lw.Be blocked", "reverse Fdl.b", "block Fdl.TBa", "expect Lw.Be free"]
        assert not flaws(station := blocksim.loads(text)) and blocksim.simulate(station, steps)


def test_a_definition_of_ones_own_goes_before_the_standard_one():
    text = PAIR + "define field Befehlsabgabe(wire, lever) { field m blocked; key T blocks m works u; (u) wire m E/c }"
    assert blocksim.loads(text).named["Fdl.Ba"].blocked


@pytest.mark.parametrize(
    ("old", "new", "kind", "words"),
    [
        ("Befehlsabgabe(L, b)", "Befehlsabgab(L, b)", "unknown-name", "did you mean Befehlsabgabe?"),
        ("Befehlsabgabe(L, b)", "Befehlsabgabe(L)", "wrong-arguments", "Befehlsabgabe(Leitung, Hebel)"),
        ("Befehlsabgabe(L, b)", "Befehlsabgabe(L or b, b)", "wrong-arguments", "one plain name for Leitung"),
        ("Befehlsabgabe(L, b)", "Anfangsfeld(L, not b)", "wrong-arguments", 'nothing but "or"'),
        ("Befehlsabgabe(L, b)", "Befehlsabgabe(L, x)", "unknown-name", 'no part "x"'),
        ("lever b;", "lever b TBa;", "duplicate-name", "Fdl.TBa"),
    ],
)
def test_a_wrong_instrument_is_reported_at_its_line(old, new, kind, words):
    error = errors_in(changed(PAIR, old, new))[0]
    assert (error.kind, error.at.line) == (kind, 2) and words in str(error)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Befehlsempfang(", "Zustimmungsempfang(", "Befehlsabgabe works with Befehlsempfang"),
        ("(L, b)", "(L, b) blocked", "both are blocked at rest"),
        ("lever b;", "lever b; field Bb is Befehlsabgabe(L, b);", "a line joins only two"),
        ("(L, b)", "(L, Lw.k links)", "no rod reaches into another post"),
    ],
)
def test_instruments_that_are_oddly_put_together_get_a_warning(old, new, words):
    (note,) = blocksim.loads(changed(PAIR, old, new)).notes
    assert note.kind == "odd-instrument" and words in note.message and not blocksim.loads(PAIR).notes


def test_a_repetition_lock_counts_a_pull_only_under_its_condition():
    text = "post P { lever h g k; field m free; repetition lock on g, h when k until m blocked }"
    twice = ["reverse P.h", "restore P.h", "reverse P.k", "reverse P.h", "restore P.h", "expect refused reverse P.h"]
    assert blocksim.simulate(blocksim.loads(text), [*twice, "expect refused reverse P.g", "restore P.k", "reverse P.h"])


def test_the_new_words_stay_free_as_names():
    text = "line sends; lever direct commands\n"
    text += "post P { field receives free; key direct blocks receives; sends receives E }"
    assert {"direct", "commands", "P.receives"} <= blocksim.loads(text).named.keys()


def test_what_a_post_works_and_commands_is_kept():
    station = blocksim.loads(PLAN + 'post S "West" works A commands T\n')
    assert (station.posts[1].works, station.posts[1].commands) == (("A",), ("T",))
    assert blocksim.loads(blocksim.dumps(station)) == station


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("post S works A\npost U works A", "post S works A already"),
        ("post S works B", "the lever of B stands in T"),
        ("post S works a", "is no points, signal or level crossing"),
        ("post S commands T\npost U commands S", "post S is an office"),
        ("post S commands X", 'no post "X"'),
    ],
)
def test_nothing_has_two_masters(lines, words):
    assert words in errors_in(PLAN + lines)[0].message
