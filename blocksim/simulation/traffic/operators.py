"""The people at the posts. They set the way for each train that asks, and put things back behind it.

A job is the plan for one goal. Its steps follow each other, and each waits for the operator whose it is. Jobs run
side by side unless one changes what the other relies on.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import count
from math import inf
from operator import attrgetter, or_

from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.traffic.journey import Mark
from blocksim.simulation.traffic.move_plans import Goal, Plan
from blocksim.simulation.traffic.operator_moves import BY_ITSELF
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run_log import Logbook
from blocksim.simulation.traffic.trains import AT_WORK, Blocking, Cause, Train
from blocksim.station.track import Piece

MAX_MISHAPS = 20
"""A goal is given up when so many plans for it in a row went otherwise than planned."""

_OVERLAP = -1
"""A claim names the last stretch that the train has in the section, or this."""

_Owner = tuple[Train, int]
"""A train, and one of its legs."""


@dataclass(eq=False)
class _Wish:
    """A goal that has no job yet. It is looked at again when what it `wakes` on changes, and the job `behind` ends."""

    goal: Goal
    train: Train | None = None
    wakes: int = -1
    behind: "Job | None" = None
    mishaps: int = 0
    turn: tuple[bool, int] = (False, 0)


_TURN = attrgetter("turn")


@dataclass(eq=False)
class Job:
    wish: _Wish
    plan: Plan
    owner: _Owner
    done: int = 0
    awaits: bool = False
    followers: list[_Wish] = field(default_factory=list)


class Operators:
    """`busy` has the seconds that each operator has worked."""

    def __init__(self, plant: Plant, logbook: Logbook, granted: Callable[[Train], None]) -> None:
        self._plant, self._plans, self._logbook, self._granted = plant, plant.plans, logbook, granted
        self._engine = logbook.engine
        self.busy: dict[str, float] = defaultdict(float)
        self._asking: list[_Wish] = []
        self._untidy: dict[int, _Wish] = {}
        self._owners: dict[int, _Owner] = {}
        self._jobs: list[Job] = []
        self._queues: dict[str, deque[Job]] = defaultdict(deque)
        self._claims: dict[str, tuple[Train, int]] = {}
        self._last_kept: dict[str, Blocking] = {}
        self._pins: dict[tuple[Train, int, str], int] = {}
        self._pinned = 0
        self._afresh = False
        self._woken: list[_Wish] = []
        self._sleeping: dict[_Wish, int] = {}
        self._in_use: dict[Train, list[_Wish]] = defaultdict(list)
        self._news = False
        self._count = count()

    def ask(self, train: Train) -> None:
        leg = train.journey.legs[train.leg]
        self._queue_up(_Wish(Goal(leg.goal, leg.signal), train))

    def _queue_up(self, wish: _Wish) -> None:
        self._asking.append(wish)
        self._asking.sort(key=lambda wish: wish.train.precedence if wish.train else ())
        self._tell_the_trains()

    def moved(self, train: Train, mark: Mark, entries: list[LogEntry]) -> None:
        journey = train.journey
        if self._asking and (mark.leaves is not None or not mark.step):
            self._tell_the_trains()
        if mark.leaves is not None:
            train.blockings.setdefault(mark.leaves, Blocking(inf)).end = self._engine.now
            if self._claims.get(journey.sections[mark.leaves]) == (train, mark.leaves):
                del self._claims[journey.sections[mark.leaves]]
        self._changed(entries, (train, max(0, train.passed - 1)))
        if not mark.step:
            for section in journey.legs[mark.arrives].overlap:
                if self._claims.get(section) == (train, _OVERLAP):
                    del self._claims[section]
            self._unpin(train, [mark.arrives], "sliding")
        if mark.past or mark.over:
            train.passed += len(mark.past)
            for wish in self._in_use.pop(train, ()) if mark.past else ():
                self._wake(wish)
            self._unpin(train, mark.past, "passing")
            self._unpin(train, mark.over, "lying")

    def _unpin(self, train: Train, legs: Iterable[int], what: str) -> None:
        for leg in legs:
            if pins := self._pins.pop((train, leg, what), 0):
                self._pinned = reduce(or_, self._pins.values(), 0)
                self._logbook.stirred |= pins
                self._logbook.wake()

    def think_again(self) -> bool:
        """Before a deadlock is believed, every plan is looked for anew. Says whether that got anything going."""
        for wish in (*self._asking, *self._untidy.values()):
            self._wake(wish)
        before = len(self._asking)
        self._afresh = True
        self.dispatch()
        self._afresh = False
        self._logbook.wake()
        return bool(self._jobs) or len(self._asking) < before

    def dispatch(self) -> bool:
        """What can be put back is, before a way is set for the next train. Says whether that leaves more to do."""
        logbook = self._logbook
        stirred, logbook.stirred = logbook.stirred, 0
        if stirred & logbook.heeded:
            for wish in [wish for wish, wakes in self._sleeping.items() if wakes & stirred]:
                self._wake(wish)
            logbook.heeded = reduce(or_, self._sleeping.values(), 0)
        if self._woken:
            woken, self._woken = dict.fromkeys(self._woken), []
            for wish in sorted(woken, key=_TURN):
                if not wish.behind and self._untidy.get(-wish.goal.literal) is wish:
                    self._tidy(-wish.goal.literal, wish)
        if self._news:
            self._news, spoken_for = False, dict[str, str]()
            for wish in list(self._asking):
                self._serve(wish, spoken_for)
        return bool(self._woken or self._news or logbook.stirred & logbook.heeded)

    def _wake(self, wish: _Wish) -> None:
        wish.wakes = -1
        self._sleeping.pop(wish, None)
        if wish.train:
            self._tell_the_trains()
        else:
            self._woken.append(wish)
            self._logbook.wake()

    def _tell_the_trains(self) -> None:
        """Something has happened that may let one have its way."""
        self._news = True
        self._logbook.wake()

    def _serve(self, wish: _Wish, spoken_for: dict[str, str]) -> None:
        """A train keeps later ones out of its sections only while its own wait is sure to end."""
        train, now = wish.train, self._engine.now
        assert train
        leg = train.journey.legs[train.leg]
        claims = self._claims
        taken = [(s, *claims[s]) for s in leg.sections if s in claims and claims[s][0] is not train]
        promised = spoken_for and not taken and next((s for s in leg.sections if s in spoken_for), None)
        if taken:
            section, other, _ = taken[-1]
            train.held_by(Cause("section", f"section {section} is not clear", (other.name,)), now)
            soon = all(last == _OVERLAP or other.journey.clears(last) <= other.reach for _, other, last in taken)
        elif promised:
            train.held_by(Cause("section", f"section {promised} is promised", (spoken_for[promised],)), now)
            soon = False
        elif wish.wakes < 0 and not wish.behind and (plan := self._plan(wish)):
            self._asking.remove(wish)
            self._claim(train)
            return self._begin(Job(wish, plan, (train, train.leg)))
        else:
            soon = bool(wish.behind)
        if soon:
            spoken_for.update((section, train.name) for section in leg.sections if section not in spoken_for)
        return None

    def _tidy(self, variable: int, wish: _Wish) -> None:
        train, leg = self._owners[variable]
        if variable not in self._engine.state:
            del self._untidy[variable]
        elif train.passed <= leg:
            self._in_use[train].append(wish)
        elif plan := self._plan(wish):
            wish.wakes = -1
            wish.behind = job = Job(wish, plan, (train, leg), followers=[wish])
            self._begin(job)

    def _plan(self, wish: _Wish) -> Plan | None:
        """A plan that can begin now."""
        plan = usual = self._plans.usual.get(wish.goal)
        wish.behind = plan and self._in_the_way(plan)
        if not plan or not wish.behind:
            afresh = self._afresh or bool(wish.mishaps)
            plan = self._plans.plan(wish.goal, self._engine.state, self._logbook.bits, self._pinned, afresh)
            if (
                wish.goal.tidy
                and -wish.goal.literal in self._plant.latches
                and plan.reads & self._logbook.bits & self._plant.levers
            ):
                plan = Plan(None, plan.looked)  # To reset a lock over a route that is still set would lock it anew.
            wish.behind = None if plan is usual else self._in_the_way(plan)
            if plan.steps is not None and not wish.behind and wish.mishaps < MAX_MISHAPS:
                return plan
        if wish.behind:
            wish.wakes = -1
            wish.behind.followers.append(wish)
        else:
            wish.wakes = self._sleeping[wish] = plan.looked
            self._logbook.heeded |= plan.looked
        if wish.train:
            wish.train.held_by(self._cause(wish, plan), self._engine.now)
        return None

    def _in_the_way(self, plan: Plan) -> Job | None:
        looked, writes = plan.looked, plan.writes
        for job in self._jobs:
            if looked & job.plan.writes or writes & job.plan.reads:
                return job
        return None

    def _cause(self, wish: _Wish, plan: Plan) -> Cause:
        if wish.behind and not plan.holds:
            return Cause("handlings", "the operators are still busy", (wish.behind.owner[0].name,))
        machine, bit = self._plant.machine, self._plans.bit
        keeping = [train for (train, _, _), pins in self._pins.items() if pins & plan.looked and train != wish.train]
        seen = [machine.variables[v] for v in sorted(self._engine.state) if bit[v] & plan.looked]
        sections = (machine.station.part(place.part, Piece).section for place in seen if place.kind == "train")
        occupied = {s: self._claims[s][0] for s in sections if s in self._claims and self._claims[s][0] != wish.train}
        others = tuple(train.name for train in [*occupied.values(), *keeping][:1])
        if plan.holds:
            return Cause("lock", plan.holds[0].text, others, plan.holds[0].at)
        if occupied:
            return Cause("section", f"section {next(iter(occupied))} is not clear", others)
        text = "what must be moved is kept as it is" if others else "no moves were found that set the way"
        return Cause("lock", text, others)

    def _claim(self, train: Train) -> None:
        now, leg = self._engine.now, train.journey.legs[train.leg]
        train.held_by(AT_WORK, now)
        train.reach = leg.end
        self._tell_the_trains()
        for section in leg.overlap:
            self._claims.setdefault(section, (train, _OVERLAP))
        for index in leg.stretches:
            section = train.journey.sections[index]
            self._claims[section] = (train, index)
            self._last_kept[train.journey.way[index].piece] = train.blockings.setdefault(index, Blocking(now))

    def _begin(self, job: Job) -> None:
        self._jobs.append(job)
        self._go_on(job)

    def _go_on(self, job: Job) -> None:
        assert job.plan.steps is not None
        if job.done == len(job.plan.steps):
            return self._end(job)
        step = job.plan.steps[job.done]
        if (operator := self._plant.operator(step)) == BY_ITSELF:
            job.done += 1
            lapse = self._plant.durations.of_slow_part(step) * bool(self._engine.action_for(step))
            return self._logbook.at(self._engine.now + lapse, partial(self._go_on, job))
        self._queues[operator].append(job)
        return self._lay_hands(operator) if len(self._queues[operator]) == 1 else None

    def _lay_hands(self, operator: str) -> None:
        job = self._queues[operator][0]
        assert job.plan.steps
        lapse = self._plant.duration(step := job.plan.steps[job.done])
        self.busy[operator] += lapse
        self._logbook.at(self._engine.now + lapse, partial(self._handle, operator, step))

    def _handle(self, operator: str, step: str) -> None:
        job = self._next_in_turn(operator)
        entries = self._take(step)
        job.done += 1
        if not job.wish.train:
            self._released(entries)
        self._changed(entries, job.owner)
        return self._go_on(job) if entries else self._end(job)

    def _next_in_turn(self, operator: str) -> Job:
        """Gives the job that the operator had in hand."""
        job = self._queues[operator].popleft()
        if self._queues[operator]:
            self._lay_hands(operator)
        return job

    def _take(self, step: str) -> list[LogEntry]:
        try:
            return self._logbook.take(step, self._pinned)
        except Refused:
            return []

    def _changed(self, entries: list[LogEntry], owner: _Owner) -> None:
        for entry in entries:
            if not self._plant.untidy.isdisjoint(entry.changes):
                self._own(entry.changes, owner)

    def _own(self, variables: Iterable[int], owner: _Owner) -> None:
        for variable in variables:
            if variable in self._plant.untidy and variable in self._engine.state:
                self._owners[variable] = owner
                if not (wish := self._untidy.get(variable)):
                    turn = variable not in self._plant.latches, next(self._count)  # The line before the route.
                    wish = self._untidy[variable] = _Wish(Goal(-variable, tidy=True), turn=turn)
                if owner[0].passed > owner[1]:
                    self._wake(wish)
                else:
                    self._in_use[owner[0]].append(wish)

    def _released(self, entries: list[LogEntry]) -> None:
        """What a train has left stays blocked for as long as things are being put back behind it."""
        for train, leg in {self._owners[-x] for entry in entries for x in entry.changes if -x in self._untidy}:
            for index in train.journey.legs[leg].stretches:
                blocking = train.blockings[index]
                if blocking.end < inf and self._last_kept[train.journey.way[index].piece] is blocking:
                    blocking.end = self._engine.now

    def _close(self, job: Job) -> None:
        self._jobs.remove(job)
        for other in job.followers:
            if other.behind is job:
                other.behind = None
                self._wake(other)
        if job.wish.train:
            self._wake(job.wish)

    def _end(self, job: Job) -> None:
        wish = job.wish
        met = self._plant.machine.logic.holds(wish.goal.literal, self._engine.state)
        if met and self._untidy.get(-wish.goal.literal) is wish:
            del self._untidy[-wish.goal.literal]
            wish.behind = None
        self._close(job)
        wish.mishaps = 0 if met else wish.mishaps + 1
        if wish.train and met:
            self._give(wish.train)
        elif wish.train:
            self._queue_up(wish)

    def _give(self, train: Train) -> None:
        """What the leg relies on is kept as it is, until the train has no more need of it."""
        state, bits, leg = self._engine.state, self._logbook.bits, train.journey.legs[train.leg]
        for name, kept in (("passing", leg.passing), ("lying", leg.lying), ("sliding", leg.sliding)):
            needed = train.mark <= train.journey.releases.get((train.leg, name), inf)
            if needed and (pins := self._plant.step_cache.grounds(kept, state, bits)):
                self._pins[train, train.leg, name] = pins
                self._pinned |= pins
        self._granted(train)
