"""A relay circuit is read back from its drawing, as an engineer would follow the wires, and held against the signs."""

import random
import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from networkx.utils import UnionFind
from support import library

import blocksim
from blocksim.circuits.graph import Circuit
from blocksim.machine.compile import compile_station
from blocksim.views.drawing.circuits import folding, relay_circuits
from blocksim.views.drawing.circuits.diagrams import Diagrams
from blocksim.views.drawing.state_keys import Viewer

WITH_RELAYS = ["relay-route", "absolute-block", "zuleger-one-mast", "zuleger-apart", "accidents/clapham-1988"]


def points(path):
    return [tuple(map(float, pair.split())) for pair in path.get("d")[1:].split("L")]


def touches(point, stroke):
    return all(min(a, b) <= at <= max(a, b) for at, a, b in zip(point, *stroke, strict=True))


class Reading:
    """Wires are joined where one ends or bends on another, and not where they only cross."""

    def __init__(self, sheet):
        self.svg = ElementTree.fromstring(sheet)
        leads = [points(path) for path in self.svg.iter("path") if path.get("class") == "lead"]
        self.strokes = [stroke for lead in leads for stroke in pairwise(lead)]
        self.net = UnionFind()
        for stroke in self.strokes:
            self.net.union(*stroke, *(point for lead in leads for point in lead if touches(point, stroke)))
        self.symbols = {}
        for group in self.svg.findall("g[@class='wire']"):
            left, right = map(points, group.findall("path[@class='lead']"))
            self.symbols[tuple(group.get("data-k").split()), left[-1]] = right[0]
            for earth in group.findall("use[@href='#symbol-earth']"):
                self.net.union("E", tuple(map(float, re.findall(r"[\d.]+", earth.get("transform"))[:2])))

    def crossings(self):
        level = [sorted(s) for s in self.strokes if s[0][1] == s[1][1]]
        upright = [sorted(s) for s in self.strokes if s[0][0] == s[1][0]]
        return sum(
            a[0] < c[0] < b[0] and c[1] < a[1] < d[1] and self.net[a] != self.net[c]
            for a, b in level
            for c, d in upright
        )

    def words(self):
        return ["".join(text.itertext()) for text in self.svg.iter("text")]


def check_against_the_signs(station):
    circuit = Circuit(station)
    diagrams = Diagrams(circuit, {})
    named = {f"b{number}": branch for number, branch in enumerate(circuit.branches)}
    for post in (post for post in station.posts if post.signs):
        sheets = diagrams.sheets(post)
        shown = {key for keys in re.findall(r'data-k="([^"]*)"', "".join(sheets)) for key in keys.split()}
        assert {key for key, branch in named.items() if branch.post == post.name and branch.kind != "line"} <= shown
        for sheet, branches in zip(sheets, diagrams.relay_circuits.sheets(post.name), strict=False):
            reading, wired = Reading(sheet), UnionFind()
            for branch in (branch for branch in branches if branch.kind in ("wire", "line")):
                wired.union(branch.one, branch.other)
            drawn, stated = {}, {}
            for (keys, left), right in reading.symbols.items():
                if named[keys[0]].kind == "line":
                    reading.net.union(left, right)
            for (keys, left), right in reading.symbols.items():
                if left != right and (branch := named[keys[0]]).kind != "line":
                    for point in (left, right):
                        drawn.setdefault(reading.net[point], []).append(keys[0])
                    for node in (branch.one, branch.other):
                        stated.setdefault(wired[node], []).append(keys[0])
                    assert not any(touches(((left[0] + right[0]) / 2, left[1]), s) for s in reading.strokes)
            assert sorted(drawn.values()) == sorted(stated.values())
            assert drawn.get(reading.net["E"]) == stated.get(wired["E"])
            assert len(set().union(*drawn.values())) == sum(b.kind not in ("wire", "line") for b in branches)


def tangle(seed):
    """Contacts, coils, batteries and wires between any points at all, in two posts."""
    pick, posts = random.Random(seed), []
    for post in "AB":
        joints = [f"j{number}" for number in range(pick.randint(2, 7))]
        nodes = [*joints, *["E"] * pick.randint(0, 2), "L", "M"]
        lines = [f"lever k; joint {' '.join(joints)}"]
        for n in range(pick.randint(2, 12)):
            one, other, third = (pick.choice(nodes) for _ in range(3))
            lines.append(
                pick.choice(
                    [
                        f"contact x{n} when k; (x{n}) {one} {other}/{third}",
                        f"contact x{n} when k; (x{n}) {one} -/{other}",
                        f"relay R{n}; {one} R{n} {other}",
                        f"battery B{n}; {one} B{n} {other}",
                        f"{one} {other}",
                        f"bell W{n}; c W{n} {other}",
                    ]
                )
            )
        posts.append(f"post {post} {{\n" + "\n".join(lines) + "\n}")
    return "line L M\n" + "\n".join(posts)


def series_and_parallel(seed):
    pick, lines, joints = random.Random(seed), [], ["p"]

    def lay(one, other, depth):
        if not depth or pick.random() < 0.2:
            lines.append(f"contact x{len(lines)} when k; (x{len(lines)}) {one} -/{other}")
        elif pick.random() < 0.5:
            joints.append(middle := f"j{len(joints)}")
            lay(one, middle, depth - 1)
            lay(middle, other, depth - 1)
        else:
            lay(one, other, depth - 1)
            lay(one, other, depth - 1)

    for relay in "RS":
        joints.append(relay.lower())
        lay("p", relay.lower(), 3)
        lines.append(f"relay {relay}; {relay.lower()} {relay} E")
    return f"post P {{\nlever k; battery B; joint {' '.join(joints)}; E B p\n" + "\n".join(lines) + "\n}"


def readings(station, post):
    return [
        Reading(sheet)
        for sheet in Diagrams(Circuit(station), {}).sheets(next(p for p in station.posts if p.name == post))
    ]


@pytest.mark.parametrize("name", WITH_RELAYS)
def test_the_library_is_drawn_as_it_is_wired(name):
    check_against_the_signs(library(name))


@pytest.mark.parametrize("width", [1100, 1])
def test_any_tangle_is_drawn_as_it_is_wired_folded_or_not(monkeypatch, width):
    monkeypatch.setattr(folding, "_MOST_WIDTH", width)
    for seed in range(25):
        check_against_the_signs(blocksim.loads(tangle(seed + width)))


def test_contacts_in_series_and_parallel_need_no_crossing():
    for seed in range(30):
        assert [reading.crossings() for reading in readings(blocksim.loads(series_and_parallel(seed)), "P")] == [0]


def test_a_row_reads_as_the_condition_of_its_relay():
    (reading,) = readings(library("relay-route"), "Box")
    texts = {(float(text.get("y")), float(text.get("x"))): text.text for text in reading.svg.iter("text")}
    (row,) = (y for (y, _), text in texts.items() if text == "S")
    words = [text for (y, _), text in sorted(texts.items()) if y == row]
    assert words == ["k reversed", "L up", "P down", "T0 up", "T1 up", "T2 up", "S"]


def test_a_circuit_is_followed_into_the_post_that_feeds_it():
    first = readings(library("absolute-block"), "Aston")[0]
    assert {"Plus", "Minus", "at Brill", "Brill.Accept up", "Wire", "LC"} <= set(first.words())


def test_one_that_reaches_too_far_ends_at_its_lines(monkeypatch):
    monkeypatch.setattr(relay_circuits, "_MOST_ELSEWHERE", 3)
    check_against_the_signs(library("absolute-block"))
    assert readings(library("absolute-block"), "Aston")[0].words().count("Wire") == 1
    assert "Plus" not in readings(library("absolute-block"), "Aston")[0].words()


def test_a_long_circuit_is_folded_and_a_large_post_has_its_battery_on_each_sheet():
    chain = [f"contact x{n} when k; joint j{n + 1}; (x{n}) j{n} -/j{n + 1}" for n in range(40)]
    coils = [f"relay R{n}; contact y{n} when k; (y{n}) j0 -/{{R{n} E}}" for n in range(40)]
    lines = ["lever k; battery B; joint j0; E B j0; relay Far; j40 Far E", *chain, *coils]
    station = blocksim.loads("post P {\n" + "\n".join(lines) + "\n}")
    check_against_the_signs(station)
    for reading in readings(station, "P"):
        assert float(reading.svg.get("width")) < 1300 > float(reading.svg.get("height"))
        assert "B" in reading.words()


def test_a_long_condition_stands_in_full_below():
    text = "post P { lever first second; battery B; relay R; joint p\n"
    text += "contact x when first and second normal; E B p; (x) p {R E}/- }"
    words = " ".join(readings(blocksim.loads(text), "P")[0].words())
    assert "(x) is closed while not (first reversed and second normal)." in words


def test_contacts_and_current_are_drawn_as_they_are_at_rest():
    machine = compile_station(library("relay-route"), rules=False)
    (sheet,) = Diagrams(machine.interlocking.circuit, Viewer(machine).view(frozenset())).sheets(
        machine.station.posts[0]
    )
    closed, live = set(), set()
    for group in ElementTree.fromstring(sheet).findall("g[@class='wire']"):
        live.update([group.findtext("text")] * ("data-s" in group.attrib))
        for blade in group.findall("g[@class='blade']"):
            one, other = points(blade.find(f"path[@class='{'pressed' if blade.get('data-s') else 'rest'}']"))
            closed.update([group.findtext("text")] * (one[1] == other[1]))
    assert closed == {"k normal", "P down", "S down", "T0 up", "T1 up", "T2 up"}
    assert live == {"B", "S down", "red"}
