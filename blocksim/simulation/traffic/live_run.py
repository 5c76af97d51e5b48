"""A run whose drivers keep a lookout, since a person may clear, throw back or move anything at any time."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

from blocksim.base.diagnostics import InputError
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import why
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.diversions import diverted
from blocksim.simulation.traffic.journey import Leg
from blocksim.simulation.traffic.live_operators import Colleagues
from blocksim.simulation.traffic.motion import Stalls
from blocksim.simulation.traffic.move_plans import REST
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run import Run
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.signal_ways import as_it_lies, stopping_at
from blocksim.simulation.traffic.train_ways import Stretch
from blocksim.simulation.traffic.trains import Train
from blocksim.station.track import Boundary, Piece

NO_ROW = -1


class WatchfulRun(Run):
    """`places` has the variable of each train on the track. A `free` train takes any way that it finds set.

    A train is `held` by what refuses its next step, and `wrecked` by an accident or a gradient. `alarms` collects
    what the person should be told at once.
    """

    operators: Colleagues
    _staff = Colleagues

    def __init__(self, plant: Plant, services: Sequence[Service], engine: Engine) -> None:
        super().__init__(plant, services, engine=engine)
        self.logbook.dispatch = self._dispatch
        machine = self._machine = plant.machine
        self.places: dict[Train, int] = {}
        self.free: set[Train] = set()
        self.held: dict[Train, str] = {}
        self.wrecked: dict[Train, str] = {}
        self.alarms: list[str] = []
        self.heads = {variable: place for place, variable in (*machine.stands.items(), *machine.spans.items())}
        signals = (*machine.layout.signal_at.values(), *machine.layout.shunt_at.values())
        self._clear = {signal.name: machine.literal_of(signal.name, "clear") for signal in signals}
        self._pulled = {n for n, clear in self._clear.items() if self._holds(clear) and not self._at_rest(clear)}
        self._trusted: dict[Train, int] = {}

    def _holds(self, literal: int) -> bool:
        return self._machine.logic.holds(literal, self.engine.state)

    def _at_rest(self, literal: int) -> bool:
        return self._machine.logic.holds(literal, REST)

    def send(self, service: Service, free: bool) -> Train:
        train = Train(self.plant, service, service.name, NO_ROW, 0, self.engine.now, at_once=True)
        self.trains.append(train)
        self.free.update([train] * free)
        self._ask(train)
        return train

    def adopt(self, variable: int, service: Service, free: bool) -> Train:
        """A train that stands on the track starts from there, and runs up to the next signal."""
        machine, place = self._machine, self.heads[variable]
        across = machine.spans.get(place) == variable
        so_far = self._lying(place, strict=False)
        if across:
            rear, origins = place[0], (o for o, p in machine.stands if p == place[0])
            fitting = (Stretch(o, rear, *on) for o in origins for on in machine.layout.onward(o, rear))
            so_far.insert(0, next(stretch for stretch in fitting if stretch.to == place[1]))
        service, journey = diverted(self.plant, replace(service, time=self.engine.now, calls=()), so_far, True)
        train = Train(self.plant, service, service.name, NO_ROW, 0, self.engine.now, journey, at_once=True)
        train.skip(1 + across)
        self.trains.append(train)
        self.places[train] = variable
        self.free.update([train] * free)
        while train.leg < len(journey.legs) and journey.first_of(train.leg) <= across:
            self.operators.yield_to(train)
        return train

    def remove(self, train: Train) -> None:
        self.operators.forget(train)
        train.stamp, train.finished = train.stamp + 1, train.finished or self.engine.now
        for record in (self.places, self.held, self.wrecked):
            record.pop(train, None)

    def write_off(self, train: Train) -> None:
        """Nobody waits any longer for a train that has been taken away."""
        self._tell("arrived", train)

    def look_out(self, touched: set[int]) -> None:
        """The person has changed these variables."""
        support = self._machine.logic.support
        for name in (name for name, clear in self._clear.items() if not support(clear).isdisjoint(touched)):
            (self._pulled.add if self._holds(self._clear[name]) else self._pulled.discard)(name)
        for train in [train for train in self.trains if train.finished is None and train not in self.wrecked]:
            journey = train.journey
            for number, leg in enumerate(journey.legs[: train.leg]):
                ahead = journey.first_of(number) > train.head
                turned = next(
                    (n for n in leg.stretches if n >= train.head and self._lies_otherwise(journey.way[n])), -1
                )
                if ahead and (
                    turned >= 0 or not (support(leg.passing).isdisjoint(touched) or self._holds(leg.passing))
                ):
                    self._pulled.update(self._signals_off(journey.place_of(number)))
                    self._note_overrun(train, leg)
                    self._stop_short(train, number, leg.start)
                    self._ask(train)
                    break
                if turned >= 0:
                    self._stop_short(train, number, journey.ends[turned])
                    self._divert(train, turned, self._lying(journey.way[turned][:2], strict=False))
                    self.operators.yield_to(train)
                    break

    def _note_overrun(self, train: Train, leg: Leg) -> None:
        """No train of the model passes a signal at stop, so it must be said when a real one would."""
        head = train.motion.at(self.engine.now)
        needed, left = head.speed**2 / (2 * train.journey.train.braking), max(0.0, leg.start - head.position)
        if train.mark and needed > left + 1:
            self.alarms.append(
                f"Train {train.name} is {left:.0f} m from {leg.name}, and needs {needed:.0f} m to stop. "
                "A real train would run past it. This one is stopped short, since none in the model passes a signal."
            )

    def _lies_otherwise(self, stretch: Stretch) -> bool:
        """Whether facing points lead elsewhere."""
        legs = self._machine.layout.onward(stretch.origin, stretch.piece) if stretch.position else ()
        return any(to != stretch.to and self._holds(self._machine.lies(stretch.piece, lie)) for to, lie in legs)

    def _stop_short(self, train: Train, leg: int, position: float) -> None:
        self.operators.withdraw(train, leg)
        train.leg = leg
        self._drive(train, position)

    def _drive(self, train: Train, authority: float) -> None:
        try:
            train.brake_for(self.engine.now, authority)
        except Stalls as stall:
            self.wrecked[train] = f"has stalled in {stall}"
        self._await_mark(train)

    def _signals_off(self, place: Boundary) -> list[str]:
        signals = (self._machine.layout.signal_at.get(place), self._machine.layout.shunt_at.get(place))
        return [signal.name for signal in signals if signal and self._holds(self._clear[signal.name])]

    def _lying(self, place: Boundary, strict: bool = True) -> list[Stretch]:
        """The way as it is set. If `strict`, none unless it leads through to a signal or an end."""
        machine = self._machine
        main = machine.layout.signal_at.get(place)
        shunting = not (main and self._holds(self._clear[main.name]))
        way = list(as_it_lies(machine, place, self.engine.state, shunting))
        if not strict:
            return way or [Stretch(*place, *(machine.layout.onward(*place) or [("", "")])[0])]
        on = way and isinstance(machine.station.named.get(way[-1].to), Piece)
        return [] if on and not stopping_at(machine, (way[-1].piece, way[-1].to), shunting) else way

    def _divert(self, train: Train, index: int, lying: list[Stretch]) -> None:
        way = train.journey.way
        train.divert(*diverted(self.plant, train.service, [*way[:index], *lying], train.journey.standing))

    def _dispatch(self) -> bool:
        for train in self.operators.asking():
            self._look_at_signal(train)
        for train in [train for train in self.held if self._can_go_on(train)]:
            del self.held[train]
            self._drive(train, train.journey.legs[train.leg - 1].end)
        return self.operators.dispatch()

    def _look_at_signal(self, train: Train) -> None:
        """A driver goes wherever the person has cleared the signal for. Other signals are for the operators to give."""
        journey, number = train.journey, train.leg
        index, place = journey.first_of(number), journey.place_of(number)
        pulled = self._pulled.intersection(self._signals_off(place))
        if not (pulled or train in self.free) or not self._holds(journey.legs[number].passing):
            return
        if index < len(journey.way):
            if journey.way[index].turned or not (lying := self._lying(place)):
                return
            if any(
                set_[:2] != meant[:2] or (meant.to and set_.to != meant.to)
                for set_, meant in zip(lying, journey.way[index:], strict=False)
            ):
                self.operators.withdraw(train, number)
                self._divert(train, index, lying)
                self.operators.ask(train)
        if pulled:
            self._trusted[train] = number
            self.operators.yield_to(train)

    def _ask(self, train: Train) -> None:
        if train.leg < len(train.journey.legs):
            self.logbook.at(train.need - train.leads[train.leg], partial(self._ask_if_due, train, train.leg))

    def _ask_if_due(self, train: Train, leg: int) -> None:
        if (
            train.leg == leg < len(train.journey.legs)
            and train.finished is None
            and train not in self.operators.asking()
        ):
            self.operators.ask(train)

    def _granted(self, train: Train) -> None:
        self._pulled.difference_update(self._signals_off(train.journey.place_of(train.leg)))
        try:
            super()._granted(train)
        except Stalls:
            self.wrecked[train] = f"has stalled in {train.journey.way[train.head].piece}"
        if train in self.held:
            self._drive(train, -inf)

    def _can_go_on(self, train: Train) -> bool:
        """A driver stops short of danger, unless the person's signal has told him that there is none."""
        action = self.engine.action_for(train.journey.marks[train.mark].step)
        return bool(action and (action.effects or self._trusted.get(train) == train.leg - 1))

    def _await_mark(self, train: Train) -> None:
        """The engine sees the head of a long train late, so it must be kept from a signal that was thrown back."""
        marks = train.journey.marks[train.mark : train.mark + 1]
        heads_on = any(mark.step.startswith(("enter", "advance", "turn")) for mark in marks)
        if (
            train in self.held
            or train in self.wrecked
            or (heads_on and train.head + 1 >= train.journey.first_of(train.leg))
        ):
            train.stamp += 1
        else:
            super()._await_mark(train)

    def _take_mark(self, train: Train) -> None:
        step, start = train.journey.marks[train.mark].step, len(self.engine.log)
        try:
            if step and not self._can_go_on(train):
                return self._hold(train, next((hold.text for hold in why(self.engine, step)), "the way is not clear"))
            if step and (action := self.engine.action_for(step)) and not action.effects:
                self.logbook.take(step)
                self.wrecked[train] = f"has had an accident: {action.story}"
                return self._drive(train, -inf)
            super()._take_mark(train)
        except (Refused, NeverSettles) as error:
            self.wrecked[train] = f"cannot go on: {str(error).splitlines()[0]}"
            return self._drive(train, -inf)
        for entry in self.engine.log[start : start + 1]:
            self.places.pop(train, None)
            self.places.update((train, x) for x in entry.changes if x in self.heads)
        return None

    def _hold(self, train: Train, cause: str) -> None:
        self.held[train] = cause
        self._drive(train, -inf)

    def _tell(self, event: str, train: Train) -> None:
        super()._tell(event, train)
        moved = len(train.journey.way) > 1
        if event == "arrived" and train in self.free and train in self.places and moved:
            variable = self.places[train]
            self.remove(train)
            self.trains.remove(train)
            with suppress(InputError):
                self.adopt(variable, replace(train.service, goal=""), True).take_over(train)
