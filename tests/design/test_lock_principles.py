"""`blocksim lock` works to the signalling principles, whether or not a collision could be shown without them."""

import re

import pytest
from support import CASES, LONG, ROOT, SHARED, changed, first_refuted, needs_shared, run, run_json
from taking_out_locks import REFUTED, SURVIVES, UNDECIDED, outcomes

import blocksim
from blocksim.design.lock.design import design

PRINCIPLES = CASES / "principles"
PLANS = ROOT / "benchmarks" / "plans"
PRINCIPLED = {"clear-line", "fail-safe"}
JUNCTION = (PRINCIPLES / "overlap-let-go-track.boda").read_text("utf-8")
FORK = (PRINCIPLES / "track-circuit-faults-track.boda").read_text("utf-8")


def locked(text, manner=None, **options):
    found = design(text, manner=manner, **options)
    assert found.proof.verdict == "proved"
    return found


def designed_case(name, manner="plant"):
    """Returns the design for a case, and the steps of the sequence that goes with it."""
    found = locked((PRINCIPLES / f"{name}-track.boda").read_text("utf-8"), manner)
    lines = (PRINCIPLES / f"{name}.ops").read_text("utf-8").splitlines()
    return blocksim.loads(found.text), [line for line in lines if not line.startswith("#")]


@pytest.mark.parametrize("plan", sorted(PRINCIPLES.glob("*-track.boda")), ids=lambda path: path.stem)
def test_a_plant_closes_and_requires_both_principles(plan):
    found = locked(plan.read_text("utf-8"))
    assert set(found.closed) >= PRINCIPLED and blocksim.loads(found.text).required >= PRINCIPLED
    assert "slow" not in found.text


@pytest.mark.parametrize(
    ("name", "manner"), [("occupied-route", "plant"), ("one-track-circuit", "plant"), ("flank-let-go", "frame")]
)
def test_the_last_step_of_a_case_is_refused(name, manner):
    station, (*steps, last) = designed_case(name, manner)
    assert {hold.kind for hold in blocksim.simulate(station, steps).why(last)} == {"lock"}


def test_a_signal_falls_when_a_vehicle_turns_up_in_its_way():
    station, (*steps, _) = designed_case("stays-clear")
    assert blocksim.simulate(station, steps).holds("far occupied and A stop")


def test_an_overlap_is_held_until_its_time_is_out():
    station, steps = designed_case("overlap-let-go")
    simulation = blocksim.simulate(station, steps[:-3])
    assert simulation.why("reverse J")
    for step in ("expire OverlapB", *steps[-3:]):
        simulation.do(step)
    assert simulation.holds("C clear")


def test_the_way_stays_held_before_a_train_that_has_slid_past():
    text = locked((PLANS / "fork.boda").read_text("utf-8")).text
    hasty = first_refuted(blocksim.loads(changed(text, "after A when first empty", "after A")))
    assert "slide A" in hasty.trace


@pytest.mark.parametrize("plan", [JUNCTION, FORK, (PRINCIPLES / "flank-let-go-track.boda").read_text("utf-8")])
def test_a_plant_stays_proved_once_its_points_are_slow(plan):
    points = re.findall(r"^(?:trap )?points (\w+)", plan, re.M)
    slow = f"slow points {' '.join(points)}\n"
    text = locked(plan).text
    assert blocksim.prove(blocksim.loads(text + slow), explore=0, quick=True).verdict == "proved"
    assert set(locked(plan + slow).closed) >= PRINCIPLED
    blind = re.sub(r" or not \w+[+-]", "", text) + slow
    assert blocksim.prove(blocksim.loads(blind), explore=0, quick=True).verdict == "refuted"


def test_points_that_no_route_passes_do_not_move_under_a_vehicle():
    yard = "buffer B1 B2 B3; section y1 y2 y3; track B1 y1; track y2 B2; track y3 B3\n"
    found = locked(FORK + yard + "points Q tip y1 normal y2 reversed y3")
    assert 'lock "track locking" Q occupied holds Q\n' in found.text and "fail-safe" in found.closed


def test_an_automatic_signal_gets_its_controls_too():
    line = "end West entry; end East exit; section a b c d; track West a b c d East; signal A from a to b\n"
    found = locked(line + "signal B from b to c shows clear when c empty")
    assert set(found.closed) >= PRINCIPLED
    steps = "reverse b1; reverse a1; enter West; reverse A; run a to d; expect B stop; advance d; expect B clear"
    routes = dict(zip(("a1", "b1"), found.routes, strict=True))
    blocksim.simulate(blocksim.loads(found.text), re.sub("[ab]1", lambda name: routes[name[0]], steps))


@pytest.mark.parametrize("manner", ["frame", "boda"])
def test_older_apparatus_says_that_it_leaves_fail_safe_open(manner):
    found = locked(JUNCTION, manner)
    assert set(found.closed) == {"flank", "overlap", "approach", "long-train", "clear-line"}
    assert [advice.finding.kind for advice in found.advice] == ["open-fail-safe"]
    assert "# This leaves fail-safe open" in found.text


def test_a_frame_gets_electric_signals_if_the_plan_requires_fail_safe():
    found = locked(JUNCTION + "require fail-safe", "frame")
    assert "fail-safe" in found.closed and found.text.count("replaced by train") == 3


def test_a_plant_names_the_track_circuits_that_it_lacks(tmp_path):
    (plan := tmp_path / "plan.boda").write_text(JUNCTION + "detect trains in platform J\n", encoding="utf-8")
    result = run("lock", plan)
    assert result.exit_code == 2
    assert "plan.boda:10:" in result.stderr and "there is none on beyond" in result.stderr
    assert "fail-safe" in locked(JUNCTION + "detect trains in platform J beyond").closed


@pytest.mark.parametrize("detection", ["no trains", "trains in J", "trains in platform beyond"])
def test_a_frame_leaves_track_without_track_circuits_to_the_rule_book(detection):
    found = locked(f"{JUNCTION}detect {detection}", "frame")  # A lock on any other track would not be read.
    assert {"overlap", "clear-line"} <= set(found.closed)
    assert any("track circuit" in title for title in found.machine.rule_book)


@pytest.mark.parametrize("manner", ["plant", "frame", "boda"])
def test_a_design_of_an_earlier_release_is_locked_again_in_its_own_manner(tmp_path, manner):
    old = CASES / "released" / f"junction-{manner}.boda"
    assert first_refuted(blocksim.load(old))
    status, result = run_json("lock", old, "-o", new := tmp_path / "new.boda")
    assert (status, result["routes"]) == (0, [])
    text = new.read_text("utf-8")
    assert blocksim.load(new).levers.keys() == blocksim.load(old).levers.keys()
    assert "clear-line" in result["closed"] and locked(text).text == text


@pytest.mark.parametrize("manner", ["plant", "frame"])
def test_a_signal_does_not_wait_for_a_crossing_that_its_train_is_to_close(manner):
    plan = re.sub(r"(?m)^lock .*\n", "", (PRINCIPLES / "automatic-crossing.boda").read_text("utf-8"))
    assert "fail-safe" in locked(plan, manner).closed


def test_a_distant_in_a_frame_does_not_count_on_an_arm_that_has_been_passed():
    plan = "end West entry; end X Y exit; section a b c d x y; track West a b c d; track x X; track y Y\n"
    plan += "points P tip d normal x reversed y; signal A from a to b; signal B from d to P; distant signal V for A, B"
    found = locked(plan, "frame")
    assert "approach" in found.closed and "lock V clear excludes B passed" in found.text


def test_it_says_where_a_train_is_in_its_own_way():
    ring = "end In entry; section a b c; track In a; track b c; points P tip b normal c reversed a\n"
    found = design(ring + "signal A from a to P; signal B from c to P")
    assert "clear-line" not in found.closed
    assert ("clear-line", "add a signal in the loop") in [(advice.hazard, advice.cure) for advice in found.advice]


def test_a_signal_with_two_aspects_is_still_locked_although_it_can_fall():
    station = blocksim.loads(locked((PLANS / "calling-on.boda").read_text("utf-8")).text)
    simulation = blocksim.simulate(
        station, "reverse a; enter West; reverse Main; run approach to platform; restore Main"
    )
    assert simulation.why("reverse Main") and not simulation.why("reverse Call")


@pytest.mark.parametrize("name", ["fork", pytest.param("level-crossing", marks=LONG)])
def test_each_part_of_a_design_is_missed_or_is_doubled_by_another(name):
    words = {part: word for part, word, _ in outcomes((PLANS / f"{name}.boda").read_text("utf-8"))}
    assert not {SURVIVES, UNDECIDED} & set(words.values())
    assert (
        words["replace A when a1 set and main occupied"] == words["replace A when a1 set and not P normal"] == REFUTED
    )


@LONG
@needs_shared
def test_the_oval_is_proved_fail_safe():
    assert set(locked((SHARED / "stations" / "oval-track.boda").read_text("utf-8")).closed) >= PRINCIPLED
