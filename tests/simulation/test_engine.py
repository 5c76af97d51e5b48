import random

import pytest
from support import CASES, run, run_json
from support.random_relays import random_relays

import blocksim
from blocksim.machine.compile import compile_station
from blocksim.simulation.engine.engine import Engine

FILE = CASES / "boda-92b-one-wire.boda"
BELLS = """
line L
post S { key w works x; (x) L -/c1; field m free; key T blocks m works u; (u) L -/{m c} }
post A { bell W; field m blocked; joint b; L W b; b m E }
"""


def test_the_queue_is_ordered_by_time_priority_and_counter():
    def steps():
        simulation = blocksim.Simulation(blocksim.load(FILE))
        simulation.schedule("crank B", 9)
        simulation.schedule("crank A", 2, priority=1)
        simulation.schedule("press S.T1", 2)
        simulation.schedule("crank S", 2)
        assert (len(simulation.run(until=5)), simulation.now) == (3, 5)
        simulation.run()
        return simulation.log

    expected = [(2, "press S.T1"), (2, "crank S"), (2, "crank A"), (9, "crank B")]
    assert [(event.time, event.step) for event in steps()] == expected
    assert steps() == steps()


def test_direct_pulses_ring_bells_and_alternating_current_moves_fields():
    simulation = blocksim.simulate(blocksim.loads(BELLS))
    ringing = simulation.do("ring S.w")[1]
    assert (ringing.bells, ringing.coils, simulation.state("A.m")) == (("A.W",), (), "blocked")
    blocking = simulation.do("block S.T")[1]
    assert (blocking.bells, blocking.changes) == ((), {"S.m": "blocked", "A.m": "free"})


def test_an_idle_inductor_conducts_so_that_overlapping_keys_block_both_fields():
    sequence = ["press S.T1", "crank S", "press A.T", "crank S", "let go A.T", "let go S.T1"]
    assert blocksim.simulate(blocksim.load(FILE), sequence).holds("S.m1 blocked and A.m1 blocked")


def test_a_refused_step_changes_nothing_and_names_its_lock():
    simulation = blocksim.simulate(blocksim.load(FILE))
    with pytest.raises(blocksim.Refused, match=r"field A.m1 is blocked +boda-92b-one-wire.boda:22"):
        simulation.do("block A.T")
    assert simulation.log == []


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("press A.T", 1, "s.ops:2: refused: A.T cannot be pressed"),
        ("let go S.T1", 1, "S.T1 is not down"),
        ("expect refused press S.T1", 1, "nothing holds it"),
        ("expect A.m1 free", 1, "but field A.m1 is blocked"),
        ("pres S.T1", 2, "did you mean press?"),
        ("press T1", 2, "did you mean S.T1?"),
        ("expect refused press S.T9", 2, "unknown-name"),
        ("crank", 2, "crank POST"),
    ],
)
def test_replay_explains_a_failure_with_its_line(tmp_path, line, status, words):
    (tmp_path / "s.ops").write_text(f"# a comment\n{line}\n")
    result = run("replay", FILE, tmp_path / "s.ops")
    assert (result.exit_code, words in result.output) == (status, True)


def test_replay_as_json():
    status, output = run_json("replay", FILE, CASES / "recall.ops")
    assert (status, output["ok"], output["steps"][0]["holds"][0]["line"]) == (0, True, 22)
    assert output["steps"][1]["events"][1]["coils"] == ["S.m1", "A.m1"]


def test_replay_refuses_its_outputs_before_it_writes_any(tmp_path):
    for vcd, kind in ((tmp_path / "x", "same-output"), (FILE, "overwrites-input")):
        status, output = run_json("replay", FILE, CASES / "recall.ops", "--report", tmp_path / "x", "--vcd", vcd)
        assert (status, output["findings"][0]["kind"], list(tmp_path.iterdir())) == (2, kind, [])


def test_no_time_leaves_every_rule_undecided():
    status, output = run_json("prove", FILE, "--timeout", 0)
    assert (status, {(r["verdict"], r["reason"]) for r in output["rules"]}) == (
        3,
        {("undecided", "the time limit was reached")},
    )


def test_with_relays_a_step_breaks_just_the_rules_that_held_before_it():
    seen = set()
    for seed in range(25):
        claims = 'never "both": P.R0 up and P.R1 up; never "idle": P.j and P.R0 down'
        machine = compile_station(blocksim.loads(random_relays(seed) + claims))
        engine, pick, holds = Engine(machine), random.Random(seed), machine.logic.holds
        cases = [(rule, case.when) for rule in machine.rules for case in rule.cases if rule.safety and not case.action]
        for _ in range(60):
            before = set(engine.state)
            entry = engine.take(pick.choice(engine.possible()))
            broken = {rule for rule, when in cases if holds(when, engine.state) and not holds(when, before)}
            broken |= {accident.rule for accident in entry.action.accidents if holds(accident.when, before)}
            assert {breach.rule for breach in entry.breaches} == broken
            seen |= {rule.name.split()[-1] for rule in broken}
    assert {"both", "idle", "rest"} <= seen
