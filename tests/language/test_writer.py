"""What the writer writes reads back as what it was given, in every style and whatever the user's text holds."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from blocksim.base.files import plain
from blocksim.language import writer
from blocksim.language.printer import print_station, station_text
from blocksim.language.reader import parse_station, read_station
from blocksim.language.writer import Writer, write
from blocksim.station.apparatus import Field, Key, Lever, Line, Lock
from blocksim.station.conditions import And, Is, Not, Or
from blocksim.station.design import Assumption, Claim, Finding, Formula, Operation, Station, Track
from blocksim.station.steps import Step
from blocksim.station.track import End, Route, Section, Signal

FILES = sorted([*ROOT.glob("stations/*.boda"), *ROOT.glob("tests/cases/gear/*.boda")])
HOSTILE = st.text(st.sampled_from('"\\#;{},\n\r \u201c\u201d\u2028\x1aa$') | st.characters(codec="utf-8"), max_size=12)


def stated(station: Station) -> list:
    kinds = ("parts", "tracks", "foulings", "promises", "gear", "hints", "positions", "looks", "cables", "posts")
    kinds += ("locks", "operations", "assumptions", "claims", "requirements", "findings", "figures")
    return [item for kind in kinds for item in getattr(station, kind)]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_brief_and_narrow_style_reads_back_as_the_same_station(path):
    station = replace(read_station(path), title="")
    lines = Writer(by=True, to=True, width=20).statements(stated(station))
    assert parse_station(writer.document([[writer.with_comment(line, "from a, to b") for line in lines]])) == station


@given(HOSTILE)
def test_titles_and_comments_stay_text(text):
    lines = [
        writer.comment(text),
        writer.comment(text, width=5),
        writer.with_comment(writer.station_title(text), text),
        writer.post_block("P", [writer.comment(text), "", write(Lever("k", title=text))], title=text),
        write(Claim("never", text, Is("P.k", "reversed"))),
        write(Finding("note", text, text, (text,))),
    ]
    station = parse_station(writer.document([lines]))
    title = plain(text.replace("\r\n", " ").replace("\r", " ").replace("\n", " ") + " ")[:-1]
    assert station.title == station.posts[0].title == station.named["P.k"].title == station.claims[0].title == title
    assert list(station.named) == ["P.k"]
    assert station.findings == (Finding("note", title, title, (title,)),)


def test_a_route_that_ends_in_points_reads_back_as_short_as_it_was():
    station = parse_station(
        "end W; section a b c; track W a; points V tip a normal b reversed c\nsignal A from b to V; route r from A to V"
    )
    assert parse_station(station_text(station)) == station
    assert "route r from A over V+\n" in print_station(station)  # As stored certificates have hashed it.


def test_conditions_have_brackets_only_where_needed():
    a, b, c = Is("a", ""), Is("b", "+"), Is("c", "free")
    assert writer.FULL.condition(Or((And((a, b)), Not(c)))) == "a and b+ or not c free"
    assert writer.FULL.condition(And((Or((a, b)), Not(Or((c, a)))))) == "(a or b+) and not (c free or a)"


def test_shortening_leaves_what_a_lock_holds_alone():
    brief = Writer(shorten=lambda atom: Is(atom.part, ""))
    lock = Lock("holds", Is("a", "reversed"), (Is("b", "reversed"), Is("c", "")), Is("d", "reversed"), "dog")
    assert brief.statement(lock) == 'lock "dog" a holds b reversed, c when d'


def test_long_lists_go_on_after_a_comma():
    narrow = Writer(width=20)
    assert narrow.together([Section(name) for name in "abc"]) == "section a b c"
    assert narrow.statement(Track(("first", "second", "third"))) == "track first, second,\n  third"
    assumption = Assumption("t", (Step("reverse", "k"),), Is("a", "empty"))
    assert narrow.statement(assumption) == 'assume "t":\n  reverse k only when a empty'


def test_only_parts_that_are_alike_share_a_statement():
    assert writer.FULL.together([End("a", exit=False), End("b", exit=False)]) == "end a b entry"
    with pytest.raises(ValueError, match="cannot share"):
        writer.FULL.together([End("a", exit=False), End("b")])


def test_by_and_to():
    brief = Writer(by=True, to=True)
    lever = Is("k", "")
    assert brief.statement(Signal("A", (("a", "b"),), (("clear", lever),))) == "signal A from a to b by k"
    route = Route("r", "A", (Is("W", "normal"), Is("B", "")), when=lever)
    assert brief.statement(route) == "route r from A to B over W+ by k"


def test_definitions_and_their_places_read_back():
    key = Key("T", ("m",))
    fittings = writer.FULL.statements([Field("m", False, ("m",)), key, *writer.worked_contacts(key, "u", "t")])
    assert fittings == ["field m free", "key T blocks m works u t"]
    operation = Operation("o", "S.A.T", (Formula("S.A", ("S.A.c", "S.A.m", "L")),))
    text = writer.document(
        [
            [writer.define_post("Cabin", fittings, ["wire"])],
            [],
            [writer.define_station("Halt", [writer.post_block("A", definition="Cabin", arguments=["w"])], ["w"])],
            [write(Line("L")), writer.place("S", "Halt", ["L"]), writer.rule_book("keys")],
            [writer.FULL.operation(operation, one_line=True)],
        ]
    )
    station = parse_station(text)
    assert list(station.named) == ["S.A.m", "S.A.T"]
    assert station.operations == (operation,)
