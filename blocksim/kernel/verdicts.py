"""What a proof hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from blocksim.base.diagnostics import counted, tallied
from blocksim.base.display import Drawn
from blocksim.station.spelling import as_known
from blocksim.station.steps import Step

if TYPE_CHECKING:
    from blocksim.kernel.clauses import Clauses
    from blocksim.kernel.fast_checker import FastChecker
    from blocksim.station.design import Station

Word = Literal["proved", "refuted", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """The decision on one rule.

    `trace` holds single steps: those that break a safety rule, or those that show a `possible` rule to hold.
    `reason` says what goes wrong, or which limit was reached. `assumptions` are those in force.
    """

    name: str
    verdict: Word
    safety: bool
    group: str
    trace: tuple[str, ...] = ()
    reason: str = ""
    assumptions: tuple[str, ...] = ()
    disregards: tuple[str, ...] = ()
    """In a proof without assumptions: those that the trace goes against."""
    parts: tuple[str, ...] = ()
    """The names of the parts that the rule is about."""

    @property
    def steps(self) -> tuple[Step, ...]:
        """The trace as values. Programs get it as text, and so that is what is stored."""
        return tuple(map(Step.parse, self.trace))


@dataclass(frozen=True)
class Hazard:
    """The decision on one hazard as a whole. It counts against the station only if it is `required`.

    If it is refuted, `trace` breaks the `rule`, and `reason` says how. If undecided, `reason` names the limit.
    `advice` says what to add to the station for what is not shown. `rests_on` has the titles of the assumptions that a
    proof needs. Unless `rests_on_exact`, it may have more than that. `notes` name what the model leaves out of it.
    """

    hazard: str
    verdict: Literal["proved", "refuted", "undecided", "not shown", "absent"]
    required: bool
    rests_on: tuple[str, ...] = ()
    rests_on_exact: bool = True
    rule: str = ""
    reason: str = ""
    trace: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    """The names of the parts that the `rule` is about."""

    @property
    def steps(self) -> tuple[Step, ...]:
        """The trace as values."""
        return tuple(map(Step.parse, self.trace))


@dataclass(frozen=True)
class Standstill:
    """What the search for a stuck apparatus found, and how far it went."""

    trace: tuple[str, ...] | None
    overlapping: bool
    complete: bool
    states: int
    depth: int
    message: str
    trains: str = ""
    """How far the search for a deadlock of trains went, if it found none."""


@dataclass(frozen=True)
class Deadlock:
    """Trains that can never leave. After the `trace`, the head of each is in one of the `places`."""

    trace: tuple[str, ...]
    places: tuple[str, ...]
    message: str


class Subject(NamedTuple):
    """What was proved, so that it can be drawn. `options` are those of the command that does the same."""

    station: "Station"
    required: frozenset[str] = frozenset()
    assumptions: bool = True
    options: str = ""


@dataclass(frozen=True)
class Proof(Drawn):
    """The verdicts on all rules of a station. `gaps` names the rules that could not be derived."""

    rules: tuple[Verdict, ...]
    assumptions: tuple[str, ...] = ()
    gaps: tuple[str, ...] = ()
    standstill: Standstill | None = None
    _checker: "FastChecker | None" = field(default=None, repr=False, compare=False)
    _certify: Callable[[], str] | None = field(default=None, repr=False, compare=False)
    _falls_short: bool = field(default=False, repr=False)
    """Whether the proof falls short though no rule may be undecided: a required hazard is, or nothing was to prove."""
    hazards: tuple[Hazard, ...] = ()
    unneeded: tuple[str, ...] = ()
    """The titles of the assumptions that the proof of no hazard needs."""
    unreached: tuple[str, ...] = ()
    """The line ends, sections and signals that no train can come to."""
    _subject: Subject | None = field(default=None, repr=False, compare=False)
    deadlock: Deadlock | None = None
    """Trains that can never leave, if any were found. They do not bear on the verdict."""
    trusted: tuple[str, ...] = ()
    """Those of the `assumptions` that the station does not state, and that the model takes on trust."""

    @cached_property
    def certificate(self) -> str | None:
        """The text of a certificate, if every rule of the station is proved."""
        return self._certify() if self._certify else None

    @cached_property
    def _invariant(self) -> "Clauses | None":
        """What the checker has accepted, by the names of the variables."""
        from blocksim.kernel.clauses import as_clauses

        return as_clauses(self._checker.machine, self._checker.assumed.values()) if self._checker else None

    def __getstate__(self) -> dict[str, object]:
        """Returns what is pickled. A solver and a machine cannot be, so what they know goes instead."""
        known = {"certificate": self.certificate, "_invariant": self._invariant}
        return {**vars(self), **known, "_checker": None, "_certify": None}

    def __repr__(self) -> str:
        parts = [self.verdict, f"rules: {tallied(rule.verdict for rule in self.rules) or 'none'}"]
        if self.gaps:
            parts.append(counted(len(self.gaps), "gap"))
        if unproved := [hazard.hazard for hazard in self.hazards if hazard.verdict not in ("proved", "absent")]:
            parts.append(f"not excluded: {', '.join(unproved)}")
        return f"<Proof: {'; '.join(parts)}>"

    @property
    def verdict(self) -> Word:
        """The verdict on the station as a whole. With no rule at all, nothing is proved."""
        words = {rule.verdict for rule in self.rules}
        if "refuted" in words:
            return "refuted"
        return "proved" if words == {"proved"} and not self._falls_short else "undecided"

    def __getitem__(self, name: str) -> Verdict:
        name = as_known(name, (rule.name for rule in self.rules))
        for rule in self.rules:
            if rule.name == name:
                return rule
        raise KeyError(name)
