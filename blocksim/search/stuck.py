"""Looks for whatever gets stuck: first the apparatus, and then the trains. Both searches share one graph of states."""

from contextlib import suppress
from dataclasses import replace

from blocksim.base.messages import gettext
from blocksim.base.time_limit import TimeUp
from blocksim.kernel.verdicts import Deadlock, Standstill
from blocksim.search.deadlock.search import DeadlockSearch
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.search.standstill import StateGraph, explore_states, standstill_in


def what_gets_stuck(prover: Prover, explore: int | None) -> tuple[Standstill | None, Deadlock | None]:
    """Returns what is found in `explore` states, or in the usual number, before the time runs out."""
    machine, clock = prover.machine, prover.clock
    standstill = deadlock = None
    with suppress(TimeUp, *INTERRUPTS), clock.alarm():
        graph = explore_states(machine, clock, explore)
        standstill = standstill_in(graph, machine, lambda: prover.moves)
        if machine.railway.train_variables:
            # The first note stands if the time runs out.
            standstill = replace(standstill, trains=gettext("The search for a deadlock of trains was cut short."))
            search = DeadlockSearch(prover, graph)
            deadlock = search.find()
            standstill = replace(standstill, trains="" if deadlock else _nothing_found(graph, search))
    return standstill, deadlock


def _nothing_found(graph: StateGraph, search: DeadlockSearch) -> str:
    if search.relays_may_chatter:
        return gettext("No deadlock of trains is looked for until the relays always come to rest.")
    if graph.is_complete:
        return gettext("No state has a deadlock of trains.")
    return gettext("No deadlock of trains was found in {extent}.", extent=search.extent)
