"""Operators who work beside a person. They leave the steps at that person's posts, and wait for them."""

from collections.abc import Callable, Collection, Iterable
from itertools import takewhile

from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.settling import NeverSettles, is_relay_step
from blocksim.simulation.traffic.move_plans import Goal
from blocksim.simulation.traffic.operator_moves import SIGNAL, in_single_steps
from blocksim.simulation.traffic.operators import Job, Operators
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run_log import Logbook
from blocksim.simulation.traffic.trains import Train

_EARLY = 100
_PAUSE = 1.0
"""Seconds after which an operator looks again whether the person has let go of a key."""


class Colleagues(Operators):
    def __init__(self, plant: Plant, logbook: Logbook, granted: Callable[[Train], None]) -> None:
        super().__init__(plant, logbook, granted)
        self.manned = frozenset[str]()
        self._keys = self._plans.mask(self._plans.moves.keys)
        self._plans.rank = self._rank

    def man(self, posts: Collection[str]) -> None:
        self.manned = frozenset(posts)
        self._plans.forget()
        self._reconsider(-1)

    def _is_manned(self, step: str) -> bool:
        return self._plant.operator(step) in self.manned

    def _rank(self, step: str) -> int:
        """They do their share first where they can, except for a signal."""
        rank = self._plans.moves.rank(step)
        return rank - _EARLY * (bool(self.manned) and rank < SIGNAL and not self._is_manned(step))

    def _share(self, job: Job) -> list[str]:
        """The steps that the job now awaits from the person."""
        return list(takewhile(self._is_manned, (job.plan.steps or ())[job.done :])) if job.awaits else []

    def wanted(self) -> list[str]:
        """They can be taken one after the other. A key that is down is finished with, and then things are put back."""
        rehearsal, keys = self._plans.rehearsal, self._plans.moves.keys
        shares = [self._share(job) for job in sorted(self._jobs, key=lambda job: bool(job.wish.train))]
        shares.sort(key=lambda share: not "".join(share[:1]).startswith(("crank ", "let go ")))
        down = sorted(keys.keys() & self._engine.state)
        ending = [f"let go {keys[key]}" for key in down if not self._plans.bit[key] & self._pinned]
        ending = [step for step in ending if self._is_manned(step) and not any(step in share for share in shares)]
        rehearsal.begin(self._engine.state, [], None)
        return [step for share in (ending, *shares) for step in share if rehearsal.handle(step)]

    def awaited_for(self, train: Train) -> str:
        """The post that the train's way is waiting for, if it is the person's."""
        jobs = (job for job in self._jobs if job.wish.train is train and job.awaits)
        return next((self._plant.operator(step) for job in jobs for step in self._share(job)), "")

    def asking(self) -> list[Train]:
        wishes = (*(job.wish for job in self._jobs), *self._asking)
        return sorted((wish.train for wish in wishes if wish.train), key=lambda train: train.precedence)

    def saw(self, entries: list[LogEntry], otherwise: int) -> None:
        """The person has taken these steps, and `otherwise` changed more, as by undoing."""
        for entry in entries:
            step = entry.action.step
            if job := next((job for job in self._jobs if self._share(job)[:1] == [step]), None):
                self._changed([entry], job.owner)
                job.done += 1
            else:
                otherwise |= 0 if is_relay_step(step) else self._plans.changed_by([entry])
                self._inherit(entry)
        self._reconsider(otherwise)
        for job in [job for job in self._jobs if job.awaits and not self._share(job)]:
            job.awaits = False
            self._go_on(job)

    def _inherit(self, entry: LogEntry) -> None:
        """A lever that the person reverses unasked is left alone. A lock that it works is seen to behind the train."""
        owner = next((self._owners[abs(x)] for x in entry.changes if abs(x) in self._untidy), None)
        for variable in entry.changes:
            if variable in self._plant.latches and owner:
                self._own([variable], owner)
            elif variable in self._untidy:
                self._drop(job for job in self._jobs if job.wish is self._untidy[variable])
                del self._untidy[variable]

    def _reconsider(self, touched: int) -> None:
        for job in self._drop(job for job in self._jobs if job.plan.looked & touched):
            if job.wish.train:
                self._unclaim(job.wish.train, job.wish.train.leg)
                self._queue_up(job.wish)
        for wish in (*self._asking, *self._untidy.values()) if touched else ():
            wish.mishaps = 0
            self._wake(wish)
        self._tell_the_trains()

    def _drop(self, jobs: Iterable[Job]) -> list[Job]:
        for job in (dropped := list(jobs)):
            self._close(job)
        return dropped

    def _unclaim(self, train: Train, leg: int) -> None:
        """From this leg on."""
        first = train.journey.first_of(leg)
        self._claims = {s: c for s, c in self._claims.items() if c[0] is not train or 0 <= c[1] < first}
        train.reach = train.journey.legs[leg - 1].end if leg else 0.0
        for what in ("passing", "lying", "sliding"):
            self._unpin(train, range(leg, len(train.journey.legs)), what)

    def withdraw(self, train: Train, leg: int) -> None:
        """The train gives up this leg and all after it, whether it has them or asks for them."""
        self._drop(job for job in self._jobs if job.wish.train is train)
        self._asking = [wish for wish in self._asking if wish.train is not train]
        self._unclaim(train, leg)
        self._tell_the_trains()

    def forget(self, train: Train) -> None:
        """It has been taken away by hand."""
        self.withdraw(train, 0)
        train.passed = len(train.journey.legs) + 1
        self._reconsider(0)
        for wish in self._untidy.values():
            self._wake(wish)

    def yield_to(self, train: Train) -> None:
        """The train takes its next leg, which the operators did not give it."""
        sections = set(train.journey.legs[train.leg].sections)
        rivals = [j.wish.train for j in self._jobs if j.wish.train and j.wish.train is not train]
        for rival in (rival for rival in rivals if sections & set(rival.journey.legs[rival.leg].sections)):
            self.withdraw(rival, rival.leg)
            self.ask(rival)
        self.withdraw(train, train.leg)
        self._claim(train)
        self._give(train)

    def _give(self, train: Train) -> None:
        """What the person has moved for the train is to be put back behind it like the rest."""
        leg = train.journey.legs[train.leg]
        if self._plant.untidy & self._engine.state - self._untidy.keys():
            usual = self._plans.variables_in(self._plans.from_rest(Goal(leg.goal, leg.signal)).writes)
            self._own([v for v in usual if v not in self._untidy], (train, train.leg))
        super()._give(train)

    def _go_on(self, job: Job) -> None:
        steps = job.plan.steps or ()
        if job not in self._jobs:
            return
        if share := list(takewhile(self._is_manned, steps[job.done :])):
            singles = in_single_steps(self._plant.machine, share)
            spelt = (*steps[: job.done], *singles, *steps[job.done + len(share) :])
            # A person holds a key down for a while, so no other job may begin that minds it.
            keys = (self._plant.machine.literal_of(s.split()[1], "down") for s in singles if s.startswith("press "))
            job.plan = job.plan._replace(steps=spelt, writes=job.plan.writes | self._plans.mask(keys))
            job.awaits = True
        else:
            super()._go_on(job)

    def _handle(self, operator: str, step: str) -> None:
        job = self._queues[operator][0]
        held = self._logbook.bits & self._keys & job.plan.reads
        keys = (self._plans.moves.keys[key] for key in self._plans.variables_in(held))
        if job not in self._jobs:
            self._next_in_turn(operator)
        elif any(self._is_manned(f"press {key}") and f"let go {key}" in self.wanted() for key in keys):
            self._logbook.at(self._engine.now + _PAUSE, lambda: self._handle(operator, step))
        else:
            super()._handle(operator, step)

    def _take(self, step: str) -> list[LogEntry]:
        try:
            return self._logbook.take(step, self._pinned)
        except (Refused, NeverSettles):
            return []

    def _released(self, entries: list[LogEntry]) -> None:
        """Blocking times are not kept, since a train may change its way."""
