"""Cures the hazard `fail-safe`. That takes no search, since the track says what each signal must answer to."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock
from blocksim.design.mend.changes import SUGGESTED, Change
from blocksim.design.mend.cures import Cause, Cure
from blocksim.design.mend.flawed_station import FlawedStation
from blocksim.design.mend.replacements import Danger, Dangers, replacements
from blocksim.design.mend.sequences import Replayer
from blocksim.design.mend.telling import cause_of
from blocksim.design.mend.trial import decide
from blocksim.design.mend.writing import ChangeWriter
from blocksim.kernel.fail_safe import required_alone
from blocksim.kernel.verdicts import Verdict
from blocksim.language.writer import write
from blocksim.machine.compile import compile_interlocking
from blocksim.machine.core import Machine
from blocksim.search import rechecking
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Is
from blocksim.station.pulls import lever_of
from blocksim.station.track import Points, Signal


class FailSafeCure(NamedTuple):
    """A station with the lines that `fail-safe` asks for, and the causes that they are for. It is not yet proved."""

    station: FlawedStation
    causes: tuple[Cause, ...]


def made_fail_safe(flawed: FlawedStation, clock: Clock) -> FailSafeCure:
    """Adds `replace` lines and locks on points. Distants come last, since many follow their signals already."""
    clock.say("making the signals fail safe")
    cured: dict[Cure, list[Verdict]] = {}
    at_first: dict[str, list[Verdict]] = {}
    replayer = Replayer(flawed.machine)
    for of_distants in (False, True):
        interlocking, writer = _Interlocking(flawed.machine, clock), ChangeWriter(flawed)
        refuted = interlocking.refuted()
        at_first = at_first or refuted
        changes = _changes(flawed, interlocking, refuted, of_distants)
        for group in writer.grouped(changes):
            cured[writer.cure(group)] = [rule for change in group for rule in changes[change]]
        if changes:
            flawed = flawed.changed_to(writer.text(changes))
    following = _followers(cured, at_first, flawed)
    causes = (
        replace(cause_of(replayer, rules[0], [*rules, *following[rules[0].name]]), cures=(cure,))
        for cure, rules in cured.items()
    )
    return FailSafeCure(flawed, tuple(causes))


def _changes(
    flawed: FlawedStation, interlocking: "_Interlocking", refuted: dict[str, list[Verdict]], of_distants: bool
) -> dict[Change, list[Verdict]]:
    """Returns the changes for the distant signals, or for all else, each with the rules that it is to cure."""
    found: dict[Change, list[Verdict]] = defaultdict(list)
    locks: dict[Lock, Change] = {}
    for name, rules in refuted.items():
        part = flawed.station.named[name]
        if isinstance(part, Points) and not of_distants:
            lock = Lock("holds", Is(part.section, "occupied"), (Is(lever_of(part), ""),))
            why = gettext("points are not driven while their track circuit shows occupied")
            found[locks.setdefault(lock, Change(SUGGESTED, why, lock))] += rules
        elif isinstance(part, Signal) and bool(part.announces) == of_distants:
            change = _replaced(flawed, name, interlocking)
            if change:
                found[change] += rules
    return found


def _replaced(flawed: FlawedStation, name: str, interlocking: "_Interlocking") -> Change | None:
    """Returns the `replace` lines for the dangers that a signal does not answer to yet, if there are any."""
    signal = flawed.station.part(name, Signal)
    dangers = interlocking.ignored_by(signal, Dangers(flawed.machine).of(signal))
    lines = tuple((flawed.after_last("lock"), write(line)) for line in replacements(flawed.station, signal, dangers))
    if signal.announces:
        why = gettext("distant signal {signal} falls with what it announces", signal=name)
    else:
        why = gettext("signal {signal} falls to stop when its way is not safe", signal=name)
    return Change(SUGGESTED, why, lines=lines) if lines else None


def _followers(
    cured: dict[Cure, list[Verdict]], refuted: dict[str, list[Verdict]], flawed: FlawedStation
) -> dict[str, list[Verdict]]:
    """Returns the rules of each distant that needs no line of its own, by the name of the first rule of its signal."""
    told = {rule.name for rules in cured.values() for rule in rules}
    following: dict[str, list[Verdict]] = defaultdict(list)
    for name, rules in refuted.items():
        part = flawed.station.named[name]
        if isinstance(part, Signal) and told.isdisjoint(rule.name for rule in rules):
            of_mains = (rule.name for main in (part.announces, *part.further) for rule in refuted.get(main, ()))
            following[next(of_mains, "")] += rules
    return following


class _Interlocking:
    """The interlocking of a station, with every input free."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._alone = compile_interlocking(machine.station, required=required_alone(machine))
        self._clock = clock

    def refuted(self) -> dict[str, list[Verdict]]:
        """Returns the verdicts on the rules that it breaks, by the signal or points that each is about."""
        rules = self._alone.rules
        found: dict[str, list[Verdict]] = defaultdict(list)
        for rule, verdict in zip(rules, decide(self._alone, self._clock, rules), strict=True):
            if verdict.verdict == "refuted":
                found[rule.parts[0]].append(verdict)
        return dict(found)

    def ignored_by(self, signal: Signal, dangers: Iterable[Danger]) -> list[Danger]:
        """Returns those of the dangers in spite of which the signal can be clear, or may be for all that is known."""
        alone, asked = self._alone, list(dangers)
        is_clear = alone.logic.all([alone.literal_of(signal.name, "clear"), alone.interlocking.settled])
        goals = (alone.logic.all([is_clear, alone.literal(danger.condition)]) for danger in asked)
        rules = [rechecking.can_be_met(f"danger {number}", goal) for number, goal in enumerate(goals)]
        verdicts = decide(alone, self._clock, rules) if rules else []
        return [danger for danger, verdict in zip(asked, verdicts, strict=True) if verdict.verdict != "refuted"]
