"""What the station can do as it is, and so must still do once it is mended."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

from blocksim.design.control_table.conflicts import Conflicts
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.faults.workings import workings
from blocksim.design.mend.journeys import JourneyStage, SequenceFinder
from blocksim.design.mend.sequences import PlayedSequence, Replayer, Steps
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.logic import FALSE
from blocksim.station.apparatus import Field, Key
from blocksim.station.conditions import And, Condition, Is
from blocksim.station.track import End, Piece, Route

MOST_STATES = 80
"""Of each kind of state that is to stay reachable, only so many are looked at."""
MOST_PAIRS = 60
_CAN = {JourneyStage.SIGNALLED: "be signalled", JourneyStage.PAST_THE_SIGNAL: "pass the signal"}


@dataclass(eq=False)
class Working:
    """Something that must stay possible.

    It is a state in which a `condition` holds, or a journey over a `row` up to a `stage`, or a sequence that `is_kept`.
    With none of these it is the goal of the rule of that `name`.
    """

    name: str
    witnesses: list[Steps] = field(default_factory=list)
    """Sequences that show it, in the station as it is or with some changes."""
    condition: Condition | None = None
    row: ControlRow | None = None
    stage: JourneyStage = JourneyStage.NOT_BEGUN
    is_kept: bool = False
    """Whether the user has asked for these very steps."""
    dispensable: bool = False
    """Whether a cure may do away with it, if it must."""
    losses: int = 0
    """How many trials it did not survive."""


def rules_for(machine: Machine, wanted: Iterable[Working]) -> dict[str, Rule]:
    """Returns by name the rules, in one machine, of the workings that have a goal."""
    found = {rule.name: rule for rule in workings(machine)}
    for working in wanted:
        if working.condition:
            goal = machine.logic.all([machine.literal(working.condition), machine.interlocking.settled])
            found[working.name] = Rule(working.name, "", False, cases=[Case(goal)], goal=goal)
    return found


def find_workings(
    replayer: Replayer,
    finder: SequenceFinder,
    verdicts: Sequence[Verdict],
    rows: list[ControlRow],
    conflicts: Conflicts,
    is_near: Callable[[str], bool],
) -> Iterator[Working]:
    """Yields the workings for which a witness is found.

    Trains are worked over the `rows`. Of all else, a large station is asked only for what `is_near` its flaw.
    """
    machine = replayer.machine
    decided = {verdict.name: verdict for verdict in verdicts}
    possibilities = [verdict for verdict in decided.values() if not verdict.safety]
    yield from (Working(verdict.name, [verdict.steps]) for verdict in possibilities if verdict.verdict == "proved")
    journeys = list(_journeys(finder, rows))
    yield from journeys
    further = [Working(rule.name) for rule in workings(machine) if rule.name not in decided][:MOST_STATES]
    further += islice(_operations(machine), MOST_STATES)
    further += islice(_states(machine, is_near), MOST_STATES)
    further += islice(_pairs(rows, conflicts), MOST_PAIRS)
    rules = rules_for(machine, further)
    known = [verdict.steps for verdict in possibilities] + [journey.witnesses[0] for journey in journeys]
    longest = [replayer.play(steps) for steps in sorted(known, key=len)[-len(rows) - MOST_STATES :]]
    for working in further:
        steps = _witness(replayer, finder, rules[working.name], longest)
        if steps is not None and (isinstance(working.condition, Is) or not _is_harmful(replayer, steps)):
            working.witnesses.append(steps)
            yield working


def _journeys(finder: SequenceFinder, rows: list[ControlRow]) -> Iterator[Working]:
    """Yields a journey for each row that can be signalled. A signal without routes may have to lose a way."""
    for row in rows:
        steps, stage = finder.journey(row, patient=False)
        if stage >= JourneyStage.SIGNALLED:
            name = f"a train over {row.title} can {_CAN.get(stage, 'run on')}"
            yield Working(name, [steps], row=row, stage=stage, dispensable=not row.route and bool(row.facing))


def _witness(replayer: Replayer, finder: SequenceFinder, rule: Rule, known: list[PlayedSequence]) -> Steps | None:
    """Returns steps that meet the goal of a rule: from a quick search, or else the beginning of a known sequence."""
    if rule.goal == FALSE:
        return None
    holds = replayer.machine.logic.holds
    steps = finder.witness(rule.goal, patient=False)
    if steps is None:
        beginnings = (own.steps[:n] for own in known for n, state in enumerate(own.states) if holds(rule.goal, state))
        steps = next(beginnings, None)
    if steps is None:
        return None
    end = replayer.play(steps).states[-1]
    for case in rule.cases:
        if case.action and holds(case.when, end):
            return (*steps, case.action.step)
    return steps


def _is_harmful(replayer: Replayer, steps: Steps) -> bool:
    """Returns whether the state that the steps reach breaks a rule. Such a state is no working."""
    machine, end = replayer.machine, replayer.play(steps).states[-1]
    cases = (case for rule in machine.rules if rule.safety for case in rule.cases if not case.action)
    return bool(replayer.first_broken(steps)) and any(machine.logic.holds(case.when, end) for case in cases)


def _operations(machine: Machine) -> Iterator[Working]:
    """Yields that the key of each operation can be pressed as it states, with the other fields of its post at rest."""
    station = machine.station
    for operation in station.operations:
        if any(station.part(name, Field).blocked for name in station.part(operation.key, Key).fields):
            continue
        post, named = station.post_of[operation.key], {atom.part for atom in operation.given}
        fields = (own for own in station.every(Field) if station.post_of[own.name] == post and own.name not in named)
        at_rest = (Is(own.name, "blocked" if own.blocked else "free") for own in fields)
        pressed = And((*operation.given, *at_rest, Is(operation.key, "down")))
        yield Working(f"{operation.title}, as stated", condition=pressed)


def _states(machine: Machine, is_near: Callable[[str], bool]) -> Iterator[Working]:
    """Yields that each lever can be thrown, each key pressed and each piece of track reached."""
    station = machine.station
    states = [Is(name, position) for name, lever in station.levers.items() for position in lever.positions]
    states += [Is(key.name, "down") for key in station.every(Key)]
    if machine.railway.train_variables:
        states += [Is(piece.name, "occupied") for piece in station.every(Piece)]
    needed = {origin for origin, _ in machine.layout.signal_at}
    needed |= {lie.part for route in station.every(Route) for lie in route.path}
    for state in sorted(states, key=lambda state: not is_near(state.part)):
        is_spare = state.state == "occupied" and state.part not in needed and _is_dead_end(machine, state.part)
        yield Working(f"{state.part} can be {state.state}", condition=state, dispensable=is_spare)


def _is_dead_end(machine: Machine, piece: str) -> bool:
    """Returns whether a piece leads nowhere, as a sand drag does, which only the flaw may let a train into."""
    beside = (machine.station.named[name] for name in machine.layout.neighbours.get(piece, ()))
    open_sides = [part for part in beside if not isinstance(part, End) or part.entry or part.exit]
    return len(open_sides) < 2


def _pairs(rows: list[ControlRow], conflicts: Conflicts) -> Iterator[Working]:
    """Yields that two rows which do not conflict can be signalled together."""
    for one, other in combinations(rows, 2):
        share_a_signal = one.signal.name and one.signal is other.signal
        if not share_a_signal and other not in conflicts[one]:
            name = f"{one.title} and {other.title} can be used together"
            yield Working(name, condition=And((*one.signalled, *other.signalled)), dispensable=True)
