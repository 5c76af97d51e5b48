"""What a user can do to the simulated layout by hand: put trains on it, and make things go wrong."""

from collections.abc import Callable
from itertools import count
from typing import TypeVar

from blocksim.base.diagnostics import listed, with_likely_word
from blocksim.base.messages import gettext
from blocksim.control.rehearsal.layout import PACE, SimulatedLayout, Train
from blocksim.station.apparatus import Part
from blocksim.station.state_words import state_word
from blocksim.station.track import End, LevelCrossing, Points, Section
from blocksim.station.ways import Leg

MOST_TRAINS = 100

P = TypeVar("P", bound=Part)


class Impossible(Exception):
    """A line for the layout that cannot be carried out. Its `cause` says why, as a message."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


class Hands:
    """Carries out lines such as `train main towards ME`. Each method is given what follows the verb."""

    def __init__(self, layout: SimulatedLayout) -> None:
        self._layout = layout
        self._numbers = count(1)
        self.verbs: dict[str, Callable[[str], str]] = {
            "train": self._add_train,
            "turn": self._turn,
            "halt": self._halt,
            "go": self._go,
            "lift": self._lift,
            "stick": self._stick,
            "mend": self._mend,
            "throw": self._throw,
        }
        """Each returns the news, or raises `Impossible`."""

    def headings(self, name: str) -> dict[str, str]:
        """Returns the neighbours of a section, each under the name of the signal before it, or else under its own."""
        track, found = self._layout.track, {}
        for neighbour in track.neighbours.get(name, ()):
            signal = track.signal_facing((name, neighbour), shunting=True)
            found[signal.name if signal else neighbour] = neighbour
        return found

    def _add_train(self, text: str) -> str:
        layout = self._layout
        name, _, towards = text.partition(" towards ")
        part = self._part(name, (Section, End), gettext("name a plain section or a line end"))
        neighbours, headings = layout.track.neighbours.get(name, []), self.headings(name)
        if not neighbours:
            raise Impossible(gettext("{part} is no plain length of the track", part=name))
        if isinstance(part, End) and not part.entry:
            raise Impossible(gettext("no train comes in at {end}", end=name))
        if layout.trains_in(part.section if isinstance(part, Section) else name):
            raise Impossible(gettext("there is a train in {section} already", section=name))
        if len(layout.trains) >= MOST_TRAINS:
            raise Impossible(gettext("the rehearsal has room for {number} trains", number=MOST_TRAINS))
        to = headings.get(towards, towards) if towards or len(neighbours) > 1 else neighbours[0]
        if to not in neighbours:
            lines = (f'"train {name} towards {heading}"' for heading in headings)
            raise Impossible(gettext("say {lines}", lines=listed(lines, "or")))
        origin = next((neighbour for neighbour in neighbours if neighbour != to), "")
        train = Train(next(self._numbers), [Leg((origin, name), "", (name, to))], layout.now + PACE)
        layout.trains.append(train)
        if isinstance(part, End):
            return gettext("train {train} comes from {end}", train=train.number, end=name)
        return gettext("train {train} is put in {section}", train=train.number, section=name)

    def _turn(self, text: str) -> str:
        train = self._train(text)
        if train.is_wrecked:
            raise Impossible(gettext("train {train} is wrecked, and can only be lifted off", train=train.number))
        self._layout.turn(train)
        return gettext("train {train} turns round", train=train.number)

    def _halt(self, text: str) -> str:
        train = self._train(text)
        train.is_halted = True
        return gettext("train {train} halts in {piece}", train=train.number, piece=train.head.piece)

    def _go(self, text: str) -> str:
        train = self._train(text)
        if not train.is_halted:
            # Translators: the status is one of the texts in the context "train", such as "waits at A".
            cause = gettext("train {train} has not been halted; it {status}", train=train.number, status=train.status)
            raise Impossible(cause)
        train.is_halted = False
        return gettext("train {train} may go on", train=train.number)

    def _lift(self, text: str) -> str:
        train = self._train(text)
        self._layout.trains.remove(train)
        return gettext("train {train} is lifted off", train=train.number)

    def _stick(self, name: str) -> str:
        self._part(name, (Points, LevelCrossing), gettext("name points or a level crossing"))
        self._layout.stuck.add(name)
        return gettext("{part} will stick half way", part=name)

    def _mend(self, name: str) -> str:
        if name not in self._layout.stuck:
            raise Impossible(gettext('"{part}" does not stick', part=name))
        self._layout.stuck.remove(name)
        return gettext("{part} is mended", part=name)

    def _throw(self, name: str) -> str:
        points = self._part(name, (Points,), gettext("name points"))
        position = points.positions[0] if self._layout.lies[name] == "normal" else "normal"
        self._layout.throw(name, position)
        return gettext("{points} is thrown to {position} by hand", points=name, position=state_word(position))

    def _train(self, text: str) -> Train:
        """Returns the train in the piece of this name, or else the one with this number."""
        trains = self._layout.trains
        found = self._layout.trains_in(text) or [train for train in trains if str(train.number) == text]
        if found:
            return found[0]
        if not trains:
            raise Impossible(gettext("name a train by its number or its section; there is none"))
        there = listed(gettext("{train} in {piece}", train=own.number, piece=own.head.piece) for own in trains)
        raise Impossible(gettext("name a train by its number or its section; there is {trains}", trains=there))

    def _part(self, name: str, kinds: tuple[type[P], ...], refusal: str) -> P:
        named = self._layout.station.named
        part = named.get(name)
        if not isinstance(part, kinds):
            fitting = (other for other in named if isinstance(named[other], kinds))
            raise Impossible(with_likely_word(refusal, name, fitting))
        return part
