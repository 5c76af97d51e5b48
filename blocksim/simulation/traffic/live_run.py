"""A run whose drivers keep a lookout, since a person may clear, throw back or move anything at any time."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

from blocksim.base.diagnostics import InputError
from blocksim.base.messages import changed, gettext, pgettext
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import why
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.diversions import diverted
from blocksim.simulation.traffic.itineraries import Stretch
from blocksim.simulation.traffic.journey import Authority
from blocksim.simulation.traffic.live_operators import LiveOperators
from blocksim.simulation.traffic.motion import Stalls
from blocksim.simulation.traffic.move_planner import REST
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.run import Happening, TimetableRun
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.signal_choices import legs_as_set
from blocksim.simulation.traffic.trains import RunningTrain
from blocksim.station.steps import Step
from blocksim.station.track import Boundary

NO_ROW = -1
"""The row of a train that is not in the timetable."""
_ON_THE_SPOT = -inf
"""As the position at which a train is to stop, this stops it at once."""


class LiveRun(TimetableRun):
    """A run on an engine that a person works too."""

    operators: LiveOperators
    _operators_class = LiveOperators

    def __init__(self, prepared: PreparedStation, services: Sequence[Service], engine: Engine) -> None:
        super().__init__(prepared, services, engine=engine)
        self.logbook.dispatch = self._dispatch
        machine = self._machine = prepared.machine
        self._layout = machine.layout
        places = (*machine.railway.wholly_beyond.items(), *machine.railway.head_across.items())
        self.last_crossed = {variable: boundary for boundary, variable in places}
        """For each variable that stands for a train's head, a boundary over which it has come."""
        self.on_track: dict[RunningTrain, int] = {}
        """The trains on the track, each with the variable that stands for it now."""
        self.roaming: set[RunningTrain] = set()
        """The trains that have no goal of their own, and take any way that they find set."""
        self.held: dict[RunningTrain, str] = {}
        """The trains whose next step is refused, each with the cause."""
        self.wrecked: dict[RunningTrain, str] = {}
        """The trains that will never go on, each with what has happened to it."""
        self.alarms: list[str] = []
        """What the person should be told at once."""
        signals = (*self._layout.signal_at.values(), *self._layout.shunt_at.values())
        self._clear = {signal.name: machine.literal_of(signal.name, "clear") for signal in signals}
        self._pulled_by_person = {
            name for name, clear in self._clear.items() if self._holds(clear) and not machine.logic.holds(clear, REST)
        }
        """The signals that the person has cleared, and that no train has been given yet."""
        self._trusted: dict[RunningTrain, int] = {}
        """For a train, the last authority that it took on such a signal."""

    def piece_of(self, train: RunningTrain) -> str | None:
        """Returns the piece that the train has its head in, or None if it is not on the track."""
        return self.last_crossed[self.on_track[train]][1] if train in self.on_track else None

    def send(self, service: Service, roaming: bool) -> RunningTrain:
        """Offers a further train at once. Raises InputError."""
        train = RunningTrain(self.prepared, service, service.name, NO_ROW, 0, self.engine.now, at_once=True)
        self._add(train, roaming)
        self._ask(train)
        return train

    def adopt(self, variable: int, service: Service, roaming: bool) -> RunningTrain:
        """Starts the train that a variable stands for from where it is, up to the next signal. Raises InputError."""
        boundary, now = self.last_crossed[variable], self.engine.now
        so_far = self._stretches_ahead(boundary)
        head = 0
        if self._machine.railway.head_across.get(boundary) == variable:  # Its tail is in the piece before.
            so_far.insert(0, self._stretch_before(boundary))
            head = 1
        service, journey = diverted(self.prepared, replace(service, time=now, calls=()), so_far, standing=True)
        train = RunningTrain(self.prepared, service, service.name, NO_ROW, 0, now, journey, at_once=True)
        train.skip(head + 1)
        self._add(train, roaming)
        self.on_track[train] = variable
        while train.needs_authority and journey.first_stretch_of(train.granted) <= head:
            self.operators.yield_to(train)
        return train

    def remove(self, train: RunningTrain) -> None:
        """Ends the journey of a train that is no longer where the run had it."""
        self.operators.forget(train)
        train.revision += 1
        train.finished = train.finished or self.engine.now
        for record in (self.on_track, self.held, self.wrecked):
            record.pop(train, None)

    def write_off(self, train: RunningTrain) -> None:
        """Lets the trains start that wait for one which has been taken away."""
        self._announce("arrived", train)

    def look_out(self, touched: set[int]) -> None:
        """Lets the drivers see what the person has done, given the variables that have changed."""
        for name, clear in self._clear.items():
            if self._depends_on(clear, touched):
                if self._holds(clear):
                    self._pulled_by_person.add(name)
                else:
                    self._pulled_by_person.discard(name)
        for train in [train for train in self.trains if train.finished is None and train not in self.wrecked]:
            self._check_authorities(train, touched)

    def _add(self, train: RunningTrain, roaming: bool) -> None:
        self.trains.append(train)
        if roaming:
            self.roaming.add(train)

    def _holds(self, literal: int) -> bool:
        return self._machine.logic.holds(literal, self.engine.state)

    def _depends_on(self, literal: int, variables: set[int]) -> bool:
        return not self._machine.logic.support(literal).isdisjoint(variables)

    def _check_authorities(self, train: RunningTrain, touched: set[int]) -> None:
        """Stops or diverts a train at the first of its authorities that the person has spoilt."""
        journey, head = train.journey, train.head
        for number, authority in enumerate(journey.authorities[: train.granted]):
            thrown = [i for i in authority.stretches if i >= head and self._leads_elsewhere(journey.way[i])]
            thrown_back = self._depends_on(authority.may_pass, touched) and not self._holds(authority.may_pass)
            if journey.first_stretch_of(number) > head and (thrown or thrown_back):
                self._pulled_by_person.update(self._clear_signals_at(journey.start_of(number)))
                self._note_overrun(train, authority)
                self._take_back(train, number, authority.start)
                self._ask(train)
                return
            if thrown:  # The train is past the signal, so it must go where the points lead.
                self._take_back(train, number, journey.ends[thrown[0]])
                self._divert(train, thrown[0], self._stretches_ahead(journey.way[thrown[0]].entry))
                self.operators.yield_to(train)
                return

    def _note_overrun(self, train: RunningTrain, authority: Authority) -> None:
        """Raises an alarm if a real train would run past the signal, since none in the model does."""
        head = train.motion.at(self.engine.now)
        needed = head.speed**2 / (2 * train.journey.train.braking)
        left = max(0.0, authority.start - head.position)
        if train.milestone and needed > left + 1:
            self.alarms.append(
                gettext(
                    "Train {train} is {left:.0f} m from {place}, and needs {needed:.0f} m to stop. A real train would "
                    "run past it. This one is stopped short, since none in the model passes a signal.",
                    train=train.name,
                    left=left,
                    place=authority.name,
                    needed=needed,
                )
            )

    def _leads_elsewhere(self, stretch: Stretch) -> bool:
        """Tells whether the stretch is over facing points that now lie for another way."""
        if not stretch.position:
            return False
        others = (leg for leg in self._layout.legs(stretch.entry) if leg.to != stretch.to)
        return any(self._holds(self._machine.lies(leg.piece, leg.position)) for leg in others)

    def _take_back(self, train: RunningTrain, authority: int, position: float) -> None:
        """Takes this authority and the later ones from a train, and stops it at the position."""
        self.operators.withdraw(train, authority)
        train.granted = authority
        self._drive_to(train, position)

    def _drive_to(self, train: RunningTrain, position: float) -> None:
        try:
            train.brake_for(self.engine.now, position)
        except Stalls as stall:
            self.wrecked[train] = _has_stalled(str(stall))
        self._await_milestone(train)

    def _clear_signals_at(self, place: Boundary) -> list[str]:
        signals = (self._layout.signal_at.get(place), self._layout.shunt_at.get(place))
        return [signal.name for signal in signals if signal and self._holds(self._clear[signal.name])]

    def _is_shunting_from(self, place: Boundary) -> bool:
        """Tells whether a train that goes on from the place must stop at shunt signals, for want of a main signal."""
        main = self._layout.signal_at.get(place)
        return not (main and self._holds(self._clear[main.name]))

    def _stretches_ahead(self, place: Boundary) -> list[Stretch]:
        """Returns the way from a boundary as far as it is set, but at least the first piece."""
        legs = list(legs_as_set(self._machine, place, self.engine.state, self._is_shunting_from(place)))
        return [Stretch.of(leg) for leg in legs or self._layout.legs(place)[:1]]

    def _complete_way(self, place: Boundary) -> list[Stretch]:
        """Returns the way from a boundary if it is set all through to a signal or an end, and otherwise nothing."""
        shunting = self._is_shunting_from(place)
        legs = list(legs_as_set(self._machine, place, self.engine.state, shunting))
        if legs and self._layout.ends_movement(legs[-1].exit, shunting):
            return [Stretch.of(leg) for leg in legs]
        return []

    def _stretch_before(self, boundary: Boundary) -> Stretch:
        """Returns a stretch by which a train can come to the boundary."""
        entries = (entry for entry in self._machine.railway.wholly_beyond if entry[1] == boundary[0])
        return next(Stretch.of(leg) for entry in entries for leg in self._layout.legs(entry) if leg.exit == boundary)

    def _divert(self, train: RunningTrain, index: int, stretches: list[Stretch]) -> None:
        """Gives the train a new journey, which takes these stretches from the given index on."""
        so_far = train.journey.way[:index] + stretches
        train.divert(*diverted(self.prepared, train.service, so_far, train.journey.standing))

    def _dispatch(self) -> bool:
        for train in self.operators.asking():
            self._look_at_signal(train)
        for train in [train for train in self.held if self._can_go_on(train)]:
            del self.held[train]
            self._drive_to(train, train.journey.authorities[train.granted - 1].end)
        return self.operators.dispatch()

    def _look_at_signal(self, train: RunningTrain) -> None:
        """Lets a driver go wherever the person has cleared the signal for. Other signals are the operators' to give."""
        journey, number = train.journey, train.granted
        index, place = journey.first_stretch_of(number), journey.start_of(number)
        pulled = not self._pulled_by_person.isdisjoint(self._clear_signals_at(place))
        if not (pulled or train in self.roaming) or not self._holds(train.next_authority.may_pass):
            return
        if index < len(journey.way):
            as_set = [] if journey.way[index].turned else self._complete_way(place)
            if not as_set:
                return
            if _diverge(as_set, journey.way[index:]):
                self.operators.withdraw(train, number)
                self._divert(train, index, as_set)
                self.operators.ask(train)
        if pulled:
            self._trusted[train] = number
            self.operators.yield_to(train)

    def _ask(self, train: RunningTrain) -> None:
        if train.needs_authority:
            self.logbook.at(train.asks_at, partial(self._ask_if_still_due, train, train.granted))

    def _ask_if_still_due(self, train: RunningTrain, authority: int) -> None:
        still_due = train.granted == authority and train.needs_authority and train.finished is None
        if still_due and train not in self.operators.asking():
            self.operators.ask(train)

    def _granted(self, train: RunningTrain) -> None:
        self._pulled_by_person.difference_update(self._clear_signals_at(train.journey.start_of(train.granted)))
        try:
            super()._granted(train)
        except Stalls:
            self.wrecked[train] = _has_stalled(train.journey.way[train.head].piece)
        if train in self.held:
            self._drive_to(train, _ON_THE_SPOT)

    def _can_go_on(self, train: RunningTrain) -> bool:
        """Tells whether the driver takes his next step.

        He stops short of an accident, which is an action without effects, unless the person's signal has misled him.
        """
        step = train.journey.milestones[train.milestone].step
        action = self.engine.action_for(step) if step else None
        if action is None:
            return False
        return bool(action.effects) or self._trusted.get(train) == train.granted - 1

    def _await_milestone(self, train: RunningTrain) -> None:
        if train in self.held or train in self.wrecked or self._would_pass_its_authority(train):
            train.revision += 1
        else:
            super()._await_milestone(train)

    def _would_pass_its_authority(self, train: RunningTrain) -> bool:
        """Tells whether the train's next step takes its head beyond what it has been given.

        The engine sees the head of a long train late, so it must be kept from a signal that has been thrown back.
        """
        milestones = train.journey.milestones
        if train.milestone >= len(milestones) or not milestones[train.milestone].moves_head:
            return False
        return train.head + 1 >= train.journey.first_stretch_of(train.granted)

    def _pass_milestone(self, train: RunningTrain) -> None:
        step = train.journey.milestones[train.milestone].step
        start = len(self.engine.log)
        try:
            if step and self._is_stopped_at(train, step):
                self._drive_to(train, _ON_THE_SPOT)
                return
            super()._pass_milestone(train)
        except (Refused, NeverSettles) as error:
            self.wrecked[train] = pgettext("train", "cannot go on: {cause}", cause=changed(str(error), _first_line))
            self._drive_to(train, _ON_THE_SPOT)
            return
        if len(self.engine.log) > start:
            self.on_track.pop(train, None)
            for literal in self.engine.log[start].changes:
                if literal in self.last_crossed:
                    self.on_track[train] = literal

    def _is_stopped_at(self, train: RunningTrain, step: Step) -> bool:
        """Holds the train or lets it have its accident, unless its step goes well. Tells whether it did either."""
        if not self._can_go_on(train):
            holds = why(self.engine, step)
            self.held[train] = holds[0].text if holds else gettext("the way is not clear")
            return True
        action = self.engine.action_for(step)
        if action and not action.effects:
            self.logbook.take(step)
            self.wrecked[train] = pgettext("train", "has had an accident: {story}", story=action.story)
            return True
        return False

    def _announce(self, happening: Happening, train: RunningTrain) -> None:
        """Also gives a roaming train a further journey, if it has moved and is still on the track."""
        super()._announce(happening, train)
        has_moved = len(train.journey.way) > 1
        if happening == "arrived" and train in self.roaming and train in self.on_track and has_moved:
            variable = self.on_track[train]
            self.remove(train)
            self.trains.remove(train)
            with suppress(InputError):
                self.adopt(variable, replace(train.service, goal=""), roaming=True).take_over(train)


def _has_stalled(piece: str) -> str:
    return pgettext("train", "has stalled in {piece}", piece=piece)


def _first_line(text: str) -> str:
    return text.partition("\n")[0]


def _diverge(as_set: list[Stretch], meant: list[Stretch]) -> bool:
    """Tells whether the way that is set parts from the itinerary before either ends."""
    return any(
        one.entry != other.entry or (other.to and one.to != other.to) for one, other in zip(as_set, meant, strict=False)
    )
