"""Whatever the search proposes, a verdict comes only from a checked invariant or a replayed sequence."""

import ast

import pytest
from support import ROOT, run, run_json

import blocksim
from blocksim.kernel.findings import TOPICS, findings_of
from blocksim.kernel.growing_invariant import GrowingInvariant, Share
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.plain_checker import NotInvariant
from blocksim.kernel.replay import NotReached
from blocksim.kernel.survey import Survey
from blocksim.machine.compile import compile_station
from blocksim.station.steps import Step

UNSAFE = """lever a b c
lock b reversed needs a reversed
assume "c is left alone": reverse c only when a reversed
never "b is pulled": b reversed
"""


@pytest.fixture
def ledger():
    machine = compile_station(blocksim.loads(UNSAFE))
    return Ledger(GrowingInvariant(machine, lambda: None), machine.rules)


def test_a_sequence_counts_only_if_it_runs_and_gets_there(ledger):
    rule = ledger.rules[0]
    for steps in ([], [Step("reverse", "a")], [Step("reverse", "b")], [Step("reverse", "nothing")]):
        with pytest.raises(NotReached):
            ledger.confirm(rule, steps)
    assert not ledger.verdicts
    ledger.confirm(rule, [Step("reverse", "a"), Step("reverse", "b")])
    assert (ledger.verdicts[rule].verdict, ledger.verdicts[rule].trace) == ("refuted", ("reverse a", "reverse b"))


def test_cubes_that_were_rejected_prove_nothing(ledger):
    rule = ledger.rules[0]
    with pytest.raises(NotInvariant):
        ledger.invariant.strengthen([(rule.goal,)], [rule.goal])
    assert not ledger.exclude(rule)


def test_cubes_that_the_checker_was_merely_told_prove_nothing(ledger):
    rule = ledger.rules[0]
    ledger.invariant.strengthen([], [])
    ledger.invariant.checker.assume([(rule.goal,)])
    assert not ledger.exclude(rule)


def test_the_work_of_checking_cannot_be_shared_out_so_that_an_action_is_missed(ledger):
    rule = ledger.rules[0]
    harmless = [action for action in ledger.machine.actions if action.step != Step("reverse", "b")]
    with pytest.raises(ValueError, match="unchecked"):
        ledger.invariant.strengthen([(rule.goal,)], [rule.goal], [Share(harmless, [rule.goal])])
    assert not ledger.exclude(rule)


def test_a_rule_that_the_search_was_never_given_is_undecided_in_its_hazard(ledger):
    idle = Ledger(ledger.invariant, [])
    assert [verdict.verdict for verdict in findings_of(idle, TOPICS).verdicts.values()] == ["undecided"]


def test_findings_under_other_assumptions_are_refused(ledger):
    unbound = compile_station(ledger.machine.station, assumptions=False)
    with pytest.raises(ValueError, match="other assumptions"):
        Survey(Ledger(GrowingInvariant(unbound, lambda: None), []), "").take(findings_of(ledger, TOPICS))


def test_nothing_outside_the_kernel_makes_a_verdict():
    for path in (ROOT / "blocksim").rglob("*.py"):
        if path.parent.name != "kernel":
            calls = (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call))
            assert not {getattr(call.func, "id", "") for call in calls} & {"Verdict", "Hazard", "Proof"}, path


@pytest.mark.parametrize(
    "text", ["", "# only a comment\n", 'station "Bare"\nlever 1 2\nlock 1 needs 2\n', "signal A\n"]
)
def test_a_station_with_nothing_to_prove_is_undecided_and_is_told_what_to_add(text, tmp_path):
    (file := tmp_path / "bare.boda").write_text(text)
    status, told = run_json("prove", file, "--certificate", tmp_path / "proof", "--junit", tmp_path / "junit.xml")
    assert (status, told["verdict"]) == (3, "undecided") and not (tmp_path / "proof").exists()
    assert any('"never" and "always"' in gap for gap in told["gaps"])
    assert "<error" in (tmp_path / "junit.xml").read_text()
    assert "so the station is undecided" in run("prove", file).output
    assert [run(command, file).exit_code for command in ("faults", "mend")] == [3, 3]


def test_a_typed_possible_rule_is_something_to_prove():
    assert blocksim.prove(blocksim.loads('lever a\npossible "a is pulled": a reversed')).verdict == "proved"
