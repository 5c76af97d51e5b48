"""A whole proof: the verdicts, which assumptions they lean on, and the search for a stuck apparatus."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from blocksim.certificate import write_certificate
from blocksim.engine.explain import holds_on
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.proof.clock import Clock, TimeUp
from blocksim.proof.prover import INTERRUPTS, Prover
from blocksim.proof.standstill import find_standstill
from blocksim.proof.verdicts import Proof, Verdict

TO_COMPILE = 1.0
"""Seconds past the time limit in which a station may still be read and compiled, so that its rules can be named."""
NO_RULES = Proof(
    (), gaps=("The time limit was reached before the rules were derived, so nothing is decided.",), _cut=True
)


def prove_machine(machine: Machine, clock: Clock, rules: list[Rule] | None = None, explore: int | None = None) -> Proof:
    """`explore` is the number of states in which to look for a stuck apparatus; 0 leaves that out."""
    prover = Prover(machine, clock, rules)
    verdicts = prover.verdicts()
    if machine.station.assumptions and not machine.assumptions:
        bound = compile_station(machine.station)
        verdicts = tuple(replace(v, disregards=_disregarded(machine, bound, v)) for v in verdicts)
    standstill = None
    if explore != 0 and not prover.stopped:
        with suppress(TimeUp, *INTERRUPTS), clock.alarm():
            standstill = find_standstill(machine, lambda: prover.moves, clock, explore)
    assumptions = tuple(machine.rule_book)
    certify = None
    if sum(rule.verdict == "proved" for rule in verdicts) == len(machine.rules):
        witnesses = {rule.name: rule.trace for rule in verdicts if not rule.safety}
        certify = partial(write_certificate, machine, prover.invariant, witnesses)
    return Proof(
        verdicts,
        assumptions,
        tuple(machine.gaps),
        standstill,
        prover.checker if prover.ledger.checked else None,
        certify,
    )


def _disregarded(free: Machine, bound: Machine, verdict: Verdict) -> tuple[str, ...]:
    """The assumptions that would have stopped a refutation. Both machines have the same variables."""
    titles = {assumption.at: assumption.title for assumption in bound.assumptions}
    found: dict[str, None] = {}
    state: frozenset[int] = frozenset()
    for step in verdict.trace if verdict.safety else ():
        found.update((titles[h.at], None) for h in holds_on(bound, step, state) if h.kind == "assumption")
        state = free.after(next(a for a in free.steps[step] if free.logic.holds(a.guard, state)), state)
    return tuple(found)
