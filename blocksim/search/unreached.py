"""Finds the sections and signals that no train can come to. Whatever is proved of trains there is proved of nothing."""

from collections.abc import Iterable
from contextlib import suppress

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.machine.core import Action, Case, Machine, Rule
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.simulation.engine.simulation import Engine
from blocksim.station.track import Boundary, Piece, Signal

WORK = 5_000


def unreached(prover: Prover, journeys: Iterable[tuple[str, ...]], clock: Clock) -> tuple[list[str], list[str]]:
    """Those that are proved to be out of reach, and those to which no way was found. `journeys` are known sequences."""
    machine = prover.machine
    goals = _goals(machine) if machine.stands else {}
    tour = _Tour(prover)
    with suppress(TimeUp, *INTERRUPTS), clock.alarm():
        clock.say("looking for track that no train comes to")
        for steps in journeys:
            tour.follow(frozenset(), steps)
        for name, boundaries in list(goals.items()):
            if tour.visits(boundaries):
                del goals[name]
    rules = [Rule(name, "", False, goal=_there(machine, own)) for name, own in goals.items()]
    for rule in rules:
        rule.cases.append(Case(rule.goal))
    found = {rule.name: "refuted" for rule in rules if rule.goal == FALSE}
    if rules := [rule for rule in rules if rule.name not in found]:
        side = Prover(machine, clock.allowance(WORK, ""), rules, seed=prover.invariant)
        found.update((verdict.name, verdict.verdict) for verdict in side.verdicts())
    return [name for name in goals if found[name] == "refuted"], [name for name in goals if found[name] == "undecided"]


def _goals(machine: Machine) -> dict[str, list[Boundary]]:
    """For each section and signal, the boundaries past which a train is in it or before it."""
    movements, station = machine.movements, machine.station
    found = {
        piece.name: movements.into[piece.name]
        for piece in station.every(Piece)
        if not piece.within and movements.into.get(piece.name)
    }
    for signal in station.every(Signal):
        if signal.places and not signal.fixed and all(place[0] in movements.part for place in signal.places):
            found[signal.name] = [link.boundary for place in signal.places for link in movements.up_to(place)]
    return found


def _there(machine: Machine, boundaries: list[Boundary]) -> int:
    return machine.logic.any(track_logic.head(machine, boundary, FALSE) for boundary in boundaries)


class _Tour:
    """Keeps the state in which a train first stood before each signal, so that a long line is run only once."""

    def __init__(self, prover: Prover) -> None:
        self._prover, self._machine = prover, prover.machine
        self._engine = Engine(prover.machine, watch=False)
        stands, up_to = self._machine.stands, self._machine.movements.up_to
        self._halts = {stands.get(link.boundary) for place in self._machine.layout.signal_at for link in up_to(place)}
        self._seen: set[int] = set()
        self._states: dict[int, frozenset[int]] = {}

    def follow(self, start: frozenset[int], steps: Iterable[str | Action]) -> None:
        engine = self._engine
        engine.state, engine.log = set(start), []
        for step in steps:
            for variable in (engine.take(step) if isinstance(step, str) else engine.apply(step)).changes:
                if variable in self._halts and variable not in self._seen:
                    self._states[variable] = frozenset(engine.state)
                self._seen.add(variable)

    def visits(self, boundaries: list[Boundary]) -> bool:
        machine = self._machine
        places = [place for b in boundaries for place in (machine.stands.get(b), machine.spans.get(b)) if place]
        if not self._seen.isdisjoint(places):
            return True
        for boundary in (boundary for boundary in boundaries if boundary in machine.stands):
            goal = machine.stands[boundary]
            if self._prover.checker.implied([goal]) is None:
                continue
            for start in dict.fromkeys([self._nearest(boundary), frozenset[int]()]):
                if plan := self._prover.planner.directly(goal, start):
                    self.follow(start, plan[0])
                    return True
        return False

    def _nearest(self, start: Boundary) -> frozenset[int]:
        machine, behind, seen = self._machine, [start], {start}
        for boundary in behind:
            if state := self._states.get(machine.stands.get(boundary, 0)):
                return state
            fresh = [rear for rear, _ in machine.movements.up_to(boundary) if rear not in seen] if boundary[0] else []
            seen.update(fresh)
            behind += fresh
        return frozenset()
