"""How a new station is worked: what each key is to do, and what the rule book must keep."""

from collections.abc import Iterator
from typing import NamedTuple

from blocksim.base.messages import pgettext
from blocksim.design.new_design.posts import INDUCTOR
from blocksim.design.new_design.station_end import StationEnd
from blocksim.language.writer import FULL, Writer, write
from blocksim.station.apparatus import EARTH
from blocksim.station.conditions import And, Is, Not, Or, all_of
from blocksim.station.design import Assumption, Formula, Operation
from blocksim.station.steps import Step

LET_GO = pgettext("title", "a key is let go once its field is blocked")
EMPTY_TRACK = pgettext("title", "the home signal is cleared only for an empty track")


class _KeyedField(NamedTuple):
    """A field in a post, with the key that blocks it."""

    post: str
    field: str
    key: str

    @property
    def is_held_down(self) -> And:
        """Returns the condition that the key is still down although the field is blocked."""
        return And((Is(f"{self.post}.{self.key}", "down"), Is(f"{self.post}.{self.field}", "blocked")))


def operations(end: StationEnd) -> Iterator[str]:
    """Yields the operations between the office and one cabin."""
    exchanges: list[tuple[int, str, str, tuple[Is, ...]]] = [
        (1, "entry", f"L{end.letter}1", ()),
        (2, "exit", f"L{end.letter}2", ()),
    ]
    for route in end.routes:
        turned = (Is(f"Office.k{route}", ""), Is(f"{end.cabin}.k{route}", ""))
        exchanges.append((3, f"route {route}", f"l{route}", turned))
    for number, what, wire, given in exchanges:
        office, cabin = _field_pair(end, number)
        yield _operation(f"the office frees {end.cabin}'s {what}", office, cabin, wire, given)
        yield _operation(f"{end.cabin} blocks its {what}", cabin, office, wire, given)


def assumptions(end: StationEnd) -> Iterator[str]:
    """Yields the assumptions for one end of a station."""
    office, cabin = _field_pair(end, 3)
    cranks = (Step("crank", office.post), Step("crank", cabin.post))
    # It is too long for one line once it stands in its station.
    yield Writer(width=0).statement(Assumption(LET_GO, cranks, Not(Or((office.is_held_down, cabin.is_held_down)))))
    lever = f"{end.cabin}.k{end.home}"
    far_end = end._replace(cabin="East" if end.cabin == "West" else "West")
    for track, route in zip(end.tracks, end.routes_in, strict=True):
        pull = Step("set", lever, end.aspect(track)) if end.has_choice else Step("reverse", lever)
        sections = [f"track{track}", far_end.overlap(track)] if end.strict else [f"track{track}"]
        is_empty = all_of(Is(section, "empty") for section in sections)
        yield write(Assumption(EMPTY_TRACK, (pull,), Or((Is(f"{end.cabin}.k{route}", "normal"), is_empty))))


def line_block(sender: str, receiver: str, wire: str) -> list[str]:
    """Returns the operations and the assumption for one track between two cabins."""
    start, finish = _KeyedField(sender, "a", "Ta"), _KeyedField(receiver, "e", "Te")
    return [
        _operation(f"{sender} blocks behind a train", start, finish, wire),
        _operation(f"{receiver} gives the line back", finish, start, wire),
        write(Assumption(LET_GO, (Step("crank", receiver),), Not(finish.is_held_down))),
    ]


def _field_pair(end: StationEnd, number: int) -> tuple[_KeyedField, _KeyedField]:
    """Returns a field of the office, and the cabin's that goes with it."""
    own = f"{end.letter}{number}"
    return _KeyedField("Office", own, f"T{own}"), _KeyedField(end.cabin, f"m{number}", f"T{number}")


def _operation(title: str, sender: _KeyedField, receiver: _KeyedField, wire: str, given: tuple[Is, ...] = ()) -> str:
    sent = Formula(sender.post, (INDUCTOR, sender.field, wire))
    received = Formula(receiver.post, (wire, receiver.field, EARTH))
    return FULL.operation(Operation(title, f"{sender.post}.{sender.key}", (sent, received), given), one_line=True)
