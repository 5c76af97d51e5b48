"""Track with no line end, on which trains are put before work begins."""

import pytest
from support import CASES, changed, enumerated_verdicts, refuted, run, verdicts

import blocksim
from blocksim.testing import Violation, fuzz

FILE = CASES / "track" / "oval.boda"
OVAL = FILE.read_text()
SOUND = OVAL + "lock c occupied holds B normal\nlock a occupied holds C normal\n"
for _signal in ("A from a to b", "B from b to c", "C from c to a"):
    SOUND = changed(SOUND, _signal, f"{_signal} replaced by train")


def test_an_oval_is_refuted_with_trains_and_its_cure_is_proved():
    found = {rule.name: rule.trace for rule in refuted(OVAL)}
    assert set(found["no two trains meet in c"][:2]) == {"put b before B", "put c before C"}
    station = blocksim.loads(SOUND)
    proof = blocksim.prove(station)
    assert (proof.verdict, proof.gaps) == ("proved", ())
    assert verdicts(station) == enumerated_verdicts(station)
    assert blocksim.verify(station, proof.certificate) == []


def test_trains_are_put_on_empty_track_and_only_before_work_begins():
    simulation = blocksim.simulate(blocksim.loads(OVAL), "put a before A; put b before B")
    assert simulation.why("put a before A")[0].text == "a is occupied"
    simulation.do("reverse ra")
    assert simulation.why("put c before C")[0].text == "trains are put on the track before anything else is done"


def test_no_two_are_put_facing_each_other_on_plain_line_or_into_one_block():
    text = """buffer Z1 Z2; section a b c d; track Z1 a b c d Z2
    signal A from a to b; signal C from c to d; signal B from b to a; signal D from d to c"""
    possible = blocksim.simulate(blocksim.loads(text), "put c before C").possible()
    assert {step for step in possible if step.startswith("put")} == {"put a before A"}


def test_the_rule_book_can_say_where_trains_start():
    book = 'assume "one train": put a, put b before B, put c only when a empty and b empty and c empty\n'
    assert refuted(OVAL + book) == []


def test_track_with_a_line_end_gets_its_trains_from_there():
    station = blocksim.loads("end West exit; buffer Z; section a b; track Z a b West; signal A from a to b")
    assert not [step for step in blocksim.Simulation(station).possible() if step.startswith("put")]


@pytest.mark.parametrize("options", [["--report", "r.html"], ["--trace", "t.ops"], ["--junit", "j.xml"]])
def test_a_refutation_on_a_closed_layout_can_be_written_out(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    assert run("prove", FILE, *options).exit_code == 1
    assert "before B" in (tmp_path / options[1]).read_text() or "before C" in (tmp_path / options[1]).read_text()


def test_random_testing_puts_trains_on_the_track():
    with pytest.raises(Violation) as raised:
        fuzz(blocksim.load(FILE), seed=1)
    assert raised.value.trace[0].startswith("put ")


RING = "section a b c; track a b c a; signal A from a to b; signal B from b to c; signal C from c to a\n"


def gaps(text):
    return " ".join(blocksim.prove(blocksim.loads(text), explore=0).gaps)


@pytest.mark.parametrize(
    ("text", "idle"),
    [
        (
            "end West entry; buffer Z; section s a b; track West s a b Z\n"
            "signal H from s to a fixed; signal A from a to b",
            "A",
        ),
        (
            "end West entry; buffer Z; section a b; track West a b Z\n"
            "signal H from West to a fixed; signal A from a to b",
            "A, a and b",
        ),
        (RING + "section p q r; track p q r p", "p, q and r"),
        (
            "end West; buffer Y Z; section s t u; track West s; track t Y; track u Z; signal H from s to W fixed\n"
            "points W tip s normal t reversed u",
            "W",
        ),
    ],
)
def test_track_that_no_train_comes_to_is_named(text, idle):
    assert f"The track brings no train to {idle}, so" in gaps(text)


@pytest.mark.parametrize(
    "text",
    [
        "buffer Y Z; section a b c; track Y a b c Z; signal A from a to b; signal B from c to b; lock A excludes B",
        "section a b c; track a b c a; signal A from a to b",
    ],
)
def test_room_for_only_one_train_shows_nothing_about_two(text):
    assert "Only one train can be put on the track through a" in gaps(text)
    assert gaps(RING) == ""


def test_a_rule_book_that_lets_no_train_start_is_refuted():
    book = "".join(f'assume "x": put {one} only when {other} occupied\n' for one, other in ("ab", "bc", "ca"))
    assert [rule.name for rule in refuted(RING + book)] == [
        *(f"the condition of 'x' can hold, for put {section}" for section in "abc"),
        "a train can be put on the track through a",
    ]


def test_a_refused_put_says_where_trains_can_be_put():
    (hold,) = blocksim.Simulation(blocksim.loads(RING)).why("put a before B")
    assert "in a plain section before a main signal" in hold.text


def test_random_testing_says_what_it_had_no_rule_for(tmp_path):
    (tmp_path / "bare.boda").write_text("section a b c; track a b c a")
    assert "no safety rule" in run("fuzz", tmp_path / "bare.boda", "--runs", 1).output
