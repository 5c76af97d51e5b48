"""Takes each part of each lock in turn out of the designs of `blocksim lock`, and asks whether it is missed.

A part is an object of a lock, or one alternative in the condition of a lock or of a `replace` line, or a term in the
`when` of a timed release. All points are declared slow first, so that their detection counts.

Run: python benchmarks/taking_out_locks.py [PLAN.boda]...
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import blocksim
from blocksim.base.diagnostics import Location
from blocksim.base.time_limit import Clock
from blocksim.design.lock.design import design
from blocksim.language.writer import write
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.machine.elements import Case, Rule
from blocksim.machine.rules.groups import HAZARD_OF, TYPED
from blocksim.search.prover import Prover
from blocksim.search.whole_proof import prove_machine
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import And, Is, Or, all_of, any_of, atoms, conjuncts
from blocksim.station.gear import Replacement, TimedRelease
from blocksim.station.pulls import pulls
from blocksim.station.steps import Step
from blocksim.station.track import Points, Signal

PLANS = sorted((Path(__file__).parent / "plans").glob("*.boda"))
SECONDS = 120
"""The time for each proof. One that takes longer is counted as undecided."""
MARK = Location("(the part that is taken out)")

REFUTED = "refuted"
FOLLOWS = "follows from the others"
FALLS = "frees only the lever"
DOUBLES = "acts only if a track circuit tells wrong"
SURVIVES = "survives"
UNDECIDED = "undecided"


class Cut(NamedTuple):
    """A statement, one `part` of it as a statement of its own, and the `rest`, if anything is left."""

    whole: Stated
    part: Stated
    rest: Stated | None


def alternatives(condition):
    """Yields each alternative of a condition with the rest. One that has no alternatives is its only one."""
    if isinstance(condition, Or):
        for term in condition.terms:
            others = [other for other in condition.terms if other is not term]
            for part, rest in alternatives(term):
                yield part, any_of([*others, rest] if rest else others)
    elif isinstance(condition, And) and (choice := next((t for t in condition.terms if isinstance(t, Or)), None)):
        given = [term for term in condition.terms if term is not choice]
        for part, rest in alternatives(choice):
            yield all_of([*given, part]), all_of([*given, rest])
    else:
        yield condition, None


def cuts_of(stated):
    """Yields each way to take one part out of a statement."""
    match stated:
        case Replacement():
            for part, rest in alternatives(stated.when):
                yield Cut(stated, replace(stated, when=part), rest and replace(stated, when=rest))
        case TimedRelease() if stated.when:
            for term in conjuncts(stated.when):
                others = [other for other in conjuncts(stated.when) if other != term]
                yield Cut(stated, replace(stated, when=term), replace(stated, when=all_of(others) if others else None))
        case Lock(kind="one of"):
            yield Cut(stated, stated, None)
        case Lock(objects=(_,)):
            for part, rest in alternatives(stated.subject):
                yield Cut(stated, replace(stated, subject=part), rest and replace(stated, subject=rest))
        case Lock():
            for term in stated.objects:
                others = tuple(other for other in stated.objects if other != term)
                yield Cut(stated, replace(stated, objects=(term,)), replace(stated, objects=others))


def with_instead(station, whole, *instead):
    """Returns the station with other statements in the place of one."""

    def changed(statements):
        return tuple(new for old in statements for new in (instead if old is whole else [old]) if new)

    return replace(station, locks=changed(station.locks), gear=changed(station.gear), parts=changed(station.parts))


def designed(plan):
    """Returns the plant for a plan, with slow points, and with track circuits that stay when a lock goes."""
    text = design(plan).text + "\ndetect trains everywhere\n"
    if points := [part.name for part in blocksim.loads(text).every(Points)]:
        text += f"slow points {' '.join(points)}\n"
    return blocksim.loads(text)


def proof_of(station):
    return prove_machine(compile_station(station), Clock(SECONDS), explore=0, quick=True, until_refuted=True)


def can_never_be(machine, literals):
    """Returns whether the machine is proved never to come to a state in which one of the literals holds."""
    cases = [Case(literal) for literal in literals]
    rule = Rule("the part is never missed", TYPED, True, cases=cases, goal=machine.logic.any(literals), hazard="stated")
    machine.rules.append(rule)
    (verdict,) = Prover(machine, Clock(SECONDS), [rule]).verdicts()
    return verdict.verdict == "proved"


def follows(station, cut, compiled):
    """Returns whether the other locks do all that the part does, in the machine that `compiled` makes."""
    if isinstance(cut.part, Lock):
        machine = compiled(with_instead(station, cut.whole, cut.rest, replace(cut.part, at=MARK)))
        refused_by_it_alone = []
        for action in machine.actions:
            own = [free for free, restraint in action.holds if restraint.at == MARK]
            others = [free for free, restraint in action.holds if restraint.at != MARK]
            refused_by_it_alone += [machine.logic.all([-free, *others]) for free in own]
        return can_never_be(machine, refused_by_it_alone)
    machine = compiled(with_instead(station, cut.whole, cut.rest))
    when = machine.sensed(cut.part.when)
    if isinstance(cut.part, Replacement):
        return can_never_be(machine, [machine.logic.all([when, machine.literal_of(cut.part.signal, "clear")])])
    expiring = machine.steps[Step("expire", cut.part.name)]
    return can_never_be(machine, [machine.logic.all([action.guard, -when]) for action in expiring])


def frees_only_the_lever(station, cut, compiled):
    """Returns whether the part keeps a signal from clearing, and the signal stays at stop without it all the same."""
    lock = cut.part
    if not isinstance(lock, Lock) or lock.kind not in ("holds", "excludes"):
        return False
    machine = compiled(with_instead(station, cut.whole, cut.rest))
    if lock.kind == "excludes":  # A signal with several aspects has no one lever, so its locks name what it shows.
        names_an_aspect = any(isinstance(station.named[atom.part], Signal) for atom in atoms(lock.subject))
        return names_an_aspect and can_never_be(machine, [machine.sensed(all_of([lock.subject, *lock.objects]))])
    for signal in station.every(Signal):
        if any(Is(pull.lever.part, "normal") in lock.objects for pull in pulls(station, signal)):
            clear = machine.literal_of(signal.name, "clear")
            return can_never_be(machine, [machine.logic.all([clear, machine.sensed(lock.subject)])])
    return False


def outcome(station, cut):
    """Returns what comes of taking a part out, and the hazard that it opens, if any."""
    proof = proof_of(with_instead(station, cut.whole, cut.rest))
    if proof.verdict == "refuted":
        return REFUTED, next(HAZARD_OF[rule.group] for rule in proof.rules if rule.verdict == "refuted")
    if proof.verdict != "proved":
        return UNDECIDED, ""
    if follows(station, cut, compile_interlocking):
        return FOLLOWS, ""
    if frees_only_the_lever(station, cut, compile_interlocking):
        return FALLS, ""
    if follows(station, cut, compile_station) or frees_only_the_lever(station, cut, compile_station):
        return DOUBLES, ""
    return SURVIVES, ""


def outcomes(plan):
    """Yields each part of the design for the text of a plan, as text, with what comes of taking it out."""
    station = designed(plan)
    if proof_of(station).verdict != "proved":
        raise ValueError("the design is not proved with all its locks")
    for stated in (*station.locks, *station.gear, *station.parts):
        for cut in cuts_of(stated):
            yield write(cut.part), *outcome(station, cut)


def main():
    total, hazards = Counter(), Counter()
    for plan in list(map(Path, sys.argv[1:])) or PLANS:
        tally = Counter()
        for part, word, hazard in outcomes(plan.read_text(encoding="utf-8")):
            tally[word] += 1
            if hazard:
                hazards[hazard] += 1
            if word in (SURVIVES, UNDECIDED):
                print(f"  {word}: {part}", flush=True)
        print(f"{plan.stem:20} {tally.total():4} parts: {dict(tally)}", flush=True)
        total += tally
    print(f"{'all':20} {total.total():4} parts: {dict(total)}\nrefuted as: {dict(hazards.most_common())}")


if __name__ == "__main__":
    main()
