"""The order in which strategies have their turns, and that a strategy can only propose."""

import pytest
from support import library

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.plain_checker import NotInvariant
from blocksim.kernel.replay import NotReached
from blocksim.machine.compile import compile_station
from blocksim.search import budgets, schedule
from blocksim.search.prover import Prover
from blocksim.search.schedule import Turn
from blocksim.search.strategies.strategy import Strategy, always


def prover_of(name):
    return Prover(compile_station(library(name)), Clock())


def test_a_sound_lever_frame_needs_only_the_first_three_strategies():
    prover = prover_of("junction")
    assert {rule.verdict for rule in prover.verdicts()} == {"proved"}
    assert prover.history == ["breadth_first", "first_invariant", "intended_uses"][: len(prover.history)]


def test_the_rounds_go_on_with_growing_budgets_until_they_are_stopped(monkeypatch):
    questions = []

    def note(proof, budget):
        questions.append(budget.questions)
        if proof.round == 3:
            raise TimeUp("enough")

    never = Strategy("never", lambda _: False, note)
    noting = Strategy("noting", always, note)
    monkeypatch.setattr(schedule, "opening", list)
    monkeypatch.setattr(schedule, "first_pass", lambda: [Turn(noting, budgets.FIRST_PDR), Turn(never)])
    monkeypatch.setattr(schedule, "each_round", lambda: [Turn(noting), Turn(noting, when=lambda _: False)])
    prover = prover_of("junction")
    assert {(rule.verdict, rule.reason) for rule in prover.verdicts()} == {("undecided", "enough")}
    assert (prover.history, questions) == (["noting"] * 4, [300, 900, 2700, 8100])


def test_every_round_ends_with_the_complete_search():
    last = schedule.each_round()[-1]
    assert (last.strategy.name, last.strategy.applies, last.when) == ("pdr", always, always)


@pytest.mark.parametrize(
    ("lie", "objection"),
    [
        (lambda proof, _: proof.agenda.strengthen([variable] for variable in proof.machine.variables), NotInvariant),
        (lambda proof, _: proof.agenda.reached(proof.agenda.open[0], []), NotReached),
    ],
)
def test_a_strategy_that_lies_gets_no_verdict(lie, objection):
    prover = prover_of("junction")
    with pytest.raises(objection):
        schedule.take(Turn(Strategy("lie", always, lie)), prover)
    assert not prover.agenda.verdicts
