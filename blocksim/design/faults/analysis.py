"""Tries faults one at a time, or in pairs, against what is proved of the sound station."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from blocksim.base import cores
from blocksim.base.diagnostics import InputError
from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock
from blocksim.design.faults.workings import sticking, working_operations, workings
from blocksim.kernel.clauses import as_clauses
from blocksim.kernel.verdicts import Verdict, Word
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.machine.explain import Refused
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import TRUE
from blocksim.machine.rules.groups import SETTLING
from blocksim.search import rechecking
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.settling import NeverSettles, is_relay_step, settle
from blocksim.station.design import Station
from blocksim.station.steps import Step

Effect = Literal["unsafe", "blocking", "hidden", "undecided"]
EFFECTS: tuple[Effect, ...] = ("unsafe", "undecided", "blocking", "hidden")
"""The worst comes first."""

WORTH_FORKING = 20
"""With more faults or pairs to try, all cores are used."""


@dataclass(frozen=True)
class Outcome:
    """What one fault, or a pair of them, does to a station."""

    faults: tuple[Fault, ...]
    effect: Effect
    rule: str = ""
    """The rule that is broken, or the working that is lost."""
    reason: str = ""
    trace: tuple[str, ...] = ()
    """The steps that break the rule. The striking of each fault is one of them."""

    @property
    def steps(self) -> tuple[Step, ...]:
        """The trace as values. Programs get it as text, and so that is what is stored."""
        return tuple(map(Step.parse, self.trace))


class Analysis:
    """A proof of the sound station, against which faults are tried. `timeout` is for that proof, and for each fault."""

    def __init__(self, station: Station, assumptions: bool = True, timeout: float | None = None) -> None:
        self.station = station
        self.assumptions = assumptions
        self.timeout = timeout
        self.machine = machine = compile_station(station, assumptions)
        rules = [rule for rule in machine.rules if rule.safety] + workings(machine)
        prover = Prover(machine, Clock(timeout), rules, pursue=False)
        self.sound = prover.verdicts()
        """The verdicts on the safety rules and the workings, with no fault."""
        self._invariant = as_clauses(machine, prover.invariant)
        self._failing = {rule.name for rule in _called("refuted", self.sound) if rule.safety}
        self._sequences = {rule.name: rule.steps for rule in _called("proved", self.sound) if not rule.safety}
        """For each working of the sound station, the steps that show it."""
        self._operations = working_operations(machine)

    def outcomes(self, cases: Sequence[tuple[Fault, ...]]) -> Iterator[Outcome]:
        """Yields the outcome of each case, in order. It is undecided if the sound station is, or after Ctrl-C."""
        undecided = _called("undecided", self.sound)
        done = 0
        if not undecided:
            with suppress(*INTERRUPTS):
                for outcome in cores.each(self.outcome, cases, len(cases) > WORTH_FORKING):
                    done += 1
                    yield outcome
                    if outcome.reason == INTERRUPTED:
                        break
        stopped = undecided[0].reason if undecided else gettext("the analysis was interrupted")
        yield from (Outcome(faults, "undecided", reason=stopped) for faults in cases[done:])

    def outcome(self, faults: tuple[Fault, ...]) -> Outcome:
        clock = Clock(self.timeout)
        try:
            return self._unless_safe(faults, clock) or self._effect_on_working(faults, clock)
        except InputError as error:
            return Outcome(faults, "undecided", reason=error.diagnostics[0].message)

    def _unless_safe(self, faults: tuple[Fault, ...], clock: Clock) -> Outcome | None:
        """Returns None if the safety rules are proved though the faults can strike at any moment."""
        machine = compile_station(self.station, self.assumptions, faults=faults)
        rules = [rule for rule in machine.rules if rule.safety and rule.name not in self._failing]
        # Most faults only take behaviour away, and the old invariant is then the whole proof. The time is for a search.
        invariant = rechecking.checked(machine, rechecking.carried_over(machine, self._invariant), Clock())
        if rechecking.are_out_of_reach(invariant, rules):
            return None
        rules.sort(key=lambda rule: rule.group == SETTLING)
        verdicts = Prover(machine, clock, rules, until_refuted=True).verdicts()
        if refuted := _called("refuted", verdicts):
            shortest = min(refuted, key=lambda rule: len(rule.trace))
            return Outcome(faults, "unsafe", shortest.name, shortest.reason, shortest.trace)
        return _if_undecided(faults, verdicts)

    def _effect_on_working(self, faults: tuple[Fault, ...], clock: Clock) -> Outcome:
        """Returns whether safe faults block a working or stay hidden, if they are there from the start."""
        machine = compile_station(self.station, self.assumptions, faults=faults, standing=True)
        still_working = working_operations(machine)
        for title in self._operations:
            if title not in still_working:
                return Outcome(faults, "blocking", gettext('operation "{title}" works', title=title))

        # Only what works once a stuck relay has got to its position counts, unless it never gets there.
        has_struck = TRUE
        for position in sticking(machine):
            goal = machine.logic.all([has_struck, position])
            verdicts = Prover(machine, clock, [rechecking.can_be_met("the fault can strike", goal)]).verdicts()
            if undecided := _if_undecided(faults, verdicts):
                return undecided
            if _called("proved", verdicts):
                has_struck = goal

        rules = {rule.name: rule for rule in workings(machine, has_struck)}
        for name in self._sequences:
            if name not in rules:
                return Outcome(faults, "blocking", name)
        doubtful = [rules[name] for name, old in self._sequences.items() if not _still_shows(machine, rules[name], old)]
        verdicts = Prover(machine, clock, doubtful, until_refuted=True).verdicts() if doubtful else ()
        if lost := _called("refuted", verdicts):
            return Outcome(faults, "blocking", lost[0].name)
        return _if_undecided(faults, verdicts) or Outcome(faults, "hidden")


def _called(word: Word, verdicts: Sequence[Verdict]) -> list[Verdict]:
    return [rule for rule in verdicts if rule.verdict == word]


def _if_undecided(faults: tuple[Fault, ...], verdicts: Sequence[Verdict]) -> Outcome | None:
    """Returns an undecided outcome for the first of the rules that is undecided, if any is."""
    undecided = _called("undecided", verdicts)
    return Outcome(faults, "undecided", undecided[0].name, undecided[0].reason) if undecided else None


def _still_shows(machine: Machine, rule: Rule, steps: Sequence[Step]) -> bool:
    """Returns whether the kernel proves a working by the sound station's steps, with relays moving as they now do."""
    engine = Engine(machine, watch=False)
    with suppress(Refused, NeverSettles):
        for step in steps:
            if machine.logic.holds(rule.goal, engine.state):
                break
            if not is_relay_step(step):
                settle(engine)
            engine.take(step)
    return rechecking.verdict_by_sequence(machine, rule, [entry.action.step for entry in engine.log]) is not None


def pairs(singles: list[Outcome]) -> list[tuple[Fault, ...]]:
    """Returns each hidden fault with each other that is safe alone. Two hidden ones come once."""
    hidden = [outcome.faults[0] for outcome in singles if outcome.effect == "hidden"]
    blocking = [outcome.faults[0] for outcome in singles if outcome.effect == "blocking"]
    found: list[tuple[Fault, ...]] = []
    for index, first in enumerate(hidden):
        for second in hidden[index + 1 :] + blocking:
            is_stuck_both_ways = first.kind == second.kind == "stuck" and first.parts == second.parts
            if not is_stuck_both_ways:
                found.append((first, second))
    return found


def rows(outcomes: list[Outcome]) -> list[list[str]]:
    """Returns the outcomes as the rows of a spreadsheet, the worst first."""
    table = [["Effect", "Fault", "Description", "Source", "Rule broken or working lost", "Reason", "Sequence"]]
    for outcome in sorted(outcomes, key=lambda outcome: EFFECTS.index(outcome.effect)):
        names = " and ".join(str(fault) for fault in outcome.faults)
        texts = " and ".join(fault.text for fault in outcome.faults)
        places = " and ".join(str(fault.at) for fault in outcome.faults)
        table.append([outcome.effect, names, texts, places, outcome.rule, outcome.reason, "; ".join(outcome.trace)])
    return table
