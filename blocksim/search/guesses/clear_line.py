"""Guesses for the hazard `clear-line`, where the guesses from the locking have not settled it."""

from blocksim.machine.core import Machine, Rule
from blocksim.machine.logic import FALSE, TRUE, Logic
from blocksim.search.guesses import Guesses
from blocksim.search.guesses.track_relays import TrackRelays


def nothing_is_about_to_clear(machine: Machine, rules: list[Rule]) -> Guesses:
    """No step is ever due that would clear a signal onto a train.

    For a relay that is likely to last by itself: what feeds it has just seen the track empty, and no train moves before
    the relays are at rest.
    """
    for rule in rules:
        for case in rule.cases:
            yield [term for term in machine.logic.terms(case.when) if term != machine.interlocking.settled]


def track_relays_answer_first(machine: Machine) -> Guesses:
    """While a track relay has yet to see a train, no other relay is due to move, since all were at rest when it came.

    This speaks of the whole plant, so it cannot be tried cell by cell.
    """
    sees_a_train = {-variable if up == TRUE else variable for variable, up in TrackRelays(machine).when_up.items()}
    seeing: list[int] = []
    others: list[int] = []
    for move in machine.interlocking.quick_moves:
        (others if sees_a_train.isdisjoint(move.movement) else seeing).append(move.guard)
    yield [_two_of(machine.logic, [*seeing, machine.logic.any(others)])]


def _two_of(logic: Logic, literals: list[int]) -> int:
    """Returns the literal that at least two of the literals hold. Halving takes far fewer gates than all pairs."""
    if len(literals) < 2:
        return FALSE
    first, second = literals[: len(literals) // 2], literals[len(literals) // 2 :]
    one_of_each = logic.all([logic.any(first), logic.any(second)])
    return logic.any([one_of_each, _two_of(logic, first), _two_of(logic, second)])
