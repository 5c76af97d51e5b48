"""Traffic against the clock, on an engine that a person works too."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, listed
from blocksim.formats.timetables.reader import known, read_timetable, service_from
from blocksim.formats.timetables.times import DAY, HOUR
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.journey import Leg
from blocksim.simulation.traffic.live_run import NO_ROW, WatchfulRun
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run import MAX_TRAINS
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.trains import Train, waiting_ring
from blocksim.station.track import End
from blocksim.station.units import clock

MORNING = 8 * HOUR
EARLY = 120.0
"""The clock starts so many seconds before the first train."""
SETTING = 60.0
"""Seconds allowed for setting any way. A person needs them, and nothing has to be planned ahead."""
STANDING = 30.0
"""Seconds for which trains have stood waiting for each other before that is called a deadlock."""


class _LivePlant(Plant):
    def setting_time(self, leg: Leg) -> float:
        return SETTING


class Live:
    """It takes over the engine's clock and queue. Between calls, anything may be done to the engine, or undone.

    `timetable` is a file or its rows, and `notes` has what reading it brought up. `manned` are the person's posts.
    Every method first catches up with the person, and may add to the engine's log. Bad requests raise InputError.
    """

    def __init__(
        self,
        engine: Engine,
        timetable: str | PathLike[str] | Sequence[Service] | None = None,
        encoding: str | None = None,
    ) -> None:
        self.engine = engine
        self.notes: list[Diagnostic] = []
        self._plant = _LivePlant(engine.machine)
        if isinstance(timetable, str | PathLike):
            timetable = read_timetable(Path(timetable), self._plant, encoding, self.notes)
        services = list(timetable or ())
        times = [service.time for service in services if service.time is not None]
        self._now = max(0.0, min(times) - EARLY) if times else float(MORNING)
        self._manned: set[str] = set()
        self._names = {service.name for service in services}
        self._ring: set[str] = set()
        self._gone: list[dict[str, object]] = []
        for service in {service.pattern: service for service in services}.values():
            Train(self._plant, service, service.name, 0, 0, self._now)  # One that stalls is refused now.
        self._run: WatchfulRun
        self._start(services, [])

    def _start(self, services: list[Service], lost: list[Train]) -> None:
        engine, was_free = self.engine, self._run.free if lost else set()
        run = WatchfulRun(self._plant, services, engine)
        engine.clear_queue()
        engine.now = self._now
        self._run, self._pondered = run, True
        run.free |= was_free
        run.begin()
        self._adopt(lost)
        run.logbook.wake()
        self._remember()

    @property
    def now(self) -> float:
        """Seconds since the first midnight."""
        return self._now

    @property
    def posts(self) -> list[str]:
        """Levers outside any post count as one for each placed station, such as "the frame" or "X frame"."""
        return self._plant.plans.moves.posts

    @property
    def manned(self) -> set[str]:
        return self._manned

    @manned.setter
    def manned(self, posts: Iterable[str]) -> None:
        self._manned = {known(post, self.posts, "post", NOWHERE, "unknown-name") for post in posts}

    def advance(self, seconds: float) -> None:
        if not 0 <= seconds <= DAY:
            raise InputError(Diagnostic("bad-time", f"the clock goes on by 0 to {DAY:,} seconds at a time"))
        self._catch_up()
        self._run_until(self._now + seconds)

    def entries(self) -> list[str]:
        """The line ends at which trains come in."""
        track = self._plant.track
        return [name for name, part in track.places.items() if isinstance(part, End) and track.entries(name)]

    def send(self, entry: str, to: str | None = None) -> str:
        """Gives the train's name. Without `to` it takes any way that is set, and asks for that to the furthest exit."""
        self._catch_up()
        if len(self._run.trains) >= MAX_TRAINS:
            raise InputError(Diagnostic("too-large", f"a run has at most {MAX_TRAINS:,} trains"))
        if not (entries := self.entries()):
            raise InputError(Diagnostic("no-way", "this station has no line end", suggestion="put a train on by hand"))
        entry = known(entry, entries, "entry", NOWHERE, "unknown-name")
        goal = to or self._plant.track.furthest_exit(entry, []) or self._first_piece(entry)
        cells = {"train": self._new_name(), "from": entry, "to": goal}
        train = self._of_any_type(
            lambda kind: self._run.send(service_from({**cells, "type": kind}, self._plant, NOWHERE, self._now), not to)
        )
        self._names.add(train.name)
        self._run_until(self._now)
        return train.name

    def wanted(self) -> list[str]:
        """The single steps that are awaited from the person's posts, in an order in which they can be taken."""
        self._catch_up()
        return self._run.operators.wanted()

    def trains(self) -> list[dict[str, object]]:
        """In the order in which they are due. `due` and `delay` are seconds; `piece` is None off the track."""
        self._catch_up()
        rows = [*self._gone, *map(self._told, self._run.trains), *map(self._to_come, self._run.to_come)]
        return sorted(rows, key=lambda row: due if isinstance(due := row["due"], float) else self._now)

    def alarms(self) -> list[str]:
        """Each is given once: a train that could not have stopped, or trains that wait for each other."""
        self._catch_up()
        found, self._run.alarms = self._run.alarms, []
        standing = [t for t in self._run.operators.asking() if self._now >= t.need + STANDING + self._braking_time(t)]
        ring = waiting_ring(standing)
        if ring and ring != self._ring:
            waits = (
                f"  train {t.name} waits at {t.journey.legs[t.leg].name}: {t.cause}" for t in standing if t.name in ring
            )
            found.append("\n".join(["Deadlock. These trains wait for each other:", *waits]))
        self._ring = ring or self._ring
        return found

    def _braking_time(self, train: Train) -> float:
        return max(0.0, train.motion.phases[-1].time - train.need)

    def _of_any_type(self, start: Callable[[str], Train], first: str = "") -> Train:
        """The first of the station's types that can run that way."""
        *others, last = sorted(self._plant.types, key=lambda kind: kind != first)
        for kind in others:
            with suppress(InputError):
                return start(kind)
        return start(last)

    def _first_piece(self, entry: str) -> str:
        return self._plant.track.entries(entry)[0][1]

    def _new_name(self) -> str:
        return next(name for name in map(str, count(1)) if name not in self._names)

    def _run_until(self, time: float) -> None:
        run = self._run
        with suppress(NeverSettles):  # The relays stay as they are until the person does something about them.
            self.engine.run(time)
            if not (self.engine.queued or self._pondered):
                self._pondered = True
                run.operators.think_again()
        self._pondered &= len(self.engine.log) == self._length
        self.engine.now = self._now = time
        self._remember()

    def _remember(self) -> None:
        log = self.engine.log
        self._state, self._length = set(self.engine.state), len(log)
        self._last: LogEntry | None = log[-1] if log else None

    def _catch_up(self) -> None:
        engine, run = self.engine, self._run
        engine.now = self._now
        if engine.machine is not self._plant.machine:
            self._start_anew()
        elif len(engine.log) != self._length or engine.state != self._state:
            kept = not self._last or engine.log[self._length - 1 : self._length] == [self._last]
            self._react(engine.log[self._length :] if kept else [])
        if self._manned != (run := self._run).operators.manned:
            self.manned = self._manned
            run.operators.man(self._manned)
        self._run_until(self._now)

    def _react(self, entries: list[LogEntry]) -> None:
        run, plans = self._run, self._plant.plans
        differing = self.engine.state ^ self._state
        changed = plans.mask(differing)
        run.logbook.note(changed)
        lost = [train for train, variable in run.places.items() if variable not in self.engine.state]
        for train in lost:
            run.remove(train)
        run.look_out(differing.union(*(map(abs, entry.changes) for entry in entries)))
        self._adopt(lost)
        run.operators.saw(entries, changed ^ plans.changed_by(entries))

    def _start_anew(self) -> None:
        """A fault has been injected, and the machine is another."""
        run = self._run
        self._gone += [self._told(t) for t in run.trains if t.finished is not None and t not in run.places]
        coming = [*(train.service for train in run.trains if not train.mark and train.finished is None), *run.to_come]
        names = {service.name for service in coming}
        self._plant = _LivePlant(self.engine.machine)
        for train in run.places:
            train.row = NO_ROW
        self._start([replace(s, after=tuple(n for n in s.after if n in names)) for s in coming], list(run.places))

    def _adopt(self, lost: list[Train]) -> None:
        """A train that is found on the way of one that was lost is taken to be that one."""
        run = self._run
        for variable in sorted(run.heads.keys() & self.engine.state - set(run.places.values())):
            piece = run.heads[variable][1]
            near = [(abs(n - t.head), t) for t in lost for n, s in enumerate(t.journey.way) if s.piece == piece]
            old = min(near, key=lambda pair: pair[0])[1] if near else next(iter(lost), None)
            with suppress(InputError):  # No train could start there, so it stays for the person to move.
                self._adopt_as(variable, old)
                lost = [train for train in lost if train is not old]
        for train in lost:
            run.write_off(train)

    def _adopt_as(self, variable: int, old: Train | None) -> None:
        run = self._run
        service = old.service if old else Service(self._new_name(), "", run.heads[variable][1], "")
        free = not old or old in run.free or (not old.journey.leaves and old.mark == len(old.journey.marks))
        service = replace(service, goal="" if free else service.goal)
        train = self._of_any_type(lambda kind: run.adopt(variable, replace(service, type=kind), free), service.type)
        self._names.add(train.name)
        if old:
            train.take_over(old)
            run.trains = [other for other in run.trains if other is not old]

    def _to_come(self, service: Service) -> dict[str, object]:
        late = max(0.0, self._now - (self._now if service.time is None else service.time))
        waits = f"waits for {listed(service.after)}" if service.after else "waits behind another train"
        state = f"is due at {clock(service.time)}" if service.time is not None and not late else waits
        return _row(service.name, service, service.time, None, state, late)

    def _told(self, train: Train) -> dict[str, object]:
        run, delay = self._run, sum(wait.lost for wait in train.waits)
        piece = run.heads[run.places[train]][1] if train in run.places else None
        state, waiting = self._state_of(train, piece)
        delay += max(0.0, self._now - train.need) * waiting
        row = _row(train.name, train.service, train.due, piece, state, delay)
        post = run.operators.awaited_for(train)
        cause = f"it waits for {post}" if post else str(train.cause) if waiting else ""
        return row | {"cause": cause, "done": train.finished is not None}

    def _state_of(self, train: Train, piece: str | None) -> tuple[str, bool]:
        """In words, and whether it is losing time."""
        run, journey = self._run, train.journey
        if train.finished is not None:
            left = f"has left at {train.service.goal}" if train.mark == len(journey.marks) else "was taken away"
            return f"has arrived in {piece}" if piece else left, False
        if trouble := run.wrecked.get(train) or (train in run.held and f"is held: {run.held[train]}"):
            return trouble, True
        if not train.mark:
            late = not train.leg and self._now >= train.need and self._now >= train.due
            return f"waits at {train.service.start}" if late else f"is due at {clock(train.due)}", late
        head, checked = train.motion.at(self._now), train.leg < len(journey.legs) and self._now >= train.need
        if head.speed > 0 or self._now < train.motion.phases[-1].time and train.motion.at(self._now + 1).speed > 0:
            return f"slows for {_signal(journey.legs[train.leg])}" if checked else "runs", checked
        return f"waits at {_signal(journey.legs[train.leg])}" if checked else f"stops in {piece}", checked


def _signal(leg: Leg) -> str:
    return leg.name.removeprefix("signal ")


def _row(
    name: str, service: Service, due: float | None, piece: str | None, state: str, delay: float
) -> dict[str, object]:
    return {
        "name": name,
        "origin": service.start,
        "destination": service.goal,
        "due": None if due is None else round(float(due), 2),
        "piece": piece,
        "state": state,
        "delay": round(delay),
        "cause": "",
        "done": False,
    }
