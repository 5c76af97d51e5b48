"""The people at the posts. They set the way for each train that asks, and put things back behind it.

What they are to bring about is a *wish*. When a plan for it can begin, it becomes a *job*. The steps of a job follow
each other, and each waits for the operator whose it is. Jobs run side by side unless one changes what the other relies
on. A wish for which there is no plan sleeps until something changes that the failure rests on.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from operator import attrgetter

from blocksim.base.messages import gettext
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.traffic.jobs import Job, Purpose, Wish
from blocksim.simulation.traffic.journey import Milestone
from blocksim.simulation.traffic.logbook import Logbook
from blocksim.simulation.traffic.masks import union
from blocksim.simulation.traffic.move_planner import Goal, MovePlan
from blocksim.simulation.traffic.operator_moves import NOBODY
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.reservations import Reservations
from blocksim.simulation.traffic.trains import AT_WORK, RunningTrain, WaitCause, section_not_clear
from blocksim.station.gear import OverlapTimer
from blocksim.station.steps import Step
from blocksim.station.track import Piece

MAX_MISHAPS = 20
"""A goal is given up when so many plans for it in a row went otherwise than planned."""

_TURN = attrgetter("turn")


class Operators:
    """All operators of one run."""

    def __init__(self, prepared: PreparedStation, logbook: Logbook, granted: Callable[[RunningTrain], None]) -> None:
        """`granted` is called with a train when all is set for its next authority."""
        self._prepared = prepared
        self._planner = prepared.planner
        self._logbook = logbook
        self._engine = logbook.engine
        self._granted = granted
        self._reservations = Reservations(prepared, logbook)
        self.busy: dict[str, float] = defaultdict(float)
        """The seconds that each operator has worked."""

        self._asking: list[Wish] = []
        """The wishes of trains that have no job yet, in the order of precedence."""
        self._news_for_trains = False
        """Whether something has happened that may let one of those have its way."""
        self._off_rest: dict[int, Wish] = {}
        """For each variable that is to be put back, the wish to do so."""
        self._purposes: dict[int, Purpose] = {}
        """For whom each of those was last moved."""
        self._in_use: dict[RunningTrain, list[Wish]] = defaultdict(list)
        """The wishes to put something back that must wait until a train has passed its next signal."""
        self._woken: list[Wish] = []
        """The wishes to put something back that are to be looked at."""
        self._sleeping: dict[Wish, int] = {}
        """The wishes for which there is no plan, each with the mask of the variables that wake it."""
        self._jobs: list[Job] = []
        self._queues: dict[str, deque[Job]] = defaultdict(deque)
        """The jobs that wait for each operator. The first is in hand."""
        self._afresh = False
        self._turns = count()

    # What the run calls.

    def ask(self, train: RunningTrain) -> None:
        """Takes the train's request for its next authority."""
        self._queue_up(Wish(Goal.of(train.next_authority), train))

    def moved(self, train: RunningTrain, milestone: Milestone, entries: list[LogEntry]) -> None:
        """Takes note that the train has reached a milestone, with these entries in the log."""
        if self._asking and (milestone.leaves is not None or milestone.step is None):
            self._tell_the_trains()
        self._note_changes(entries, Purpose(train, max(0, train.passed - 1)))
        if milestone.past_signal:
            train.passed += len(milestone.past_signal)
            for wish in self._in_use.pop(train, ()):
                self._wake(wish)
        self._reservations.release(train, milestone)

    def dispatch(self) -> bool:
        """Begins the jobs that can begin, first those that put things back. Tells whether there is more to look at."""
        logbook = self._logbook
        changed, logbook.changed = logbook.changed, 0
        if changed & logbook.awaited:
            for wish in [wish for wish, mask in self._sleeping.items() if mask & changed]:
                self._wake(wish)
            logbook.awaited = union(self._sleeping.values())
        if self._woken:
            woken, self._woken = dict.fromkeys(self._woken), []
            for wish in sorted(woken, key=_TURN):
                if not wish.behind and self._off_rest.get(-wish.goal.literal) is wish:
                    self._put_back(wish)
        if self._news_for_trains:
            self._news_for_trains = False
            promised: dict[str, str] = {}
            for wish in list(self._asking):
                self._serve(wish, promised)
        return bool(self._woken or self._news_for_trains or logbook.changed & logbook.awaited)

    def think_again(self) -> bool:
        """Looks for every plan anew, before a deadlock is believed. Tells whether that got anything going."""
        for wish in (*self._asking, *self._off_rest.values()):
            self._wake(wish)
        asking_before = len(self._asking)
        self._afresh = True
        self.dispatch()
        self._afresh = False
        self._logbook.wake()
        return bool(self._jobs) or len(self._asking) < asking_before

    # From wishes to jobs.

    def _queue_up(self, wish: Wish) -> None:
        self._asking.append(wish)
        self._asking.sort(key=lambda wish: wish.train.precedence if wish.train else ())
        self._tell_the_trains()

    def _wake(self, wish: Wish) -> None:
        self._sleeping.pop(wish, None)
        if wish.train:
            self._tell_the_trains()
        else:
            self._woken.append(wish)
            self._logbook.wake()

    def _tell_the_trains(self) -> None:
        self._news_for_trains = True
        self._logbook.wake()

    def _serve(self, wish: Wish, promised: dict[str, str]) -> None:
        """Begins to set the way for a train, or notes why not.

        `promised` has the sections that go to a train of higher precedence, with its name. A train keeps later ones
        out of its sections only while its own wait is sure to end.
        """
        train, now = wish.train, self._engine.now
        assert train
        sections = train.next_authority.sections
        taken = self._reservations.of_others(train, sections)
        if taken:
            section, reservation = next(reversed(taken.items()))
            train.held_by(section_not_clear(section, (reservation.train.name,)), now)
            sure_to_end = all(reservation.is_sure_to_end for reservation in taken.values())
        elif not promised.keys().isdisjoint(sections):
            section = next(section for section in sections if section in promised)
            text = gettext("section {section} is promised", section=section)
            train.held_by(WaitCause("section", text, (promised[section],)), now)
            sure_to_end = False
        else:
            plan = None if wish in self._sleeping or wish.behind else self._plan(wish)
            if plan:
                self._asking.remove(wish)
                self._reserve(train)
                self._begin(Job(wish, plan, Purpose(train, train.granted)))
                return
            sure_to_end = wish.behind is not None
        if sure_to_end:
            for section in sections:
                promised.setdefault(section, train.name)

    def _put_back(self, wish: Wish) -> None:
        """Begins to bring a variable back to rest, unless it is there already or its train still needs it."""
        variable = -wish.goal.literal
        purpose = self._purposes[variable]
        if variable not in self._engine.state:
            del self._off_rest[variable]
        elif not purpose.is_served:
            self._in_use[purpose.train].append(wish)
        elif plan := self._plan(wish):
            wish.behind = Job(wish, *self._with_peg(variable, plan, purpose), followers=[wish])
            self._begin(wish.behind)

    def _with_peg(self, variable: int, plan: MovePlan, purpose: Purpose) -> tuple[MovePlan, Purpose]:
        """Lets a commutator go from "line clear" to "train on line", until the train has passed its next signal."""
        peg, onward = self._prepared.pegs.get(variable), Purpose(purpose.train, purpose.authority + 1)
        if not peg or onward.is_served or onward.authority >= len(purpose.train.journey.authorities):
            return plan, purpose
        steps = (*(plan.steps or ()), Step("set", peg.part, peg.state))
        written = self._planner.masks.of([self._prepared.machine.literal(peg)])
        return plan._replace(steps=steps, writes=plan.writes | written), onward

    def _plan(self, wish: Wish) -> MovePlan | None:
        """Returns a plan that can begin now. If there is none, the wish is made to wait for a job, or put to sleep."""
        plan = usual = self._planner.usual.get(wish.goal)
        # If a job is in the way even of the usual plan, a search now would only find a detour.
        wish.behind = self._job_in_the_way(usual) if usual else None
        if not plan or not wish.behind:
            plan = self._present_plan(wish)
            if timer := self._awaited_overlap_timer(plan):
                self._sleep_until_idle(wish, plan, timer)
                return None
            wish.behind = None if plan is usual else self._job_in_the_way(plan)
            if plan.steps is not None and not wish.behind and wish.mishaps < MAX_MISHAPS:
                return plan
        if wish.behind:
            wish.behind.followers.append(wish)
        else:
            self._sleep(wish, plan.rests_on)
        if wish.train:
            wish.train.held_by(self._cause(wish, plan), self._engine.now)
        return None

    def _sleep(self, wish: Wish, mask: int) -> None:
        self._sleeping[wish] = mask
        self._logbook.awaited |= mask

    def _awaited_overlap_timer(self, plan: MovePlan) -> OverlapTimer | None:
        """Returns an overlap timer whose time must run out for the plan, if there is one."""
        named = self._prepared.machine.station.named
        timers = (named[step.part] for step in plan.steps or () if step.verb == "expire")
        return next((timer for timer in timers if isinstance(timer, OverlapTimer)), None)

    def _sleep_until_idle(self, wish: Wish, plan: MovePlan, timer: OverlapTimer) -> None:
        """No job waits for such a timer, since its train may go on, and so stop it, long before the time is out."""
        wish.behind = None
        running = self._prepared.machine.literal_of(timer.name, "running")
        self._sleep(wish, plan.rests_on | self._planner.masks.of([running]))
        if wish.train:
            text = gettext(
                "the overlap beyond {signal} is held while {timer} runs", signal=timer.signal, timer=timer.name
            )
            wish.train.held_by(WaitCause("lock", text, at=timer.at), self._engine.now)

    def _present_plan(self, wish: Wish) -> MovePlan:
        """Returns the plan from the present state, whatever jobs are in hand."""
        goal, bits = wish.goal, self._logbook.bits
        afresh = self._afresh or wish.mishaps > 0
        plan = self._planner.plan(goal, self._engine.state, bits, self._reservations.pinned, afresh)
        resets_a_lock = goal.tidy and -goal.literal in self._prepared.latches
        if resets_a_lock and plan.reads & bits & self._prepared.lever_mask:
            return MovePlan(None, plan.rests_on)  # To reset a lock over a route that is still set would lock it anew.
        return plan

    def _job_in_the_way(self, plan: MovePlan) -> Job | None:
        rests_on, writes = plan.rests_on, plan.writes
        for job in self._jobs:
            if rests_on & job.plan.writes or writes & job.plan.reads:
                return job
        return None

    def _cause(self, wish: Wish, plan: MovePlan) -> WaitCause:
        """Returns what a train is to be told, for whose wish the plan cannot begin."""
        if wish.behind and not plan.holds:
            return WaitCause("handlings", gettext("the operators are still busy"), (wish.behind.purpose.train.name,))
        occupied = self._reservations.of_others(wish.train, self._sections_with_trains(plan.rests_on))
        rivals = [reservation.train for reservation in occupied.values()]
        rivals += [train for train in self._reservations.trains_pinning(plan.rests_on) if train is not wish.train]
        awaited = (rivals[0].name,) if rivals else ()
        if plan.holds:
            return WaitCause("lock", plan.holds[0].text, awaited, plan.holds[0].at)
        if occupied:
            return section_not_clear(next(iter(occupied)), awaited)
        if rivals:
            return WaitCause("lock", gettext("what must be moved is kept as it is"), awaited)
        return WaitCause("lock", gettext("no moves were found that set the way"))

    def _sections_with_trains(self, mask: int) -> list[str]:
        """Returns the sections in which one of these variables says that there is a train."""
        machine = self._prepared.machine
        true = sorted(self._planner.masks.variables_in(mask & self._logbook.bits))
        meanings = (machine.variables[variable] for variable in true)
        return [machine.station.part(meaning.part, Piece).section for meaning in meanings if meaning.kind == "train"]

    def _reserve(self, train: RunningTrain) -> None:
        train.held_by(AT_WORK, self._engine.now)
        self._tell_the_trains()
        self._reservations.reserve(train)

    # Carrying out jobs.

    def _begin(self, job: Job) -> None:
        self._jobs.append(job)
        self._go_on(job)

    def _go_on(self, job: Job) -> None:
        """Hands the next step of the job to its operator, waits for a slow part, or ends the job."""
        remaining = job.remaining
        if not remaining:
            self._end(job)
            return
        step = remaining[0]
        operator = self._prepared.operator(step)
        if operator == NOBODY:
            job.done += 1
            lapse = self._prepared.durations.of_slow_part(step) if self._engine.action_for(step) else 0.0
            self._logbook.at(self._engine.now + lapse, partial(self._go_on, job))
        else:
            self._queues[operator].append(job)
            if len(self._queues[operator]) == 1:
                self._start_move(operator)

    def _start_move(self, operator: str) -> None:
        """Sets the operator to work on the first job that waits for him. The move takes effect at its end."""
        step = self._queues[operator][0].remaining[0]
        lapse = self._prepared.duration(step)
        self.busy[operator] += lapse
        self._logbook.at(self._engine.now + lapse, partial(self._finish_move, operator, step))

    def _finish_move(self, operator: str, step: Step) -> None:
        job = self._free_operator(operator)
        entries = self._take(step)
        job.done += 1
        if not job.wish.train:
            self._prolong_blockings(entries)
        self._note_changes(entries, job.purpose)
        if entries:
            self._go_on(job)
        else:
            self._end(job)

    def _free_operator(self, operator: str) -> Job:
        """Lets the operator turn to his next job, and returns the one that he had in hand."""
        job = self._queues[operator].popleft()
        if self._queues[operator]:
            self._start_move(operator)
        return job

    def _take(self, step: Step) -> list[LogEntry]:
        """Takes a step and returns its entries. There are none if it is refused, or would change what is pinned."""
        try:
            return self._logbook.take(step, self._reservations.pinned)
        except Refused:
            return []

    def _note_changes(self, entries: list[LogEntry], purpose: Purpose) -> None:
        for entry in entries:
            if not self._prepared.to_put_back.isdisjoint(entry.changes):
                self._wish_back(entry.changes, purpose)

    def _wish_back(self, variables: Iterable[int], purpose: Purpose) -> None:
        """Notes that those of the variables that are off rest are to be put back once their purpose is served."""
        for variable in variables:
            if variable not in self._prepared.to_put_back or variable not in self._engine.state:
                continue
            self._purposes[variable] = purpose
            if variable not in self._off_rest:
                # Locks go first, so that the line is given back before the route is.
                turn = (variable not in self._prepared.latches, next(self._turns))
                self._off_rest[variable] = Wish(Goal(-variable, tidy=True), turn=turn)
            if purpose.is_served:
                self._wake(self._off_rest[variable])
            else:
                self._in_use[purpose.train].append(self._off_rest[variable])

    def _prolong_blockings(self, entries: list[LogEntry]) -> None:
        """Counts what a train has left as blocked for as long as things are being put back behind it."""
        put_back = (-literal for entry in entries for literal in entry.changes if -literal in self._off_rest)
        for train, authority in {self._purposes[variable] for variable in put_back}:
            self._reservations.prolong_blocking(train, authority)

    def _end(self, job: Job) -> None:
        """Ends a job that has no steps left, or has gone wrong. If its goal is not met, that is tried again."""
        wish = job.wish
        met = self._prepared.machine.logic.holds(wish.goal.literal, self._engine.state)
        if met and self._off_rest.get(-wish.goal.literal) is wish:
            del self._off_rest[-wish.goal.literal]
            wish.behind = None
        self._close(job)
        wish.mishaps = 0 if met else wish.mishaps + 1
        if wish.train and met:
            self._grant(wish.train)
        elif wish.train:
            self._queue_up(wish)

    def _close(self, job: Job) -> None:
        """Takes a job off the list, and wakes the wishes that have waited for it."""
        self._jobs.remove(job)
        for follower in job.followers:
            if follower.behind is job:
                follower.behind = None
                self._wake(follower)
        if job.wish.train:
            self._wake(job.wish)

    def _grant(self, train: RunningTrain) -> None:
        self._reservations.pin(train)
        self._granted(train)
