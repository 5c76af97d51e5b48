"""A whole proof: the verdicts, the table of hazards, and the search for a stuck apparatus."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.barred_steps import barred_steps
from blocksim.kernel.certificate import write_certificate
from blocksim.kernel.verdicts import Hazard, Proof, Verdict
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import TRAVEL
from blocksim.search.hazard_proofs import Inquiry
from blocksim.search.hazard_table import hazard_table, inquiry_for, unneeded
from blocksim.search.needed_assumptions import disregarded
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.search.standstill import find_standstill
from blocksim.search.unreached import unreached
from blocksim.station.hazards import HAZARDS, ON_REQUEST
from blocksim.station.track import End, Signal

TO_COMPILE = 1.0
"""Seconds past the time limit in which a station may still be read and compiled, so that its rules can be named."""
_TOO_LATE = "the time limit was reached before the rules were derived"
NO_RULES = Proof(
    (),
    gaps=(f"{_TOO_LATE.capitalize()}, so nothing is decided.",),
    _cut=True,
    hazards=tuple(Hazard(hazard, "undecided", hazard not in ON_REQUEST, reason=_TOO_LATE) for hazard in HAZARDS),
)


def prove_machine(
    machine: Machine,
    clock: Clock,
    rules: list[Rule] | None = None,
    explore: int | None = None,
    quick: bool = False,
    until_refuted: bool = False,
) -> Proof:
    """`explore` is the number of states in which to look for a stuck apparatus; 0 leaves that out.

    If `quick`, nothing is decided but the rules.
    """
    prover = Prover(machine, clock, rules, until_refuted)
    skipped = "only some rules were asked for" if len(prover.ledger.rules) < len(machine.rules) else ""
    skipped = skipped or "a quick proof leaves it out" * quick
    with inquiry_for(prover, bool(skipped)) as inquiry:
        return _prove(prover, inquiry, explore, skipped)


def _prove(prover: Prover, inquiry: Inquiry, explore: int | None, skipped: str) -> Proof:
    machine, clock = prover.machine, prover.clock
    verdicts = prover.verdicts()
    if machine.station.assumptions and not machine.assumptions:
        bound = compile_station(machine.station, required=machine.required)
        verdicts = tuple(replace(v, disregards=disregarded(bound, v.trace)) if v.safety else v for v in verdicts)
    standstill = None
    if explore != 0 and not prover.stopped:
        with suppress(TimeUp, *INTERRUPTS), clock.alarm():
            standstill = find_standstill(machine, lambda: prover.moves, clock, explore)
    certify = None
    if sum(rule.verdict == "proved" for rule in verdicts) == len(machine.rules):
        witnesses = {rule.name: rule.trace for rule in verdicts if not rule.safety}
        certify = partial(write_certificate, machine, prover.invariant, witnesses)
    skipped = skipped or prover.stopped
    decided = dict(zip(prover.ledger.rules, verdicts, strict=True))
    every = {rule: decided.get(rule) or prover.ledger.verdict(rule, "undecided", (), skipped) for rule in machine.rules}
    if not prover.stopped:
        _note_barred(machine, clock)
    out_of_reach = () if skipped else _out_of_reach(prover, every, clock)
    hazards = hazard_table(prover, every, inquiry, skipped)
    return Proof(
        verdicts,
        tuple(machine.rule_book),
        tuple(machine.gaps),
        standstill,
        prover.checker if prover.ledger.checked else None,
        certify,
        any(h.required and h.hazard in machine.required and h.verdict in ("undecided", "not shown") for h in hazards),
        hazards,
        unneeded(machine, hazards),
        out_of_reach,
    )


def _note_barred(machine: Machine, clock: Clock) -> None:
    """To bar a `put` is the way to say where trains never start."""
    with suppress(TimeUp, *INTERRUPTS), clock.alarm():
        if steps := [f'"{step}"' for step, _ in barred_steps(machine) if not step.startswith("put ")]:
            text = f"The assumptions never allow {listed(dict.fromkeys(steps), 'or', 8)}, so nothing is shown of what"
            machine.gap(f'{text} follows. "blocksim check" says why.', "usable")


def _out_of_reach(prover: Prover, verdicts: dict[Rule, Verdict], clock: Clock) -> tuple[str, ...]:
    """A signal that no train comes to is a gap in the proof. A bare section may be a sand drag."""
    machine, named = prover.machine, prover.machine.station.named
    travel = {rule: verdict for rule, verdict in verdicts.items() if rule.group == TRAVEL}
    never, doubtful = unreached(prover, (verdict.trace for verdict in travel.values()), clock)
    barred = [rule.parts[0] for rule, verdict in travel.items() if verdict.verdict == "refuted"]
    if signals := [name for name in never if isinstance(named[name], Signal) and name not in machine.off_track]:
        text = f"No train can come to {listed(signals, most=20)}, so nothing is shown about trains there."
        machine.gap(f"{text} Look for a lock or an assumption that bars the way.", "usable")
    if doubtful:
        machine.unshown["usable"].append(f"No way was found for a train to come to {listed(doubtful, most=20)}.")
    return tuple(dict.fromkeys([*(name for name in barred if isinstance(named[name], End)), *never]))
