"""Operators who work beside a person. They leave the steps at that person's posts, and wait for them."""

from collections.abc import Callable, Collection
from functools import partial
from itertools import takewhile

from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.settling import NeverSettles, is_relay_step
from blocksim.simulation.traffic.jobs import Job, Purpose
from blocksim.simulation.traffic.logbook import Logbook
from blocksim.simulation.traffic.masks import EVERYTHING
from blocksim.simulation.traffic.move_planner import Goal
from blocksim.simulation.traffic.operator_moves import SIGNAL, in_single_steps
from blocksim.simulation.traffic.operators import Operators
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.trains import RunningTrain
from blocksim.station.steps import Step

_HEAD_START = 100
"""Taken off the rank of a step, this puts it before any step of the person's."""
_PAUSE = 1.0
"""Seconds after which an operator looks again whether the person has let go of a key."""


class LiveOperators(Operators):
    """The operators of the posts that the person at the panel does not work."""

    def __init__(self, prepared: PreparedStation, logbook: Logbook, granted: Callable[[RunningTrain], None]) -> None:
        super().__init__(prepared, logbook, granted)
        self.manned = frozenset[str]()
        """The posts that the person works."""
        self._masks = self._planner.masks
        self._keys = self._planner.moves.keys
        self._key_mask = self._masks.of(self._keys)
        self.claim_planner()

    def claim_planner(self) -> None:
        """Makes the planner, which outlives a run, order its steps for these operators."""
        self._planner.rank = self._rank
        self._planner.forget()

    def man(self, posts: Collection[str]) -> None:
        """Hands these posts to the person, and takes over all others."""
        self.manned = frozenset(posts)
        self._planner.forget()
        self._reconsider(EVERYTHING)

    def wanted(self, posts: Collection[str] | None = None) -> list[Step]:
        """Returns the steps that are awaited from the person, in an order in which they can be taken.

        First a key that is down is finished with, then things are put back, and then ways are set. If several
        persons work, the one at some `posts` gets of each job only what comes before a step of another.
        """

        def is_own(step: Step) -> bool:
            return self._prepared.operator(step) in (self.manned if posts is None else posts)

        jobs = sorted(self._jobs, key=lambda job: job.wish.train is not None)
        shares = [list(takewhile(is_own, self._share(job))) for job in jobs]
        shares.sort(key=lambda share: not (share and share[0].verb in ("crank", "let go")))
        planned = [step for share in shares for step in share]
        unpinned = self._masks.variables_in(self._masks.of(self._engine.state) & ~self._reservations.pinned)
        stray = [step for step in self._planner.moves.letting_go(unpinned) if is_own(step)]
        steps = [step for step in stray if step not in planned] + planned
        rehearsal = self._planner.rehearsal
        rehearsal.begin(self._engine.state, [], None)
        for step in steps:
            rehearsal.make(step)
        return rehearsal.moves()

    def awaited_post(self, train: RunningTrain) -> str:
        """Returns the post of the person's that the train's way is waiting for, or "" if there is none."""
        for job in self._jobs:
            if job.wish.train is train and (share := self._share(job)):
                return self._prepared.operator(share[0])
        return ""

    def asking(self) -> list[RunningTrain]:
        """Returns the trains that have asked for an authority and not got it yet, in the order of precedence."""
        wishes = [job.wish for job in self._jobs] + self._asking
        return sorted((wish.train for wish in wishes if wish.train), key=lambda train: train.precedence)

    def saw(self, entries: list[LogEntry], otherwise: int) -> None:
        """Takes note of the person's steps. The mask `otherwise` has what changed without a step, as by undoing."""
        unplanned = otherwise
        for entry in entries:
            step = entry.action.step
            job = next((job for job in self._jobs if self._share(job)[:1] == [step]), None)
            if job:
                self._note_changes([entry], job.purpose)
                job.done += 1
            else:
                if not is_relay_step(step):
                    unplanned |= self._masks.changed_by([entry])
                self._note_unasked(entry)
        self._reconsider(unplanned)
        for job in [job for job in self._jobs if job.awaits_person and not self._share(job)]:
            job.awaits_person = False
            self._go_on(job)

    def withdraw(self, train: RunningTrain, authority: int) -> None:
        """Makes the train give up this authority and all later ones, whether it has them or asks for them."""
        self._drop([job for job in self._jobs if job.wish.train is train])
        self._asking = [wish for wish in self._asking if wish.train is not train]
        self._reservations.cancel(train, authority)
        self._tell_the_trains()

    def forget(self, train: RunningTrain) -> None:
        """Frees all that was kept for a train which has been taken away by hand."""
        self.withdraw(train, 0)
        train.passed = len(train.journey.authorities) + 1
        for wish in self._off_rest.values():
            self._wake(wish)

    def yield_to(self, train: RunningTrain) -> None:
        """Lets the train take its next authority, which the operators did not give it. Its rivals must ask anew."""
        sections = set(train.next_authority.sections)
        for rival in [job.wish.train for job in self._jobs]:
            if rival and rival is not train and not sections.isdisjoint(rival.next_authority.sections):
                self.withdraw(rival, rival.granted)
                self.ask(rival)
        self.withdraw(train, train.granted)
        self._reserve(train)
        self._grant(train)

    def _is_manned(self, step: Step) -> bool:
        return self._prepared.operator(step) in self.manned

    def _rank(self, step: Step) -> int:
        """Ranks the steps of a plan so that the operators do their share first where they can, except for a signal."""
        rank = self._planner.moves.rank(step)
        if self.manned and rank < SIGNAL and not self._is_manned(step):
            return rank - _HEAD_START
        return rank

    def _share(self, job: Job) -> list[Step]:
        """Returns the steps that the job now awaits from the person."""
        return list(takewhile(self._is_manned, job.remaining)) if job.awaits_person else []

    def _note_unasked(self, entry: LogEntry) -> None:
        """Takes note of a step of the person's that no job awaited.

        A lever that is reversed unasked is left alone. A lock that the step works is seen to behind the train.
        """
        in_use = [abs(literal) for literal in entry.changes if abs(literal) in self._off_rest]
        purpose = self._purposes[in_use[0]] if in_use else None
        for variable in entry.changes:
            if variable in self._prepared.latches and purpose:
                self._wish_back([variable], purpose)
            elif variable in self._off_rest:
                self._drop([job for job in self._jobs if job.wish is self._off_rest[variable]])
                del self._off_rest[variable]

    def _reconsider(self, touched: int) -> None:
        """Gives up the jobs that rest on any variable in the mask, and looks at every wish again."""
        upset = [job for job in self._jobs if job.plan.rests_on & touched]
        self._drop(upset)
        for job in upset:
            if train := job.wish.train:
                self._reservations.cancel(train, train.granted)
                self._queue_up(job.wish)
        if touched:
            for wish in (*self._asking, *self._off_rest.values()):
                wish.mishaps = 0
                self._wake(wish)
        self._tell_the_trains()

    def _drop(self, jobs: list[Job]) -> None:
        for job in jobs:
            self._close(job)

    def _grant(self, train: RunningTrain) -> None:
        """Gives the authority. What the person has moved for the train is to be put back behind it like the rest."""
        unclaimed = (self._prepared.to_put_back & self._engine.state) - self._off_rest.keys()
        if unclaimed:
            usual = self._masks.variables_in(self._planner.from_rest(Goal.of(train.next_authority)).writes)
            self._wish_back([variable for variable in usual if variable in unclaimed], Purpose(train, train.granted))
        super()._grant(train)

    def _go_on(self, job: Job) -> None:
        """Goes on with a job that has not been dropped. Moves of the person's are spelt out, and waited for."""
        if job not in self._jobs:
            return
        share = list(takewhile(self._is_manned, job.remaining))
        if not share:
            super()._go_on(job)
            return
        machine = self._prepared.machine
        singles = in_single_steps(machine, share)
        steps = (*(job.plan.steps or ())[: job.done], *singles, *job.remaining[len(share) :])
        # A person holds a key down for a while, so no other job may begin that minds it.
        keys = self._masks.of(machine.literal_of(step.part, "down") for step in singles if step.verb == "press")
        job.plan = job.plan._replace(steps=steps, writes=job.plan.writes | keys)
        job.awaits_person = True

    def _finish_move(self, operator: str, step: Step) -> None:
        job = self._queues[operator][0]
        if job not in self._jobs:
            self._free_operator(operator)
        elif self._waits_for_a_key(job):
            self._logbook.at(self._engine.now + _PAUSE, partial(self._finish_move, operator, step))
        else:
            super()._finish_move(operator, step)

    def _waits_for_a_key(self, job: Job) -> bool:
        """Tells whether the person is still to let go of a key that the job minds."""
        down = self._masks.variables_in(self._logbook.bits & self._key_mask & job.plan.reads)
        letting_go = (Step("let go", self._keys[variable]) for variable in down)
        return any(self._is_manned(step) and step in self.wanted() for step in letting_go)

    def _take(self, step: Step) -> list[LogEntry]:
        try:
            return super()._take(step)
        except NeverSettles:
            return []

    def _prolong_blockings(self, entries: list[LogEntry]) -> None:
        """Does nothing: blocking times are not kept, since a train may change its way."""
