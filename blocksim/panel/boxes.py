"""The signal boxes of a station, and the choices of which to show."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from blocksim.panel.plates import Plate, Plates
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.gear import TimedRelease, Token
from blocksim.station.signal_boxes import box_of, place_of
from blocksim.station.track import LevelCrossing, Signal
from blocksim.views.report.instruments import InstrumentGroup, instruments_of

ALL = "*"
AND = " + "
MOST_AT_ONCE = 6
LONGEST_BADGE = 4


@dataclass
class Box:
    """A post, or the levers of one place that stand outside any. `outside` are the parts that its levers work."""

    name: str
    place: str
    shelf: InstrumentGroup
    frame: list[Plate]
    outside: list[str]

    @property
    def heading(self) -> str:
        post = self.shelf.post
        if post is None:
            return f"{self.place} lever frame" if self.place else "Lever frame" if self.frame else "Outside"
        return f"{'Ground frame ' * (post.ground_frame and 'ground frame' not in post.title.lower())}{post.name}"

    @property
    def is_worked(self) -> bool:
        return bool(self.frame or self.shelf.keys or any(column.key for column in self.shelf.columns))

    @cached_property
    def badges(self) -> dict[str, str]:
        """What each lever bears: its name if all are short or the station numbers them, and else its place."""
        names = {plate.lever.name: self.own(plate.lever.name) for plate in self.frame}
        if any(map(str.isdigit, names.values())) or all(len(name) <= LONGEST_BADGE for name in names.values()):
            return names
        return {name: str(number) for number, name in enumerate(names, 1)}

    def pull_list(self, plate: Plate) -> list[str]:
        """A lever in brackets is needed only at times."""
        words = (" or ".join(self.badges.get(name, name) for name in need.levers) for need in plate.pulls)
        return [each if need.always else f"({each})" for need, each in zip(plate.pulls, words, strict=True)]

    def inscription(self, plate: Plate) -> tuple[str, str]:
        """The lever's name unless its badge has it, and what it works unless that only repeats the name."""
        name = self.own(plate.lever.name)
        repeats = _letters(plate.words) in (_letters(name), _letters(plate.lever.name))
        return name * (self.badges[plate.lever.name] != name), plate.kind if repeats else plate.words

    def own(self, name: str) -> str:
        return name.removeprefix(f"{self.shelf.post.name if self.shelf.post else self.place}.")


class Boxes:
    """`choices` has the boxes that are shown together, by the name of the choice: all, a place, or a single one."""

    def __init__(self, station: Station) -> None:
        self.station, plates = station, Plates(station)
        self._worked = plates.worked
        self.named = {
            post.name: Box(post.name, place_of(station, post.name), instruments_of(post), [], [])
            for post in station.posts
        }
        for lever in station.levers.values():
            box = self._box(lever.name)
            box.frame.append(plates.of(lever))
            box.outside += plates.worked.get(lever.name, ())
        for box in self.named.values():
            box.frame.sort(key=lambda plate: not box.own(plate.lever.name).isdigit())
        self.working = {part: box for box in reversed(self.named.values()) for part in box.outside}
        for part in station.parts:
            if _is_repeated(station, part):
                (self.working.get(part.name) or self._box(part.name)).shelf.indicators.append(part)
        places: dict[str, list[Box]] = defaultdict(list)
        for box in self.named.values():
            places[box.place].append(box)
        self.choices: dict[str, list[Box]] = {}
        if len(self.named) <= MOST_AT_ONCE:
            self.choices[ALL] = list(self.named.values())
        for place, boxes in places.items():
            if place and 1 < len(boxes) < len(self.named) and len(boxes) <= MOST_AT_ONCE:
                self.choices[place] = boxes
            self.choices.update((box.name, [box]) for box in boxes if len(self.named) > 1)

    def _box(self, part: str) -> Box:
        name = box_of(self.station, part)
        return self.named.setdefault(name, Box(name, place_of(self.station, part), InstrumentGroup(None), [], []))

    @cached_property
    def duties(self) -> dict[str, str]:
        """What one person can take, in words: a box, or a post with the levers that stand outside at its place."""
        worked = [box for box in self.named.values() if box.is_worked]
        frames = {box.place: box.name for box in worked if not box.shelf.post}
        found = {box.name: self.words(box.name) for box in worked}
        for box in (box for box in worked if box.shelf.post and len(worked) > 2):
            near = [frames[box.place]] if box.place in frames else list(frames.values())[:MOST_AT_ONCE]
            found.update((f"{box.name}{AND}{frame}", f"{box.name} and {frame}") for frame in near)
        return found

    def levers_for(self, part: str) -> list[str]:
        return [lever for lever, parts in self._worked.items() if part in parts]

    def shown(self, choice: str) -> list[Box]:
        return self.choices.get(choice, next(iter(self.choices.values())))

    def words(self, choice: str) -> str:
        if choice in self.named:
            post = self.named[choice].shelf.post
            return f"{self.named[choice].heading}{f', {post.title}' if post and post.title not in ('', choice) else ''}"
        return "All boxes" if choice == ALL else f"All of {choice}"


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))


def _is_repeated(station: Station, part: Part) -> bool:
    """A signal has a repeater unless the plan and its own lever tell all."""
    if isinstance(part, Signal):
        return not part.fixed and not (part.places and part.name in station.levers)
    return isinstance(part, LevelCrossing | Token | TimedRelease)
