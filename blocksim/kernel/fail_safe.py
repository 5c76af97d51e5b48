"""What the interlocking alone has shown, with every input free. That decides the hazard `fail-safe`, and no other."""

from dataclasses import dataclass

from blocksim.base.messages import gettext
from blocksim.kernel.clauses import Clauses, as_clauses
from blocksim.kernel.findings import unknown, worst
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine
from blocksim.machine.rules.fail_safe import has_inputs


@dataclass(frozen=True)
class FreeFindings:
    """The verdicts on the rules of `fail-safe`. It holds no machine, so that it can come back from another core."""

    required: frozenset[str]
    """The hazards that the interlocking was compiled for. They bear on its rules."""
    verdicts: tuple[Verdict, ...] = ()
    """One for every rule."""
    asked: frozenset[str] = frozenset()
    """The names of the rules that were to be decided."""
    underived: str = ""
    """If the rules were not even derived, why not."""
    unshown: tuple[str, ...] = ()
    """What the station lacks for a proof."""
    notes: tuple[str, ...] = ()
    """What a proof does not cover."""
    clauses: Clauses | None = None
    """The invariant, if every rule is proved."""

    @property
    def verdict(self) -> Verdict | None:
        """The verdict on the worst rule, or None if there is no rule."""
        return unknown(self.underived) if self.underived else worst(self.verdicts)

    @property
    def holds(self) -> bool:
        """Whether no rule is refuted or undecided."""
        return self.verdict is None or self.verdict.verdict == "proved"


def required_alone(machine: Machine) -> frozenset[str]:
    """Returns the hazards for which the interlocking of a machine's station is to be compiled."""
    return machine.required | {"fail-safe"}


def before_any_search(machine: Machine, reason: str) -> FreeFindings:
    """Returns what is known without the rules: that a station with no inputs has none."""
    underived = reason or gettext("it was not asked about")
    return FreeFindings(required_alone(machine), underived=underived if has_inputs(machine.station) else "")


def free_findings(ledger: Ledger, reason: str) -> FreeFindings:
    """Sums up a ledger of the interlocking alone. A rule that it has not decided is undecided, for the given reason."""
    machine = ledger.machine
    if not machine.is_alone or "fail-safe" not in machine.required:
        raise ValueError("this machine does not have the rules of fail-safe")
    verdicts = tuple(ledger.verdict_on(rule, reason) for rule in machine.rules)
    is_proved = bool(verdicts) and all(verdict.verdict == "proved" for verdict in verdicts)
    return FreeFindings(
        machine.required,
        verdicts,
        frozenset(rule.name for rule in ledger.rules),
        unshown=tuple(machine.monitor.unshown.get("fail-safe", ())),
        notes=tuple(machine.monitor.model_limits.get("fail-safe", ())),
        clauses=as_clauses(machine, ledger.invariant.cubes) if is_proved else None,
    )
