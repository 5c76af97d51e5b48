"""Stations that are easily given the wrong verdict, each with its kin."""

import json
import subprocess
import sys
from itertools import compress, product

import networkx as nx
import pytest
from support import CASES, LONG, ROOT, changed, enumerated_verdicts, errors_in, refuted, run, run_json, verdicts
from support.random_relays import loops, random_relays

import blocksim
from blocksim.language.printer import fingerprint
from blocksim.machine.compile import compile_station
from blocksim.machine.interlocking.feedback import Feedback
from blocksim.machine.rules.groups import SETTLING

VERDICTS = CASES / "verdicts"
NEVER_OFFERED = "the condition of 'branch trains are offered by telephone' can hold, for enter V"


def text(name):
    return (VERDICTS / f"{name}.boda").read_text()


def names(station):
    return [rule.name for rule in refuted(station)]


def ring(size, first="{R0 E}/-"):
    """With k reversed each relay follows the one before it. The first does the opposite of the last, unless given."""
    lines = ["battery B; lever k works kk; joint p q; E B p; (kk) p -/q", f"(r{size - 1}) q {first}"]
    lines += [f"relay R{n} works r{n}" for n in range(size)]
    lines += [f"(r{n - 1}) p -/{{R{n} E}}" for n in range(1, size)]
    return "post P {\n" + "\n".join(lines) + "\n}\n"


@pytest.mark.parametrize("name", ["chatter-six", "chatter-signals", "slow"])
def test_a_loop_is_refuted_by_going_round_it_and_replay_agrees(name):
    station = blocksim.loads(text(name))
    (rule,) = [rule for rule in refuted(station) if rule.group == SETTLING]
    moves = rule.trace[[step.split()[0] for step in rule.trace].index("watch") + 1 :]
    assert sorted(m[5:] for m in moves if m.startswith("pick")) == sorted(m[5:] for m in moves if m.startswith("drop"))
    with pytest.raises(blocksim.SequenceError, match="never settles"):
        blocksim.simulate(station, "reverse P.k; wait")
    assert verdicts(station) == enumerated_verdicts(station)


@pytest.mark.parametrize("size", [1, 5, 6, 12])
def test_a_typed_rule_does_not_hold_just_because_nothing_settles(size):
    found = refuted(ring(size) + 'never "k is reversed": P.k')
    assert [rule.group == SETTLING for rule in found] == [False, True]


def test_a_large_loop_that_settles_is_proved_and_verified():
    station = blocksim.loads(ring(8, "-/{R0 E}") + 'never "R7 is up": P.R7 up')
    proof = blocksim.prove(station)
    assert (proof.verdict, proof.gaps, blocksim.verify(station, proof.certificate)) == ("proved", (), [])


def test_a_loop_that_is_too_large_to_follow_is_undecided(tmp_path, monkeypatch):
    monkeypatch.setattr("blocksim.search.budgets.FOR_LOOPS", 0)
    (tmp_path / "s.boda").write_text(ring(40))
    status, output = run_json("prove", tmp_path / "s.boda", "--explore", 0)
    assert (status, "too large to follow" in output["rules"][0]["reason"]) == (3, True)


def test_no_certificate_proves_a_loop_away():
    station = blocksim.loads(text("chatter-signals"))
    sound = blocksim.prove(blocksim.loads('lever k; possible "k": k')).certificate
    forged = json.loads(sound) | {"fingerprint": fingerprint(station)}
    assert 'the certificate does not prove "P.R always comes to rest"' in blocksim.verify(station, json.dumps(forged))


def test_a_fault_that_closes_a_large_loop_is_unsafe():
    status, output = run_json("faults", VERDICTS / "chatter-fault.boda", "--kinds", "crossed")
    assert (status, [fault["effect"] for fault in output["faults"]]) == (1, ["unsafe"])


def test_a_slow_relay_that_ends_a_loop_has_its_turn():
    station = blocksim.loads("""post P { battery B; lever k works kk; relay R slow works r; relay S slow works s
      joint p q x; E B p; (kk) p x/{S E}; (s) x -/q; (r) q {R E}/- }""")
    assert refuted(station) == []
    assert blocksim.simulate(station, "reverse P.k; restore P.k; wait").holds("P.R down and P.S down")


@pytest.mark.parametrize("seed", [*range(15), *(pytest.param(seed, marks=LONG) for seed in range(15, 60))])
def test_settling_agrees_with_a_search_for_loops(seed):
    station = blocksim.loads(random_relays(seed))
    some, fair = loops(compile_station(station, rules=False))
    assert fair <= any(rule.group == SETTLING for rule in refuted(station)) <= some


@pytest.mark.parametrize("seeds", [range(30), pytest.param(range(30, 150), marks=LONG)])
def test_no_relay_of_a_loop_is_taken_for_one_that_moves_finitely_often(seeds):
    """From any state, reachable or not, a loop of moves must take in a relay of some core."""
    for seed in seeds:
        machine = compile_station(blocksim.loads(random_relays(seed)), rules=False)
        moves = machine.interlocking.quick_moves + machine.slow_moves
        feedback = Feedback(machine, moves)
        cores = {relay for group in feedback.groups() for core in feedback.cores(group) for relay in core}
        others = [move for relay, own in feedback.moves.items() if relay not in cores for move in own]
        variables = [variable for variable in machine.variables if variable not in machine.railway.train_variables]
        states = (frozenset(compress(variables, bits)) for bits in product((0, 1), repeat=len(variables)))
        steps = ((s, machine.after(m, s)) for s in states for m in others if machine.logic.holds(feedback.ready[m], s))
        assert nx.is_directed_acyclic_graph(nx.DiGraph(steps)), seed


LARGE_SHAPES = ["throats-relays 4 1", "ladder-sectional-relays 8", "junction-relays 16 1"]


@pytest.mark.parametrize("shape", ["junction-relays 6 1", *(pytest.param(shape, marks=LONG) for shape in LARGE_SHAPES)])
def test_route_relays_that_exclude_each_other_need_no_watch(shape):
    command = [sys.executable, ROOT / "benchmarks" / "shapes", *shape.split()]
    station = blocksim.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    assert not any(rule.watched for rule in compile_station(station).rules)
    proof = blocksim.prove(station, explore=0)
    assert (proof.verdict, proof.gaps, blocksim.verify(station, proof.certificate)) == ("proved", (), [])


def test_a_typed_rule_swallows_no_derived_one():
    assert "P.R always comes to rest (2)" in names(text("rule-name"))
    typed = changed(text("barred-entry"), "assume", 'possible "a train can enter at V": P+\nassume')
    assert names(typed) == [NEVER_OFFERED, "a train can enter at V (2)"]


def test_a_name_that_an_outer_parameter_captures_is_an_error():
    (error,) = errors_in(text("capture"))
    assert (error.kind, error.at.line, "the lever x, or y" in error.message) == ("captured-name", 3, True)
    handed_on = changed(changed(text("capture"), "is Inner", "is Inner(x)"), "station Inner", "station Inner(z)")
    assert names(changed(handed_on, ": x reversed", ": z reversed")) == []
    assert names(changed(text("capture"), "lever x y", "lever y")) == []
    assert names(changed(text("capture"), "Outer(y)", "Outer(x)")) == ["O.I: x is reversed"]


def test_a_distant_signal_announces_the_aspect_that_is_shown():
    (rule,) = refuted(text("distant"))
    assert rule.reason in ("V shows main while A shows diverging", "V shows diverging while A shows main")
    assert names(changed(text("distant"), "main when k2, diverging when k1", "main when k1, diverging when k2")) == []
    other_names = blocksim.loads(changed(text("distant"), "main when k2, diverging when k1", "a when k2, b when k1"))
    assert "has no aspect a or b" in blocksim.prove(other_names).gaps[0]


@pytest.mark.parametrize(
    "lock",
    ["k1 needs w when S moved", "k1 and S moved needs w", "S moved needs w when k1", "w normal excludes k1 when S"],
)
def test_a_slide_that_only_says_when_a_lock_acts_is_no_dog(lock):
    assert names(changed(text("owndog"), "k1 needs w when S moved", lock)) == []


def test_a_signal_counts_as_passed_until_it_is_put_back():
    assert '"passed" never holds of A' in blocksim.prove(blocksim.loads(text("passed"))).gaps[0]
    assert "a train passes A" in names(changed(text("passed"), "k and t empty", "k"))


def test_a_stuck_relay_is_judged_from_where_it_sticks():
    _, output = run_json("faults", VERDICTS / "stuck-track-relay.boda", "--kinds", "stuck")
    effects = {fault["name"]: fault["effect"] for fault in output["faults"]}
    assert (effects["stuck Box.T down"], effects["stuck Box.S down"]) == ("blocking", "blocking")


def test_a_relay_cannot_stick_where_it_never_gets(tmp_path):
    (tmp_path / "s.boda").write_text('post P { relay R; lever k }\npossible "k": P.k')
    assert {fault["effect"] for fault in run_json("faults", tmp_path / "s.boda")[1]["faults"]} == {"hidden"}


def test_an_entry_that_is_barred_is_refuted():
    file = VERDICTS / "barred-entry.boda"
    assert names(text("barred-entry")) == [NEVER_OFFERED, "a train can enter at V"]
    assert [run(command, file).exit_code for command in ("check", "prove")] == [1, 1]
    assert run_json("faults", file)[1]["unusable_without_fault"] == [NEVER_OFFERED, "a train can enter at V"]


@pytest.mark.parametrize(
    ("demand", "errors"),
    [
        ("enter V only when P+ and P-", 1),
        ("enter V only when branch occupied", 1),
        ("enter V only when a and P-", 1),
        ("enter V only when A reversed and P-", 1),
        ("pass A only when A stop", 1),
        ("reverse a only when P-", 1),
        ('enter V only when P+\nassume "and": enter V only when P-', 2),
        ("enter V only when P-", 0),
        ("move P only when branch empty", 0),
    ],
)
def test_an_assumption_that_never_allows_its_step_is_an_error(demand, errors):
    station = blocksim.loads(changed(text("barred-entry"), "enter V only when P+ and P-", demand))
    assert [f.kind for f in blocksim.check(station) if f.severity == "error"] == ["impossible-assumption"] * errors


def test_an_assumption_is_shown_with_its_steps_and_condition(tmp_path):
    file, demand = VERDICTS / "assumed-rule.boda", "advance app only when plat empty"
    proof = run("prove", file, "--report", tmp_path / "r.html", "--certificate", tmp_path / "c")
    others = run("verify", file, tmp_path / "c"), run("export", file, "--aiger", tmp_path / "a.aig")
    assert all(demand in result.output for result in (proof, *others))
    assert demand in (tmp_path / "r.html").read_text()
    output = run_json("prove", file)[1]
    assert output["assumptions"] == ["drivers keep a good look-out"]
    assert [(a["steps"], a["condition"]) for a in output["assumed"]] == [(["advance app"], "plat empty")]


def test_a_certificate_of_version_1_names_the_loop_that_it_does_not_cover():
    station = blocksim.loads(text("chatter-six"))
    sound_while_settled = {
        "format": "blocksim certificate",
        "version": 1,
        "fingerprint": fingerprint(station),
        "assumptions": [],
        "variables": ["P.k reversed", "P.R1 up"],
        "clauses": [[1, -2]],
        "witnesses": {},
    }
    assert blocksim.verify(station, json.dumps(sound_while_settled)) == [
        'the certificate does not prove "k is reversed"',
        'the certificate does not prove "P.R1, P.R2, P.R3, P.R4, P.R5 and P.R6 always come to rest"',
    ]
