"""From formulas to signs, and back."""

import os
import re
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, LONG, SHARED, STATIONS, changed, library, needs_shared, refuted, run, run_json
from support.kirchhoff import carrying

import blocksim
from blocksim.design.new_design import starter
from blocksim.design.signs.tracing import traced
from blocksim.language.reader import parse_station
from blocksim.language.syntax import Source
from blocksim.machine.compile import compile_station
from blocksim.machine.interlocking.operation_states import operation_state
from blocksim.machine.signs.coil_directions import turn_coils
from blocksim.machine.signs.deriving import Clash, derive
from blocksim.machine.signs.merging import realises
from blocksim.machine.signs.specification import WiringTask, edge
from blocksim.machine.signs.wiring import Wire, joins
from blocksim.station.apparatus import Contact

pytestmark = pytest.mark.without_reliance

FIRST = (CASES / "boda-92-formulas.boda").read_text()


def errors(station):
    return [finding for finding in blocksim.check(station) if finding.severity != "note"]


def derived(tmp_path, text, *options):
    (tmp_path / "s.boda").write_text(text, encoding="utf-8")
    status, output = run_json("signs", tmp_path / "s.boda", *options)
    return {post["post"]: post for post in output["posts"]} | {"text": output["station"]} if status == 0 else output


def test_plain_merging_gives_bodas_four_signs(tmp_path):
    posts = derived(tmp_path, FIRST, "--plain")
    assert [sign["sign"] for name in "SA" for sign in posts[name]["signs"]] == [
        "(u) L1 m1 b/c",
        "(t) b/c m2 E/L2 (t1)",
        "(u) L1 m1 E/b",
        "(t) {L2 L3}/c m2 E/b (t1)",
    ]
    assert posts["S"]["signs"][0]["from"] == ["c m1 L1", "L1 m1 b"]


@pytest.mark.parametrize(("name", "contacts"), [("boda-92-formulas", (3, 2)), ("boda-92b-formulas", (2, 2))])
def test_the_fewest_contacts_and_every_rule_still_holds(tmp_path, name, contacts):
    text = (CASES / f"{name}.boda").read_text()
    posts = derived(tmp_path, text)
    assert [(posts[post]["contacts"], posts[post]["minimal"]) for post in "SA"] == [(n, True) for n in contacts]
    assert posts["text"].startswith(text[: text.index("  key T1")])
    station = blocksim.loads(posts["text"])
    assert (errors(station), refuted(station)) == ([], [])
    for command in (["check"], ["prove"], ["replay", CASES / "recall.ops"]):
        assert run(command[0], CASES / f"{name}.boda", *command[1:]).exit_code == 0


def test_the_clash_on_one_wire_is_named_and_bodas_cure_proposed(tmp_path):
    text = changed(changed(FIRST, "-/{m c}", "{n E}/{m c}"), "  L4 n E\n")
    (finding,) = derived(tmp_path, text)["findings"]
    assert (finding["kind"], finding["parts"]) == ("clash", ["B.n"])
    assert '"S frees m2 in A" clash with those of "B frees m2 in A"' in finding["message"]
    assert "L2 m2 E and L3 m2 E" in finding["details"][1]
    assert re.match("proposal: separate coils for A.m2.*every rule is proved", finding["details"][-1])
    assert run("prove", tmp_path / "s.boda").exit_code == 1


SHARED_LINE = """line L
post S { field a free; field b free; key Ta blocks a; key Tb blocks b }
post A { field a blocked; field b blocked }
operation "a" by S.Ta { S: c a L; A: L a E }
operation "b" by S.Tb { S: c b L; A: L b E }"""


def test_one_more_wire_is_proposed(tmp_path):
    assert any("one more wire L1" in line for line in derived(tmp_path, SHARED_LINE)["findings"][0]["details"])


def test_one_more_contact_is_proposed(tmp_path):
    (finding,) = derived(tmp_path, changed(FIRST, "key T blocks m1 m2", "key T blocks m1 m2 works u"))["findings"]
    assert "1 more contact at A, for A.T down (checked" in finding["details"][0]


def test_an_open_path_is_a_clash_too(tmp_path):
    (finding,) = derived(tmp_path, changed(FIRST, "A: L1 m1 E", "A: L1 m1"))["findings"]
    assert "no current" in finding["message"]


def without_signs(text):
    return re.sub(r"^ *\(\w+\) .*\n", "", text, flags=re.M)


@pytest.mark.parametrize(
    "name",
    [
        "boda-92b",
        "boda-94",
        "four-window",
        *(pytest.param(name, marks=LONG) for name in ("boda-93", "line-one-wire-series")),
    ],
)
def test_traced_formulas_check_and_give_signs_again(name):
    station = library(name)
    station = replace(station, operations=tuple(traced(compile_station(station))))
    assert all(operation.formulas for operation in station.operations)
    assert errors(station) == []
    bare = replace(station, posts=tuple(replace(post, signs=()) for post in station.posts))
    again = derive(bare).station
    assert [finding for finding in errors(again) if finding.severity == "error"] == []


def test_formulas_show_what_an_instrument_does():
    _, output = run_json("formulas", STATIONS / "flawed" / "boda-92-one-wire.boda")
    (operation,) = [o for o in output["operations"] if o["key"] == "S.T2"]
    assert ["B", "L3 n E"] in operation["formulas"]
    _, output = run_json("formulas", STATIONS / "boda-93.boda")
    assert ["S.k2 reversed", "A.k2 reversed"] in [o["with"] for o in output["operations"] if o["key"] == "A.T2"]


def test_a_contact_on_a_rod_is_derived_from_the_position_that_an_operation_names(tmp_path):
    text = """line L
    post S { field m1 free; field m2 free; key T1 blocks m1; key T2 blocks m2 }
    post A { field m blocked; L m E }
    operation "only while m1 is free" by S.T2 with S.m1 free { S: c m2 L; A: L m E }
    operation "locally" by S.T1 { S: c m1 E }"""
    posts = derived(tmp_path, text)
    assert "when m1 rod down" in posts["text"]
    station = blocksim.loads(posts["text"])
    assert blocksim.simulate(station, "block S.T2").state("A.m") == "free"
    assert blocksim.simulate(station, "block S.T1; block S.T2").state("A.m") == "blocked"


def test_the_instruments_of_a_new_design_are_derived_in_place(tmp_path):
    text = re.sub(r" works \w+", "", without_signs(starter(3, 2)))
    posts = derived(tmp_path, text)
    assert (posts["S1.West"]["contacts"], posts["S1.West"]["minimal"]) == (9, True)
    assert "define station Station2" in posts["text"]
    assert refuted(posts["text"]) == []


def test_includes_are_written_in_with_their_comments(tmp_path):
    (tmp_path / "part.boda").write_text('station "part"\n# kept\ndefine post P(w) { field m free; key T blocks m }')
    text = 'include "part.boda"\nline L\npost S is P(L)  # also kept\noperation "x" by S.T { S: c m E }'
    written = derived(tmp_path, text)["text"]
    assert all(words in written for words in ("# kept", "# also kept", "post S is P(L) {"))
    assert blocksim.simulate(blocksim.loads(written), "block S.T").state("S.m") == "blocked"


FULL = (CASES / "boda-92-two-wire.boda").read_text()


@pytest.mark.parametrize(
    "printed",
    [
        r"(t) \frac{L_2 L_3}{c} m_2 \frac{E}{b} (t_1)",
        r"$$(t) \frac{L_{2} L_3}{c} m_2 \frac{E}{b} (t_1),$$",
        "(t) {L₂ L₃}/c m₂ E/b (t₁)",
    ],
)
def test_signs_can_be_pasted_as_printed(printed):
    assert blocksim.loads(changed(FULL, "(t) {L2 L3}/c m2 E/b (t1)", printed)) == blocksim.loads(FULL)


def test_formulas_side_by_side_stay_apart_and_printed_fractions_need_no_label():
    assert blocksim.loads(changed(FULL, "c m2 b, b m1 L1", "$c m_2 b$ $b m_1 L_1$")) == blocksim.loads(FULL)
    assert refuted(changed(FULL, "(t) {L2 L3}/c m2 E/b (t1)", r"\frac{L_2 L_3}{c} m_2 \frac{E}{b}")) == []


def test_signs_are_written_as_latex_and_as_stacked_fractions():
    file = CASES / "boda-92-two-wire.boda"
    assert r"$(t) \frac{L_2 L_3}{c} m_2 \frac{E}{b} (t_1)$" in run("signs", file, "--form", "latex").stdout
    assert (
        "     L₂ L₃      E\n(t) ─────── m₂ ─── (t₁)\n       c        b"
        in run("signs", file, "--form", "stacked").stdout
    )
    assert "━━━" in run("signs", STATIONS / "boda-93.boda", "--form", "stacked").stdout


@needs_shared
def test_every_formula_and_sign_in_the_article_parses():
    article = (SHARED / "sources" / "boda-1898.txt").read_text(encoding="utf-8")
    printed = re.findall(r"\$\$.*?\$\$|\$.*?\$", article)
    assert len(printed) > 20
    assert sum(len(Source(text, "article").parse("stromlauf", "signs").children) for text in printed) > len(printed)


def test_check_catches_the_slip_in_our_copy():
    text = changed((CASES / "boda-92b-one-wire.boda").read_text(), "(t) L2 r1 -/c", r"(t) \frac{c}{r_1} L_2")
    assert ("no-current", "S.r1") in [(f.kind, *f.parts) for f in errors(blocksim.loads(text))]


@st.composite
def formula_sets(draw):
    posts = {name: [f"m{n}" for n in range(draw(st.integers(1, 2)))] for name in "SAB"[: draw(st.integers(2, 3))]}
    lines = ["line L1 L2 L3"]
    for name, fields in posts.items():
        keys = "; ".join(f"field {field} free; key T{field} blocks {field}" for field in fields)
        lines.append(f"post {name} {{ {keys}; key w; bell W; lever h; joint b }}")
    keys = [(name, field) for name, fields in posts.items() for field in [*fields, "w"]]
    for number, (name, field) in enumerate(draw(st.lists(st.sampled_from(keys), min_size=1, max_size=4))):
        other, line = draw(st.sampled_from(sorted(set(posts) - {name}))), draw(st.sampled_from(["L1", "L2", "L3"]))
        coils = draw(st.permutations(posts[other]))[: draw(st.integers(1, 2))]
        sent = draw(st.sampled_from([f"c {field} {line}", f"c {field} b, b {line}", f"c {line}, k {field} E"]))
        received = f"{line} {draw(st.sampled_from([' ', ' b '])).join(coils)} E"
        key, sent, received = ("w", f"c1 {line}", f"{line} W E") if field == "w" else (f"T{field}", sent, received)
        position = draw(st.sampled_from(["", "", f" with {name}.h", f" with {other}.h"]))
        lines.append(f'operation "{number}" by {name}.{key}{position} {{ {name}: {sent}; {other}: {received} }}')
    return "\n".join(lines)


@given(formula_sets())
@settings(max_examples=30 if os.environ.get("CI") else 5)
def test_random_formulas_give_exactly_their_currents_or_a_named_clash(text):
    try:
        station = blocksim.loads(blocksim.dumps(derive(parse_station(text)).station))
    except Clash as clash:
        assert clash.finding.parts
        assert re.search(r'"\d"', clash.finding.message)
        return
    machine = compile_station(station)
    for operation in station.operations:
        state, post = operation_state(machine, operation), station.post_of[operation.key]
        pressed = {c.name for c in station.every(Contact) if machine.logic.holds(machine.literal(c.when), state)}
        fed = {name for name in carrying(station, pressed, post, "c") if not name.endswith("W")}
        fed |= {name for name in carrying(station, pressed, post, "c1") if name.endswith("W")}
        assert fed == {
            name for f in operation.formulas for name in f.chain if name in machine.interlocking.circuit.loads
        }


def partitions(nodes):
    if not nodes:
        yield []
        return
    for rest in partitions(nodes[1:]):
        yield [[nodes[0]], *rest]
        yield from ([*rest[:i], [nodes[0], *rest[i]], *rest[i + 1 :]] for i in range(len(rest)))


def brute_force(station, contacts):
    """Whether any wiring of post S with this many contacts works, by trying them all."""
    task = WiringTask(station)
    task.settle(task.barest(turn_coils(task)[0]))
    instrument = task.instruments["S"]
    ways = [dict(zip(task.mentions, turns, strict=True)) for turns in product([False, True], repeat=len(task.mentions))]
    for classes in partitions(instrument.nodes):
        if any({"S.m<", "S.m>"} <= set(nodes) for nodes in classes):
            continue
        fixed = [Wire(edge(nodes[0], node)) for nodes in classes for node in nodes[1:]]
        places = [nodes[0] for nodes in classes]
        options = [
            [Wire(edge(stem, arm), 0, bool(pressed)) for pressed, arm in enumerate(arms) if arm != stem]
            for stem, *arms in product(places, repeat=3)
            if arms[0] != arms[1]
        ]
        for chosen in combinations_with_replacement(options, contacts):
            wires = fixed + [wire for contact in chosen for wire in contact]
            realised = any(realises(instrument, wires, turned) for turned in ways[: len(ways) // 2])
            if realised and not next(task.failures({"S": partial(joins, wires)}, task.situations), None):
                return True
    return False


@given(
    st.sampled_from(["L1", "L2", "E"]), st.sets(st.sampled_from(["L1 m E", "L2 m E", "L1 m L2", "L2 m L1"]), max_size=2)
)
@settings(max_examples=15 if os.environ.get("CI") else 3)
def test_brute_force_finds_nothing_with_fewer_contacts(target, received):
    far = {"L1": "; A: L1 n1 E", "L2": "; A: L2 n2 E", "E": ""}
    text = f"""line L1 L2
    post S {{ field m free; key T blocks m }}
    post A {{ field n1 free; field n2 free; key T1 works u; key T2 works t; (u) L1 n1 E/c; (t) L2 n2 E/c }}
    operation "send" by S.T {{ S: c m {target}{far[target]} }}"""
    for formula in sorted(received):
        first, last = formula[1], formula.split()[-1]
        text += f'\noperation "{formula}" by A.T{first} {{ A: c n{first} L{first}; S: {formula}{far[last]} }}'
    station = parse_station(text)
    try:
        derivation = derive(station)
    except Clash:
        assert not brute_force(station, 1)
        return
    contacts = sum(len(sign.fractions) for sign in derivation.station.posts[0].signs)
    assert derivation.minimal["S"]
    assert not brute_force(station, contacts - 1)
    assert contacts > 1 or brute_force(station, 1)
