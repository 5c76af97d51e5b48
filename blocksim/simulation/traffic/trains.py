"""One train of a run: when it needs each signal, and what kept it waiting."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

import networkx as nx

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, Location
from blocksim.base.messages import gettext
from blocksim.simulation.traffic.dynamics import balancing_speed
from blocksim.simulation.traffic.journey import Authority, Journey
from blocksim.simulation.traffic.motion import Motion, Phase, Stalls, StoppingPoint
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import Service

ROUNDING = 0.02
"""A train that is late by no more seconds than this is on time, since the times of a run are rounded."""


class WaitCause(NamedTuple):
    """Why a train cannot have its next authority."""

    kind: Literal["section", "lock", "handlings", "connection"]
    text: str
    trains: tuple[str, ...] = ()
    """The names of the trains that it waits for."""
    at: Location = NOWHERE
    """The statement of the lock that holds it, if one does."""

    @property
    def words(self) -> str:
        """The cause as a message, with the trains that are waited for."""
        if not self.trains:
            return self.text
        return gettext("{cause} (train {trains})", cause=self.text, trains=", ".join(self.trains))

    def __str__(self) -> str:
        return str(self.words)


AT_WORK = WaitCause("handlings", gettext("the moves take their time"))


def section_not_clear(section: str, trains: tuple[str, ...]) -> WaitCause:
    """Returns the cause of a wait for a section that these trains have."""
    return WaitCause("section", gettext("section {section} is not clear", section=section), trains)


class RecordedWait(NamedTuple):
    """An authority that a train was given later than it needed it."""

    authority: int
    """Its number in the journey."""
    place: str
    late: float
    """By how many seconds it came too late."""
    lost: float
    """How many seconds that has cost the train by its next stop."""
    cause: WaitCause


@dataclass
class Blocking:
    """The time for which a stretch is kept for a train (Sperrzeit)."""

    start: float
    end: float = inf


class RunningTrain:
    """A train of a run, from when it first asks for a signal."""

    def __init__(
        self,
        prepared: PreparedStation,
        service: Service,
        name: str,
        row: int,
        round_: int,
        now: float,
        journey: Journey | None = None,
        at_once: bool = False,
    ) -> None:
        """Raises InputError if the train cannot make its journey even with every signal clear.

        A train that runs in is first seen at braking distance from the line end, unless it comes `at_once`.
        """
        self.service = service
        self.name = name
        self.row = row
        """The index of its service in the timetable."""
        self.round = round_
        self.journey = journey or prepared.journey(service)
        self.stops = _stopping_points(self.journey, service)
        self.start, approach = _first_phase(self.journey, at_once)
        self.due = now + approach if service.time is None else service.time
        """When it is to pass the line end, or to start from its stand."""
        self.start = self.start._replace(time=self.due - approach)
        self._free_run, leads = self._run_freely(prepared)
        self.leads = leads
        """For each authority, how long before the train needs it the operators are asked for it."""
        if service.time is None:  # It is due as soon as its first signal can be cleared.
            self.due += leads[0] - prepared.durations.of_kind["notice"]
            self.start = self.start._replace(time=self.due - approach)
        self._free_run_starts = self.start.time
        self.motion = Motion(self.journey, self.stops, self.start)

        self.granted = 0
        """How many authorities it has been given, which is the number of the next."""
        self.passed = 0
        """Of how many authorities the whole train has passed the start."""
        self.milestone = 0
        """The number of the next milestone."""
        self.reserved_to = -inf
        """The position up to which the track is reserved for it."""
        self.revision = 0
        """Counts the changes to its motion, so that a move that was queued before one can be dropped."""
        self.finished: float | None = None
        """When it arrived."""
        self.waits: list[RecordedWait] = []
        self.blockings: dict[int, Blocking] = {}
        """The blocking time of each stretch, by its index."""
        self.cause = AT_WORK
        """What keeps it from its next authority now."""
        self._held_since = now
        self._held_by = Counter[WaitCause]()
        """For how many hundredths of a second each earlier cause has kept it from that authority."""

    def _run_freely(self, prepared: PreparedStation) -> tuple[Motion, list[float]]:
        """Returns the run with every signal clear, as if it began at the time 0, and the leads that follow from it.

        Unless the train has times to keep, that is the run of any other with the same stops.
        """
        stops = [stop._replace(until=stop.until - self.start.time) for stop in self.stops]
        start = self.start._replace(time=0)
        key = (self.journey, start, *stops)
        if key not in prepared.free_runs:
            motion = Motion(self.journey, stops, start)
            needs = _drive_unchecked(motion, self.name, self.service.at)
            prepared.free_runs[key] = motion, _leads(prepared, self.journey.authorities, needs)
        return prepared.free_runs[key]

    @property
    def needs_authority(self) -> bool:
        """Whether it has still to be given one."""
        return self.granted < len(self.journey.authorities)

    @property
    def next_authority(self) -> Authority:
        return self.journey.authorities[self.granted]

    @property
    def needed_by(self) -> float:
        """When the train begins to lose time unless it has its next authority."""
        return self.motion.unchecked_until

    @property
    def asks_at(self) -> float:
        """When the operators are to be asked for its next authority."""
        return self.needed_by - self.leads[self.granted]

    @property
    def precedence(self) -> tuple[float, ...]:
        """Of trains that ask at one time, the one for which this is least is served first."""
        return self.service.rank, round(self.needed_by, 1), self.row

    def unchecked_at(self, position: float) -> float:
        """Returns when it would get to a position with every signal clear."""
        return self._free_run_starts + self._free_run.reaches(position)

    @property
    def planned(self) -> float:
        """When it would arrive with every signal clear."""
        return self.unchecked_at(self.journey.finish)

    @property
    def delay(self) -> float:
        """How many seconds after the planned time it arrived. It is 0 until the train has."""
        return max(0.0, round((self.finished or self.planned) - self.planned, 1))

    @property
    def worst(self) -> RecordedWait | None:
        """The wait that cost it most."""
        return max(self.waits, key=lambda wait: wait.lost, default=None)

    @property
    def head(self) -> int:
        """The index of the stretch in which the engine has its head, or -1 before it has come in."""
        return sum(1 for milestone in self.journey.milestones[: self.milestone] if milestone.moves_head) - 1

    def skip(self, steps: int) -> None:
        """Goes to the milestone that follows so many steps of its journey, which have been taken already."""
        milestones = self.journey.milestones
        with_steps = [number for number, milestone in enumerate(milestones) if milestone.step]
        self.milestone = with_steps[steps - 1] + 1 if steps else 0
        self.passed = sum(len(milestone.past_signal) for milestone in milestones[: self.milestone])

    def divert(self, service: Service, journey: Journey) -> None:
        """Changes to a journey that is the same as far as the train has come."""
        taken = sum(1 for milestone in self.journey.milestones[: self.milestone] if milestone.step)
        self.service = service
        self.journey = self.motion.journey = journey
        self.stops = self.motion.stops = _stopping_points(journey, service)
        self.leads = [self.leads[-1]] * len(journey.authorities)
        self.skip(taken)

    def take_over(self, other: "RunningTrain") -> None:
        """Takes on the record of another train, which is really this one found again elsewhere."""
        self.due = other.due
        self.waits = other.waits
        self.row = other.row
        self.round = other.round

    def brake_for(self, now: float, position: float) -> None:
        """Makes the train stop at a position short of its authority. Raises Stalls."""
        if self.milestone or self.granted:
            self.motion.cut(now, position)
        else:
            self.motion = Motion(self.journey, self.stops, self.start)

    def held_by(self, cause: WaitCause, now: float) -> None:
        """Notes what keeps the train from its next authority from now on."""
        if cause != self.cause:
            if self.cause != AT_WORK:
                self._held_by[self.cause] += round((now - self._held_since) * 100)
            self.cause = cause
            self._held_since = now

    def grant(self, now: float) -> None:
        """Gives the train its next authority. Raises Stalls."""
        late = now - self.needed_by
        if late > ROUNDING:
            self._note_wait(now, late)
        if not self.granted and not self.milestone:
            self.motion = Motion(self.journey, self.stops, self.start._replace(time=max(now, self.start.time)))
        self.motion.extend(now, self.next_authority.end)
        self._held_by.clear()
        self.granted += 1

    def _note_wait(self, now: float, late: float) -> None:
        """Records that the next authority comes late, and puts that down to what has held the train longest."""
        if self.service.time is None and not self.granted:  # It had no time to keep.
            self.due += late
            self._free_run_starts += late
            return
        lost = self.motion.next_arrival(now) - self.motion.next_arrival(self.needed_by) if self.granted else late
        causes = [cause for cause, hundredths in self._held_by.items() if hundredths > 0]
        longest = max(causes, key=self._held_by.__getitem__, default=AT_WORK)
        self.waits.append(RecordedWait(self.granted, self.next_authority.name, late, lost, longest))


def refuse_stalling(prepared: PreparedStation, services: Iterable[Service]) -> None:
    """Raises InputError if any of the trains would come to a stand even with every signal clear."""
    seen = set()
    for service in services:
        if service.pattern in seen:
            continue
        seen.add(service.pattern)
        journey = prepared.journey(service)
        # A train that has force to spare at walking pace on every gradient cannot stall.
        if any(balancing_speed(journey.train, zone.gradient) < 1 for zone in journey.zones):
            motion = Motion(journey, _stopping_points(journey, service), _first_phase(journey, at_once=False)[0])
            _drive_unchecked(motion, service.name or "1", service.at)


def waiting_ring(trains: Iterable[RunningTrain]) -> set[str]:
    """Returns the names of some trains that wait for each other, if any do."""
    waits: nx.DiGraph[str] = nx.DiGraph()
    waits.add_edges_from((train.name, other) for train in trains for other in train.cause.trains)
    try:
        return {name for name, *_ in nx.find_cycle(waits)}
    except nx.NetworkXNoCycle:
        return set()


def _stopping_points(journey: Journey, service: Service) -> list[StoppingPoint]:
    """Returns where the train turns round, makes a stop that is asked for, or ends its journey, in running order."""
    stops = {position: StoppingPoint(position) for position in journey.turns}
    if not journey.leaves:
        stops[journey.finish] = StoppingPoint(journey.finish)
    calls = list(service.calls)
    for stretch, end in zip(journey.way, journey.ends, strict=True):
        if calls and calls[0].place == stretch.piece and not stretch.turned:
            call = calls.pop(0)
            if call.stops:
                stops[end] = StoppingPoint(end, call.dwell or 0.0, call.until, called=True)
    return sorted(stops.values())


def _first_phase(journey: Journey, at_once: bool) -> tuple[Phase, float]:
    """Returns how the train is first seen, at the time 0, and how many seconds it then needs to the line end."""
    if journey.standing:
        return Phase(0, journey.ends[0], 0), 0.0
    zone = journey.zones[0]
    speed = min(zone.limit, balancing_speed(journey.train, zone.gradient) or inf)
    approach = 0.0 if at_once else speed / (2 * journey.train.braking)
    return Phase(0, -speed * approach, speed), approach


def _drive_unchecked(motion: Motion, name: str, at: Location) -> list[float]:
    """Gives a train each authority just in time, and returns those times. Raises InputError if it stalls."""
    needs = []
    for authority in motion.journey.authorities:
        needs.append(motion.unchecked_until)
        try:
            motion.extend(-inf, authority.end)
        except Stalls as stall:
            message = gettext(
                "train {train} comes to a stand in {piece} and cannot start again", train=name, piece=str(stall)
            )
            if motion.journey.train.effort:
                hint = gettext("it needs more effort, or less mass")
            else:
                hint = gettext("its type has no effort and mass, so it only rolls")
            raise InputError(Diagnostic("stalls", message, at, hint)) from None
    return needs


def _leads(prepared: PreparedStation, authorities: list[Authority], needs: list[float]) -> list[float]:
    """Returns how long before each authority is needed it must be asked for.

    Its signal is to clear with some notice, and in any case before the moves for the next one must begin.
    """
    notice = prepared.durations.of_kind["notice"]
    leads = []
    latest = inf
    for authority, need in zip(reversed(authorities), reversed(needs), strict=True):
        latest = min(latest, need - notice) - prepared.setting_time(authority)
        leads.append(need - latest)
    return leads[::-1]
