"""Leads a train to every section and signal, so that the kernel can name those to which none comes."""

from contextlib import suppress

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.coverage import Coverage
from blocksim.kernel.replay import REST
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.groups import TRAVEL
from blocksim.machine.rules.idle_track import note_idle_track
from blocksim.search import budgets
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.station.track import Boundary, Piece
from blocksim.station.ways import reach


def unreached(prover: Prover, clock: Clock) -> tuple[str, ...]:
    """Returns the line ends, sections and signals that are proved to be out of every train's reach."""
    machine, ledger = prover.machine, prover.agenda.ledger
    coverage = Coverage(machine)
    with suppress(TimeUp, *INTERRUPTS), clock.alarm():
        clock.say("looking for track that no train comes to")
        for rule in ledger.rules:
            if rule.group == TRAVEL:
                coverage.follow(ledger.verdict_on(rule, "").steps)
        for name, boundaries in coverage.places.items():
            if not coverage.is_visited(name):
                _lead_a_train(prover, coverage, boundaries)
    rules = [rule for rule in coverage.open_rules() if rule.goal != FALSE]
    further = None
    if rules:
        further = Prover(machine, clock.allowance(budgets.FOR_UNREACHED_TRACK, ""), rules, seed=prover.invariant)
        further.verdicts()
    names = coverage.conclude(ledger, further.agenda.ledger if further else None)
    _note_what_locks_keep_idle(machine, set(names))
    return names


def _note_what_locks_keep_idle(machine: Machine, names: set[str]) -> None:
    """Notes the hazards that this leaves unshown. The compiler has done so for what the track alone keeps idle."""
    pieces = {piece.name for piece in machine.station.every(Piece) if piece.section in names}
    note_idle_track(machine, (names | pieces).difference(machine.monitor.out_of_reach))


def _lead_a_train(prover: Prover, coverage: Coverage, boundaries: list[Boundary]) -> None:
    """Has the planner bring a train past one of the boundaries: from the nearest signal behind, or else from rest."""
    for boundary in boundaries:
        goal = prover.machine.railway.wholly_beyond.get(boundary)
        if goal is None or prover.checker.implied([goal]) is None:
            continue
        for start in dict.fromkeys([_nearest_halt(prover, coverage, boundary), REST]):
            if plan := prover.planner.directly(goal, start):
                coverage.follow((action.step for action in plan[0]), start)
                return


def _nearest_halt(prover: Prover, coverage: Coverage, start: Boundary) -> frozenset[int]:
    """Returns a known state with a train before the nearest signal behind a boundary, or else the state of rest."""
    machine = prover.machine

    def behind(boundary: Boundary) -> list[Boundary]:
        return [link.boundary for link in machine.movements.up_to(boundary)] if boundary[0] else []

    states = (coverage.halts.get(machine.railway.wholly_beyond.get(boundary, 0)) for boundary in reach([start], behind))
    return next((state for state in states if state), REST)
