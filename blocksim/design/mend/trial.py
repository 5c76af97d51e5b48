"""Tries a changed station: first against the known sequences, then by proof."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

from blocksim.base.time_limit import Clock
from blocksim.design.checks import findings
from blocksim.design.faults.workings import working_operations
from blocksim.design.mend.journeys import Driver
from blocksim.design.mend.runs import Runner, Steps
from blocksim.design.mend.workings import Working, rules_for
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.search.moves import Moves
from blocksim.search.prover import INTERRUPTED, Prover
from blocksim.search.standstill import find_standstill

TICKS = 60_000
STATES = 400
"""In which a stuck apparatus is looked for."""


@dataclass
class Outcome:
    """A trial fails by a `trace` that breaks a rule, by a working that is `lost`, or by some other `harm`.

    `given_up` are dispensable workings that are lost, and `found` new witnesses of those that are not. There is a
    `proof` if every rule is proved.
    """

    trace: Steps | None = None
    lost: Working | None = None
    harm: str = ""
    proof: Proof | None = None
    given_up: list[Working] = field(default_factory=list)
    found: list[tuple[Working, Steps]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.trace is None and not self.lost and not self.harm


def decide(machine: Machine, clock: Clock, rules: list[Rule] | None, until_refuted: bool = False) -> list[Verdict]:
    """Within a fixed amount of work."""
    prover = Prover(machine, clock.allowance(TICKS, "the trial took too long"), rules, until_refuted)
    verdicts = list(prover.verdicts())
    if prover.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    clock.watch()
    return verdicts


class Trials:
    def __init__(self, before: Machine, workings: list[Working], clock: Clock) -> None:
        self._before, self._workings, self._clock = before, workings, clock

    def outcome(self, runner: Runner, conceded: Collection[str]) -> Outcome:
        """Nothing is asked of the `conceded` rules."""
        machine, outcome = runner.machine, Outcome()
        if not self.is_sound(machine):
            return Outcome(harm="an operation lacks its current, or rules cannot be derived")
        rules = rules_for(machine, self._workings)
        doubtful = self._work(runner, rules, outcome)
        if outcome.lost:
            return outcome
        asked = [rule for rule in machine.rules if rule.name not in conceded]
        asked += [rules[name] for name in doubtful if rules[name] not in asked]
        verdicts = decide(machine, self._clock, asked, until_refuted=True)
        if refuted := next((verdict for verdict in verdicts if verdict.verdict == "refuted"), None):
            outcome.trace = refuted.trace if refuted.safety else None
            outcome.lost = next((w for w in self._workings if w.name == refuted.name), None)
            outcome.harm = refuted.name * (not refuted.safety)
        elif any(verdict.verdict != "proved" for verdict in verdicts):
            outcome.harm = "it could not be proved"
        elif not _errors(machine) <= self._errors_before:
            outcome.harm = "check finds a new error in it"
        elif self._sticks(machine) and not self._stuck_before:
            outcome.harm = "its apparatus can get stuck"
        elif not conceded:
            outcome.proof = Proof(
                tuple(verdicts[: len(machine.rules)]), tuple(machine.rule_book), tuple(machine.monitor.gaps)
            )
        return outcome

    def is_sound(self, machine: Machine) -> bool:
        """What needs no search."""
        barred = [sum(m.logic.holds(x, frozenset()) for x, _ in m.locks) for m in (machine, self._before)]
        return (
            barred[0] <= barred[1]
            and len(machine.monitor.gaps) <= len(self._before.gaps)
            and self._operations <= set(working_operations(machine))
        )

    @cached_property
    def _operations(self) -> set[str]:
        return set(working_operations(self._before))

    def loses(self, runner: Runner) -> bool:
        """Whether no way is found to some working."""
        outcome = Outcome()
        return bool(self._work(runner, rules_for(runner.machine, self._workings), outcome) or outcome.lost)

    def hindered(self, runner: Runner) -> list[Working]:
        """The workings for which no known witness will do."""
        rules = rules_for(runner.machine, self._workings)
        return [working for working in self._workings if not self._is_shown(runner, working, rules)]

    def _work(self, runner: Runner, rules: dict[str, Rule], outcome: Outcome) -> list[str]:
        """Returns the workings that only a proof can decide."""
        driver, doubtful = Driver(runner.machine, self._clock), list[str]()
        for working in sorted(self._workings, key=lambda w: (w.dispensable, -w.losses, bool(w.way))):
            if self._is_shown(runner, working, rules):
                continue
            rule = rules.get(working.name)
            if (steps := self._find(runner, driver, working, rule)) is not None:
                outcome.found.append((working, steps))
            elif working.dispensable:
                outcome.given_up.append(working)
            elif rule and not working.losses:
                doubtful.append(working.name)
            else:
                outcome.lost = working
                break
        return doubtful

    def _find(self, runner: Runner, driver: Driver, working: Working, rule: Rule | None) -> Steps | None:
        if working.literal:
            return None
        for patient in (False,) if working.dispensable or (rule and not working.losses) else (False, True):
            if working.way and (journey := driver.journey(working.way, patient)).stages >= working.stages:
                return journey.steps
            if rule and (steps := driver.witness(rule.goal, patient)) is not None:
                return steps
            steps = None if patient else driver.follow(working.witnesses[-1])
            if steps is not None and self._shows(runner, working, rule, steps):
                return steps
        return None

    def _is_shown(self, runner: Runner, working: Working, rules: dict[str, Rule]) -> bool:
        return any(self._shows(runner, working, rules.get(working.name), steps) for steps in working.witnesses[::-1])

    def _shows(self, runner: Runner, working: Working, rule: Rule | None, steps: Steps) -> bool:
        run, machine = runner.run(steps), runner.machine
        if rule and not working.literal:
            return any(machine.logic.holds(rule.goal, state) for state in run.states[-2:])
        if run.steps != steps or working.literal or not working.way:
            return run.steps == steps and working.literal
        ends = [machine.literal(atom) for atom in working.way.signalled] if working.stages in (2, 6) else []
        # A train that meets with an accident stays where it is, though its steps can be taken.
        gone = working.stages < 4 or machine.railway.train_variables.isdisjoint(run.states[-1])
        return gone and all(machine.logic.holds(literal, run.states[-1]) for literal in ends)

    @cached_property
    def _errors_before(self) -> set[tuple[str, tuple[str, ...]]]:
        return _errors(self._before)

    @cached_property
    def _stuck_before(self) -> bool:
        return self._sticks(self._before, 4 * STATES)

    def _sticks(self, machine: Machine, states: int = STATES) -> bool:
        moves: list[Moves] = []

        def split() -> Moves:
            moves[:] = moves or [Moves(machine)]
            return moves[0]

        limit = min(states, max(20, states * 100 // len(machine.actions or [0])))
        return find_standstill(machine, split, self._clock, limit).trace is not None


def _errors(machine: Machine) -> set[tuple[str, tuple[str, ...]]]:
    return {(finding.kind, finding.parts) for finding in findings(machine) if finding.severity == "error"}
