"""What a proof does not cover is named: idle track, signals that are let off, unbolted points and what is trusted."""

import pytest
from support import CASES, changed, run, run_json

import blocksim

PRINCIPLES = CASES / "principles"
ON_REQUEST = ("flank", "overlap", "approach")


def case(name):
    return (PRINCIPLES / f"{name}.boda").read_text(encoding="utf-8")


def table(text, **options):
    return {entry.hazard: entry for entry in blocksim.prove(blocksim.loads(text), explore=0, **options).hazards}


def test_a_siding_that_no_train_comes_to_leaves_flank_unshown():
    flank = table(case("unreached-siding"))["flank"]
    assert flank.verdict == "not shown"
    assert "goods" in flank.advice[0]
    assert run("prove", PRINCIPLES / "unreached-siding.boda", "--require", "flank", "--quick").exit_code == 3
    assert table(case("unreached-siding-sound"))["flank"].verdict == "proved"


def test_so_does_a_siding_that_only_the_locks_keep_trains_out_of():
    flank = table(case("titled-lock-inverted-sound"))["flank"]
    assert flank.verdict == "not shown"
    assert "branch" in flank.advice[0]


SPUR = """
end West Yard entry; end East exit; buffer Stop
section approach loop spur main
track West approach; track Yard loop; track spur Stop; track main East
points J tip main normal approach reversed S
points S tip loop normal spur reversed J
signal A from approach to J replaced by train
signal B from loop to S replaced by train
lock A needs J+, S+; lock B needs J-, S-
lock J occupied or S occupied holds J, S
lock J occupied or S occupied or main occupied holds A normal, B normal
"""


def test_the_spur_of_points_that_protect_a_flank_is_meant_to_be_idle():
    proof = blocksim.prove(blocksim.loads(SPUR), explore=0, require=["flank"])
    assert (proof.verdict, proof.unreached) == ("proved", ("spur",))


@pytest.mark.parametrize(
    "barrier",
    [("end North South entry", "end North entry; buffer South"), ("lock N needs J+", "")],
    ids=["track", "rule"],
)
def test_a_signal_that_no_train_comes_to_leaves_its_hazards_unshown(barrier):
    text = case("discs-only-junction-sound") + "lock north occupied or south occupied holds J\n"
    text += "lock north occupied holds N reversed; lock south occupied holds S reversed\n"
    assert table(text)["collision"].verdict == "proved"
    old, new = barrier
    barred = changed(text, old, new) if new else text + 'assume "never": enter South only when J+ and J-\n'
    found = table(barred)
    assert found["clear-line"].verdict == "proved"  # Trains from N still come into the way of S.
    for hazard in ("collision", "approach"):
        assert found[hazard].verdict == "not shown"
        assert "No train can come to S," in found[hazard].advice[0]


def test_discs_alone_leave_three_hazards_unshown():
    found = table(case("discs-only-junction"))
    for hazard in ON_REQUEST:
        assert found[hazard].verdict == "not shown"
        assert "N or S" in found[hazard].advice[0]
    assert not any(
        "Shunt" in note for entry in table(case("discs-only-junction-sound")).values() for note in entry.notes
    )


def test_a_disc_beside_a_main_signal_is_named_under_the_verdict():
    flank = table(changed(case("discs-only-junction-sound"), "signal S from", "shunt signal S from"))["flank"]
    assert flank.verdict == "proved"
    assert "Shunt signals are let off: no flank protection is asked of S." in flank.notes


def test_facing_points_without_a_lock_are_named_where_others_have_one():
    assert table(case("unbolted-facing-points"))["points"].notes == (
        "Trains take Second facing and unbolted, with no facing point lock.",
    )
    assert table(case("unbolted-facing-points-sound"))["points"].notes == ()
    assert table(case("unreached-siding-sound"))["points"].notes == ()


def test_trailing_points_need_no_lock():
    text = case("unreached-siding") + "lever bolt; facing point lock bolt on P\n"
    text += "lock A needs bolt; lock P occupied holds bolt\n"
    points = table(text)["points"]
    assert (points.verdict, points.notes) == ("proved", ())


@pytest.mark.parametrize(
    ("name", "words", "line"),
    [
        ("token-tail-rule", "whole train", "token T"),
        ("automatic-crossing", "warning of an automatic crossing", "level crossing"),
        ("unbolted-facing-points-sound", "timer of a timed release", "timed release"),
    ],
)
def test_what_is_taken_on_trust_is_listed_with_the_assumptions(name, words, line, tmp_path):
    file, report, certificate = tmp_path / "station.boda", tmp_path / "report.html", tmp_path / "certificate"
    text = case(name) + "\ntimed release Timer after A\n"
    file.write_text(text, encoding="utf-8")
    _, found = run_json("prove", file, "--report", report, "--certificate", certificate)
    (title,) = (title for title in found["assumptions"] if words in title)
    assert title in found["trusted"]
    assert title not in found["unneeded"]
    entry = next(entry for entry in found["assumed"] if entry["title"] == title)
    assert line in text.splitlines()[entry["line"] - 1]
    assert title in run("prove", file, "--without-assumptions").stdout
    assert entry["condition"] in report.read_text(encoding="utf-8")
    assert title in run_json("verify", file, certificate)[1]["assumptions"]


def test_a_station_without_such_apparatus_takes_nothing_on_trust():
    assert blocksim.prove(blocksim.loads(case("unbolted-facing-points")), explore=0).assumptions == ()


def test_a_rail_contact_is_assumed_where_no_track_circuit_can_tell():
    text = "end W entry; end E exit; section a b; track W a b E; signal A from a to b replaced by train\n"
    (title,) = blocksim.prove(blocksim.loads(text), explore=0).trusted
    assert "rail contact" in title
    assert blocksim.prove(blocksim.loads(text + "detect trains everywhere"), explore=0).trusted == ()


def test_no_rail_contact_is_assumed_where_only_people_ask_whether_a_signal_is_passed():
    text = "end W entry; end E exit; section a b; track W a b E; signal A from a to b\n"
    text += 'assume "one train at a time": pass A only when not A passed\n'
    assert blocksim.prove(blocksim.loads(text), explore=0).assumptions == ("one train at a time",)


def test_a_way_in_which_no_train_can_ever_be_leaves_clear_line_unshown():
    text = "end W entry; end E exit; section a b c; track W a b c E\n"
    text += "signal Board from a to b fixed; signal B from b to c"
    assert table(text)["clear-line"].verdict == "not shown"
