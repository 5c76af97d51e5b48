"""Shunt signals, calling-on, and what is left standing."""

import pytest
from support import CASES, changed, enumerated_verdicts, errors_in, refuted, run, verdicts

import blocksim


def text(name):
    return (CASES / "gear" / f"{name}.boda").read_text()


def broken(station, **options):
    return [rule.name for rule in refuted(station, **options)]


CALLING_ON = text("calling-on") + "aspect callon of A at sight\n"
PASSED_DISC = changed(text("shunt-signal"), "signal Sh", "shunt signal Sh")
YARD = """end W entry; end X exit; buffer Z; section a m o y; track W a m; track o X; track y Z; wagons in y
points P tip m normal o reversed y; signal A from a to m replaced by train
shunt signal In from m to P replaced by train; shunt signal Out from y to P replaced by train
limit of shunt L from m to a
lock A reversed needs P+; lock In reversed needs P-; lock Out reversed needs P-; lock In reversed excludes Out reversed
assume "clear line": reverse A only when m empty and P empty and o empty
assume "points": move P only when not P approached
"""
INTO_YARD = "reverse A; enter W; run a to m; restore A; halt m; reverse P; reverse In; run m to y; restore In"


def test_a_sound_station_is_proved_once_the_kind_of_signal_is_said():
    assert broken(text("calling-on")) == ["no two trains meet in plat"]
    assert [broken(station) for station in (CALLING_ON, PASSED_DISC, YARD)] == [[]] * 3


@pytest.mark.parametrize("station", [CALLING_ON, PASSED_DISC, YARD])
def test_the_prover_agrees_with_enumeration_and_the_text_reads_back(station):
    loaded = blocksim.loads(station)
    assert verdicts(loaded) == enumerated_verdicts(loaded)
    assert blocksim.loads(blocksim.dumps(loaded)) == loaded
    assert blocksim.verify(loaded, blocksim.prove(loaded, quick=True).certificate) == []


def test_two_trains_share_a_platform_and_leave_one_by_one():
    first = "reverse a; set k home; enter W; run app to plat; restore k; restore a; reverse c; set k call; enter W"
    steps = f"{first}; run app to plat; reverse n; reverse N; run plat to X; expect plat occupied; start plat"
    steps += "; expect refused advance plat; restore N; reverse N; run plat to X; expect plat empty"
    assert not any(event.broken for event in blocksim.simulate(blocksim.loads(CALLING_ON), steps).log)


def test_the_main_aspect_still_collides():
    assert broken(changed(CALLING_ON, "lock plat occupied and a holds k normal\n")) == ["no two trains meet in plat"]


def test_a_running_train_passes_a_disc_and_a_halted_one_obeys_it():
    station = blocksim.loads(YARD)
    assert blocksim.simulate(station, "reverse A; enter W; run a to X").state("In") == "stop"
    halted = blocksim.simulate(station, "reverse A; enter W; run a to m; restore A")
    assert [hold.kind for hold in halted.why("reverse P")] == ["assumption"]
    halted.do("halt m")
    assert (halted.why("advance m")[0].text, halted.why("reverse P")) == ("signal In shows stop", [])


def test_wagons_are_left_and_fetched_and_a_limit_of_shunt_is_not_passed():
    steps = f"{INTO_YARD}; uncouple y; turn y; reverse Out; run y to m; expect y occupied; expect refused advance m"
    steps += "; restore Out; turn m; reverse In; run m to y; couple y; turn y; restore In; reverse Out; run y to m"
    simulation = blocksim.simulate(blocksim.loads(YARD), steps)
    assert (simulation.state("y"), any(event.broken for event in simulation.log)) == ("empty", False)


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ("lock In reversed needs P-; ", "", "P lies right and is locked in the way of a clear signal"),
        ("; lock In reversed excludes Out reversed", "", "signal In is never clear with a conflicting signal"),
        ("not P approached", "P empty", "P never moves under a train or ahead of an admitted one"),
        ("m empty and ", "", "no two trains meet in m"),
        ("wagons in y", "wagons in y o", None),
    ],
)
def test_each_rule_is_seen_refuted(old, new, rule):
    found = broken(changed(YARD, old, new))
    assert rule in found if rule else found == []


def test_a_running_train_collides_with_wagons():
    station = changed(changed(YARD, "wagons in y", "wagons in y o"), " and o empty")
    steps = "reverse A; enter W; run a to o; uncouple o; advance o; restore A; reverse A; enter W; run a to o"
    blocksim.simulate(blocksim.loads(station), f'{steps}; expect broken "no two trains meet in o"')


def test_a_shunt_signal_at_the_foot_of_a_main_one_calls_on():
    station = """end W entry; buffer Z; section a p; track W a p Z; signal A from a to p replaced by train
        shunt signal C from a to p; signal N from p to a fixed; lock p occupied holds A normal
        lock A reversed excludes C reversed"""
    assert broken(station) == []
    blocksim.simulate(blocksim.loads(station), "reverse C; enter W; run a to p; enter W; run a to p; couple p")


def test_no_apparatus_knows_that_track_is_approached():
    (error,) = errors_in(YARD + "lock P approached holds P")
    assert (error.kind, error.at.line) == ("wrong-kind", 8)


def test_the_first_draft_of_a_country_station_is_understood():
    file = CASES / "gear" / "country-station-first-draft.boda"
    assert run("check", file).exit_code == 0
    proof = blocksim.prove(blocksim.load(file), explore=0, quick=True)
    kept = [rule for rule in proof.rules if not rule.safety or "distant" in rule.name]
    assert ({rule.verdict for rule in kept}, len(kept)) == ({"proved"}, 14)
    assert "before the train has passed 7A" in proof["trap points 7B protect 7A under a clear signal"].reason
    assert proof["5 is bolted for each train that takes it facing"].verdict == "refuted"
    assert proof["5 lies right and is locked in the way of a clear signal"].reason.endswith("clear signal 6")


def test_a_train_that_draws_up_does_not_take_over_how_the_other_went():
    station = """end W V entry; section a p c b; track W a p c b V; signal A from a to p; signal N from p to c fixed
        shunt signal F from p to c; shunt signal D from b to c; limit of shunt L from p to a"""
    steps = "enter W; reverse A; run a to p; enter V; reverse D; run b to p; expect refused advance p"
    assert blocksim.simulate(blocksim.loads(station), steps).state("p") == "occupied"


def test_a_disc_is_not_cleared_across_a_train():
    station = """end W N entry; end V S exit; section a m b c d; track W a m; track N c; track b V; track d S
        crossing X from m to b, c to d; signal A from a to m replaced by train
        shunt signal D from c to X replaced by train
        lock A reversed excludes D reversed; lock m occupied or X occupied or b occupied holds A normal
        lock m occupied holds D normal"""
    assert broken(station) == ["no train is sent at sight across another on X"]
    assert broken(station + "; lock X occupied holds D normal") == []


def test_a_third_train_stops_short():
    one = "set k call; enter W; run app to plat; restore k"
    simulation = blocksim.simulate(blocksim.loads(CALLING_ON), f"reverse c; {one}; {one}; set k call; enter W")
    assert simulation.why("advance app")[0].text == "at sight, the train stops short of plat"
