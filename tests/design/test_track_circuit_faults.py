"""The faults of the track circuits that apparatus asks about, and of what answers to them."""

import pytest
from support import CASES, run, run_json

import blocksim
from blocksim.machine.faults.catalogue import catalogue

pytestmark = pytest.mark.forks

LINE = """end West entry; end East exit
section approach near far
track West approach near far East
signal A from approach to near replaced by train
"""
LOCKED = LINE + "lock near occupied or far occupied holds A normal\n"


def names(text):
    return {str(fault) for fault in catalogue(blocksim.loads(text))}


def effects(text, *kinds, require=()):
    table = blocksim.try_faults(blocksim.loads(text), kinds=kinds, require=require)
    return {str(outcome.faults[0]): outcome.effect for outcome in table.outcomes}


def refusal(text, *steps):
    simulation = blocksim.simulate(blocksim.loads(text), steps[:-1])
    with pytest.raises(blocksim.Refused) as raised:
        simulation.do(steps[-1])
    return [hold.text for hold in raised.value.holds]


def test_only_the_track_circuits_that_apparatus_asks_about_can_fail():
    assert {name for name in names(LOCKED) if name.startswith("open")} == {"open near", "open far"}
    assert not names(LINE + 'locking bar A on near; assume "t": reverse A only when far empty') - {"lock A bar"}
    assert "open approach" in names(LOCKED + "timed release T after A")


def test_a_track_circuit_that_misses_a_train_is_unsafe_and_one_that_shows_too_much_blocks():
    found = effects(LOCKED, "stuck", "open", "dropout")
    assert (found["stuck far empty"], found["open far"], found["dropout far"]) == ("unsafe", "blocking", "hidden")


def test_the_design_of_lock_has_its_track_circuits_tried(tmp_path):
    design = tmp_path / "design.boda"
    assert run("lock", CASES / "principles" / "track-circuit-faults-track.boda", "-o", design).exit_code == 0
    status, output = run_json("faults", design, "--kinds", "stuck,open", "--traces", tmp_path / "traces")
    found = {fault["name"]: fault["effect"] for fault in output["faults"]}
    assert (status, found["stuck P empty"], found["open main"]) == (1, "unsafe", "blocking")
    for trace in (tmp_path / "traces").iterdir():
        assert run("replay", design, trace).exit_code == 0


def test_a_refusal_says_what_the_track_circuit_shows_and_not_that_a_train_is_there():
    assert refusal(LOCKED, "inject open far", "reverse A") == ["the track circuit of far shows occupied"]
    assert refusal(LOCKED, "inject dropout near", "disturb near", "reverse A") == [
        "the track circuit of near shows occupied"
    ]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("lock approach empty holds A normal", "the track circuit of approach shows empty"),
        ("lock approach occupied holds A normal; locking bar A on approach", "approach is occupied (locking bar)"),
    ],
)
def test_a_refusal_is_true_while_a_track_circuit_misses_a_train(line, reason):
    assert refusal(LINE + line, "inject stuck approach empty", "enter West", "reverse A") == [reason]


def test_a_fault_strikes_the_whole_of_a_section():
    text = LINE.replace("section approach near far", "section approach block; section near far in block")
    assert refusal(text + "lock far occupied holds A normal", "inject open block", "reverse A")


def test_a_replacement_that_fails_leaves_the_signal_clear():
    text = LINE.replace(" replaced by train", "") + "replace A when near occupied or far occupied"
    assert effects(text, "lock") == {"lock A replace": "unsafe"}


def test_an_overlap_timer_that_runs_out_too_soon_gives_the_overlap_away():
    text = """end West entry; end Side entry; end East exit
    section approach platform siding beyond
    track West approach platform; track Side siding; track beyond East
    points W tip beyond normal platform reversed siding
    signal A from approach to platform replaced by train
    signal B from platform to W fixed; signal C from siding to W replaced by train
    timed release T before B
    lock A excludes C; lock C needs W-; lock W occupied holds W
    lock platform occupied or W occupied holds A normal
    lock T running or W occupied or beyond occupied holds C normal
    """
    assert effects(text, "early", require=["overlap"]) == {"early T": "unsafe"}
