"""What a user can do to the simulated layout by hand: put trains on it, and make things go wrong."""

from collections.abc import Callable
from itertools import count
from typing import TypeVar

from blocksim.base.diagnostics import did_you_mean, listed
from blocksim.control.rehearsal.layout import PACE, SimulatedLayout, Train
from blocksim.station.apparatus import Part
from blocksim.station.track import End, LevelCrossing, Points, Section
from blocksim.station.ways import Leg

MOST_TRAINS = 100

P = TypeVar("P", bound=Part)


class Impossible(Exception):
    """A line for the layout that cannot be carried out. Its text says why."""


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
        part = self._part(name, (Section, End), "a plain section or a line end")
        neighbours, headings = layout.track.neighbours.get(name, []), self.headings(name)
        if not neighbours:
            raise Impossible(f"{name} is no plain length of the track")
        if isinstance(part, End) and not part.entry:
            raise Impossible(f"no train comes in at {name}")
        if layout.trains_in(part.section if isinstance(part, Section) else name):
            raise Impossible(f"there is a train in {name} already")
        if len(layout.trains) >= MOST_TRAINS:
            raise Impossible(f"the rehearsal has room for {MOST_TRAINS} trains")
        to = headings.get(towards, towards) if towards or len(neighbours) > 1 else neighbours[0]
        if to not in neighbours:
            raise Impossible("say " + " or ".join(f'"train {name} towards {heading}"' for heading in headings))
        origin = next((neighbour for neighbour in neighbours if neighbour != to), "")
        train = Train(next(self._numbers), [Leg((origin, name), "", (name, to))], layout.now + PACE)
        layout.trains.append(train)
        return f"{train} {'comes from' if isinstance(part, End) else 'is put in'} {name}"

    def _turn(self, text: str) -> str:
        train = self._train(text)
        if train.is_wrecked:
            raise Impossible(f"{train} is wrecked, and can only be lifted off")
        self._layout.turn(train)
        return f"{train} turns round"

    def _halt(self, text: str) -> str:
        train = self._train(text)
        train.is_halted = True
        return f"{train} halts in {train.head.piece}"

    def _go(self, text: str) -> str:
        train = self._train(text)
        if not train.is_halted:
            raise Impossible(f"{train} has not been halted; it {train.status}")
        train.is_halted = False
        return f"{train} may go on"

    def _lift(self, text: str) -> str:
        train = self._train(text)
        self._layout.trains.remove(train)
        return f"{train} is lifted off"

    def _stick(self, name: str) -> str:
        self._part(name, (Points, LevelCrossing), "points or a level crossing")
        self._layout.stuck.add(name)
        return f"{name} will stick half way"

    def _mend(self, name: str) -> str:
        if name not in self._layout.stuck:
            raise Impossible(f'"{name}" does not stick')
        self._layout.stuck.remove(name)
        return f"{name} is mended"

    def _throw(self, name: str) -> str:
        points = self._part(name, (Points,), "points")
        position = points.positions[0] if self._layout.lies[name] == "normal" else "normal"
        self._layout.throw(name, position)
        return f"{name} is thrown to {position} by hand"

    def _train(self, text: str) -> Train:
        """Returns the train in the piece of this name, or else the one with this number."""
        trains = self._layout.trains
        found = self._layout.trains_in(text) or [train for train in trains if str(train.number) == text]
        if not found:
            known = listed(f"{train.number} in {train.head.piece}" for train in trains) if trains else "none"
            raise Impossible(f"name a train by its number or its section; there is {known}")
        return found[0]

    def _part(self, name: str, kinds: tuple[type[P], ...], wanted: str) -> P:
        named = self._layout.station.named
        part = named.get(name)
        if not isinstance(part, kinds):
            hint = did_you_mean(name, (other for other in named if isinstance(named[other], kinds)))
            raise Impossible(f"name {wanted}; {hint}" if hint else f"name {wanted}")
        return part
