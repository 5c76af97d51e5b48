"""One run of a timetable: the trains' side of it. What the operators do is in operators.py."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.motion import Stalls
from blocksim.simulation.traffic.operators import Operators
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run_log import Logbook
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.trains import Cause, Train

MAX_TRAINS = 10_000

_Event = tuple[str, int, int]
"""That the train of a row and a round has "entered" or "arrived"."""


class Run:
    """Rows without a time repeat for `rounds`, and none of them starts after `until`.

    Afterwards `stuck` has the trains that could not go on, and `failure` says why the run broke off, if it did.
    """

    _staff = Operators

    def __init__(
        self,
        plant: Plant,
        services: Sequence[Service],
        rounds: float = 1,
        until: float = inf,
        engine: Engine | None = None,
    ) -> None:
        self.plant, self.services, self.rounds, self.until = plant, services, rounds, until
        self.engine = engine or Engine(plant.machine)
        self.logbook = Logbook(plant, self.engine, endless=bool(engine))
        self.operators = self._staff(plant, self.logbook, self._granted)
        self.logbook.dispatch = self.operators.dispatch
        self.trains: list[Train] = []
        self.failure = ""
        self.start = min((service.time for service in services if service.time is not None), default=0.0)
        self.on_grant: Callable[[Train], None] = lambda train: None
        self._next_round = [0] * len(services)
        self._happened: set[_Event] = set()
        self._needs = self._order()
        self._followers: dict[int, list[int]] = defaultdict(list)
        for row, needs in enumerate(self._needs):
            for _, other, _ in needs:
                self._followers[other].append(row)

    def _order(self) -> list[list[_Event]]:
        """What each row waits for, with how many rounds back. At one place, trains start in their order."""
        services = self.services
        row_of = {service.name: row for row, service in enumerate(services)}
        needs = [
            [("arrived", row_of[name], int(row_of[name] >= row and service.time is None)) for name in service.after]
            for row, service in enumerate(services)
        ]
        queues: dict[tuple[str, bool], list[int]] = defaultdict(list)
        for row in sorted(range(len(services)), key=self._place_in_queue):
            if services[row].time is None or not services[row].after:
                queues[self.plant.journey(services[row]).way[0].piece, services[row].time is None].append(row)
        for (_, repeats), rows in queues.items():
            for index in range(not repeats, len(rows)):
                needs[rows[index]].append(("entered", rows[index - 1], int(not index)))
        return needs

    def _place_in_queue(self, row: int) -> tuple[float, float]:
        service = self.services[row]
        return (0, 0) if service.time is None else (service.time, service.rank)

    def begin(self) -> None:
        for row, service in enumerate(self.services):
            self.logbook.at(self.start if service.time is None else -inf, partial(self._offer, row))

    def go(self) -> "Run":
        self.engine.now = -inf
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
    def stuck(self) -> list[Train]:
        return [train for train in self.trains if train.finished is None]

    @property
    def to_come(self) -> list[Service]:
        return [service for service, rounds in zip(self.services, self._next_round, strict=True) if not rounds]

    @property
    def never_started(self) -> list[Service]:
        """Leaves out those for which the time was too short."""
        return [service for service in self.to_come if service.time is not None or self.engine.now < self.until]

    def _offer(self, row: int) -> None:
        service, number, now = self.services[row], self._next_round[row], self.engine.now
        if number >= (self.rounds if service.time is None else 1) or (service.time is None and now >= self.until):
            return
        for event, other, back in self._needs[row]:
            wanted = number - back if self.services[other].time is None else 0
            if wanted >= 0 and (event, other, wanted) not in self._happened:
                return
        if len(self.trains) >= MAX_TRAINS:
            raise InputError(Diagnostic("too-large", f"a run has at most {MAX_TRAINS:,} trains"))
        self._next_round[row] += 1
        repeats = service.time is None and self.rounds > 1
        name = f"{service.name}/{number + 1}" if repeats and service.name else service.name or str(number + 1)
        train = Train(self.plant, service, name, row, number, now)
        self.trains.append(train)
        if service.time is not None and now > (wanted_at := train.need - train.leads[0]):
            others = tuple(self.services[other].name for _, other, _ in self._needs[row])
            first = Cause("section", f"section {train.journey.sections[0]} is not clear", others)
            train.held_by(Cause("connection", "it waits for an arrival", others) if service.after else first, wanted_at)
        self._ask(train)

    def _tell(self, event: str, train: Train) -> None:
        self._happened.add((event, train.row, train.round))
        for row in self._followers[train.row]:
            self.logbook.at(-inf, partial(self._offer, row))

    def _ask(self, train: Train) -> None:
        if train.leg < len(train.journey.legs):
            self.logbook.at(train.need - train.leads[train.leg], partial(self.operators.ask, train))

    def _granted(self, train: Train) -> None:
        try:
            train.grant(self.engine.now)
        except Stalls as stall:
            raise Stalls(f"train {train.name} was checked, and now stalls on the gradient in {stall}") from None
        self.on_grant(train)
        if not train.mark and train.journey.standing:
            self._take_mark(train)
        self._ask(train)
        self._await_mark(train)

    def _await_mark(self, train: Train) -> None:
        journey = train.journey
        train.stamp += 1
        position = journey.marks[train.mark].position if train.mark < len(journey.marks) else journey.finish
        if train.mark < len(journey.marks) or train.leg == len(journey.legs):
            self.logbook.at(train.motion.reaches(position), partial(self._move, train, train.stamp))

    def _move(self, train: Train, stamp: int) -> None:
        if stamp != train.stamp:
            return
        if train.mark < len(train.journey.marks):
            self._take_mark(train)
            self._await_mark(train)
        else:
            train.finished = self.engine.now
            self._tell("arrived", train)

    def _take_mark(self, train: Train) -> None:
        mark = train.journey.marks[train.mark]
        try:
            entries = self.logbook.take(mark.step) if mark.step else []
        except Refused as refusal:
            raise Refused(f"{mark.step} with train {train.name}", refusal.holds) from None
        train.mark += 1
        self.operators.moved(train, mark, entries)
        if train.mark == 1:
            self._tell("entered", train)
