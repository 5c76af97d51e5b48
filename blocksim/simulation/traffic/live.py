"""Traffic against the clock, on an engine that a person works too."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.base.messages import gettext, joined
from blocksim.simulation.engine.engine import Engine, LogEntry, Queue
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.journey import Authority
from blocksim.simulation.traffic.live_run import NO_ROW, LiveRun
from blocksim.simulation.traffic.names import known_name
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.run import MAX_TRAINS, too_many_trains
from blocksim.simulation.traffic.services import DAY, HOUR, Service
from blocksim.simulation.traffic.snapshots import Snapshot
from blocksim.simulation.traffic.train_status import TrainStatus, status_of_service, status_of_train
from blocksim.simulation.traffic.trains import RunningTrain, refuse_stalling, waiting_ring
from blocksim.station.steps import Step

MORNING = 8 * HOUR
"""The time at which the clock starts, unless the timetable has times."""
EARLY = 120.0
"""The clock starts so many seconds before the first train."""
SETTING = 60.0
"""Seconds allowed for setting any way. A person needs them, and nothing has to be planned ahead."""
STANDING = 30.0
"""Seconds for which trains must have stood waiting for each other before that is called a deadlock."""


class _StationWithPerson(PreparedStation):
    """A station at which every way is asked for equally early."""

    def setting_time(self, authority: Authority) -> float:
        return SETTING


class LiveTraffic:
    """The trains and operators around a person at the panel. It takes over the clock and the queue of their engine.

    Between calls, anything may be done to the engine, or undone. Every method first catches up with that, and may add
    to the engine's log. A bad request raises InputError.
    """

    def __init__(self, engine: Engine, services: Sequence[Service] = ()) -> None:
        """`services` are the rows of a timetable, if there is one."""
        self.engine = engine
        self._prepared = _StationWithPerson(engine.machine)
        refuse_stalling(self._prepared, services)
        times = [service.time for service in services if service.time is not None]
        self._now = max(0.0, min(times) - EARLY) if times else float(MORNING)
        self._manned: set[str] = set()
        self._names = {service.name for service in services}
        self._reported_ring: set[str] = set()
        self._gone: list[TrainStatus] = []
        """The trains that had left before the machine was last changed."""
        self._start(list(services), lost=[], roaming=set())

    @property
    def now(self) -> float:
        """The seconds since the first midnight."""
        return self._now

    @property
    def posts(self) -> list[str]:
        """All posts. Levers outside any count as one for each placed station, such as "the frame" or "X frame"."""
        return self._prepared.planner.moves.posts

    @property
    def manned(self) -> set[str]:
        """The posts that the person works."""
        return self._manned

    @manned.setter
    def manned(self, posts: Iterable[str]) -> None:
        self._manned = {known_name(post, self.posts, "post") for post in posts}

    def snapshot(self) -> Snapshot:
        """Returns the traffic as it is now, with all that is still to happen. It must have caught up."""
        return Snapshot((self, self.engine.queue))

    @staticmethod
    def resumed(snapshot: Snapshot) -> "LiveTraffic":
        """Returns the traffic of a snapshot. Its engine must have been taken back to where it stood then."""
        copied: tuple[LiveTraffic, Queue] = snapshot.copy()
        traffic, queue = copied
        traffic.engine.queue = queue
        traffic._run.operators.claim_planner()
        traffic._remember()
        return traffic

    def advance(self, seconds: float) -> None:
        """Moves the clock on."""
        if not 0 <= seconds <= DAY:
            raise InputError(Diagnostic("bad-time", f"the clock goes on by 0 to {DAY:,} seconds at a time"))
        self._catch_up()
        self._run_until(self._now + seconds)

    def entries(self) -> list[str]:
        """Returns the line ends at which trains come in."""
        return self._prepared.entries()

    def send(self, entry: str, to: str | None = None) -> str:
        """Offers a train at a line end, and returns its name.

        Without `to` it takes any way that is set, and asks for that to the furthest exit.
        """
        self._catch_up()
        if len(self._run.trains) >= MAX_TRAINS:
            raise too_many_trains()
        if not self.entries():
            raise InputError(Diagnostic("no-way", "this station has no line end", suggestion="put a train on by hand"))
        entry = known_name(entry, self.entries(), "entry")
        itineraries = self._prepared.itineraries
        if to:
            goal = known_name(to, self._prepared.track.places, "place", kind="bad-timetable")
        else:
            _, first_piece = itineraries.entries(entry)[0]
            goal = itineraries.furthest_exit(entry, []) or first_piece
        service = Service(self._new_name(), "", entry, goal, self._now)
        train = self._start_any_type(service, lambda typed: self._run.send(typed, roaming=not to))
        self._run_until(self._now)
        return train.name

    def wanted(self, posts: Collection[str] | None = None) -> list[Step]:
        """Returns the single steps that are awaited at the manned posts, or some of them, in an order that works."""
        self._catch_up()
        return self._run.operators.wanted(posts)

    def trains(self) -> list[TrainStatus]:
        """Returns the status of every train, in the order in which they are due."""
        self._catch_up()
        run, now = self._run, self._now
        started = [status_of_train(run, train, now) for train in run.trains]
        to_come = [status_of_service(service, now) for service in run.to_come]
        return sorted(self._gone + started + to_come, key=lambda status: now if status.due is None else status.due)

    def alarms(self) -> list[str]:
        """Returns what is new to tell: a train that could not have stopped, or trains that wait for each other."""
        self._catch_up()
        found, self._run.alarms = self._run.alarms, []
        standing = [train for train in self._run.operators.asking() if self._has_stood_long(train)]
        ring = waiting_ring(standing)
        if ring and ring != self._reported_ring and not self.wanted():
            self._reported_ring = ring
            lines = [gettext("Deadlock. These trains wait for each other:")]
            for train in standing:
                if train.name in ring:
                    place, cause = train.next_authority.name, train.cause.words
                    lines.append(
                        gettext("train {train} waits at {place}: {cause}", train=train.name, place=place, cause=cause)
                    )
            found.append(joined("\n  ", lines))
        return found

    def _has_stood_long(self, train: RunningTrain) -> bool:
        halted = max(train.needed_by, train.motion.phases[-1].time)
        return self._now >= halted + STANDING

    def _new_name(self) -> str:
        return next(name for name in map(str, count(1)) if name not in self._names)

    def _start_any_type(self, service: Service, start: Callable[[Service], RunningTrain]) -> RunningTrain:
        """Starts the service as the first type of train that can run that way. Its own type is tried first."""
        *others, last = sorted(self._prepared.types, key=lambda name: name != service.type)
        for name in others:
            with suppress(InputError):
                train = start(replace(service, type=name))
                break
        else:
            train = start(replace(service, type=last))
        self._names.add(train.name)
        return train

    def _start(self, services: list[Service], lost: list[RunningTrain], roaming: set[RunningTrain]) -> None:
        """Begins a run. The trains that were `lost` with an earlier one are looked for on the track."""
        self._run = LiveRun(self._prepared, services, self.engine)
        self._run.roaming |= roaming
        self._has_thought_again = True
        """Whether the operators have looked for every plan anew since the last step was taken."""
        self.engine.clear_queue()
        self.engine.now = self._now
        self._run.begin()
        self._adopt_strays(lost)
        self._run.logbook.wake()
        self._remember()

    def _run_until(self, time: float) -> None:
        with suppress(NeverSettles):  # The relays stay as they are until the person does something about them.
            self.engine.run(time)
            if not self.engine.queued and not self._has_thought_again:
                self._has_thought_again = True
                self._run.operators.think_again()
        if len(self.engine.log) != self._seen_length:
            self._has_thought_again = False
        self.engine.now = self._now = time
        self._remember()

    def _remember(self) -> None:
        """Notes how the engine stands, so that what the person does next can be told from it."""
        log = self.engine.log
        self._seen_state = set(self.engine.state)
        self._seen_length = len(log)
        self._seen_last = log[-1:]

    def _catch_up(self) -> None:
        """Takes in whatever the person has done since the last call."""
        engine, length = self.engine, self._seen_length
        engine.now = self._now
        if engine.machine is not self._prepared.machine:
            self._start_anew()
        elif len(engine.log) != length or engine.state != self._seen_state:
            undone = length > 0 and engine.log[length - 1 : length] != self._seen_last
            self._react([] if undone else engine.log[length:])
        if self._manned != self._run.operators.manned:
            self.manned = self._manned  # The caller may have changed the set itself, so its names are checked.
            self._run.operators.man(self._manned)
        self._run_until(self._now)

    def _react(self, entries: list[LogEntry]) -> None:
        """Tells drivers and operators of the person's steps. After an undo there are none, and only the state tells."""
        run, masks = self._run, self._prepared.planner.masks
        differing = self.engine.state ^ self._seen_state
        changed = masks.of(differing)
        run.logbook.note(changed)
        lost = [train for train, variable in run.on_track.items() if variable not in self.engine.state]
        for train in lost:
            run.remove(train)
        run.look_out(differing | {abs(literal) for entry in entries for literal in entry.changes})
        self._adopt_strays(lost)
        run.operators.saw(entries, changed ^ masks.changed_by(entries))

    def _start_anew(self) -> None:
        """Carries the traffic over to another machine, as after a fault has been injected."""
        run = self._run
        left = [train for train in run.trains if train.finished is not None and train not in run.on_track]
        self._gone += [status_of_train(run, train, self._now) for train in left]
        coming = [train.service for train in run.trains if not train.milestone and train.finished is None]
        coming += run.to_come
        names = {service.name for service in coming}
        self._prepared = _StationWithPerson(self.engine.machine)
        for train in run.on_track:
            train.row = NO_ROW
        self._start([service.waiting_only_for(names) for service in coming], list(run.on_track), run.roaming)

    def _adopt_strays(self, lost: list[RunningTrain]) -> None:
        """Gives a journey to each train on the track that the run does not know. It may be one of those `lost`."""
        run = self._run
        strays = (run.last_crossed.keys() & self.engine.state) - set(run.on_track.values())
        for variable in sorted(strays):
            old = _likeliest(lost, run.last_crossed[variable][1])
            with suppress(InputError):  # No train could start there, so it stays for the person to move.
                self._adopt(variable, old)
                lost = [train for train in lost if train is not old]
        for train in lost:
            run.write_off(train)

    def _adopt(self, variable: int, old: RunningTrain | None) -> None:
        """Starts the train that a variable stands for, as a new one or as the `old` one found again."""
        run = self._run
        if old is None:
            service = Service(self._new_name(), "", run.last_crossed[variable][1], "")
            roaming = True
        else:
            had_arrived = not old.journey.leaves and old.milestone == len(old.journey.milestones)
            roaming = had_arrived or old in run.roaming
            service = replace(old.service, goal="") if roaming else old.service
        train = self._start_any_type(service, lambda typed: run.adopt(variable, typed, roaming))
        if old:
            train.take_over(old)
            run.trains = [other for other in run.trains if other is not old]


def _likeliest(lost: list[RunningTrain], piece: str) -> RunningTrain | None:
    """Returns the lost train that has the piece on its way and was nearest to it, or else the first that was lost."""
    distances = []
    for train in lost:
        for index, stretch in enumerate(train.journey.way):
            if stretch.piece == piece:
                distances.append((abs(index - train.head), train))
    if distances:
        return min(distances, key=lambda pair: pair[0])[1]
    return lost[0] if lost else None
