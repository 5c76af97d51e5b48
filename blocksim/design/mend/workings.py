"""What the station can do as it is, and so must still do once it is mended."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, islice

from blocksim.design.faults.workings import workings
from blocksim.design.mend.journeys import STAGES, Driver
from blocksim.design.mend.runs import Runner, Steps
from blocksim.design.mend.track_locks import clash
from blocksim.design.mend.ways import Way
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Case, Machine, Rule
from blocksim.machine.logic import FALSE
from blocksim.station.apparatus import Field, Key
from blocksim.station.conditions import And, Condition, Is
from blocksim.station.track import End, Piece, Route

MOST_STATES = 80
MOST_PAIRS = 60


@dataclass(eq=False)
class Working:
    """A state to be reached, some `stages` of a journey over a `way`, or with neither the rule of that name.

    A cure may do away with one that is `dispensable`, if it must. One that is `literal` is just its steps.
    `losses` counts the trials that it did not survive.
    """

    name: str
    witnesses: list[Steps] = field(default_factory=list)
    condition: Condition | None = None
    way: Way | None = None
    stages: int = 0
    dispensable: bool = False
    literal: bool = False
    losses: int = 0


def rules_for(machine: Machine, wanted: Iterable[Working]) -> dict[str, Rule]:
    """The goals of the workings that have one, in a machine."""
    found = {rule.name: rule for rule in workings(machine)}
    for working in wanted:
        if working.condition:
            goal = machine.logic.all([machine.literal(working.condition), machine.interlocking.settled])
            found[working.name] = Rule(working.name, "", False, cases=[Case(goal)], goal=goal)
    return found


def find_workings(
    runner: Runner, driver: Driver, verdicts: Iterable[Verdict], ways: list[Way], is_near: Callable[[str], bool]
) -> Iterator[Working]:
    """`ways` are those to be travelled. Of all else, a large station is asked only for what `is_near` its flaw."""
    machine = runner.machine
    decided = {verdict.name: verdict for verdict in verdicts}
    yield from (Working(v.name, [v.trace]) for v in decided.values() if not v.safety and v.verdict == "proved")
    seen: list[Steps] = [verdict.trace for verdict in decided.values() if not verdict.safety]
    for way in ways:
        if (journey := driver.journey(way, patient=False)).stages > 1:
            seen.append(journey.steps)
            name = f"a train over {way.name} can {STAGES[min(journey.stages, 4) - 1]}"
            yield Working(
                name, [journey.steps], way=way, stages=journey.stages, dispensable=not way.route and bool(way.facing)
            )
    further = [Working(rule.name) for rule in workings(machine) if rule.name not in decided][:MOST_STATES]
    further += [
        *islice(_operations(machine), MOST_STATES),
        *islice(_states(machine, is_near), MOST_STATES),
        *islice(_pairs(machine, ways), MOST_PAIRS),
    ]
    rules = rules_for(machine, further)
    runs = [runner.run(steps) for steps in sorted(seen, key=len)[-len(ways) - MOST_STATES :]]
    for working in further:
        if (goal := rules[working.name].goal) == FALSE:
            continue
        known = (r.steps[:n] for r in runs for n, state in enumerate(r.states) if machine.logic.holds(goal, state))
        steps = driver.witness(goal, patient=False)
        if (steps := next(known, None) if steps is None else steps) is not None:
            working.witnesses.append(steps := _completed(runner, rules[working.name], steps))
            if isinstance(working.condition, Is) or not _is_harmful(runner, steps):
                yield working


def _completed(runner: Runner, rule: Rule, steps: Steps) -> Steps:
    """With the step that the rule asks for, if any."""
    state, holds = runner.run(steps).states[-1], runner.machine.logic.holds
    return (*steps, *[case.action.step for case in rule.cases if case.action and holds(case.when, state)][:1])


def _is_harmful(runner: Runner, steps: Steps) -> bool:
    """What breaks a rule by being reached is no working."""
    machine, end = runner.machine, runner.run(steps).states[-1]
    cases = (case for rule in machine.rules if rule.safety for case in rule.cases if not case.action)
    return bool(runner.breach(steps)) and any(machine.logic.holds(case.when, end) for case in cases)


def _operations(machine: Machine) -> Iterator[Working]:
    """That the key can be pressed as the operation states it, with the fields of its post at rest."""
    station = machine.station
    for operation in station.operations:
        if any(station.part(name, Field).blocked for name in station.part(operation.key, Key).fields):
            continue
        post, named = station.post_of[operation.key], {atom.part for atom in operation.given}
        fields = (f for f in station.every(Field) if station.post_of[f.name] == post and f.name not in named)
        rest = (Is(field.name, "blocked" if field.blocked else "free") for field in fields)
        yield Working(
            f"{operation.title}, as stated", condition=And((*operation.given, *rest, Is(operation.key, "down")))
        )


def _states(machine: Machine, is_near: Callable[[str], bool]) -> Iterator[Working]:
    station = machine.station
    states = [Is(name, position) for name, lever in station.levers.items() for position in lever.positions]
    states += [Is(key.name, "down") for key in station.every(Key)]
    states += [Is(piece.name, "occupied") for piece in station.every(Piece) if machine.railway.train_variables]
    needed = {place[0] for place in machine.layout.signal_at} | {s.part for r in station.every(Route) for s in r.path}
    for state in sorted(states, key=lambda state: not is_near(state.part)):
        spare = state.state == "occupied" and state.part not in needed and _is_dead_end(machine, state.part)
        yield Working(f"{state.part} can be {state.state}", condition=state, dispensable=spare)


def _is_dead_end(machine: Machine, piece: str) -> bool:
    """Such as a sand drag, which only the flaw may let a train into."""
    beside = (machine.station.named[name] for name in machine.layout.neighbours.get(piece, ()))
    return sum(not isinstance(part, End) or part.entry or part.exit for part in beside) < 2


def _pairs(machine: Machine, ways: list[Way]) -> Iterator[Working]:
    for one, other in combinations(ways, 2):
        if not (one.signal and one.signal == other.signal) and not clash(machine, one, other):
            name = f"{one.name} and {other.name} can be used together"
            yield Working(name, condition=And((*one.signalled, *other.signalled)), dispensable=True)
