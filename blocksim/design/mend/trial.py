"""Tries a changed station: first against the known sequences, then by proof."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, cached_property

from blocksim.base.time_limit import Clock
from blocksim.design.checks import findings
from blocksim.design.faults.workings import working_operations
from blocksim.design.mend.journeys import JourneyStage, SequenceFinder
from blocksim.design.mend.sequences import Replayer, Steps
from blocksim.design.mend.workings import Working, rules_for
from blocksim.kernel.conclusion import proof_of_rules
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.search.moves import Moves
from blocksim.search.prover import INTERRUPTED, Prover
from blocksim.search.standstill import find_standstill

TICKS = 60_000
"""The work that the proof of one trial may take."""
STATES = 400
"""Apparatus that is stuck is looked for in so many states, and in fewer if the machine has over 100 actions."""


@dataclass
class TrialOutcome:
    """What a trial has shown. It has passed unless one of the first four fields says why not."""

    trace: Steps | None = None
    """Steps that break a safety rule."""
    lost: Working | None = None
    """A working that is no longer possible."""
    impossible: str = ""
    """A rule that asks for something which the proof shows to be impossible."""
    harm: str = ""
    """Any other reason."""
    proof: Proof | None = None
    """The proof, if every rule is proved."""
    given_up: list[Working] = field(default_factory=list)
    """The dispensable workings that are lost."""
    found: list[tuple[Working, Steps]] = field(default_factory=list)
    """New witnesses of workings that are not lost."""

    @property
    def passed(self) -> bool:
        """Returns whether the changes are a cure."""
        return self.trace is None and not self.lost and not self.impossible and not self.harm


def decide(machine: Machine, clock: Clock, rules: list[Rule] | None, until_refuted: bool = False) -> list[Verdict]:
    """Returns the verdicts on some rules, or on all, as far as a fixed amount of work gets."""
    prover = Prover(machine, clock.allowance(TICKS, "the trial took too long"), rules, until_refuted)
    verdicts = list(prover.verdicts())
    if prover.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    clock.watch()
    return verdicts


class CureTrials:
    """Holds changed stations to their rules, and to what the station could do `before`."""

    def __init__(self, before: Machine, workings: list[Working], clock: Clock) -> None:
        self._before, self._workings, self._clock = before, workings, clock

    def outcome(self, replayer: Replayer, conceded: Collection[str]) -> TrialOutcome:
        """Tries the changed station that a replayer works. Nothing is asked of the `conceded` rules."""
        machine, outcome = replayer.machine, TrialOutcome()
        if not self.is_sound(machine):
            return TrialOutcome(harm="an operation lacks its current, or rules cannot be derived")
        rules = rules_for(machine, self._workings)
        doubtful = self._seek_witnesses(replayer, rules, outcome)
        if outcome.lost:
            return outcome
        asked = [rule for rule in machine.rules if rule.name not in conceded]
        asked += [rules[name] for name in doubtful if rules[name] not in asked]
        verdicts = decide(machine, self._clock, asked, until_refuted=True)
        refuted = next((verdict for verdict in verdicts if verdict.verdict == "refuted"), None)
        if refuted:
            outcome.lost = next((working for working in self._workings if working.name == refuted.name), None)
            if refuted.safety:
                outcome.trace = refuted.steps
            else:
                outcome.impossible = refuted.name
            return outcome
        outcome.harm = self._other_harm(machine, verdicts)
        if not outcome.harm and not conceded:
            outcome.proof = proof_of_rules(machine, tuple(verdicts[: len(machine.rules)]))
        return outcome

    def is_sound(self, machine: Machine) -> bool:
        """Returns whether a changed station is no worse in what can be told without a search."""
        return (
            _locks_against_rest(machine) <= _locks_against_rest(self._before)
            and len(machine.monitor.gaps) <= len(self._before.monitor.gaps)
            and self._operations_before <= set(working_operations(machine))
        )

    def loses(self, replayer: Replayer) -> bool:
        """Returns whether there is a working, not a dispensable one, for which no witness is found."""
        outcome = TrialOutcome()
        doubtful = self._seek_witnesses(replayer, rules_for(replayer.machine, self._workings), outcome)
        return bool(doubtful or outcome.lost)

    def hindered(self, replayer: Replayer) -> list[Working]:
        """Returns the workings for which no known witness will do."""
        rules = rules_for(replayer.machine, self._workings)
        return [working for working in self._workings if not _is_shown(replayer, working, rules.get(working.name))]

    def _seek_witnesses(self, replayer: Replayer, rules: dict[str, Rule], outcome: TrialOutcome) -> list[str]:
        """Notes in the outcome what becomes of the workings, and returns those that only a proof can decide."""
        finder = SequenceFinder(replayer.machine, self._clock)
        doubtful = []
        for working in sorted(self._workings, key=lambda own: (own.dispensable, -own.losses, bool(own.row))):
            rule = rules.get(working.name)
            if _is_shown(replayer, working, rule):
                continue
            steps = _new_witness(replayer, finder, working, rule)
            if steps is not None:
                outcome.found.append((working, steps))
            elif working.dispensable:
                outcome.given_up.append(working)
            elif rule and not working.losses:
                doubtful.append(working.name)
            else:
                outcome.lost = working
                break
        return doubtful

    def _other_harm(self, machine: Machine, verdicts: list[Verdict]) -> str:
        """Returns what speaks against a station in which no rule is refuted, if anything does."""
        if any(verdict.verdict != "proved" for verdict in verdicts):
            return "it could not be proved"
        if not _errors(machine) <= self._errors_before:
            return "check finds a new error in it"
        if self._sticks(machine, STATES) and not self._stuck_before:
            return "its apparatus can get stuck"
        return ""

    def _sticks(self, machine: Machine, states: int) -> bool:
        limit = min(states, max(20, states * 100 // max(1, len(machine.actions))))
        return find_standstill(machine, cache(lambda: Moves(machine)), self._clock, limit).trace is not None

    @cached_property
    def _operations_before(self) -> set[str]:
        return set(working_operations(self._before))

    @cached_property
    def _errors_before(self) -> set[tuple[str, tuple[str, ...]]]:
        return _errors(self._before)

    @cached_property
    def _stuck_before(self) -> bool:
        return self._sticks(self._before, 4 * STATES)


def _new_witness(replayer: Replayer, finder: SequenceFinder, working: Working, rule: Rule | None) -> Steps | None:
    """Returns a witness from a quick search, from the last witness adapted, or from a patient search."""
    if working.is_kept:
        return None
    steps = _searched(finder, working, rule, patient=False)
    if steps is not None:
        return steps
    steps = finder.follow(working.witnesses[-1])
    if steps is not None and _shows(replayer, working, rule, steps):
        return steps
    is_left_to_proof = rule and not working.losses
    return None if working.dispensable or is_left_to_proof else _searched(finder, working, rule, patient=True)


def _searched(finder: SequenceFinder, working: Working, rule: Rule | None, patient: bool) -> Steps | None:
    if working.row:
        steps, stage = finder.journey(working.row, patient)
        if stage >= working.stage:
            return steps
    return finder.witness(rule.goal, patient) if rule else None


def _is_shown(replayer: Replayer, working: Working, rule: Rule | None) -> bool:
    return any(_shows(replayer, working, rule, steps) for steps in reversed(working.witnesses))


def _shows(replayer: Replayer, working: Working, rule: Rule | None, steps: Steps) -> bool:
    """Returns whether the steps are a witness of the working in the replayer's machine."""
    machine, played = replayer.machine, replayer.play(steps)
    if working.is_kept:
        return played.steps == steps
    if rule:
        # A goal that is met by taking a step holds in the state before the last.
        return any(machine.logic.holds(rule.goal, state) for state in played.states[-2:])
    if played.steps != steps or not working.row:
        return False
    end = played.states[-1]
    # A train that meets with an accident stays where it is, though its steps can be taken.
    if working.stage >= JourneyStage.GONE and not machine.railway.train_variables.isdisjoint(end):
        return False
    if working.stage in (JourneyStage.SIGNALLED, JourneyStage.SIGNALLED_AGAIN):
        return all(machine.logic.holds(machine.literal(atom), end) for atom in working.row.signalled)
    return True


def _locks_against_rest(machine: Machine) -> int:
    """Returns how many locks forbid the position of rest."""
    locks = machine.interlocking.forbidding_locks
    return len([forbidden for forbidden, _ in locks if machine.logic.holds(forbidden, frozenset())])


def _errors(machine: Machine) -> set[tuple[str, tuple[str, ...]]]:
    return {(finding.kind, finding.parts) for finding in findings(machine) if finding.severity == "error"}
