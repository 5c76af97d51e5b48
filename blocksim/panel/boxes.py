"""The signal boxes of a station, and the choices of which to show and which to work."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property, reduce

from blocksim.base.diagnostics import listed
from blocksim.base.languages import translated
from blocksim.base.messages import gettext, joined, pgettext
from blocksim.panel.plates import Plate, Plates
from blocksim.station.apparatus import Part
from blocksim.station.design import Station
from blocksim.station.gear import OverlapTimer, TimedRelease, Token
from blocksim.station.signal_boxes import box_of, place_of
from blocksim.station.track import LevelCrossing, Signal
from blocksim.views.report.instruments import InstrumentGroup, instruments_of

ALL = "*"
"""The choice of every box."""
AND = " + "
"""Joins the names of two boxes that one person works."""
_MOST_AT_ONCE = 6
_LONGEST_BADGE = 4


@dataclass
class PanelBox:
    """A signal box on the panel: a post, or the levers of one place that stand outside any post."""

    name: str
    place: str
    """The placed station that it is in, if any."""
    shelf: InstrumentGroup
    frame: list[Plate] = field(default_factory=list)
    outside: list[str] = field(default_factory=list)
    """The points, signals and other parts that its levers work."""

    @property
    def heading(self) -> str:
        post = self.shelf.post
        if post:
            needs_the_words = post.ground_frame and "ground frame" not in post.title.lower()
            return gettext("Ground frame {name}", name=post.name) if needs_the_words else post.name
        if self.place:
            return gettext("{place} lever frame", place=self.place)
        return gettext("Lever frame") if self.frame else pgettext("box", "Outside")

    @property
    def is_worked(self) -> bool:
        """Whether it has any lever or key."""
        return bool(self.frame or self.shelf.keys or any(column.key for column in self.shelf.columns))

    @cached_property
    def badges(self) -> dict[str, str]:
        """What each lever bears: its name if all are short or the station numbers them, and else its place."""
        names = {plate.lever.name: self.own(plate.lever.name) for plate in self.frame}
        if any(map(str.isdigit, names.values())) or all(len(name) <= _LONGEST_BADGE for name in names.values()):
            return names
        return {name: str(number) for number, name in enumerate(names, 1)}

    def pull_list(self, plate: Plate) -> list[str]:
        """Returns the foot of a plate. A lever in brackets is needed only at times."""
        items = []
        for needed in plate.pulls:
            words = reduce(_either, (self.badges.get(lever, lever) for lever in needed.levers))
            items.append(words if needed.always else "(" + words + ")")
        return items

    def inscription(self, plate: Plate) -> tuple[str, str]:
        """Returns the lever's name unless its badge has it, and what it works unless that only repeats the name."""
        name = self.own(plate.lever.name)
        is_on_badge = self.badges[plate.lever.name] == name
        repeats_name = _letters(plate.words) in (_letters(name), _letters(plate.lever.name))
        return "" if is_on_badge else name, translated(plate.kind_in_words if repeats_name else plate.words)

    def tooltip(self, plate: Plate) -> str:
        """Returns all that is to be said of a lever, since its plate is small."""
        colour, kind, name = plate.colour_in_words, plate.kind_in_words, plate.lever.name
        if kind:
            lever = gettext("{colour} {kind} lever {name}", colour=colour, kind=kind, name=name)
        else:
            lever = gettext("{colour} lever {name}", colour=colour, name=name)
        words = joined(": ", [lever, plate.words])
        if pulls := self.pull_list(plate):
            words += ". " + gettext("Pull first: {levers}", levers=joined(", ", pulls))
        return words

    def own(self, name: str) -> str:
        """Returns what a part is called within this box."""
        prefix = self.shelf.post.name if self.shelf.post else self.place
        return name.removeprefix(f"{prefix}.")


class Boxes:
    """All signal boxes of a station."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._plates = Plates(station)
        self.named = {
            post.name: PanelBox(post.name, place_of(station, post.name), instruments_of(post)) for post in station.posts
        }
        self._add_levers()
        self._add_repeaters()
        self.choices = self._choices()
        """The boxes that can be shown together, by the name of the choice: all, those of a place, or a single one."""

    @cached_property
    def duties(self) -> dict[str, str]:
        """What one person can work, with its words: a box, or a post with the levers that stand outside it."""
        worked = [box for box in self.named.values() if box.is_worked]
        duties = {box.name: self.words(box.name) for box in worked}
        if len(worked) <= 2:
            return duties
        frame_at = {box.place: box.name for box in worked if not box.shelf.post}
        for box in worked:
            if box.shelf.post:
                near = [frame_at[box.place]] if box.place in frame_at else list(frame_at.values())[:_MOST_AT_ONCE]
                duties.update((f"{box.name}{AND}{frame}", listed([box.name, self.called(frame)])) for frame in near)
        return duties

    @property
    def numbers(self) -> dict[str, str]:
        """The levers that bear their place in the frame and not their name, each with that number."""
        badges = ((box, name, badge) for box in self.named.values() for name, badge in box.badges.items())
        return {name: badge for box, name, badge in badges if badge != box.own(name)}

    def called(self, name: str) -> str:
        """Returns what a sentence calls the box of this name. A frame outside any post has no name from the user."""
        box = self.named.get(name)
        if not box or box.shelf.post:
            return name
        return gettext("{place} frame", place=box.place) if box.place else gettext("the frame")

    def levers_for(self, part: str) -> list[str]:
        """Returns the levers that work a part."""
        return [lever for lever, parts in self._plates.worked.items() if part in parts]

    def shown(self, choice: str) -> list[PanelBox]:
        """Returns the boxes of a choice, or of the first choice if there is no such one."""
        return self.choices.get(choice, next(iter(self.choices.values())))

    def words(self, choice: str) -> str:
        """Returns what a choice is called in a menu."""
        if choice not in self.named:
            return gettext("All boxes") if choice == ALL else gettext("All of {place}", place=choice)
        box = self.named[choice]
        post = box.shelf.post
        return joined(", ", [box.heading, post.title]) if post and post.title not in ("", choice) else box.heading

    def _box_of(self, part: str) -> PanelBox:
        """Returns the box that a part stands in, and makes that if it is no post."""
        name = box_of(self._station, part)
        if name not in self.named:
            self.named[name] = PanelBox(name, place_of(self._station, part), InstrumentGroup(None))
        return self.named[name]

    def _add_levers(self) -> None:
        """Puts each lever in its frame, the numbered ones first."""
        for lever in self._station.levers.values():
            box = self._box_of(lever.name)
            box.frame.append(self._plates.of(lever))
            box.outside += self._plates.worked.get(lever.name, ())
        for box in self.named.values():
            box.frame.sort(key=lambda plate: not box.own(plate.lever.name).isdigit())

    def _add_repeaters(self) -> None:
        """Puts the repeater of a part on the shelf of the first box that works it."""
        working = {part: box for box in reversed(self.named.values()) for part in box.outside}
        for part in self._station.parts:
            if _has_a_repeater(self._station, part):
                box = working.get(part.name) or self._box_of(part.name)
                box.shelf.indicators.append(part)

    def _choices(self) -> dict[str, list[PanelBox]]:
        every = list(self.named.values())
        boxes_at: dict[str, list[PanelBox]] = defaultdict(list)
        for box in every:
            boxes_at[box.place].append(box)
        choices = {ALL: every} if len(every) <= _MOST_AT_ONCE else {}
        for place, boxes in boxes_at.items():
            if place and 1 < len(boxes) < len(every) and len(boxes) <= _MOST_AT_ONCE:
                choices[place] = boxes
            if len(every) > 1:
                choices.update((box.name, [box]) for box in boxes)
        return choices


def _either(first: str, last: str) -> str:
    return listed([first, last], "or")


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))


def _has_a_repeater(station: Station, part: Part) -> bool:
    """Tells whether a part is repeated on a shelf. A signal is not if the plan and its own lever tell all."""
    if isinstance(part, Signal):
        return not part.fixed and not (part.places and part.name in station.levers)
    return isinstance(part, LevelCrossing | Token | TimedRelease | OverlapTimer)
