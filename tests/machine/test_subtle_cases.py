"""Stations and tables in which a lock could be invented or lost without anyone noticing."""

import pytest
from support import errors_in, refuted, run, run_json

import blocksim

LINE = "end West entry; end East exit; section a b; track West a b East; lever k\n"


def test_a_lock_on_a_passed_signal_does_not_hold_a_fresh_one():
    text = LINE + 'signal A from a to b\nlock A passed excludes k\nlock A reversed holds k\nnever "both": A clear and k'
    assert "both" in [rule.name for rule in refuted(text)]


def test_a_lock_on_a_replaced_signal_holds_its_lever():
    station = blocksim.loads(LINE + "signal A from a to b replaced by train\nlock A clear needs k")
    assert blocksim.Simulation(station).why("reverse A")
    assert not blocksim.simulate(station, "reverse k").why("reverse A")


def test_a_dog_holds_only_the_position_that_it_names():
    station = blocksim.loads(
        "lever k positions left right; lever j; slide S moved by k left, j; lock S excludes k left"
    )
    simulation = blocksim.simulate(station, "reverse j")
    assert (bool(simulation.why("set k left")), bool(simulation.why("set k right"))) == (True, False)


def test_track_that_no_train_reaches_is_not_passed_over():
    proof = blocksim.prove(blocksim.loads(LINE + "end N S exit; section c d; track N c d S; signal X from c to d"))
    assert proof["a train can leave at S"].verdict == "refuted"
    assert any("brings no train to X" in gap for gap in proof.gaps)


def test_a_rail_contact_at_a_line_end_cannot_be_asked_whether_it_is_pressed():
    assert errors_in(LINE + 'rail contact K from b to East\nnever "x": K pressed')[0].kind == "wrong-track"


def test_a_signal_at_a_line_end_lets_trains_in(monkeypatch):
    monkeypatch.setattr("blocksim.search.traces.breadth_first", lambda *_: [])
    assert "no two trains meet in a" in [rule.name for rule in refuted(LINE + "signal A from West to a")]


def test_points_on_one_lever_that_lie_against_each_other():
    text = """end West entry; end E1 E2 E3 exit; section a b c d s
    track West a; track b E1; track c E2; track d E3; lever w
    points P tip a normal Q reversed b in s by w; points Q tip c normal d reversed P in s by w
    signal A from a to P shows clear when s empty replaced by train"""
    assert "no train runs through Q lying wrong" in [rule.name for rule in refuted(text)]


HEAD = "Route;Signal;Points;Sections\n"


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (HEAD + "a;A;;T1-T2\nb;B;;T3-T2", "ambiguous-name"),
        (HEAD + "a;A;;AA 12T\nb;B;;14T 12T", "ambiguous-name"),
        (HEAD + "a;A;W1/W2+;T1\nb;B;W2-;T2", "ambiguous-name"),
        (HEAD + "a;A;;T_2\nb;B;;T2", "missing-conflict"),
        (HEAD + "a;A;W1.W2+;T1\nb;B;W2-;T2", "ambiguous-name"),
        (HEAD + "a;A;;T1\nb;B;;dto.", "missing-conflict"),
        (HEAD + "a;A;;dto.\nb;B;;T1", "unread-cell"),
        (HEAD + "a;A;W1+;track1\nb;B;W1+;west", "shared-points"),
        ("Route;Sections;W1\na;T1;+\nRoute;Sections;W3\nf;T1;+", "bad-table"),
    ],
)
def test_a_table_that_could_hide_a_conflict_is_reported(tmp_path, table, kind):
    (tmp_path / "t.csv").write_text(table)
    _, output = run_json("import", tmp_path / "t.csv", "-o", tmp_path / "s.boda")
    assert kind in [finding["kind"] for finding in output["findings"]]


def test_points_in_the_overlap_and_signals_in_the_flank_are_locked(tmp_path):
    (tmp_path / "t.csv").write_text("Route;Signal;Sections;Overlap;Flank\na;A;T1;T3 W2+;2R\nb;2R;T2;;")
    assert "lock a needs W2+, 2R normal" in run("import", tmp_path / "t.csv").stdout
