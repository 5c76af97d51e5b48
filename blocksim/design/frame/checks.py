"""What a test sheet must show of each lock: that it refuses, and that each of its conditions alone lifts it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from blocksim.base.diagnostics import Location
from blocksim.design.control_table.implied import not_implied
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.working import Working
from blocksim.machine.core import Action, Restraint
from blocksim.machine.logic import FALSE, TRUE, Cube

_MOST_CUBES = 200
"""A lock that refuses a throw in more combinations than this is tested as a whole."""


@dataclass(frozen=True, eq=False)
class Refusal:
    """A throw that must be refused in a state where the goal holds. Just one lock acts there."""

    action: Action
    goal: int
    cause: Cube
    restraint: Restraint
    lever: str
    """The lever under which the sheet has it."""


@dataclass(frozen=True, eq=False)
class Freedom:
    """What a lock would prevent if it lacked a condition: to reach a goal, and then to make one of some throws."""

    ways: tuple[tuple[int, Action | None], ...]
    """Each is a goal with its throw, if any. One of them is enough."""
    restraint: Restraint
    lever: str
    """The lever under which the sheet has it. That is none for what the working mostly shows in passing."""


class Checks:
    """All that is to be shown of a frame, as far as the bans between its levers do not rule it out."""

    def __init__(self, frame: Frame, working: Working) -> None:
        self._frame, self._working = frame, working
        self._machine, self._logic = frame.machine, frame.machine.logic
        self._locks = frame.table.locks
        self.refusals: list[Refusal] = []
        self.needing_trains: dict[Restraint, None] = {}
        """The locks that also act, or only act, when a train is about."""
        for action in self._locks.throws():
            self._add_refusals(action)
        self.freedoms = [*self._freedoms_from_bans(), *self._freedoms_from_holds()]

    # Refusals

    def _add_refusals(self, action: Action) -> None:
        logic = self._logic
        holds = [(free, restraint) for free, restraint in action.holds if restraint.kind != "settling"]
        others = self._working.without_trains(logic.all(free for free, own in holds if own.kind != "lock"))
        causes: list[tuple[Cube, Restraint]] = []
        for free, restraint in holds:
            if restraint.kind == "lock":
                causes += [(cube, restraint) for cube in self._causes(action, free, restraint)]
        acts = [logic.all(cube) for cube, _ in causes]

        def add(chosen: list[int], among: list[int]) -> bool:
            """Adds that some causes refuse, while none of the others `among` them does. Returns whether they can."""
            rest = (-acts[index] for index in among if index not in chosen)
            goal = logic.all([others, logic.any(acts[index] for index in chosen), *rest])
            if self._working.may_hold(goal):
                cube, restraint = causes[chosen[0]]
                self.refusals.append(Refusal(action, goal, cube, restraint, self._lever_for(action, cube)))
                return True
            return False

        every = list(range(len(causes)))
        masked = [index for index in every if not add([index], every)]
        if not masked:
            return
        # Parts of one lock may mask each other, and so may two locks of which a frame is cut with only one.
        groups: dict[Restraint | Location, list[int]] = defaultdict(list)
        for index, (_, restraint) in enumerate(causes):
            groups[restraint].append(index)
            groups[restraint.at].append(index)
        for group in dict.fromkeys(map(tuple, groups.values())):
            if len(group) > 1 and set(group) <= set(masked):
                add(list(group), every)
        given = [*self._locks.both_sides, *self._locks.bans, [-others]]
        needed = not_implied(logic, given, [cube for cube, _ in causes])
        for index in sorted(set(needed).intersection(masked)):
            add([index], needed)

    def _causes(self, action: Action, free: int, restraint: Restraint) -> list[Cube]:
        """Returns the combinations in which a lock refuses a throw while no train is about."""
        refusing = self._logic.given(-free, action.situation)
        at_rest = self._working.without_trains(refusing)
        if at_rest != refusing:
            self.needing_trains[restraint] = None
        if at_rest in (TRUE, FALSE):
            return [frozenset()] if at_rest == TRUE else []
        return self._logic.cubes(at_rest, _MOST_CUBES) or [frozenset([at_rest])]

    def _lever_for(self, action: Action, cause: Cube) -> str:
        """Returns the lever that does the locking, or else the one that waits for its release."""
        thrown, of_points = action.movement[0], self._locks.of_points
        reversed_levers = [x for x in sorted(cause) if x > 0 and self._locks.are_of_levers(frozenset([x]))]
        locking = [x for x in reversed_levers if x not in of_points]
        if not locking and (thrown < 0 or thrown in of_points):
            locking = reversed_levers
        return self._frame.lever_at(locking[0] if locking else thrown).name

    # Freedoms

    def _remainders(self, restraint: Restraint, whole: int) -> Iterator[tuple[int, bool]]:
        """Yields what a lock would act on without each of its terms, and whether it has a condition at all."""
        logic = self._logic
        terms = [self._working.without_trains(self._machine.sensed(term)) for term in restraint.terms]
        cubes = logic.cubes(self._working.without_trains(whole), _MOST_CUBES) or []
        for own in (terms, *map(sorted, cubes)):
            for index in range(len(own)):
                rest = logic.all([*own[:index], *own[index + 1 :]])
                if rest != TRUE:
                    yield rest, len(own) > 2

    def _first_lever(self, restraint: Restraint) -> str:
        read = self._logic.support(self._machine.literal(restraint.terms[0])) if restraint.terms else ()
        levers = (variable for variable in sorted(read) if self._locks.are_of_levers(frozenset([variable])))
        return next((self._frame.lever_at(variable).name for variable in levers), "")

    def _freedoms_from_bans(self) -> Iterator[Freedom]:
        seen = set()
        for forbidden, restraint in self._machine.interlocking.forbidding_locks:
            for rest, is_conditional in self._remainders(restraint, forbidden):
                if (
                    rest not in seen
                    and not self._logic.holds(rest, self._working.rest)
                    and self._working.may_hold(rest)
                ):
                    seen.add(rest)
                    yield Freedom(((rest, None),), restraint, self._first_lever(restraint) if is_conditional else "")

    def _freedoms_from_holds(self) -> Iterator[Freedom]:
        logic, holding = self._logic, {id(restraint) for _, restraint in self._machine.interlocking.holding_locks}
        held: dict[tuple[Restraint, str], list[Action]] = defaultdict(list)
        for action in self._locks.throws():
            for _, restraint in action.holds:
                if id(restraint) in holding:
                    held[restraint, action.step.part].append(action)
        for (restraint, _), actions in held.items():
            acts = logic.all(map(self._machine.sensed, restraint.terms))
            for rest in dict.fromkeys([TRUE, *(rest for rest, _ in self._remainders(restraint, acts))]):
                guards = (
                    (self._working.without_trains(self._machine.guard_but_settling(each)), each) for each in actions
                )
                goals = ((logic.all([rest, guard]), action) for guard, action in guards)
                if ways := tuple((goal, action) for goal, action in goals if self._working.may_hold(goal)):
                    yield Freedom(ways, restraint, self._first_lever(restraint) if rest != TRUE else "")
