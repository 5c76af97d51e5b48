"""Guesses for the hazard `clear-line`, where the guesses from the locking have not settled it."""

from blocksim.machine.core import Machine, Rule
from blocksim.search.guesses import Guesses


def nothing_is_about_to_clear(machine: Machine, rules: list[Rule]) -> Guesses:
    """No step is ever due that would clear a signal onto a train.

    For a relay that is likely to last by itself: what feeds it has just seen the track empty, and no train moves before
    the relays are at rest.
    """
    for rule in rules:
        for case in rule.cases:
            yield [term for term in machine.logic.terms(case.when) if term != machine.interlocking.settled]
