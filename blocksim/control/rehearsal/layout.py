"""A simulated layout: points that take time, signals that show what they are told, and trains that obey those.

The railway of the proved machine cannot serve here. It reads the interlocking's own variables, whereas this layout must
know only what it is told, and must be able to differ from it. The walk over the track is the same.
"""

from collections.abc import Callable
from dataclasses import dataclass

from blocksim.base.messages import gettext, pgettext
from blocksim.control.equipment import TRAVEL, Equipment
from blocksim.control.program import Change, Input
from blocksim.station.design import Station
from blocksim.station.gear import AtSight
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, LevelCrossing, Piece, Points, RailContact, Signal
from blocksim.station.ways import Leg, as_it_lies, follow

TICK = 250
"""The milliseconds from one look at the layout to the next."""
PACE = 1000
"""The milliseconds between two moves of a train. Its head and its tail cross each joint in turn."""
THROW = 2000
"""The milliseconds that points and barriers take, unless they are taken to arrive sooner."""


@dataclass
class Train:
    """A train, which is shorter than any piece of track."""

    number: int
    legs: list[Leg]
    """The one or two legs that it is on, with its head on the last. A line end counts as a leg here."""
    due: int
    """The time of its next move."""
    is_running: bool = False
    """Whether it has come from a main signal, and so passes shunt signals."""
    is_at_sight: bool = False
    is_halted: bool = False
    is_wrecked: bool = False
    waits_for: str = ""
    """Why it cannot go on, in words that follow its place."""

    @property
    def head(self) -> Leg:
        return self.legs[-1]

    @property
    def status(self) -> str:
        """What the train does, in words that follow its name or its place."""
        if self.is_wrecked:
            return pgettext("train", "is wrecked")
        if self.is_halted:
            return pgettext("train", "is halted")
        return self.waits_for or pgettext("train", "runs")

    def whereabouts(self) -> str:
        """Returns a sentence on where the train is and what it does."""
        # Translators: the status is one of the texts in the context "train", such as "waits at A".
        return gettext(
            "train {train} in {piece} {status}", train=self.number, piece=self.head.piece, status=self.status
        )


class SimulatedLayout:
    """All that is outside the interlocking. `tell` gets the news, and `warn` whatever harms a train."""

    def __init__(
        self, station: Station, equipment: Equipment, tell: Callable[[str], None], warn: Callable[[str], None]
    ) -> None:
        self.station = station
        self.track = Layout(station)
        self.now = 0
        self.trains: list[Train] = []
        self.lies = {part.name: "normal" for part in station.every(Points)}
        """How points and barriers really lie. That is `moving` on the way."""
        self.lies.update((part.name, "open") for part in station.every(LevelCrossing))
        self.stuck: set[str] = set()
        self.aspects: dict[str, str] = {}
        self.passed: list[str] = []
        """The signals that trains have passed since this was last emptied."""
        self._equipment, self._tell, self._warn = equipment, tell, warn
        self._arriving: dict[str, tuple[str, int]] = {}
        """For points or barriers that are on the way, the position that they will reach, and when."""
        self._as_it_lies = as_it_lies(self.track.legs, lambda piece, position: self.lies[piece] == position)
        self._calling_on = {(name, line.aspect) for line in station.fitted(AtSight) for name in line.signals}

    # What the interlocking tells and is told

    def obey(self, change: Change) -> None:
        if change.verb == "show":
            self.aspects[change.part] = change.word
        elif change.verb == "drive":
            self.throw(change.part, change.word)

    def reading(self, sensor: Input) -> str:
        """Returns what a track circuit, a rail contact or a detection shows."""
        if sensor.kind == "track":
            return "occupied" if self.trains_in(sensor.part) else "empty"
        if sensor.kind == "contact":
            places = self.station.part(sensor.part, RailContact).places
            is_pressed = any(len(train.legs) > 1 and train.head.entry in places for train in self.trains)
            return "pressed" if is_pressed else "idle"
        return self.lies[sensor.part]

    def trains_in(self, name: str) -> list[Train]:
        """Returns the trains that have any part in a piece, in a section or at a line end."""
        return [
            train for train in self.trains if any(name in (leg.piece, self._section(leg.piece)) for leg in train.legs)
        ]

    def _section(self, name: str) -> str:
        part = self.station.named[name]
        return part.section if isinstance(part, Piece) else name

    # Points and barriers

    def throw(self, name: str, position: str) -> None:
        """Sets points or barriers moving, unless they lie so already."""
        if self.lies[name] == position:
            return
        part = self.station.named[name]
        if isinstance(part, Points):
            for train in self.trains:
                if any(leg.piece == name for leg in train.legs):
                    story = gettext("{points} moves under train {train}", points=name, train=train.number)
                    self._wreck(story, train)
        elif isinstance(part, LevelCrossing) and position == "open":
            for train in self.trains:
                if any(leg.piece in part.on for leg in train.legs):
                    story = gettext(
                        "the barriers of {crossing} rise while train {train} is on the crossing",
                        crossing=name,
                        train=train.number,
                    )
                    self._wreck(story, train)
        if name in self._equipment.detected:
            time = THROW
        elif isinstance(part, Points):
            time = min(THROW, round(self._equipment.travel.get(name, TRAVEL) * 1000) - TICK)
        else:
            time = 0
        self.lies[name] = "moving"
        self._arriving[name] = position, self.now + time

    def let_time_pass(self) -> None:
        """Moves the clock on by a tick, and lets points and barriers arrive."""
        self.now += TICK
        for name, (position, due) in list(self._arriving.items()):
            if due <= self.now and name not in self.stuck:
                self.lies[name] = position
                del self._arriving[name]

    # Trains

    def move(self, train: Train) -> None:
        """Lets a train make its next move, if that is due and nothing holds it."""
        if train.due > self.now or train.is_halted or train.is_wrecked:
            return
        if len(train.legs) > 1:
            self._move_tail(train)
        elif obstacle := self._obstacle(train):
            if obstacle != train.waits_for:
                train.waits_for = obstacle
                self._tell(train.whereabouts())
            return
        else:
            self._move_head(train)
        train.waits_for = ""
        train.due = self.now + PACE

    def turn(self, train: Train) -> None:
        train.legs = [
            Leg((leg.to, leg.piece), leg.position, (leg.piece, leg.origin) if leg.origin else None)
            for leg in reversed(train.legs)
        ]
        train.is_running = False
        train.waits_for = ""
        train.due = self.now + PACE

    def _move_tail(self, train: Train) -> None:
        del train.legs[0]
        if not self.track.is_piece(train.head.piece):
            self.trains.remove(train)
            self._tell(gettext("train {train} leaves at {end}", train=train.number, end=train.head.piece))

    def _obstacle(self, train: Train) -> str:
        """Returns what keeps a train from crossing the joint before it, if anything."""
        place = train.head.exit
        if place is None:
            return pgettext("train", "stands at the end of the track")
        ahead = self.station.named[place[1]]
        if isinstance(ahead, End) and not ahead.exit:
            return pgettext("train", "stands at {end}", end=ahead.name)
        signals = self._signals_heeded(train, place)
        clear = next((signal for signal in signals if self._admits(signal, place)), None)
        if signals and not clear:
            return pgettext("train", "waits at {place}", place=signals[0].name)
        is_at_sight = self._is_at_sight_past(clear) if clear else train.is_at_sight
        comes_unsignalled = not signals and not self.track.is_piece(place[0])
        if (is_at_sight or comes_unsignalled) and self._others_beyond(train, place):
            return pgettext("train", "stops short of the train in {section}", section=self._section(place[1]))
        return ""

    def _signals_heeded(self, train: Train, place: Boundary) -> list[Signal]:
        """Returns the signals at a place, of which one must be clear. A running train passes a lone shunt signal."""
        main, shunt = self.track.signal_at.get(place), self.track.shunt_at.get(place)
        if train.is_running and not main:
            return []
        return [signal for signal in (main, shunt) if signal]

    def _admits(self, signal: Signal, place: Boundary) -> bool:
        """Tells whether a signal is clear. A group signal is so only for the track for which the points lie."""
        if self.aspects.get(signal.name, "stop") == "stop":
            return False
        if len(signal.places) == 1 or not self.track.is_piece(place[1]):
            return True
        legs = list(follow(place, self._as_it_lies, self.track.ends_movement))
        return bool(legs) and self.track.ends_movement(legs[-1].exit)

    def _is_at_sight_past(self, signal: Signal) -> bool:
        return signal.shunt or (signal.name, self.aspects[signal.name]) in self._calling_on

    def _others_beyond(self, train: Train, place: Boundary) -> list[Train]:
        if not self.track.is_piece(place[1]):
            return []
        return [other for other in self.trains_in(self._section(place[1])) if other is not train]

    def _move_head(self, train: Train) -> None:
        place = train.head.exit
        assert place
        name = place[1]
        if clear := next((one for one in self._signals_heeded(train, place) if self._admits(one, place)), None):
            train.is_at_sight = self._is_at_sight_past(clear)
            train.is_running = not train.is_at_sight
            self.passed.append(clear.name)
            self._tell(gettext("train {train} passes {signal}", train=train.number, signal=clear.name))
        others = self._others_beyond(train, place)
        legs = list(self._as_it_lies(place))
        train.legs.append(legs[0] if legs else Leg(place, "", None))
        if others:
            story = gettext(
                "train {train} runs into train {other} in {section}",
                train=train.number,
                other=others[0].number,
                section=self._section(name),
            )
            self._wreck(story, train, *others)
        elif not legs and self.track.is_piece(name):
            story = gettext(
                "train {train} is derailed on {points}, which does not lie for it", train=train.number, points=name
            )
            self._wreck(story, train)
        for crossing in self.station.every(LevelCrossing):
            if name in crossing.on and self.lies[crossing.name] != "closed":
                story = gettext(
                    "train {train} runs onto {crossing}, whose barriers are not down",
                    train=train.number,
                    crossing=crossing.name,
                )
                self._wreck(story, train)

    def _wreck(self, story: str, *trains: Train) -> None:
        for train in trains:
            train.is_wrecked = True
        self._warn(story)
