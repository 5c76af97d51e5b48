"""The table of hazards: for each, whether it is proved, on what that rests, and what is lacking if it is not shown."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from blocksim.base.messages import gettext
from blocksim.kernel.findings import Topic, worst
from blocksim.kernel.reliance import Reliance
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Hazard, Verdict
from blocksim.machine.core import Machine
from blocksim.station.hazards import HAZARDS, ON_REQUEST

_UNSETTLED = gettext("Nobody can act while relays chatter, so this shows little until they always come to rest.")


def hazard_table(survey: Survey) -> tuple[Hazard, ...]:
    """Returns an entry for every hazard. One that is proved rests on all the assumptions in force."""
    table = [_entry(hazard, survey) for hazard in HAZARDS]
    if any(entry.hazard == "settling" and entry.verdict in ("refuted", "undecided") for entry in table):
        table = [_while_relays_chatter(entry) for entry in table]
    if titles := tuple(survey.machine.rule_book):
        table = [replace(e, rests_on=titles, rests_on_exact=False) if may_rest_on_assumptions(e) else e for e in table]
    return tuple(table)


def is_proved_safe(entry: Hazard) -> bool:
    """Returns whether a hazard is proved, other than `usable`, which is shown by sequences and needs no assumption."""
    return entry.verdict == "proved" and entry.hazard != "usable"


def may_rest_on_assumptions(entry: Hazard) -> bool:
    """Returns whether a hazard is proved with the rule book in force, which it is not for `fail-safe`."""
    return is_proved_safe(entry) and entry.hazard != "fail-safe"


def _entry(hazard: str, survey: Survey) -> Hazard:
    machine = survey.machine
    if hazard == "fail-safe":
        free = survey.free
        return _judged(hazard, free.verdict, hazard in machine.required, free.unshown, free.notes)
    found, required = _long_train(survey) if hazard == "long-train" else _with_short_trains(hazard, survey)
    entry = _judged(hazard, found, required, survey.unshown(hazard), machine.monitor.model_limits.get(hazard, ()))
    has_moves = machine.interlocking.quick_moves or machine.slow_moves
    if hazard == "settling" and entry.verdict == "absent" and has_moves:
        return replace(entry, verdict="proved")  # It has no rule, since nothing that moves is in a loop.
    return entry


def _judged(hazard: str, found: Verdict | None, required: bool, advice: Sequence[str], notes: Iterable[str]) -> Hazard:
    """Returns the entry of a hazard whose worst rule has the verdict `found`, or that has no rule."""
    if found and _comes_before_advice(found, advice):
        return Hazard(
            hazard, found.verdict, required, rule=found.name, reason=found.reason, trace=found.trace, parts=found.parts
        )
    if advice:
        return Hazard(hazard, "not shown", required, advice=tuple(advice))
    return Hazard(hazard, "proved" if found else "absent", required, notes=tuple(notes))


def _comes_before_advice(found: Verdict, advice: Sequence[str]) -> bool:
    """A rule that is broken or undecided does. That rules were not derived matters less than what the station lacks."""
    if found.verdict == "undecided":
        return bool(found.name) or not advice
    return found.verdict == "refuted"


def _with_short_trains(hazard: str, survey: Survey) -> tuple[Verdict | None, bool]:
    """Returns the verdict on a hazard, and whether it counts. What the station declares of a hazard always does."""
    declared = survey.verdict_on(Topic(hazard))
    in_full = survey.verdict_on(Topic(hazard, True))
    if declared and declared.verdict == "refuted":
        return declared, True
    found = worst(verdict for verdict in (declared, in_full) if verdict)
    if declared and found and declared.verdict == found.verdict:
        return found, True
    return found, hazard not in ON_REQUEST or hazard in survey.machine.required


def _long_train(survey: Survey) -> tuple[Verdict | None, bool]:
    """Returns the verdict on `long-train`, and whether it counts. It may fail only by a hazard that does not."""
    found = survey.long_train()
    if "long-train" not in survey.machine.required:
        return found, False
    if found is None or found.verdict == "proved":
        return found, True
    counting = survey.long_train(required_only=True)
    if counting and counting.verdict == found.verdict:
        return counting, True
    return found, False


def _while_relays_chatter(entry: Hazard) -> Hazard:
    """Typed rules are judged in endless movement too, and what can be done is shown by doing it. The rest is void."""
    if entry.verdict != "proved" or entry.hazard in ("stated", "usable"):
        return entry
    return replace(entry, verdict="not shown", advice=(_UNSETTLED,))


def with_fewer_assumptions(table: tuple[Hazard, ...], reliance: Reliance) -> tuple[Hazard, ...]:
    """Returns the table with each hazard resting only on the assumptions under which it has been proved again."""

    def narrowed(entry: Hazard) -> Hazard:
        if not is_proved_safe(entry) or entry.hazard not in reliance.needs:
            return entry
        titles = tuple(title for title in entry.rests_on if title in reliance.needs[entry.hazard])
        return replace(entry, rests_on=titles, rests_on_exact=reliance.is_exact(entry.hazard))

    return tuple(map(narrowed, table))


def unneeded(machine: Machine, table: tuple[Hazard, ...]) -> tuple[str, ...]:
    """Returns the titles of the assumptions that no hazard rests on.

    That is said only of a station that is safe as required. In any other, an assumption may be all that keeps a rule.
    """
    if any(e.required and e.verdict in ("refuted", "undecided") and e.hazard != "usable" for e in table):
        return ()
    if any(entry.verdict == "not shown" and entry.hazard not in ON_REQUEST for entry in table):
        return ()
    return tuple(title for title in machine.rule_book if not any(title in entry.rests_on for entry in table))
