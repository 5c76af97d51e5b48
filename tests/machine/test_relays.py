import pytest
from support import STATIONS, changed, enumerated_verdicts, errors_in, library, refuted, run, verdicts

import blocksim

RACE = """post P {
  battery B; lever k works a; joint p x y z; E B p; (a) p -/x
  relay R1 works r1; relay R2 works r2
  (r2) x y/-; y R1 E
  (r1) x z/-; z R2 E
}
never "the second wins": P.R2 up
never "both win": P.R1 up and P.R2 up"""
BUZZER = "post P { battery B; lever k works a; relay R works r; joint p x; E B p; (a) p -/x; (r) x {R E}/- }"
SLOW = """post P {
  battery B; lamp L; lever k works a; relay R slow works r; joint p; E B p; (a) p -/{R E}; (r) p -/{L E}
}
never "lit with the lever back": P.L lit and P.k normal"""


def test_the_prover_covers_the_order_that_the_engine_does_not_take():
    station = blocksim.loads(RACE)
    assert blocksim.simulate(station, "reverse P.k").holds("P.R1 up and P.R2 down")
    (rule,) = refuted(station)
    assert (rule.name, rule.trace) == ("the second wins", ("reverse P.k", "pick P.R2"))


def test_a_circuit_that_never_settles_is_reported_with_its_loop(tmp_path):
    station = blocksim.loads(BUZZER)
    with pytest.raises(blocksim.NeverSettles) as raised:
        blocksim.Simulation(station).do("reverse P.k")
    assert raised.value.loop == ["pick P.R", "drop P.R"]
    assert [rule.name for rule in refuted(station)] == ["P.R always comes to rest"]
    (tmp_path / "s.boda").write_text(BUZZER)
    (tmp_path / "s.ops").write_text("reverse P.k")
    result = run("replay", tmp_path / "s.boda", tmp_path / "s.ops")
    assert (result.exit_code, "s.ops:1: the circuit never settles" in result.stdout) == (1, True)


def test_two_relays_that_chase_each_other_never_settle():
    assert "P.R1 and P.R2 always come to rest" in [rule.name for rule in refuted(changed(RACE, "x z/-", "x -/z"))]


def test_a_slow_relay_stays_up_until_time_passes_and_rules_see_that():
    simulation = blocksim.simulate(blocksim.loads(SLOW), "reverse P.k; restore P.k; expect P.L lit; wait")
    assert simulation.holds("P.L dark")
    assert [rule.name for rule in refuted(SLOW)] == ["lit with the lever back"]
    assert refuted(changed(SLOW, " slow", "")) == []


def test_a_battery_moves_no_field_and_a_crank_lights_no_lamp():
    text = "post P { battery B; lamp L M; field m blocked; E B m L E; c M E }"
    assert blocksim.simulate(blocksim.loads(text), "crank P").holds("P.L steady and P.M dark and P.m blocked")


def test_a_relay_that_is_declared_wrongly_at_rest_is_told_and_settles():
    station = blocksim.loads("post P { battery B; relay R; E B R E }")
    assert "not-at-rest" in [finding.kind for finding in blocksim.check(station)]
    assert blocksim.simulate(station, "expect P.R up").state("P.R") == "up"


def test_a_contact_cannot_follow_a_lamp():
    assert errors_in("post P { lamp L; contact x when L lit }")[0].kind == "circular"


@pytest.mark.parametrize("name", ["zuleger-apart", "zuleger-one-mast", "relay-route"])
def test_the_enumeration_agrees(name):
    assert verdicts(library(name)) == enumerated_verdicts(library(name))


def test_a_distant_signal_that_promises_too_much_is_refuted():
    text = changed((STATIONS / "zuleger-one-mast.boda").read_text(), "when Next clear", "when kN reversed")
    assert [rule.name for rule in refuted(text)] == ["distant signal V never promises more than Next"]
