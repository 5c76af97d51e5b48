"""Tries faults one at a time, or in pairs, against what is proved of the sound station."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from blocksim.base import cores
from blocksim.base.diagnostics import InputError
from blocksim.base.time_limit import Clock
from blocksim.design.faults.workings import sticking, working_operations, workings
from blocksim.kernel.certificate import as_clauses, as_cubes
from blocksim.kernel.checker import Checker, NotInvariant
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.explain import Refused
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import TRUE
from blocksim.machine.rules.groups import SETTLING
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.simulation.engine.settling import NeverSettles, is_relay_step, settle
from blocksim.simulation.engine.simulation import Engine
from blocksim.station.design import Station

Effect = Literal["unsafe", "blocking", "hidden", "undecided"]
EFFECTS: tuple[Effect, ...] = ("unsafe", "undecided", "blocking", "hidden")


@dataclass(frozen=True)
class Outcome:
    """`rule` is the one broken, or the working lost. `trace` breaks it, with the faults as steps."""

    faults: tuple[Fault, ...]
    effect: Effect
    rule: str = ""
    reason: str = ""
    trace: tuple[str, ...] = ()


class Analysis:
    """`timeout` is for the sound station, and for each fault."""

    def __init__(self, station: Station, assumptions: bool = True, timeout: float | None = None) -> None:
        self.station, self.assumptions, self.timeout = station, assumptions, timeout
        self.machine = machine = compile_station(station, assumptions)
        prover = Prover(machine, Clock(timeout), [rule for rule in machine.rules if rule.safety] + workings(machine))
        self.sound = prover.verdicts()
        self._invariant = as_clauses(machine, prover.invariant)
        self._failing = {rule.name for rule in self.sound if rule.safety and rule.verdict == "refuted"}
        self._witnesses = {rule.name: rule.trace for rule in self.sound if not rule.safety and rule.verdict == "proved"}
        self._operations = working_operations(machine)

    def outcomes(self, cases: Sequence[tuple[Fault, ...]]) -> Iterator[Outcome]:
        """In order, on all cores. After an interrupt the rest are undecided."""
        done = 0
        if not any(rule.verdict == "undecided" for rule in self.sound):
            with suppress(*INTERRUPTS):
                for outcome in cores.each(self.outcome, cases, len(cases) > 20):
                    done += 1
                    yield outcome
                    if "interrupted" in outcome.reason:
                        break
        stopped = next(
            (rule.reason for rule in self.sound if rule.verdict == "undecided"), "the analysis was interrupted"
        )
        yield from (Outcome(faults, "undecided", reason=stopped) for faults in cases[done:])

    def outcome(self, faults: tuple[Fault, ...]) -> Outcome:
        clock = Clock(self.timeout)
        try:
            return self._safety(faults, clock) or self._working(faults, clock)
        except InputError as error:
            return Outcome(faults, "undecided", reason=error.diagnostics[0].message)

    def _safety(self, faults: tuple[Fault, ...], clock: Clock) -> Outcome | None:
        machine = compile_station(self.station, self.assumptions, faults=faults)
        rules = [rule for rule in machine.rules if rule.safety and rule.name not in self._failing]
        if self._still_proved(machine, rules):
            return None
        rules.sort(key=lambda rule: rule.group == SETTLING)
        verdicts = Prover(machine, clock, rules, until_refuted=True).verdicts()
        if refuted := [rule for rule in verdicts if rule.verdict == "refuted"]:
            first = min(refuted, key=lambda rule: len(rule.trace))
            return Outcome(faults, "unsafe", first.name, first.reason, first.trace)
        return next(
            (Outcome(faults, "undecided", r.name, r.reason) for r in verdicts if r.verdict == "undecided"), None
        )

    def _still_proved(self, machine: Machine, rules: list[Rule]) -> bool:
        """Whether the sound station's invariant holds with the fault too. Most faults only take behaviour away."""
        checker = Checker(machine)
        try:
            checker.accept(as_cubes(machine, self._invariant))
        except (NotInvariant, KeyError):  # A fault can change which loops of relays are watched.
            return False
        return not any(checker.can_hold([rule.goal]) for rule in rules)

    def _working(self, faults: tuple[Fault, ...], clock: Clock) -> Outcome:
        machine = compile_station(self.station, self.assumptions, faults=faults, standing=True)
        still = working_operations(machine)
        if lost := next((title for title in self._operations if title not in still), None):
            return Outcome(faults, "blocking", f'operation "{lost}" works')
        since = TRUE
        for there in sticking(machine):
            goal = machine.logic.all([since, there])
            rule = Rule("the fault can strike", "", False, cases=[Case(goal)], goal=goal)
            (strikes,) = Prover(machine, clock, [rule]).verdicts()
            if strikes.verdict == "undecided":
                return Outcome(faults, "undecided", strikes.name, strikes.reason)
            since = goal if strikes.verdict == "proved" else since
        rules = {rule.name: rule for rule in workings(machine, since)}
        if gone := next((name for name in self._witnesses if name not in rules), None):
            return Outcome(faults, "blocking", gone)
        doubtful = [
            rules[name] for name, trace in self._witnesses.items() if not _still_meets(machine, rules[name], trace)
        ]
        verdicts = Prover(machine, clock, doubtful, until_refuted=True).verdicts() if doubtful else ()
        words: dict[str, Effect] = {"refuted": "blocking", "undecided": "undecided"}
        for word, effect in words.items():
            if found := next((rule for rule in verdicts if rule.verdict == word), None):
                return Outcome(faults, effect, found.name, found.reason * (effect == "undecided"))
        return Outcome(faults, "hidden")


def _still_meets(machine: Machine, rule: Rule, trace: tuple[str, ...]) -> bool:
    engine = Engine(machine, watch=False)
    with suppress(Refused, NeverSettles):
        for step in trace:
            if machine.logic.holds(rule.goal, engine.state):
                return True
            if not is_relay_step(step):
                settle(engine)
            engine.take(step)
    return machine.logic.holds(rule.goal, engine.state)


def pairs(singles: list[Outcome]) -> list[tuple[Fault, ...]]:
    """A hidden fault with any other that is safe alone. Two hidden ones come once."""
    hidden = [outcome.faults[0] for outcome in singles if outcome.effect == "hidden"]
    blocking = [outcome.faults[0] for outcome in singles if outcome.effect == "blocking"]
    found = ((first, second) for index, first in enumerate(hidden) for second in hidden[index + 1 :] + blocking)
    return [(a, b) for a, b in found if not (a.kind == b.kind == "stuck" and a.parts == b.parts)]


def rows(outcomes: list[Outcome]) -> list[list[str]]:
    """For a spreadsheet, the worst first."""
    table = [["Effect", "Fault", "Description", "Source", "Rule broken or working lost", "Reason", "Sequence"]]
    for outcome in sorted(outcomes, key=lambda outcome: EFFECTS.index(outcome.effect)):
        names, texts, places = (
            " and ".join(map(str, column)) for column in zip(*((f, f.text, f.at) for f in outcome.faults), strict=True)
        )
        table.append([outcome.effect, names, texts, places, outcome.rule, outcome.reason, "; ".join(outcome.trace)])
    return table
