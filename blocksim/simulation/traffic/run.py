"""One run of a timetable: the trains' side of it. What the operators do is in `operators.py`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from math import inf
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.base.messages import gettext
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.logbook import NOW, Logbook
from blocksim.simulation.traffic.motion import Stalls
from blocksim.simulation.traffic.operators import Operators
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import HOUR, Service
from blocksim.simulation.traffic.trains import RunningTrain, WaitCause, section_not_clear
from blocksim.station.steps import Step

MAX_TRAINS = 10_000

_SAMPLE = 250
"""A run for so many hours measures its rate over this many trains, to see whether it will have too many."""
_MARGIN = 1.2
"""It is refused early only if that rate is too high by this factor."""

Happening = Literal["entered", "arrived"]


class _Precondition(NamedTuple):
    """Something that the train of another row must have done before a train starts."""

    happening: Happening
    row: int
    rounds_back: int
    """It is 1 if the train of the round before is meant, and 0 for that of the same round."""


def too_many_trains(suggestion: str = "") -> InputError:
    message = gettext("a run has at most {number:,} trains", number=MAX_TRAINS)
    return InputError(Diagnostic("too-large", message, suggestion=suggestion))


class TimetableRun:
    """The trains of a timetable, run over a station."""

    _operators_class = Operators

    def __init__(
        self,
        prepared: PreparedStation,
        services: Sequence[Service],
        rounds: float = 1,
        hours: float = inf,
        engine: Engine | None = None,
    ) -> None:
        """Rows without a time repeat for so many `rounds`, or `hours`. Raises InputError if that is too many trains.

        Given an `engine`, the run shares it with a person, and never ends.
        """
        self.prepared = prepared
        self.services = services
        self.rounds = rounds
        self.start = min((service.time for service in services if service.time is not None), default=0.0)
        self.until = self.start + HOUR * hours
        """No train without a time starts from then on."""
        self._timed = sum(1 for service in services if service.time is not None)
        self._repeating = len(services) - self._timed
        if hours == inf:
            self._refuse_too_many_rounds()
        self.engine = engine or Engine(prepared.machine)
        self.logbook = Logbook(prepared, self.engine, endless=engine is not None)
        self.operators = self._operators_class(prepared, self.logbook, self._granted)
        self.logbook.dispatch = self.operators.dispatch
        self.trains: list[RunningTrain] = []
        self.failure = ""
        """Why the run broke off, if it did."""
        self.on_grant: Callable[[RunningTrain], None] = lambda train: None
        """It is called whenever a train has been given an authority."""
        self._next_round = [0] * len(services)
        self._happened: set[tuple[Happening, int, int]] = set()
        """What has happened so far, each with the row and the round of its train."""
        self._preconditions = _preconditions(prepared, services)
        self._followers: dict[int, list[int]] = defaultdict(list)
        """For each row, the rows that wait for its trains."""
        for row, preconditions in enumerate(self._preconditions):
            for precondition in preconditions:
                self._followers[precondition.row].append(row)
        self._sample_began: float | None = None
        self._arriving = set(prepared.machine.railway.arriving.values()).difference(prepared.machine.monitor.arrivals)
        """The variables by which the rule book knows that a train has not yet stopped at a signal."""

    def begin(self) -> None:
        """Queues the first train of each row."""
        for row, service in enumerate(self.services):
            self.logbook.at(self.start if service.time is None else NOW, partial(self._offer, row))

    def go(self) -> "TimetableRun":
        """Runs until nothing more can happen, and returns the run itself."""
        self.engine.now = -inf  # Operators may have to begin before midnight for a train that is due then.
        self.begin()
        try:
            self.engine.run()
            while self.stuck and self.operators.think_again():
                self.engine.run()
        except (Refused, NeverSettles, Stalls) as error:
            self.failure = str(error)
        if self.engine.now == -inf:
            self.engine.now = self.start
        return self

    @property
    def stuck(self) -> list[RunningTrain]:
        """The trains that have not arrived. After the run, these could not go on."""
        return [train for train in self.trains if train.finished is None]

    @property
    def to_come(self) -> list[Service]:
        """The rows of which no train has started yet."""
        return [service for service, rounds in zip(self.services, self._next_round, strict=True) if not rounds]

    @property
    def never_started(self) -> list[Service]:
        """The rows of which no train has started, leaving out those for which the time was too short."""
        return [service for service in self.to_come if service.time is not None or self.engine.now < self.until]

    def _trains_in_all_rounds(self) -> float:
        return self._timed + self._repeating * self.rounds if self._repeating else self._timed

    def _refuse_too_many_rounds(self) -> None:
        asked = self._trains_in_all_rounds()
        if asked > MAX_TRAINS:
            hint = f"this one would have {asked:,}"
            if self._repeating and self._timed + self._repeating <= MAX_TRAINS:
                hint += f"; there is room for {(MAX_TRAINS - self._timed) // self._repeating:,} rounds"
            raise too_many_trains(hint)

    def _refuse_too_many_hours(self) -> None:
        """Raises InputError if, at the rate of the last trains, the run is sure to have too many.

        How many trains fit into an hour is known only by running some. The first sample is not used, since the line
        fills up during it. Neither is one from before the last train with a time, which may hold up the others.
        """
        now, began = self.engine.now, self._sample_began
        self._sample_began = now
        if began is None or now <= began or self._trains_in_all_rounds() <= MAX_TRAINS:
            return
        if any(service.time is not None and service.time > began for service in self.services):
            return
        an_hour = HOUR * _SAMPLE / (now - began)
        if len(self.trains) + an_hour * (self.until - now) / HOUR > _MARGIN * MAX_TRAINS:
            raise too_many_trains(f"about {an_hour:.0f} run in an hour, so ask for fewer hours")

    def _offer(self, row: int) -> None:
        """Starts the next train of a row, if it has one and that need not wait."""
        if not self._may_start(row):
            return
        if len(self.trains) >= MAX_TRAINS:
            raise too_many_trains()
        service, round_, now = self.services[row], self._next_round[row], self.engine.now
        if service.time is None and self.trains and len(self.trains) % _SAMPLE == 0 and self.until < inf:
            self._refuse_too_many_hours()
        self._next_round[row] += 1
        train = RunningTrain(self.prepared, service, self._name(service, round_), row, round_, now)
        self.trains.append(train)
        if service.time is not None and now > train.asks_at:
            train.held_by(self._why_offered_late(train), train.asks_at)
        self._ask(train)

    def _may_start(self, row: int) -> bool:
        round_ = self._next_round[row]
        if self.services[row].time is None:
            if round_ >= self.rounds or self.engine.now >= self.until:
                return False
        elif round_ > 0:
            return False
        for happening, other, rounds_back in self._preconditions[row]:
            its_round = round_ - rounds_back if self.services[other].time is None else 0
            if its_round >= 0 and (happening, other, its_round) not in self._happened:
                return False
        return True

    def _name(self, service: Service, round_: int) -> str:
        if not service.name:
            return str(round_ + 1)
        if service.time is None and self.rounds > 1:
            return f"{service.name}/{round_ + 1}"
        return service.name

    def _why_offered_late(self, train: RunningTrain) -> WaitCause:
        others = tuple(self.services[precondition.row].name for precondition in self._preconditions[train.row])
        if train.service.after:
            return WaitCause("connection", gettext("it waits for an arrival"), others)
        return section_not_clear(train.journey.sections[0], others)

    def _announce(self, happening: Happening, train: RunningTrain) -> None:
        """Notes what a train has done, and offers the trains that may have waited for it."""
        self._happened.add((happening, train.row, train.round))
        for row in self._followers[train.row]:
            self.logbook.at(NOW, partial(self._offer, row))

    def _ask(self, train: RunningTrain) -> None:
        """Queues the train's request for its next authority, if it needs one."""
        if train.needs_authority:
            self.logbook.at(train.asks_at, partial(self.operators.ask, train))

    def _granted(self, train: RunningTrain) -> None:
        """Lets a train run on, for which the operators have set the way."""
        try:
            train.grant(self.engine.now)
        except Stalls as stall:
            raise Stalls(f"train {train.name} was checked, and now stalls on the gradient in {stall}") from None
        self.on_grant(train)
        if not train.milestone and train.journey.standing:
            self._pass_milestone(train)
        self._ask(train)
        self._await_milestone(train)

    def _await_milestone(self, train: RunningTrain) -> None:
        """Queues the train's next milestone, or its arrival, for when its present motion gets it there."""
        journey = train.journey
        train.revision += 1
        if self._arriving and train.granted:
            stands_at = min(journey.authorities[train.granted - 1].end, journey.finish)
            self.logbook.at(train.motion.reaches(stands_at), partial(self._stand, train, train.revision))
        if train.milestone < len(journey.milestones):
            position = journey.milestones[train.milestone].position
        elif train.needs_authority:
            return
        else:
            position = journey.finish
        self.logbook.at(train.motion.reaches(position), partial(self._move, train, train.revision))

    def _move(self, train: RunningTrain, revision: int) -> None:
        if revision != train.revision:
            return
        if train.milestone < len(train.journey.milestones):
            self._pass_milestone(train)
            self._await_milestone(train)
        else:
            train.finished = self.engine.now
            self._announce("arrived", train)

    def _stand(self, train: RunningTrain, revision: int) -> None:
        """Lets a train be seen to stand before its signal, where the rule book waits for that."""
        if revision != train.revision or not 0 <= train.head < len(train.journey.way):
            return
        step = Step("halt", train.journey.way[train.head].piece)
        action = self.engine.action_for(step) if step in self.prepared.machine.steps else None
        if action and not self._arriving.isdisjoint(action.changed_variables() & self.engine.state):
            self.logbook.take(step)

    def _pass_milestone(self, train: RunningTrain) -> None:
        milestone = train.journey.milestones[train.milestone]
        try:
            entries = self.logbook.take(milestone.step) if milestone.step else []
        except Refused as refusal:
            step = gettext("{step} with train {train}", step=str(milestone.step), train=train.name)
            raise Refused(step, refusal.holds) from None
        train.milestone += 1
        self.operators.moved(train, milestone, entries)
        if train.milestone == 1:
            self._announce("entered", train)


def _preconditions(prepared: PreparedStation, services: Sequence[Service]) -> list[list[_Precondition]]:
    """Returns what each row waits for: the arrivals that it names, and the train before it where it comes in."""
    row_of = {service.name: row for row, service in enumerate(services)}
    found: list[list[_Precondition]] = [[] for _ in services]
    for row, service in enumerate(services):
        for name in service.after:
            below = service.time is None and row_of[name] >= row
            found[row].append(_Precondition("arrived", row_of[name], 1 if below else 0))
    for (_, repeats), rows in _queues_at_entries(prepared, services).items():
        if repeats:
            found[rows[0]].append(_Precondition("entered", rows[-1], 1))
        for ahead, behind in pairwise(rows):
            found[behind].append(_Precondition("entered", ahead, 0))
    return found


def _queues_at_entries(prepared: PreparedStation, services: Sequence[Service]) -> dict[tuple[str, bool], list[int]]:
    """Returns the rows in the order in which they come in, by their first piece and by whether they repeat.

    A train with a time that waits for an arrival is in no queue, since it would hold up all that are behind it.
    """

    def place_in_queue(row: int) -> tuple[float, float]:
        service = services[row]
        return (0, 0) if service.time is None else (service.time, service.rank)

    queues: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for row in sorted(range(len(services)), key=place_in_queue):
        service = services[row]
        if service.time is None or not service.after:
            queues[prepared.journey(service).way[0].piece, service.time is None].append(row)
    return queues
