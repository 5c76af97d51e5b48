"""`lock --signals` and `lock --anew`."""

import pytest
from support import CASES, STATIONS, changed, run, run_json

import blocksim
from blocksim.station.conditions import Is
from blocksim.station.pulls import called_off_by
from blocksim.station.track import Piece, Signal

LOOP = """end West East
buffer Stop
section w1 w2 main loop e siding
track West w1 w2; track e East; track siding Stop
points P tip w2 normal main reversed loop
points Q tip e normal main reversed R
points R tip loop normal Q reversed siding
"""
DOUBLE_LINE = """end A entry; end B exit; end C entry; end D exit
buffer Stop
section a1 a2 a3 c1 c2 c3 siding
track A a1 a2; track a3 B; track C c1; track c2 c3 D; track siding Stop
points X1 tip a2 normal Y reversed X2
points X2 tip c1 normal c2 reversed X1
points Y tip a3 normal X1 reversed siding
"""
RING = "section a b c d e\ntrack a b c d e a\n"
BALLOON = "end W\nsection w a b\ntrack W w; track a b\npoints P tip w normal a reversed b\n"
TERMINUS = (
    "end W\nbuffer X Y\nsection w p1 p2\ntrack W w; track p1 X; track p2 Y\npoints P tip w normal p1 reversed p2\n"
)
BLOCKS = """end W entry; end E exit
section a b c d
track W a b c d E
signal A from a to b shows green when b empty and c empty, yellow when b empty and c occupied
signal B from b to c shows green when c empty and d empty, yellow when c empty and d occupied
signal C from c to d shows green when d empty
"""


def signalled(text, **options):
    design = blocksim.lock(blocksim.loads(text), signals=True, **options)
    assert design.proof.verdict == "proved"
    return design


def kinds(design):
    return {signal.place: signal.kind for signal in design.signals}


def imported(name):
    return blocksim.import_station(CASES / "layouts" / f"{name}.xml").station


def test_a_passing_loop_gets_homes_starters_block_signals_and_a_disc():
    assert kinds(signalled(LOOP)) == {
        ("w1", "w2"): "block signal",
        ("w2", "w1"): "block signal",
        ("w2", "P"): "home",
        ("e", "Q"): "home",
        ("main", "P"): "starter",
        ("main", "Q"): "starter",
        ("loop", "P"): "starter",
        ("loop", "R"): "starter",
        ("siding", "R"): "disc",
    }


@pytest.mark.parametrize("manner", ["plant", "frame", "mechanical", "boda"])
def test_every_manner_locks_the_signals_that_were_placed(manner):
    assert set(kinds(signalled(TERMINUS, manner=manner)).values()) == {"home", "starter"}


def test_signals_that_are_there_are_kept_and_not_doubled():
    design = signalled(TERMINUS + "signal Mine from w to P\n")
    assert set(kinds(design)) == {("p1", "P"), ("p2", "P")} and "Mine" in design.station.named


@pytest.mark.parametrize(("running", "count"), [("two-way", 10), ("one-way", 5)])
def test_a_ring_gets_block_signals_for_the_running_that_is_asked_for(running, count):
    assert len(signalled(RING, running=running).signals) == count


def test_a_double_line_is_signalled_as_its_ends_say_and_its_trailing_siding_is_set_back_into():
    placed = kinds(signalled(DOUBLE_LINE))
    assert placed["siding", "Y"] == placed["a3", "Y"] == "disc"
    assert ("a2", "a1") not in placed and ("c3", "c2") not in placed


def test_one_way_running_makes_the_ends_of_a_line_an_entry_and_an_exit():
    design = signalled(LOOP, running="one-way")
    assert "end West entry\nend East exit" in design.text
    assert [finding.parts for finding in design.findings if finding.kind == "chosen"] == [("West",), ("East",)]


def test_the_single_line_to_a_terminus_is_run_both_ways_whatever_is_asked():
    assert kinds(signalled(TERMINUS, running="one-way")) == kinds(signalled(TERMINUS))


@pytest.mark.parametrize("detection", ["", "detect trains in w e"])
def test_signals_stand_before_a_level_crossing_and_let_no_train_wait_on_it(detection):
    plan = f"end W E\nsection w road e\ntrack W w road e E\nlevel crossing LC on road\n{detection}"
    assert set(kinds(signalled(plan))) == {("w", "road"), ("e", "road")}


def test_no_signal_lets_a_train_wait_foul_of_points():
    plan = changed(LOOP, "reversed loop", "reversed short") + "section short\ntrack short loop\nfouling short at P\n"
    assert ("loop", "short") in (placed := kinds(signalled(plan))) and ("short", "P") not in placed


@pytest.mark.parametrize(
    "old_logic",
    [
        "lock k1 needs P+; lock k2 needs P-",
        "aspect fast of A promises P normal",
        "route r1 from A to p1 aspect fast; route r2 from A to p2 aspect slow",
    ],
)
def test_designing_anew_keeps_each_aspect_for_its_own_road(old_logic):
    plan = f"{TERMINUS}lever k1 k2\nsignal A from w to P shows slow when k2, fast when k1\n{old_logic}"
    assert "shows fast when LeverA and P normal, slow when" in signalled(plan, anew=True).text


def test_a_reversing_loop_is_proved():
    assert ("a", "P") in kinds(signalled(BALLOON))


def test_signals_stand_only_where_sections_meet_and_the_gap_that_is_lacking_is_named():
    coarse = changed(
        changed(LOOP, "e siding", "e yard\nsection siding in yard"), "reversed siding", "reversed siding in yard"
    )
    design = signalled(coarse)
    section = {piece.name: piece.section for piece in design.station.every(Piece)}
    assert all(section[origin] != section[to] for origin, to in kinds(design))
    assert [finding.parts for finding in design.findings if finding.kind == "needs-gap"] == [("siding", "R")]


def test_without_detection_the_design_has_the_operator_look_and_names_the_fewest_detectors():
    design = signalled(LOOP + "detect trains in w1 w2 P main loop e siding\n")
    assert [set(finding.parts) for finding in design.findings if finding.kind == "needs-detector"] == [{"Q", "R"}]
    assert blocksim.prove(design.station, assumptions=False, quick=True, explore=0).verdict == "refuted"
    assert design.station.track_circuits == {"w1", "w2", "P", "main", "loop", "e", "siding"}


@pytest.mark.parametrize("title", ["route holding", "track locking", "approach locking", "overlap"])
def test_each_kind_of_lock_of_a_plant_with_whole_routes_is_missed(title):
    text = signalled(LOOP, release="whole").text
    without = "\n".join(line for line in text.replace(",\n  ", ", ").split("\n") if f'lock "{title}"' not in line)
    assert without != text and blocksim.prove(blocksim.loads(without), quick=True, explore=0).verdict == "refuted"


def test_a_design_with_whole_routes_keeps_them_when_it_is_locked_again(tmp_path):
    (tmp_path / "first.boda").write_text(signalled(LOOP, release="whole").text)
    again = blocksim.lock(tmp_path / "first.boda")
    assert again.proof.verdict == "proved" and "sectional release" not in again.text


def test_anew_gives_signals_the_usual_sequence_and_says_what_it_forbids():
    design = blocksim.lock(blocksim.loads(BLOCKS), anew=True)
    assert design.proof.verdict == "proved" and "aspect green of A promises next clear" in design.text
    first, second = (f"reverse {route}" for route in design.routes[:2])
    steps = [first, "reverse LeverA", "expect A yellow", second, "reverse LeverB", "expect A green"]
    assert len(blocksim.simulate(design.station, steps).log) == 4
    assert any("no longer clears by itself" in sentence for sentence in design.forbidden)


def test_a_signal_is_taken_to_follow_its_lever_alone_only_if_some_aspect_is_always_shown():
    def lever_of(shows):
        text = f"lever k x y\nsignal A shows {shows}"
        return called_off_by(blocksim.loads(text).part("A", Signal))

    assert lever_of("green when k and x and y, yellow when k and not (x and y)") == Is("k", "reversed")
    assert lever_of("green when k and x and y, yellow when k and not x") is None
    assert lever_of("green when k and x, yellow when k and y") is None


@pytest.mark.parametrize("name", ["junction", "country-station", "boda-93-train", "token-line", "level-crossing"])
def test_a_station_of_the_library_is_locked_anew(name):
    assert blocksim.lock(STATIONS / f"{name}.boda", anew=True, signals=True).proof.verdict == "proved"


@pytest.mark.parametrize("name", ["junction-wrong-sensor", "oval-without-signals", "icon-only-signals"])
def test_an_import_reaches_a_proved_design(name):
    assert blocksim.lock(imported(name), signals=True, anew=True).proof.verdict == "proved"


def test_the_command_tells_and_draws_and_leaves_its_input_alone(tmp_path):
    plan = tmp_path / "plan.boda"
    plan.write_text(LOOP)
    assert "--signals" in run("lock", plan).output
    output = run("lock", plan, "--signals", "-o", tmp_path / "out.boda").output
    assert "placed    home H1 from w2 to P: it protects P from trains in w2" in output
    assert "H1" in (tmp_path / "out-signals.svg").read_text() and plan.read_text() == LOOP
    assert len(run_json("lock", plan, "--signals")[1]["signals"]) == 9


def test_a_track_with_no_joint_says_what_to_change():
    with pytest.raises(blocksim.InputError, match="more blocks"):
        signalled("section all\nsection a in all; section b in all; section c in all\ntrack a b c a\n")


def test_a_train_that_turns_round_is_kept_out_of_a_section_that_has_other_track_too():
    text = changed(TERMINUS, "track p1 X;", "track p1 far X;") + "section both far\n"
    text = changed(
        changed(text, "section w p1 p2", "section w; section p1 in both"), "track p2 Y", "buffer Z; section y z"
    )
    text += "points p2 tip P normal y reversed z in both\ntrack y Y; track z Z\n"
    assert ("far", "p1") in kinds(signalled(text, release="whole"))
